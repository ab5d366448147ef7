"""A checked catalog, in the form that rating uses."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date, time, timedelta
from functools import cached_property
from hashlib import sha256
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import msgspec

from rater.catalog import schema
from rater.catalog.decks.deck import Deck, DeckSource
from rater.catalog.rules import ABROAD, HOME, Option, Plan, Product, Rule, Vocabulary, listed, names_of, table_changes
from rater.catalog.taxes import Taxes
from rater.model.calendar import FOREVER, Band, Calendar, by_month
from rater.model.events import product_key
from rater.model.money import Currency
from rater.model.numbering import LOCAL, NATIONAL, REGIONAL, Numbering, Range


class CatalogSource(msgspec.Struct, omit_defaults=True):
    """Everything that decides a price, holidays included, so that a catalog can be rebuilt years later."""

    tables: dict[str, Any]
    zones: str
    ported: str
    holidays: list[date]
    decreed_through: int
    decks: dict[str, DeckSource] = {}  # left out when empty, so it changes the version of no other catalog


class Era(NamedTuple):
    """A stretch of time in which no price or rule changes."""

    first_day: date
    start: int
    end: int


class Catalog:
    """An operator's tariffs. `version` changes whenever anything that could change a price does."""

    # Every event reads these, and beside a `cached_property` only slots are quick to read.
    __slots__ = ("__dict__", "__weakref__", "calendar", "currency", "numbering", "taxes", "version")

    def __init__(self, source: CatalogSource, document: schema.Document) -> None:
        operator = document.operator
        self.source = source
        self.document = document
        self.version = sha256(msgspec.json.encode(source)).hexdigest()[:12]
        self.country = operator.country
        self.terms = operator.terms
        due_decimals = operator.decimals if operator.due_decimals is None else operator.due_decimals
        self.currency = Currency(operator.currency, operator.decimals, due_decimals)
        self.prices_include_tax = operator.prices_include_tax
        self.taxes = Taxes(document)
        self.calendar = _calendar(document, source.holidays)
        self.numbering = _numbering(document)
        self.decks = {name: Deck(deck) for name, deck in source.decks.items()}
        self.networks = {name: name for name in document.numbering.networks} | document.numbering.renamed

        self.vocabulary = words = Vocabulary(document)
        self.destinations = words.destinations
        self.groups = {i: Product(i, g, frozenset([i]), words.rules(i, g)) for i, g in document.groups.items()}
        self.plans = {i: Product(i, p, frozenset(names_of(i, p)), words.rules(i, p)) for i, p in document.plans.items()}
        self.options = {
            i: Product(i, o, frozenset(names_of(i, o)), words.rules(i, o)) for i, o in document.options.items()
        }
        self.purchases = {product_key(name): (name, spec) for name, spec in document.purchases.items()}
        self.switches = {
            product_key(code): (option, code == option.spec.codes.on)
            for option in self.options.values()
            if option.spec.codes
            for code in (option.spec.codes.on, option.spec.codes.off)
        }
        self.rules: dict[str, Rule[Any]] = {
            rule.id: rule
            for products in (self.groups, self.plans, self.options)
            for product in products.values()
            for rule in product.rules
        }
        self.tariffs: dict[Any, Any] = {}  # rater.engine.tariff keeps here what it has compiled
        self.monthly_fees: dict[Any, Any] = {}  # and rater.engine.fees what it has worked out
        self.spend_lines: dict[Any, Any] = {}  # as does rater.engine.invoice

    def rules_in_order(self, plan: Plan, options: Iterable[Option] = ()) -> list[Rule[Any]]:
        """By priority; then the plan's own, its groups' and the options'."""
        groups = [self.groups[name] for name in names_of(plan.id, plan.spec) if name in self.groups]
        products: list[Product[Any]] = [plan, *groups, *options]
        return sorted((rule for product in products for rule in product.rules), key=lambda rule: -rule.spec.priority)

    def era_at(self, instant: int) -> Era:
        return self._eras[bisect_right(self._era_starts, instant) - 1]

    def places(self, country: str | None, day: date) -> frozenset[str]:
        """What a `roaming` condition may call a country."""
        if country is None:
            return frozenset([HOME])
        areas = self.document.areas.items()
        return frozenset(
            [
                ABROAD,
                *(
                    name
                    for name, a in areas
                    if country in a.countries or (country in a.left and day <= a.left[country])
                ),
            ]
        )

    def calendar_warning(self, month: int) -> str | None:
        days, year = self.document.calendar, month // 12
        known = year <= self.source.decreed_through or any(day.year == year for day in days.days_off)
        if known or not days.decreed_yearly:
            return None
        return (
            f"the calendar knows no decreed days off for {year} yet, so calls on such days would be priced as "
            "on a workday; list them in calendar.days_off, or upgrade the holidays package"
        )

    @cached_property
    def _eras(self) -> list[Era]:
        days = [date.min, *sorted(set(self._days_of_change()))]
        starts = [-FOREVER, *map(self.calendar.start_of, days[1:])]
        return list(map(Era, days, starts, [*starts[1:], FOREVER]))

    @cached_property
    def fee_days(self) -> dict[int, set[int]]:
        """By month, the days on which some monthly fee begins, changes or no longer holds."""
        products: list[Product[Any]] = [*self.groups.values(), *self.plans.values(), *self.options.values()]
        fees = [fee for product in products for fee in product.spec.fees.values()]
        ended = (fee.until + timedelta(days=1) for fee in fees if fee.until and fee.until < date.max)
        return by_month([*ended, *(day for fee in fees for day in (*listed(fee.since), *fee.changes))])

    @cached_property
    def _era_starts(self) -> list[int]:
        return [era.start for era in self._eras]

    def _days_of_change(self) -> Iterator[date]:
        last_days = [day for area in self.document.areas.values() for day in area.left.values()]
        for table in self.document.tables.values():
            yield from table_changes(table)
        for rule in self.rules.values():
            yield from listed(rule.spec.since)
            yield from getattr(rule.spec, "changes", ())
            last_days += listed(rule.spec.until)
        yield from (day + timedelta(days=1) for day in last_days)


