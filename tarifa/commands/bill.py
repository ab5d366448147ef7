import asyncio
import sys
from pathlib import Path

import click

from rater.catalog import load_catalog
from tarifa.commands.common import catalog_option, format_option, month_option
from tarifa.commands.file_options import file_options, plan_option
from tarifa.commands.servers import history_option, prefix_option, redis_option, unused_kafka_option
from tarifa.files import ReadOptions
from tarifa.live.billing import bill_live
from tarifa.offline.job import Job, now
from tarifa.offline.run import FileRun
from tarifa.offline.summary import counted


@click.command("bill")
@file_options(required=False)
@month_option
@plan_option
@catalog_option
@format_option("csv")
@click.option("--live", is_flag=True, help="Read the invoices from Redis, not from files; with --subscriber, only one.")
@redis_option
@history_option
@unused_kafka_option
@prefix_option
def command(
    files: tuple[str, ...],
    reading: ReadOptions,
    month: int,
    plan: str | None,
    catalog_dir: Path | None,
    output_format: str,
    live: bool,
    redis_url: str,
    history_url: str | None,
    prefix: str,
) -> None:
    """Make a month's invoices, from the events in files or from a worker's Redis."""
    if live == bool(files):
        raise click.UsageError("Give either FILE... or --live.")
    if live and plan:
        raise click.UsageError("--plan is for files. A worker bills only the accounts that it was sent.")
    if not live:
        sys.exit(FileRun(load_catalog(catalog_dir), Job(now(), month, plan), files, reading, output_format).execute())
    count = asyncio.run(bill_live(redis_url, history_url, prefix, month, reading.subscriber, output_format))
    click.echo(f"{counted(count, 'invoice')}.", err=True)
