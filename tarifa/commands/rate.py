import sys
from pathlib import Path

import click

from rater.catalog import load_catalog
from tarifa.commands.common import catalog_option, format_option
from tarifa.commands.file_options import file_options, plan_option
from tarifa.files import ReadOptions
from tarifa.offline.job import Job, now
from tarifa.offline.run import FileRun


@click.command("rate")
@file_options()
@plan_option
@catalog_option
@format_option("csv")
def command(
    files: tuple[str, ...], reading: ReadOptions, plan: str | None, catalog_dir: Path | None, output_format: str
) -> None:
    """Price the events in files, with no servers. `-` is standard input."""
    sys.exit(FileRun(load_catalog(catalog_dir), Job(now(), plan=plan), files, reading, output_format).execute())
