import asyncio
import logging
from contextlib import AsyncExitStack

import click

from rater.model.errors import TarifaError
from state.connection import REDIS_ERRORS, connect
from state.layout import Layout
from state.postgres import PostgresHistory
from streams.control_log import control_log
from streams.kafka import KafkaSettings, admin_client
from streams.rebuild import Rebuild
from streams.repartition import Repartitioner
from tarifa.commands.servers import history_option, kafka_options, prefix_option, redis_option
from tarifa.output.terminal import progress

ADVICE = """\
Start the workers, and take a backup of Redis. Workers cannot rebuild a Redis that is empty or older than the move.
For that, run this command again first. It needs the events topic from where that Redis stands."""


@click.command("repartition")
@click.option("--partitions", required=True, type=click.IntRange(1, 1000), metavar="N", help="How many there shall be.")
@kafka_options
@redis_option
@history_option
@prefix_option
def command(partitions: int, kafka: KafkaSettings, redis_url: str, history_url: str | None, prefix: str) -> None:
    """Raise the partition count and move the accounts, with the workers stopped.

    It is safe to run again: that finishes an interrupted move, or rebuilds a Redis that is older than the move.
    """
    logging.getLogger("streams.partition").setLevel(logging.ERROR)  # a rebuild is no surprise here
    if asyncio.run(_repartition(kafka, redis_url, history_url, prefix, partitions)):
        click.echo(f"{prefix}.events has {partitions} partitions, and the accounts are placed in them.\n{ADVICE}")
    else:
        click.echo(f"{prefix}.events has {partitions} partitions already. Nothing was changed.")


async def _repartition(
    kafka: KafkaSettings, redis_url: str, history_url: str | None, prefix: str, partitions: int
) -> bool:
    async with AsyncExitStack() as stack:
        redis = await connect(redis_url)
        stack.push_async_callback(redis.aclose)
        admin = await stack.enter_async_context(admin_client(kafka))
        log = await stack.enter_async_context(control_log(kafka, prefix))

        async def log_id() -> str:
            return (await log.releases.known())[0].nonce

        await log.releases.newest()  # which refuses a prefix that no worker has run with
        layout = Layout(redis, prefix, await log_id())
        if history := PostgresHistory(history_url, prefix, log_id) if history_url else None:
            stack.callback(history.close)
        bar = stack.enter_context(progress())
        task = bar.add_task("Checking", total=None)

        def show(stage: str, done: int, total: int) -> None:
            bar.update(task, description=stage, completed=done, total=total)

        rebuild = Rebuild(kafka, layout, log.releases, history)
        try:
            return await Repartitioner(kafka, admin, log, layout, rebuild, show).raise_to(partitions)
        except TarifaError:
            raise
        except REDIS_ERRORS as error:
            raise TarifaError(f"Redis failed: {str(error).rstrip('.')}. It is safe to run this again.") from None
