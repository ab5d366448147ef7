"""`tarifa stack`: a local Kafka and Redis, and PostgreSQL if it is asked for."""

import signal
import time
from contextlib import suppress
from pathlib import Path

import click

from rater.model.errors import TarifaError
from tarifa.stack import Stack

PORT = click.IntRange(1, 65535)
STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)


@click.command("stack", context_settings={"show_default": True})
@click.option(
    "--dir",
    "directory",
    type=click.Path(file_okay=False, path_type=Path),
    default=".tarifa-stack",
    help="Where the servers keep their data and logs.",
)
@click.option("--kafka-port", type=PORT, default=9092, metavar="PORT", help="Kafka's port.")
@click.option("--redis-port", type=PORT, default=6379, metavar="PORT", help="Redis's port.")
@click.option("--postgres", is_flag=True, help="Run a PostgreSQL too, for --history.")
@click.option("--postgres-port", type=PORT, default=5432, metavar="PORT", help="PostgreSQL's port.")
def command(directory: Path, kafka_port: int, redis_port: int, postgres: bool, postgres_port: int) -> None:
    """Run a local Kafka and Redis on loopback until stopped."""
    for number in STOP_SIGNALS:
        signal.signal(number, _interrupt_once)
    with suppress(KeyboardInterrupt), Stack(directory, kafka_port, redis_port, postgres, postgres_port) as stack:
        rest = f"--history {stack.postgres.url} (Ctrl-C stops all)" if postgres else "(Ctrl-C stops both)"
        click.echo(f"ready: --kafka {stack.kafka.address} --redis {stack.redis.url} {rest}")
        while not (dead := [server for server in stack.servers if not server.running]):
            time.sleep(0.5)
        raise TarifaError(f"{dead[0].name} has exited. See {dead[0].log}.")


def _interrupt_once(*_: object) -> None:
    """Begin to stop. A second signal must not cut short the servers' saving of their data."""
    for number in STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)
    raise KeyboardInterrupt
