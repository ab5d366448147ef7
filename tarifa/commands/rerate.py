import asyncio
from decimal import Decimal
from pathlib import Path

import click
import msgspec

from rater.catalog import Catalog, load_catalog
from rater.model.calendar import period_of
from streams.kafka import KafkaSettings
from tarifa.commands.common import catalog_option, format_option, month_option
from tarifa.commands.servers import kafka_options, prefix_option, redis_option
from tarifa.live.ledgers import chosen_numbers, reading
from tarifa.live.rerating import Difference, differences, request, require_open
from tarifa.offline.summary import counted
from tarifa.output.terminal import console, table


@click.command("rerate")
@month_option
@click.option("--subscriber", metavar="NUMBER", help="Only this number's account.")
@click.option("--dry-run", is_flag=True, help="Change nothing; print who would pay how much more or less.")
@catalog_option
@kafka_options
@redis_option
@prefix_option
@format_option()
def command(
    month: int,
    subscriber: str | None,
    dry_run: bool,
    catalog_dir: Path | None,
    kafka: KafkaSettings,
    redis_url: str,
    prefix: str,
    output_format: str,
) -> None:
    """Apply a corrected catalog to the accounts for which a month is still open.

    Without --catalog, the one that the latest worker was started with.
    """
    catalog = load_catalog(catalog_dir) if catalog_dir else None
    if dry_run:
        _show(asyncio.run(_dry_run(redis_url, prefix, month, subscriber, catalog)), output_format)
        return
    numbers = asyncio.run(_open_numbers(redis_url, prefix, month, subscriber)) if subscriber else None
    release = asyncio.run(request(kafka, prefix, catalog, month, numbers))
    who = numbers[0] if numbers else f"every account for which {period_of(month)} is open"
    click.echo(f"The workers will re-rate {who} by catalog {release.catalog}, and send revisions.", err=True)


async def _open_numbers(redis_url: str, prefix: str, month: int, subscriber: str) -> list[str]:
    async with reading(redis_url, prefix) as reader:
        numbers = await chosen_numbers(reader, subscriber)
        await require_open(reader, numbers, month)
        return numbers


async def _dry_run(
    redis_url: str, prefix: str, month: int, subscriber: str | None, catalog: Catalog | None
) -> list[Difference]:
    async with reading(redis_url, prefix) as reader:
        numbers = await chosen_numbers(reader, subscriber)
        if subscriber:
            await require_open(reader, numbers, month)
        return [found async for found in differences(reader, numbers, month, catalog or await reader.current_catalog())]


def _show(found: list[Difference], output_format: str) -> None:
    if output_format == "jsonl":
        click.echo(msgspec.json.Encoder().encode_lines(found), nl=False)
    elif found:
        rows = ([d.account, d.period, d.before, d.after, d.delta] for d in found)
        console().print(table(None, ["Account", "Month", "Now>", "Would be>", f"Change, {found[0].currency}>"], rows))
    total = f", by {sum(Decimal(d.delta) for d in found):+f} {found[0].currency} in all" if found else ""
    click.echo(f"{counted(len(found), 'invoice')} would change{total}. Nothing was changed.", err=True)
