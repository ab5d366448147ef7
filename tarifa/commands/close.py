import asyncio
import sys

import click
import msgspec

from streams.control_log import control_log
from streams.kafka import KafkaSettings
from tarifa.commands.common import format_option, month_option
from tarifa.commands.servers import history_option, kafka_options, prefix_option, redis_option
from tarifa.live.closing import Report, close
from tarifa.live.ledgers import reading
from tarifa.offline.summary import counted
from tarifa.output.terminal import console, progress, table


@click.command("close")
@month_option
@click.option("--dry-run", is_flag=True, help="Change nothing; print what the bill run would report.")
@kafka_options
@redis_option
@history_option
@prefix_option
@format_option()
def command(
    month: int,
    dry_run: bool,
    kafka: KafkaSettings,
    redis_url: str,
    history_url: str | None,
    prefix: str,
    output_format: str,
) -> None:
    """Issue a month's invoices, which then never change.

    It is safe to run again. Exits with 1 if some event of the month has no charge and may be owed one.
    """
    report = asyncio.run(_close(kafka, redis_url, history_url, prefix, month, dry_run))
    if output_format == "jsonl":
        click.echo(msgspec.json.Encoder().encode_lines([*report.unsettled, report.run]), nl=False)
    elif report.unsettled:
        rows = ([record.subscriber, record.id, record.reason] for record in report.unsettled)
        console().print(table("Unsettled events", ["Subscriber", "Id", "Reason"], rows))
    click.echo(_summary(report, prefix, dry_run), err=output_format == "jsonl")
    sys.exit(1 if report.run.unsettled else 0)


async def _close(
    kafka: KafkaSettings, redis_url: str, history_url: str | None, prefix: str, month: int, dry_run: bool
) -> Report:
    async with (
        control_log(kafka, prefix) as log,
        # The partitions are counted in Kafka, since Redis may be empty and about to be rebuilt.
        reading(redis_url, prefix, (await log.releases.newest()).partitions, history_url=history_url) as reader,
    ):
        with progress() as bar:
            task = bar.add_task("")

            def show(stage: str, done: int, total: int | None) -> None:
                bar.update(task, description=stage, completed=done, total=total)

            return await close(log, reader, month, show, dry_run=dry_run)


def _summary(report: Report, prefix: str, dry_run: bool) -> str:
    run = report.run
    invoices = f"{counted(run.invoices, 'invoice')} for {run.total} {run.currency}"
    outcome = f"would have {invoices}" if dry_run else f"is closed, with {invoices} on {prefix}.invoices"
    return (
        f"{run.period} {outcome}. They charge {counted(run.rated, 'event')}, and {run.adjustments} {run.currency} is "
        f"adjustments. Unsettled: {counted(run.unsettled, 'event')}.{' Nothing was changed.' if dry_run else ''}"
    )
