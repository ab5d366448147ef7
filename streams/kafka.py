"""How to reach Kafka, what Tarifa's topics are called, and how they come to exist."""

import asyncio
import ssl
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from aiokafka import errors
from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.conn import collect_hosts, create_conn
from aiokafka.protocol.metadata import MetadataRequest

from rater.model.errors import TarifaError
from streams.brokers import TooFewBrokers, started_admin, waiting_for_brokers
from streams.closing_connections import close_promptly

close_promptly()  # every client is made from the settings below

SASL_MECHANISMS = ("PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512")
CONNECT_SECONDS = 10
CREATE_SECONDS = 60
BROKER_DEFAULT = -1
DAY_MS = 86_400_000
BATCH_BYTES = 512 * 1024  # half of a broker's usual limit, which leaves room for the largest rejection

# Records are keyed by account, so compaction, were it the broker's default, would keep only each account's last.
UNCOMPACTED = {"cleanup.policy": "delete"}

# A topic's partition count and its configuration.
TopicPlan = tuple[int, Mapping[str, str]]


class TopicNotCreated(TarifaError):
    """Kafka refused to create a topic."""


class _NoBrokersForReplicas(TopicNotCreated, TooFewBrokers):
    """A refusal that is worth waiting out."""


@dataclass(frozen=True)
class KafkaSettings:
    """Where Kafka is, and how to log in. Naming a CA or a client certificate implies `tls`."""

    address: str
    tls: bool = False
    ca_file: Path | None = None
    cert_file: Path | None = None
    key_file: Path | None = None
    sasl: str | None = None
    user: str | None = None
    password: str | None = field(default=None, repr=False)

    @property
    def encrypted(self) -> bool:
        return bool(self.tls or self.ca_file or self.cert_file)

    def client_options(self) -> dict[str, Any]:
        """Keyword arguments for any aiokafka client."""
        transport = "SSL" if self.encrypted else "PLAINTEXT"
        options: dict[str, Any] = {"bootstrap_servers": self.address, "security_protocol": transport}
        if self.encrypted:
            options["ssl_context"] = self._ssl_context()
        if self.sasl:
            options["security_protocol"] = f"SASL_{transport}"
            options["sasl_mechanism"] = self.sasl
            options["sasl_plain_username"] = self.user
            options["sasl_plain_password"] = self.password
        return options

    def _ssl_context(self) -> ssl.SSLContext:
        try:
            context = ssl.create_default_context(cafile=self.ca_file)
        except OSError as error:
            raise TarifaError(f"{self.ca_file} is not a PEM file of CA certificates: {error}") from None
        if self.cert_file:
            try:
                # The empty password makes an encrypted key an error, where OpenSSL would prompt.
                context.load_cert_chain(self.cert_file, self.key_file, password="")
            except OSError as error:
                raise TarifaError(
                    f"{self.cert_file} is not a PEM certificate with a matching, unencrypted key: {error}"
                ) from None
        return context


@dataclass(frozen=True)
class Topics:
    """The topics of one installation."""

    prefix: str

    @property
    def events(self) -> str:
        return f"{self.prefix}.events"

    @property
    def rated(self) -> str:
        return f"{self.prefix}.rated"

    @property
    def notifications(self) -> str:
        return f"{self.prefix}.notifications"

    @property
    def rejected(self) -> str:
        return f"{self.prefix}.rejected"

    @property
    def invoices(self) -> str:
        return f"{self.prefix}.invoices"

    @property
    def catalogs(self) -> str:
        return f"{self.prefix}.catalogs"

    @property
    def dead_letters(self) -> str:
        return f"{self.prefix}.dead-letters"

    @property
    def redelivered(self) -> str:
        return f"{self.prefix}.redelivered"


async def ensure_topics(settings: KafkaSettings, plans: Mapping[str, TopicPlan]) -> dict[str, int]:
    """Create the topics that are missing. Once all have leaders, return each one's real partition count."""
    async with admin_client(settings) as admin:
        missing = {name: plans[name] for name in plans.keys() - await admin.list_topics()}
        await waiting_for_brokers(lambda: _create(admin, missing))
        return await led_topics(admin, dict.fromkeys(plans, 1))


async def led_topics(admin: AIOKafkaAdminClient, least: Mapping[str, int]) -> dict[str, int]:
    """Wait until these topics have at least so many partitions, all with a leader. Returns their counts."""
    try:
        async with asyncio.timeout(CREATE_SECONDS):
            while True:
                counts = await _led_counts(admin)
                if all(counts.get(name, 0) >= count for name, count in least.items()):
                    return {name: counts[name] for name in least}
                await asyncio.sleep(0.05)
    except TimeoutError:
        raise TarifaError(
            f"Kafka has no leader for some partition of {', '.join(least)}. Check that its brokers are up."
        ) from None


