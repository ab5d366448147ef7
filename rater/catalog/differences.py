"""From when two catalogs could rate differently, so that a new catalog re-rates nothing earlier.

They differ from the earliest clause that only one of them has. The answer may be too early, but is never too late.
"""

from collections.abc import Iterable, Iterator
from datetime import date
from typing import Any

from rater.catalog.clauses import (
    ALWAYS,
    PRODUCTS,
    Clause,
    general_clauses,
    in_both,
    product_clauses,
    table_at,
    table_clauses,
)
from rater.catalog.compiled import Catalog
from rater.catalog.decks.deck import Deck
from rater.catalog.rules import Product
from rater.model.calendar import FOREVER, SECOND
from rater.model.numbering import Porting
from rater.model.wire import MAX_SECONDS

ANY_ACCOUNT = ""


def first_differences(old: Catalog, new: Catalog) -> dict[str, int]:
    """By plan or option, the first instant at which an account that holds it could be rated differently.

    `ANY_ACCOUNT` stands for what can touch every account. An instant of 0 means always, and a product
    that cannot differ is absent. An account also holds the options that it has switched by an order,
    and all that its rejected snapshots name.
    """
    found: dict[str, int] = {}
    holders = _holders(old, new)
    for owner, instant in _differences(old, new):
        for product in holders.get(owner, ()):
            found[product] = max(min(instant, found.get(product, instant)), 0)
    return found


def _holders(*catalogs: Catalog) -> dict[str, set[str]]:
    """For each name, the products that it stands for: a group's members, or a product itself."""
    holders = {ANY_ACCOUNT: {ANY_ACCOUNT}}
    for catalog in catalogs:
        products: list[Product[Any]] = [*catalog.plans.values(), *catalog.options.values()]
        for product in products:
            for name in product.names:
                holders.setdefault(name, set()).add(product.id)
    return holders


def _differences(old: Catalog, new: Catalog) -> Iterator[tuple[str, int]]:
    def start(day: date) -> int:
        return 0 if day == ALWAYS else new.calendar.start_of(day)

    for day in _days_apart(general_clauses(old, new), general_clauses(new, old)):
        yield ANY_ACCOUNT, start(day)
    if days_off := _days_off(old) ^ _days_off(new):
        yield ANY_ACCOUNT, start(min(days_off)) - _longest_call(new)
    for instant in _porting_differences(old.numbering.porting, new.numbering.porting):
        yield ANY_ACCOUNT, instant
    for product, day in _product_differences(old, new):
        yield product, start(day)
    decks = {name: _deck_difference(deck, new.decks[name]) for name, deck in old.decks.items() if name in new.decks}
    for rule in old.rules.values():
        if (since := decks.get(getattr(rule.spec, "deck", ""))) is not None:
            yield rule.owner, max(since, start(rule.spec.since or ALWAYS))


def _days_apart(old: Iterable[Clause], new: Iterable[Clause]) -> list[date]:
    """The first day of a clause that only one side has, if there is one."""
    days = [day for day, _ in set(old) ^ set(new)]
    return [min(days)] if days else []


def _days_off(catalog: Catalog) -> set[date]:
    """Those that some band could tell from a workday."""
    document = catalog.document
    if all({"workday", "day-off"}.isdisjoint(band.days) for band in document.bands.values()):
        return set()
    return {*catalog.source.holidays, *document.calendar.days_off}


def _longest_call(catalog: Catalog) -> int:
    """As billed. A call that begins this long before a holiday can still run into it."""
    increments = [rule.spec for rule in catalog.rules.values() if rule.kind == "increments"]
    stated = [*increments, *(row for deck in catalog.decks.values() for row in deck.rows)]
    return (MAX_SECONDS + max([60, *(max(each.first or 0, each.then or 0) for each in stated)])) * SECOND


def _deck_difference(old: Deck, new: Deck) -> int | None:
    """A row's line and its destination's name only explain a charge, and each new file moves the lines."""

    def clauses(deck: Deck) -> set[tuple[Any, ...]]:
        starts = {(row.start, row.prefix, row.price, row.first, row.then, row.connection) for row in deck.rows}
        return starts | {(row.end, row.prefix) for row in deck.rows if row.end < FOREVER}

    return None if old.rows == new.rows else min((clause[0] for clause in clauses(old) ^ clauses(new)), default=None)


def _porting_differences(old: Porting, new: Porting) -> Iterator[int]:
    if old.always != new.always:
        yield 0
    for number, moves in new.dated.items():
        if (before := old.dated.get(number, ())) != moves:
            yield min(set(before) ^ set(moves))[0]
    yield from (moves[-1][0] for number, moves in old.dated.items() if number not in new.dated)


def _product_differences(old: Catalog, new: Catalog) -> Iterator[tuple[str, date]]:
    for section in PRODUCTS:
        for name in {*table_at(old, section), *table_at(new, section)}:
            days = _days_apart(product_clauses(old, new, section, name), product_clauses(new, old, section, name))
            yield from ((name, day) for day in days)
    yield from _table_differences(old, new)
    # Among equals, the rules of options apply in the order in which the options are written.
    options, others = table_at(old, "options"), table_at(new, "options")
    for name, other in zip(in_both(options, others), in_both(others, options), strict=True):
        if name != other:
            yield name, ALWAYS


def _table_differences(old: Catalog, new: Catalog) -> Iterator[tuple[str, date]]:
    """A table of prices differs for the products whose rules use it."""
    days = {name: _days_apart(table_clauses(old, name), table_clauses(new, name)) for name in table_at(old, "tables")}
    for rule in old.rules.values():
        for day in days.get(getattr(rule.spec, "table", ""), ()):
            yield rule.owner, max(day, rule.spec.since or ALWAYS)
