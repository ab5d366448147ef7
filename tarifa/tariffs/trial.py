"""Subscriptions that nobody holds, made up to see what usage would cost under them."""

from collections.abc import Iterator

from msgspec.structs import replace

from rater.catalog import Catalog
from rater.engine.validation import validation_error
from rater.model.events import Snapshot


def on_any_term(catalog: Catalog, snapshot: Snapshot) -> Snapshot | None:
    """The snapshot if it is valid; or else the same on the shortest term that makes it so."""
    tries = (replace(snapshot, term=term) for term in (snapshot.term, *sorted(catalog.terms)))
    return next((tried for tried in tries if not validation_error(catalog, tried)), None)


def on_plan(catalog: Catalog, held: Snapshot, plan: str) -> Snapshot | None:
    """The subscription moved to a plan, with each option that can go along. None if the line cannot hold the plan."""
    if plan == held.plan:
        return held
    moved = on_any_term(catalog, replace(held, plan=plan, options=()))
    for choice in held.options:
        if moved and not validation_error(catalog, wider := replace(moved, options=(*moved.options, choice))):
            moved = wider
    return moved


def sample_lines(catalog: Catalog, kind: str) -> Iterator[str]:
    """Numbers that a fixed or a mobile line could have, those of the catalog's first area or range first."""
    document, numbering = catalog.document, catalog.numbering
    blocks = [
        *(numbering.home + code for code in document.numbering.area_codes),
        *(prefix for spec in document.ranges.values() for prefix in spec.prefixes),
    ]
    for number in (block.ljust(length, "2") for block in blocks for length in range(len(block), 17)):
        if (found := numbering.range_of(number)) and found.line == kind:
            yield number
