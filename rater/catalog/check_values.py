"""Checks of one value, which the checks of every table are made from."""

from collections.abc import Collection, Iterable, Iterator
from datetime import date
from decimal import Decimal
from typing import Any

from rater.catalog import schema
from rater.catalog.mistakes import Key, Mistake, unknown
from rater.catalog.rules import listed
from rater.model.money import scaled

Mistakes = Iterator[Mistake]


def check_names(what: str, names: Any, known: Collection[str], key: Key) -> Mistakes:
    return (Mistake(key, unknown(what, name, known)) for name in listed(names) if name not in known)


def check_years(days: Iterable[date], key: Key) -> Mistakes:
    if any(not 1971 <= day.year < 9000 for day in days):
        yield Mistake(key, "a date must be in the years 1971 to 8999; leave it out to mean always")


def check_dates(dated: schema.HasDates, key: Key) -> Mistakes:
    changes: Collection[date] = getattr(dated, "changes", ())
    since, until = dated.since or date.min, dated.until or date.max
    yield from check_years([*listed(dated.since), *listed(dated.until), *changes], key)
    if until < since:
        yield Mistake((*key, "until"), f"can never apply: it ends on {until}, before it begins on {since}")
    for day in changes:
        if not since <= day <= until:
            yield Mistake((*key, "changes", str(day)), "can never apply: it is outside the rule's own dates")


def check_amount(amount: Decimal | None, decimals: int, key: Key) -> Mistakes:
    try:
        if amount is not None and scaled(amount, decimals) < 0:
            yield Mistake(key, "cannot be negative")
    except ValueError as error:
        yield Mistake(key, str(error))
