"""From a directory, or from a published source, to a catalog that is known to be sound."""

from datetime import date
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import msgspec

from rater.catalog.check import check_document
from rater.catalog.compiled import Catalog, CatalogSource
from rater.catalog.decks.directory import read_decks, unread_tables
from rater.catalog.decks.reader import DeckReading
from rater.catalog.files import PORTED, SHIPPED, ZONES, Layer, read_layer
from rater.catalog.lists import read_ported, read_zones
from rater.catalog.mistakes import CatalogError, Mistake
from rater.catalog.reach import check_reach
from rater.catalog.schema import Days, Document
from rater.catalog.shape import gather_changes, set_aside, to_document
from rater.catalog.warnings import catalog_warnings

HOLIDAY_YEARS = range(1990, 2076)


class Review(NamedTuple):
    """A sound catalog, with what its author may want to know."""

    catalog: Catalog
    decks: dict[str, DeckReading]
    warnings: list[Mistake]


def load_catalog(directory: str | Path | None = None) -> Catalog:
    """The shipped catalog, with the files of `directory` laid over it unless they stand alone."""
    return _shipped() if directory is None else _compile_layer(_layer(directory))[0]


def review_catalog(directory: str | Path | None = None) -> Review:
    layer = read_layer(SHIPPED) if directory is None else _layer(directory)
    catalog, decks = _compile_layer(layer)
    in_decks = (warning for deck in decks.values() for warning in deck.warnings)
    located = map(layer.locate, (*catalog_warnings(catalog), *in_decks))
    return Review(catalog, decks, [*unread_tables(layer, catalog.document), *located])


def compile_source(source: CatalogSource) -> Catalog:
    catalog, mistakes = _compile(source, _checked(source.tables))
    if mistakes:
        raise CatalogError(mistakes)
    return catalog


@cache
def _shipped() -> Catalog:
    return _compile_layer(read_layer(SHIPPED))[0]


def _layer(directory: str | Path) -> Layer:
    own = read_layer(Path(directory))
    return own if own.standalone else own.over(read_layer(SHIPPED))


def _checked(tables: dict[str, Any]) -> Document:
    """Mistakes in the tables leave no catalog, so they are raised."""
    document = to_document(tables)
    if mistakes := list(check_document(document)):
        raise CatalogError(mistakes)
    return document


def _compile(source: CatalogSource, document: Document) -> tuple[Catalog, list[Mistake]]:
    """The catalog, and the mistakes in its lists."""
    catalog = Catalog(source, document)
    return catalog, [*read_zones(source.zones, catalog), *read_ported(source.ported, catalog)]


def _compile_layer(layer: Layer) -> tuple[Catalog, dict[str, DeckReading]]:
    """Each check needs those before it to pass. So faulty parts are set aside, and the rest is checked on."""
    tables = msgspec.to_builtins(layer.tables)
    gather_changes(tables)
    found: list[Mistake] = []
    while True:
        try:
            holidays, document = _holidays(to_document(tables).calendar), _checked(tables)
            break
        except CatalogError as error:
            # A rule that shares the counter of one set aside is not at fault.
            found += [mistake for mistake in error.mistakes if not (found and "shares" in mistake.key[-1:])]
            if not set_aside(tables, error.mistakes):
                raise CatalogError(map(layer.locate, found)) from None
    decks = read_decks(layer, document)
    lists = layer.lists.get(ZONES, ""), layer.lists.get(PORTED, "")
    source = CatalogSource(tables, *lists, *holidays, {name: deck.source for name, deck in decks.items()})
    catalog, in_lists = _compile(source, document)
    found += [*check_reach(catalog), *in_lists, *(mistake for deck in decks.values() for mistake in deck.mistakes)]
    if found:
        raise CatalogError(map(layer.locate, found))
    return catalog, decks


def _holidays(days: Days) -> tuple[list[date], int]:
    """The public holidays, and the last year for which a decree of further days off is known."""
    if days.holidays is None:
        return [], 0
    import holidays  # slow to import, and a published source does not need it

    country, _, subdivision = days.holidays.partition("-")
    try:
        known = holidays.country_holidays(country, subdiv=subdivision or None, years=HOLIDAY_YEARS)
    except NotImplementedError as error:
        raise CatalogError([Mistake(("calendar", "holidays"), f"the holidays package says: {error}")]) from None
    return sorted(known), max(getattr(known, "special_public_holidays", ()), default=0)
