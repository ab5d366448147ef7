import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import click

from rater.catalog import Catalog, load_catalog
from rater.engine.codec import codec_for
from rater.model.invoices import Record
from rater.model.records import Rejected
from tarifa.commands.common import catalog_option, format_option
from tarifa.commands.file_options import file_options
from tarifa.files import Findings, ReadOptions, Skipped, Unreadable, read_rows
from tarifa.offline.job import now
from tarifa.offline.summary import row_summary
from tarifa.output.terminal import record_tables
from tarifa.tariffs.compare import ComparingRun, Comparison
from tarifa.tariffs.show import draw, warn_of_calendar, write_lines
from tarifa.tariffs.tables import bars

_MOST_SHOWN = 50


@click.command("compare")
@file_options()
@catalog_option
@format_option()
def command(files: tuple[str, ...], reading: ReadOptions, catalog_dir: Path | None, output_format: str) -> None:
    """Rank the plans that each line could hold by what its months would have cost."""
    catalog = load_catalog(catalog_dir)
    run, skipped, findings = ComparingRun(catalog, now()), Counter[str](), Findings()
    records = [
        *(r for name in files for r in _read(run, name, catalog, reading, skipped, findings)),
        *run.comparisons(),
    ]
    rejections: list[Record] = [record for record in records if isinstance(record, Rejected)]
    comparisons = [record for record in records if isinstance(record, Comparison)]
    if output_format == "jsonl":
        write_lines(records)
    else:
        draw(part for comparison in comparisons[:_MOST_SHOWN] for part in bars(comparison))
        draw(record_tables(rejections[:_MOST_SHOWN]))
        if more := len(comparisons[_MOST_SHOWN:]) + len(rejections[_MOST_SHOWN:]):
            draw([f"And {more:,} more records: --format jsonl gives them all."])
    for line in (*findings.lines(reading), row_summary(run.tally, skipped)):
        click.echo(line, err=True)
    warn_of_calendar(catalog, run.tally.months)
    sys.exit(1 if rejections else 0)


def _read(
    run: ComparingRun, name: str, catalog: Catalog, reading: ReadOptions, skipped: Counter[str], findings: Findings
) -> Iterator[Rejected]:
    codec = codec_for(catalog)
    for row in read_rows(name, catalog, reading, findings=findings):
        if isinstance(row, Unreadable):
            run.tally.rejections["malformed"] += 1
            yield row.rejected(codec, name)
        elif isinstance(row, Skipped):
            skipped[row.why] += 1
        elif rejected := run.add(row[1], (name, row[0])):
            yield rejected
