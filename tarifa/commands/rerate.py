import asyncio
from contextlib import AsyncExitStack
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

import click
import msgspec

from rater.catalog import Catalog, load_catalog
from rater.model.calendar import period_of
from state.compatibility import withdrawn
from state.reader import Reader
from state.store import built_from_other_topics
from streams.control_log import control_log
from streams.kafka import KafkaSettings
from tarifa.commands.common import catalog_option, format_option, month_option
from tarifa.commands.servers import history_option, kafka_options, prefix_option, redis_option
from tarifa.live.ledgers import chosen_numbers, reading
from tarifa.live.rerating import Difference, differences, request, require_unsealed
from tarifa.offline.summary import counted
from tarifa.output.terminal import console, table


@click.command("rerate")
@month_option
@click.option("--subscriber", metavar="NUMBER", help="Only this number's account.")
@click.option("--dry-run", is_flag=True, help="Change nothing; print who would pay how much more or less.")
@catalog_option
@kafka_options
@redis_option
@history_option
@prefix_option
@format_option()
def command(
    month: int,
    subscriber: str | None,
    dry_run: bool,
    catalog_dir: Path | None,
    kafka: KafkaSettings,
    redis_url: str,
    history_url: str | None,
    prefix: str,
    output_format: str,
) -> None:
    """Apply a corrected catalog to the accounts for which a month is not sealed.

    Without --catalog, the one that was published last, by a worker or by this command.
    """
    job = _Job(
        kafka, redis_url, history_url, prefix, month, subscriber, load_catalog(catalog_dir) if catalog_dir else None
    )
    if dry_run:
        _show(asyncio.run(job.rehearse()), output_format)
    else:
        click.echo(asyncio.run(job.request()), err=True)


@dataclass(frozen=True)
class _Job:
    kafka: KafkaSettings
    redis_url: str
    history_url: str | None
    prefix: str
    month: int
    subscriber: str | None
    catalog: Catalog | None

    async def request(self) -> str:
        async with control_log(self.kafka, self.prefix) as log, AsyncExitStack() as stack:
            reader, newest = None, await log.releases.newest()
            # Redis is needed only to look at accounts: one that is named, or those that hold a withdrawn product.
            running = (await log.releases.release(newest.number))[1]
            if self.subscriber or (self.catalog and withdrawn(running, self.catalog)):
                reader = await stack.enter_async_context(
                    reading(self.redis_url, self.prefix, history_url=self.history_url)
                )
            numbers = await self._numbers(reader) if reader and self.subscriber else None
            release = await request(log, reader, self.catalog, self.month, numbers)
        who = numbers[0] if numbers else f"every account for which {period_of(self.month)} is not sealed"
        return f"By catalog {release.catalog}, the workers will re-rate {who}, and send revisions."

    async def rehearse(self) -> list[Difference]:
        async with reading(self.redis_url, self.prefix, history_url=self.history_url) as reader:

            async def find(version: str) -> Catalog:
                return await reader.catalog(version) or await self._from_kafka(version)

            numbers, catalog = await self._numbers(reader), self.catalog or await reader.current_catalog()
            return [found async for found in differences(reader, numbers, self.month, catalog, find)]

    async def _numbers(self, reader: Reader) -> list[str]:
        numbers = await chosen_numbers(reader, self.subscriber)
        if self.subscriber:
            await require_unsealed(reader, numbers, self.month)
        return numbers

    async def _from_kafka(self, version: str) -> Catalog:
        async with control_log(self.kafka, self.prefix) as log:
            for release in await log.releases.known():
                if release.catalog == version:
                    return (await log.releases.release(release.number))[1]
        raise built_from_other_topics(self.prefix)


def _show(found: list[Difference], output_format: str) -> None:
    if output_format == "jsonl":
        click.echo(msgspec.json.Encoder().encode_lines(found), nl=False)
    elif found:
        rows = ([d.account, d.period, d.before, d.after, d.delta] for d in found)
        console().print(table(None, ["Account", "Month", "Now>", "Would be>", f"Change, {found[0].currency}>"], rows))
    total = f", by {sum(Decimal(d.delta) for d in found):+f} {found[0].currency} in all" if found else ""
    click.echo(f"{counted(len(found), 'invoice')} would change{total}. Nothing was changed.", err=True)
