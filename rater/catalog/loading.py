"""From a directory, or from a published source, to a catalog that is known to be sound."""

from datetime import date
from functools import cache
from pathlib import Path

import msgspec

from rater.catalog.check import check_document
from rater.catalog.compiled import Catalog, CatalogSource
from rater.catalog.files import PORTED, SHIPPED, ZONES, Layer, read_layer
from rater.catalog.lists import read_ported, read_zones
from rater.catalog.mistakes import CatalogError, Mistake
from rater.catalog.reach import check_reach
from rater.catalog.schema import Days
from rater.catalog.shape import set_aside, to_document

HOLIDAY_YEARS = range(1990, 2076)


def load_catalog(directory: str | Path | None = None) -> Catalog:
    """The shipped catalog, with the files of `directory` laid over it unless they stand alone."""
    if directory is None:
        return _shipped()
    own = read_layer(Path(directory))
    return _compile_layer(own if own.standalone else own.over(read_layer(SHIPPED)))


def compile_source(source: CatalogSource) -> Catalog:
    catalog, mistakes = _compile(source)
    if mistakes:
        raise CatalogError(mistakes)
    return catalog


@cache
def _shipped() -> Catalog:
    return _compile_layer(read_layer(SHIPPED))


def _compile(source: CatalogSource) -> tuple[Catalog, list[Mistake]]:
    """The catalog, and the mistakes in its lists. Mistakes in its tables leave no catalog, and are raised."""
    document = to_document(source.tables)
    if mistakes := list(check_document(document)):
        raise CatalogError(mistakes)
    catalog = Catalog(source, document)
    return catalog, [*read_zones(source.zones, catalog), *read_ported(source.ported, catalog)]


def _compile_layer(layer: Layer) -> Catalog:
    """Each check needs those before it to pass. So faulty parts are set aside, and the rest is checked on."""
    tables = msgspec.to_builtins(layer.tables)
    lists = layer.lists.get(ZONES, ""), layer.lists.get(PORTED, "")
    found: list[Mistake] = []
    while True:
        try:
            catalog, in_lists = _compile(CatalogSource(tables, *lists, *_holidays(to_document(tables).calendar)))
        except CatalogError as error:
            # A rule that shares the counter of one set aside is not at fault.
            found += [mistake for mistake in error.mistakes if not (found and "shares" in mistake.key[-1:])]
            if set_aside(tables, error.mistakes):
                continue
        else:
            found += [*check_reach(catalog), *in_lists]
            if not found:
                return catalog
        raise CatalogError(map(layer.locate, found))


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
