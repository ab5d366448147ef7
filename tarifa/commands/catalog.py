import json
from pathlib import Path

import click

from rater.catalog.decks.deck import Deck
from rater.catalog.editors import json_schema
from rater.catalog.loading import review_catalog
from rater.model.errors import TarifaError
from rater.views.phrases import printable
from tarifa.commands.common import catalog_option

_MOST_WARNINGS = 40


@click.group("catalog")
def command() -> None:
    """Start a catalog of your own, check it, or get its schema."""


@command.command()
@click.argument("directory", required=False, type=click.Path(path_type=Path), metavar="[DIR]")
@click.option("--country", required=True, metavar="CODE", help="As in US or GB.")
@click.option("--name", default="My company", metavar="TEXT", help="The operator's name.")
@click.option("--currency", metavar="CODE", help="Default: the country's.")
@click.option("--time-zone", metavar="ZONE", help="Default: the country's main one.")
def init(directory: Path | None, country: str, name: str, currency: str | None, time_zone: str | None) -> None:
    """Write the operator and numbering part of a catalog to DIR/operator.toml, or print it. Add a plan to it."""
    from tarifa.starter import starter_catalog  # slow to import

    text = starter_catalog(country, name, currency, time_zone)
    if directory is None:
        click.echo(text, nl=False)
        return
    path = directory / "operator.toml"
    try:
        directory.mkdir(parents=True, exist_ok=True)
        with path.open("x", encoding="utf-8", errors="replace") as file:
            file.write(text)
    except OSError as error:
        raise TarifaError(f"cannot write {path}: {error.strerror}") from None
    click.echo(f"Wrote {path}. Add a plan in a *.toml file beside it, then run: tarifa catalog check {directory}")


@command.command()
@click.argument("directory", required=False, type=click.Path(path_type=Path), metavar="[DIR]")
@catalog_option
def check(directory: Path | None, catalog_dir: Path | None) -> None:
    """Name the file, key and cause of each mistake. Exits 2 if there is one. Warnings leave the status 0."""
    catalog, decks, warnings = review_catalog(directory or catalog_dir)
    numbering = catalog.numbering
    counts = {
        "plans": len(catalog.plans),
        "options": len(catalog.options),
        "purchases": len(catalog.purchases),
        "countries in zones": len(numbering.zones),
        "ported numbers": len(numbering.porting.always.keys() | numbering.porting.dated.keys()),
    }
    name, count = printable(catalog.document.operator.name), len(warnings)
    caveat = f", but {count:,} warning{'s' * (count > 1)}" if warnings else ""
    click.echo(f"No mistakes in the catalog of {name}, version {catalog.version}{caveat}.")
    click.echo(", ".join(f"{name}: {count:,}" for name, count in counts.items()).capitalize())
    for deck_name, reading in decks.items():
        click.echo(printable(_deck_summary(catalog.decks[deck_name], reading.columns)))
    for warning in warnings[:_MOST_WARNINGS]:
        click.echo(f"Warning: {printable(warning)}")
    if count > _MOST_WARNINGS:
        click.echo(f"And {count - _MOST_WARNINGS:,} more warnings.")


def _deck_summary(deck: Deck, columns: dict[str, str]) -> str:
    """So that a column which was misread, or not read, is seen before the first bill."""
    read = ", ".join(f"{heading!r} as {role}" for heading, role in columns.items() if role)
    unread = ", ".join(repr(heading) for heading, role in columns.items() if not role)
    summary = f"{deck.file}: {deck.prefixes:,} prefix{'es' * (deck.prefixes != 1)}. Read {read}."
    return summary + (f" Not read: {unread}." if unread else "")


@command.command()
def schema() -> None:
    """Print the JSON Schema of a catalog's TOML files, for editors."""
    click.echo(json.dumps(json_schema(), indent=2))
