"""What each row of a deck says of its prefixes, a column at a time."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import tzinfo
from functools import cached_property, partial
from itertools import repeat
from typing import Any
from zoneinfo import ZoneInfo

from rater.catalog.dates import date_order
from rater.catalog.decks import cells
from rater.catalog.decks.headings import CURRENCIES
from rater.catalog.decks.layout import Column, Layout
from rater.catalog.schema import DeckFormat, Document
from rater.model.calendar import FOREVER, Calendar
from rater.model.errors import quoted
from rater.model.money import RATE_DECIMALS, Currency
from rater.tables import Figures, Unclear, fold

_TITLE_CURRENCY = re.compile(r"(?i:currency|(?:prices|rates)(?: are)?(?: quoted)? in)\W{1,4}([A-Z]{3})\b")
_CENTRAL_EUROPE = ("AL", "BA", "CZ", "HR", "HU", "PL", "RO", "SI", "SK")
_NO_FEE = ("", "na", "none")


@dataclass(frozen=True)
class Locale:
    """What a deck takes from its catalog."""

    currency: Currency
    calendar: Calendar
    calling_code: str
    international_prefix: str
    code_page: str = "cp1252"  # of a file that is not Unicode, as Windows saves it in the operator's country

    @classmethod
    def of(cls, document: Document) -> "Locale":
        operator, numbering = document.operator, document.numbering
        currency = Currency(operator.currency, operator.decimals, operator.decimals)
        calendar = Calendar(ZoneInfo(operator.time_zone), (), (), {})
        code_page = "cp1250" if operator.country in _CENTRAL_EUROPE else "cp1252"
        return cls(currency, calendar, numbering.calling_code, numbering.international_prefix, code_page)


class RowTerms:
    """Each method gives a value for every row. A cell that cannot be read is noted in the layout."""

    def __init__(self, layout: Layout, stated: DeckFormat, locale: Locale) -> None:
        self._layout = layout
        self._stated = stated
        self._locale = locale

    def names(self) -> Iterable[str]:
        named = self._layout.column("destination") or self._layout.column("description")
        countries = self._layout.column("country")
        if not (named and countries):
            return self._layout.cells("country") if named is None else named.cells
        joined = {
            (country, name): name if fold(country) in fold(name) else f"{country} {name}".strip()
            for country, name in set(zip(countries.cells, named.cells, strict=True))
        }
        return map(joined.__getitem__, zip(countries.cells, named.cells, strict=True))

    def statuses(self) -> list[str]:
        meanings: dict[str, Callable[[str], Any]] = {
            "remark": cells.remark,
            "status": cells.status,
            "blocked": lambda text: "blocked" if cells.truth(text) else "open",
            "deleted": lambda text: "deleted" if cells.truth(text) else "open",
            "active": lambda text: "deleted" if cells.truth(text) is False else "open",
        }
        # A word may stand in place of a price.
        statuses: list[str] = ["open" if text < "A" else cells.remark(text) for text in self._layout.cells("price")]
        for role, read in meanings.items():
            for column in self._layout.roles[role]:
                found = self._layout.each(column, read, "open")
                if found.count("open") < len(found):
                    statuses = list(map(min, statuses, found))  # blocked goes before deleted, and that before open
        return statuses

    def prices(self, statuses: list[str]) -> list[str | None]:
        """Several columns of prices are no choice to make if they agree in every row."""
        first, *others = [*self._layout.roles["price"], *self._layout.roles["other price"]]
        needless = {place for place, status in enumerate(statuses) if status != "open"}
        prices = self._layout.each(first, self._amount_reader(first), None, needless)
        for other in others:
            theirs = self._layout.each(other, self._amount_reader(other), None, range(len(prices)))
            if any(other.cells) and theirs != prices:
                names = " and ".join(quoted(column.heading.text) for column in (first, *others))
                raise Unclear(f"has several columns of prices: {names}. Choose one in the deck's `columns.price`")
        return prices

    def fees(self) -> Iterable[str | None]:
        column = self._layout.column("connection")
        if column is None:
            return repeat(None)
        read = self._amount_reader(column)
        return self._layout.each(column, lambda text: None if fold(text) in _NO_FEE else read(text), None)

    def _amount_reader(self, column: Column) -> Callable[[str], str]:
        scale, currency = column.heading.scale, self._locale.currency
        usual = re.compile(rf"0[.,][0-9]{{1,{currency.decimals + RATE_DECIMALS}}}").fullmatch

        def read(text: str) -> str:
            if usual(text) and scale == 1:  # nearly every price, and a deck may have a great many
                return f"0.{text[2:]}".rstrip("0").rstrip(".")
            return cells.amount(text, self._figures, scale, currency)

        return read

    @cached_property
    def _figures(self) -> Figures:
        amounts = (text for role in ("price", "connection") for c in self._layout.roles[role] for text in set(c.cells))
        mark = {"comma": ",", "point": "."}.get(self._stated.decimal_mark or "")
        return self._layout.table.figures(mark or cells.decimal_mark(amounts))

    def increments(self) -> tuple[list[int | None], list[int | None]]:
        layout, column = self._layout, self._layout.column
        pairs = layout.each(layout.column_or_blank("increments"), cells.increments, cells.increments(""))
        firsts, thens = (layout.each(layout.column_or_blank(role), cells.seconds, None) for role in ("first", "then"))
        if column("then") and not column("first"):  # as under the headings Increment and Next increment
            pairs = [(first or then, None) for first, then in pairs]
        thens = [then or pair[1] for then, pair in zip(thens, pairs, strict=True)]
        return [first or pair[0] or then for first, pair, then in zip(firsts, pairs, thens, strict=True)], thens

    def periods(self) -> tuple[Iterable[int], Iterable[int]]:
        since, until, clock = map(self._layout.column, ("from", "until", "from_time"))
        if clock:
            days = zip(self._layout.cells("from"), clock.cells, strict=False)
            since = Column(
                (since or clock).heading, [f"{day.removesuffix(' 00:00:00')} {hour}".strip() for day, hour in days]
            )
        order = self._stated.date_order or date_order({text for c in (since, until) if c for text in set(c.cells)})

        def instants(column: Column | None, read: Callable[..., int], default: int) -> Iterable[int]:
            if column is None:
                return repeat(default)
            zone, calendar = self._zone(), self._locale.calendar
            return self._layout.each(column, partial(read, order=order, zone=zone, calendar=calendar), default)

        return instants(since, cells.start, 0), instants(until, cells.end, FOREVER)

    def _zone(self) -> tzinfo:
        if self._stated.time_zone:
            return ZoneInfo(self._stated.time_zone)
        dated = (c.heading for role in ("from", "from_time", "until") for c in self._layout.roles[role])
        for text, name in ((heading.text, heading.zone) for heading in dated if heading.zone):
            if zone := cells.fixed_zone(name):
                return zone
            raise Unclear(f"the heading {quoted(text)} names no sure time zone. Set the deck's `time_zone`")
        return self._locale.calendar.zone

    def check_currency(self) -> None:
        layout, currency = self._layout, self._locale.currency
        titles = (" ".join(row.cells) for row in layout.table.above[:-1])
        named = [code for title in titles for code in _TITLE_CURRENCY.findall(title) if code in CURRENCIES]
        headed = [c.heading.currency for role in ("price", "connection") for c in layout.roles[role]]
        # A title may speak of a second currency that has a column of its own.
        titled = named if CURRENCIES.isdisjoint(headed) else []
        for name in (*headed, *titled):
            cells.require_currency(name, currency)
        if column := layout.column("currency"):
            self._layout.each(column, partial(cells.require_currency, currency=currency), None)
