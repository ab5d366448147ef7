"""The options by which commands find Kafka, Redis and PostgreSQL. Each can also be set as a TARIFA_ variable."""

import functools
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from streams.kafka import SASL_MECHANISMS, KafkaSettings

Command = Callable[..., Any]
Decorator = Callable[[Command], Command]

PEM_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)


def option(flag: str, *names: str, **details: Any) -> Decorator:
    """A click option that can also be set in the environment: `--kafka-ca` as TARIFA_KAFKA_CA."""
    variable = "TARIFA_" + flag.removeprefix("--").replace("-", "_").upper()
    return click.option(flag, *names, envvar=variable, show_envvar=True, show_default=True, **details)


def _host_and_port(address: str) -> tuple[str, int]:
    parts = re.fullmatch(r"(?:([\w.-]+)|\[([0-9a-fA-F:.]+)\]):([0-9]{1,5})", address)
    if parts is None or not 0 < int(parts[3]) < 65536:
        raise click.BadParameter(f"{address!r} is not HOST:PORT.")
    return parts[1] or parts[2], int(parts[3])


def _brokers(addresses: str) -> str:
    brokers = [address.strip() for address in addresses.split(",")]
    for broker in brokers:
        _host_and_port(broker)
    return ",".join(brokers)


def plain_name(name: str) -> str:
    # It becomes part of topic names, and of Redis keys, where a brace would change the hash tag.
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9._-]{0,99}", name):
        raise click.BadParameter("use up to 100 letters, digits, dots, dashes and underscores, as in tarifa-test.")
    return name


_KAFKA_OPTIONS = (
    option(
        "--kafka",
        default="127.0.0.1:9092",
        type=_brokers,
        metavar="HOST:PORT",
        help="A Kafka broker, or several with commas between them.",
    ),
    option("--kafka-tls", is_flag=True, help="Use TLS, trusting the system's CAs."),
    option("--kafka-ca", type=PEM_FILE, help="Use TLS, trusting the CAs in this PEM file."),
    option("--kafka-cert", type=PEM_FILE, help="Use TLS, showing this client certificate."),
    option("--kafka-key", type=PEM_FILE, help="The certificate's key, if it is in a file of its own."),
    option("--kafka-sasl", type=click.Choice(SASL_MECHANISMS), help="Log in with this SASL mechanism."),
    option("--kafka-user", metavar="NAME", help="The SASL user."),
    option("--kafka-password", metavar="TEXT", help="The SASL password. Prefer the variable: ps shows flags."),
)


def kafka_options(command: Command) -> Command:
    """Adds the Kafka options, and hands the command one `kafka: KafkaSettings`."""

    @functools.wraps(command)
    def with_settings(*arguments: Any, **options: Any) -> Any:
        settings = KafkaSettings(
            address=options.pop("kafka"),
            tls=options.pop("kafka_tls"),
            ca_file=options.pop("kafka_ca"),
            cert_file=options.pop("kafka_cert"),
            key_file=options.pop("kafka_key"),
            sasl=options.pop("kafka_sasl"),
            user=options.pop("kafka_user"),
            password=options.pop("kafka_password"),
        )
        _check_complete(settings)
        return command(*arguments, kafka=settings, **options)

    decorated: Command = with_settings
    for add_option in reversed(_KAFKA_OPTIONS):
        decorated = add_option(decorated)
    return decorated


def _check_complete(settings: KafkaSettings) -> None:
    login = (settings.sasl, settings.user, settings.password)
    if any(login) and not all(login):
        raise click.UsageError("--kafka-sasl, --kafka-user and --kafka-password go together.")
    if settings.key_file and not settings.cert_file:
        raise click.UsageError("--kafka-key needs --kafka-cert.")


redis_option = option(
    "--redis",
    "redis_url",
    default="redis://127.0.0.1:6379",
    metavar="URL",
    help="Redis or a node of a Redis Cluster; rediss:// for TLS; redis+sentinel://HOST:PORT,.../SERVICE.",
)


def _postgres_url(url: str) -> str:
    if not url.startswith(("postgresql://", "postgres://")):  # not quoted, since it may hold a password
        raise click.BadParameter("it is a URL such as postgresql://USER@HOST:5432/DATABASE.")
    return url


history_option = option(
    "--history",
    "history_url",
    type=_postgres_url,
    metavar="URL",
    help="The PostgreSQL database that holds journals and invoices, as postgresql://... Without it they stay in Redis.",
)

# For commands that read only Redis, so that a script can give every command the same servers.
unused_kafka_option = click.option("--kafka", hidden=True, expose_value=False)

prefix_option = option(
    "--prefix",
    default="tarifa",
    type=plain_name,
    metavar="NAME",
    help="What the names of this installation's topics and keys begin with.",
)


def http_option(default: str) -> Decorator:
    """Adds --http, and hands the command `http: tuple[str, int]`."""
    return option("--http", default=default, type=_host_and_port, metavar="HOST:PORT", help="Where to serve HTTP.")
