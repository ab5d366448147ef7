import json
from pathlib import Path

import click

from rater.catalog import load_catalog
from rater.catalog.editors import json_schema
from rater.views.phrases import printable
from tarifa.commands.common import catalog_option


@click.group("catalog")
def command() -> None:
    """Check your own tariffs, or get their schema."""


@command.command()
@click.argument("directory", required=False, type=click.Path(path_type=Path), metavar="[DIR]")
@catalog_option
def check(directory: Path | None, catalog_dir: Path | None) -> None:
    """Name the file, key and cause of each mistake. Exits 2 if there is one."""
    catalog = load_catalog(directory or catalog_dir)
    numbering = catalog.numbering
    counts = {
        "plans": len(catalog.plans),
        "options": len(catalog.options),
        "purchases": len(catalog.purchases),
        "countries in zones": len(numbering.zones),
        "ported numbers": len(numbering.porting.always.keys() | numbering.porting.dated.keys()),
    }
    click.echo(f"No mistakes in the catalog of {printable(catalog.document.operator.name)}, version {catalog.version}.")
    click.echo(", ".join(f"{name}: {count:,}" for name, count in counts.items()).capitalize())


@command.command()
def schema() -> None:
    """Print the JSON Schema of a catalog's TOML files, for editors."""
    click.echo(json.dumps(json_schema(), indent=2))