@asynccontextmanager
async def admin_client(settings: KafkaSettings) -> AsyncIterator[AIOKafkaAdminClient]:
    """A connected admin client. Whatever goes wrong with Kafka is raised as a TarifaError."""
    await check_connection(settings)
    try:
        admin = await waiting_for_brokers(lambda: started_admin(settings.client_options()))
        try:
            yield admin
        finally:
            await admin.close()
    except errors.KafkaError as error:
        raise TarifaError(f"Kafka at {settings.address} failed a request: {explained(error)}") from error


async def check_connection(settings: KafkaSettings) -> None:
    """Log in to one broker. aiokafka's clients only log why they could not; this raises the reason."""
    options = settings.client_options()
    failure: Exception | None = None
    for host, port, _ in collect_hosts(options.pop("bootstrap_servers")):
        try:
            connection = await create_conn(host, port, request_timeout_ms=CONNECT_SECONDS * 1000, **options)
            try:
                await connection.send(MetadataRequest([]))
            finally:
                connection.close()
            return
        except (OSError, errors.KafkaError) as error:
            failure = error
    raise TarifaError(f"Kafka at {settings.address} {_diagnosis(failure, settings)}.")


def explained(error: BaseException) -> str:
    """A client's error, with what to do about it where a setting of the broker is the cause."""
    said, rights = str(error).rstrip(".") or type(error).__name__, "see the rights in docs/servers.md"
    match error:
        case errors.InvalidSessionTimeoutError():
            return (
                "it does not allow this --session-seconds. Choose one between its group.min.session.timeout.ms "
                "(6 s by default) and its group.max.session.timeout.ms"
            )
        case errors.TopicAuthorizationFailedError():
            return f"this user lacks a right on a topic ({said}); {rights}"
        case errors.GroupAuthorizationFailedError():
            return f"this user lacks a right on a consumer group ({said}); {rights}"
        case errors.TransactionalIdAuthorizationFailed():
            return f"this user lacks the right to a transactional id ({said}); {rights}"
        case errors.MessageSizeTooLargeError() | errors.RecordListTooLargeError():
            return f"a topic refused a batch as too large ({said}); raise its max.message.bytes"
    return said


def _diagnosis(failure: Exception | None, settings: KafkaSettings) -> str:
    match failure:
        case errors.SaslAuthenticationFailed():
            return f"refused the login of {settings.user}. Check the user and the password"
        case errors.UnsupportedSaslMechanismError() | errors.IllegalSaslStateError():
            return f"does not offer SASL {settings.sasl} on this port. Check --kafka-sasl"
        case ssl.SSLCertVerificationError():
            return f"has a certificate that is not trusted ({failure.verify_message}). Check --kafka-ca"
        case ssl.SSLError() | ConnectionResetError() | errors.KafkaError():
            return "closed the connection. Check that the TLS and SASL options match what this port expects"
        case TimeoutError():
            return f"did not answer within {CONNECT_SECONDS} s. Check --kafka"
        case _:
            return f"cannot be reached ({failure}). Check --kafka, or start one with `tarifa stack`"


async def _create(admin: AIOKafkaAdminClient, plans: Mapping[str, TopicPlan]) -> None:
    if not plans:
        return
    # NewTopic takes the broker's default replication factor only together with an (empty) assignment.
    topics = [
        NewTopic(name, partitions, BROKER_DEFAULT, replica_assignments={}, topic_configs=dict(config))
        for name, (partitions, config) in plans.items()
    ]
    response = await admin.create_topics(topics)
    for name, code, message in response.topic_errors:
        error = errors.for_code(code)
        if error not in (errors.NoError, errors.TopicAlreadyExistsError):  # another worker was quicker
            refusal = _NoBrokersForReplicas if error is errors.InvalidReplicationFactorError else TopicNotCreated
            raise refusal(f"Kafka would not create the topic {name}: {(message or error.message).rstrip('.')}.")


async def _led_counts(admin: AIOKafkaAdminClient) -> dict[str, int]:
    """The partition count of every topic whose partitions all have a leader."""
    # Asks about all topics, because asking about one by name may create it with the broker's defaults.
    return {
        topic["topic"]: len(topic["partitions"])
        for topic in await admin.describe_topics()
        if topic["partitions"] and all(partition["leader"] >= 0 for partition in topic["partitions"])
    }
