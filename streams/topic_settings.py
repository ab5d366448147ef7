"""Checking topics that somebody else may have made. A setting that loses data is refused, and a risky one warned of."""

import logging
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

from aiokafka import errors
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType

from rater.model.errors import TarifaError
from streams.kafka import BATCH_BYTES, DAY_MS, KafkaSettings, Topics, admin_client

logger = logging.getLogger(__name__)

_FOR_EVER_MS = 50 * 365 * DAY_MS  # some write a huge number where they mean -1
_BATCH_OVERHEAD_BYTES = 1024


@dataclass(frozen=True)
class _Topic:
    name: str
    config: Mapping[str, str | None]
    replicas: int

    def number(self, setting: str, default: int = -1) -> int:
        """A server that only speaks Kafka's protocol may not have every setting."""
        return int(self.config.get(setting) or default)

    def has_policy(self, policy: str) -> bool:
        return policy in (self.config.get("cleanup.policy", "delete") or "")

    def limit(self, wanted_ms: int = _FOR_EVER_MS) -> str | None:
        """In words, what makes it drop records that are younger than `wanted_ms`."""
        if not self.has_policy("delete"):
            return None
        if 0 <= (kept_ms := self.number("retention.ms")) < wanted_ms:
            return f"keeps records for {kept_ms / DAY_MS:.3g} days"
        if wanted_ms == _FOR_EVER_MS and (size := self.number("retention.bytes")) >= 0:
            return f"keeps {size / 2**20:,.0f} MiB a partition"
        return None


async def check_topics(kafka: KafkaSettings, topics: Topics, names: Collection[str]) -> None:
    """Raises one error that names every setting that loses data."""
    found, brokers = await _describe(kafka, names)
    if losses := [loss for topic in found for loss in _losses(topic, topics)]:
        raise TarifaError(" ".join([*losses, "See docs/servers.md."]))
    for topic in found:
        for risk in (*_retention_risks(topic, topics), *_broker_risks(topic, brokers)):
            logger.warning(risk)


def _losses(topic: _Topic, topics: Topics) -> Iterator[str]:
    if topic.has_policy("compact"):
        yield (
            f"{topic.name} is compacted, so Kafka would keep only the last record of each key. "
            "Set its cleanup.policy to delete."
        )
    if topic.name == topics.catalogs and (limit := topic.limit()):
        yield (
            f"{topic.name} {limit}, and no worker can start once a catalog is gone. "
            "Set its retention.ms and retention.bytes to -1."
        )


def _retention_risks(topic: _Topic, topics: Topics) -> Iterator[str]:
    if topic.name == topics.events:
        if limit := topic.limit():
            yield (
                f"{topic.name} {limit}, so Redis can be rebuilt only from a backup that is within that. "
                "Keep such backups, or set its retention.ms and retention.bytes to -1."
            )
            if topic.config.get("message.timestamp.type") == "CreateTime" and topic.number("retention.ms") >= 0:
                yield (
                    f"{topic.name} counts that time from each producer's timestamp, so events that are stamped long "
                    "ago can be deleted before they are rated. Set its message.timestamp.type to LogAppendTime."
                )
    elif limit := topic.limit((31 if topic.name == topics.invoices else 1) * DAY_MS):
        yield f"{topic.name} {limit}, and what is not read by then is never sent again. Raise its retention.ms."


def _broker_risks(topic: _Topic, brokers: int) -> Iterator[str]:
    if 0 <= (largest := topic.number("max.message.bytes")) < BATCH_BYTES + _BATCH_OVERHEAD_BYTES:
        yield (
            f"{topic.name} takes {largest // 1024} KiB at a time, and Tarifa sends up to {BATCH_BYTES // 1024} KiB. "
            "A larger batch will wait until its max.message.bytes is raised."
        )
    if topic.replicas == 1 and brokers > 1:
        yield f"{topic.name} has one replica, and is lost with that broker. Raise its replication factor."
    if topic.replicas > 1 and topic.config.get("unclean.leader.election.enable") == "true":
        yield (
            f"{topic.name} may be led by a replica that lacks its latest records. "
            "Set its unclean.leader.election.enable to false."
        )
    if topic.replicas > 2 and topic.number("min.insync.replicas") == 1:
        yield f"{topic.name} may acknowledge a record that only one broker has. Set its min.insync.replicas to 2."


async def _describe(kafka: KafkaSettings, names: Collection[str]) -> tuple[list[_Topic], int]:
    """The topics whose settings may be read, and the number of brokers."""
    async with admin_client(kafka) as admin:
        brokers = len((await admin.describe_cluster())["brokers"])
        layout = {topic["topic"]: topic["partitions"] for topic in await admin.describe_topics()}
        try:
            [reply] = await admin.describe_configs([ConfigResource(ConfigResourceType.TOPIC, name) for name in names])
        except errors.KafkaError as error:
            _warn_unread(names, error)
            return [], brokers
    found, unread = [], {}
    for code, _, _, name, entries in reply.resources:
        if code:
            unread[name] = errors.for_code(code)()
        else:
            replicas = min((len(partition["replicas"]) for partition in layout.get(name, ())), default=0)
            found.append(_Topic(name, {setting: value for setting, value, *_ in entries}, replicas))
    if unread:
        _warn_unread(unread, next(iter(unread.values())))
    return found, brokers


def _warn_unread(names: Collection[str], error: Exception) -> None:
    logger.warning(
        f"Could not read the settings of {', '.join(sorted(names))} ({type(error).__name__}), so they are not checked. "
        "Grant DescribeConfigs, or check them by hand against docs/servers.md."
    )