def _calendar(document: schema.Document, holidays: list[date]) -> Calendar:
    def band(spec: schema.Band) -> Band:
        hours = document.bands[spec.outside] if spec.outside else spec
        opens, closes = time.fromisoformat(hours.opens), time.fromisoformat(hours.closes)
        return Band(hours.days, opens, closes, inverted=bool(spec.outside))

    days = document.calendar
    bands = {name: band(spec) for name, spec in document.bands.items()}
    return Calendar(ZoneInfo(document.operator.time_zone), days.weekend, {*holidays, *days.days_off}, bands)


def _numbering(document: schema.Document) -> Numbering:
    plan = document.numbering
    areas: dict[str, Range] = {}
    for code, area in plan.area_codes.items():
        prefix = f"+{plan.calling_code}{code}"
        lengths = [len(prefix) + area.digits]
        areas[prefix] = Range("geographic", lengths, NATIONAL, plan.network, "fixed", code, area.region)
    ranges = {prefix: [area] for prefix, area in areas.items()}
    for name, spec in document.ranges.items():
        for prefix in spec.prefixes:
            around = next((areas[prefix[:end]] for end in range(len(prefix), 0, -1) if prefix[:end] in areas), None)
            if around and spec.to in (LOCAL, REGIONAL, NATIONAL):
                # Another network's block within an area: a call to it is still local from that area.
                lengths = list(around.lengths) if spec.digits is None else spec.lengths(prefix)
                block = replace(around, name=name, lengths=lengths, network=spec.network or around.network)
            else:
                block = Range(name, spec.lengths(prefix), spec.to, spec.network, spec.line)
            ranges.setdefault(prefix, []).append(block)
    return Numbering(plan.calling_code, plan.trunk_prefix, plan.international_prefix, ranges)
