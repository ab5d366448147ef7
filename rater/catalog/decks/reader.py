"""From a deck's file to its rows."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import repeat

from msgspec.structs import replace

from rater.catalog.decks.deck import DeckRow, DeckSource
from rater.catalog.decks.layout import Layout
from rater.catalog.decks.periods import DELETED, in_succession
from rater.catalog.decks.prefixes import area_prefixes
from rater.catalog.decks.terms import Locale, RowTerms
from rater.catalog.mistakes import Mistake
from rater.catalog.schema import DeckFormat
from rater.model.calendar import FOREVER
from rater.model.errors import TarifaError, quoted
from rater.tables import Unclear, fold

MOST_PREFIXES = 5_000_000

_ANY_ORIGIN = ("", "all", "any", "row", "default", "restofworld")


@dataclass
class DeckReading:
    source: DeckSource
    columns: dict[str, str] = field(default_factory=dict)  # by heading, what it was read as; empty if it was not
    mistakes: list[Mistake] = field(default_factory=list)
    warnings: list[Mistake] = field(default_factory=list)


def read_deck(file: str, content: bytes, stated: DeckFormat, locale: Locale) -> DeckReading:
    """Whatever the content, it raises nothing: what is wrong is in `mistakes`, by line."""
    reading = DeckReading(DeckSource(file, []))
    try:
        layout = Layout(file, content, replace(stated, encoding=stated.encoding or locale.code_page))
        _Reader(layout, stated, locale, reading).read()
        if layout.legacy_line and not stated.encoding:
            cause = f"is not UTF-8, and was read as {locale.code_page}; if names look wrong, set the deck's `encoding`"
            reading.warnings.append(Mistake((f"line {layout.legacy_line}",), cause, file))
    except (Unclear, TarifaError) as error:
        reading.mistakes.append(Mistake((), str(error).removeprefix(f"cannot read {file}: "), file))
    reading.mistakes.sort(key=lambda mistake: int(mistake.key[0].split()[1]) if mistake.key else 0)
    return reading


class _Reader:
    def __init__(self, layout: Layout, stated: DeckFormat, locale: Locale, reading: DeckReading) -> None:
        self._layout = layout
        self._terms = RowTerms(layout, stated, locale)
        self._locale = locale
        self._reading = reading

    def read(self) -> None:
        layout, reading = self._layout, self._reading
        roles = {column: role for role, columns in layout.roles.items() for column in columns}
        reading.columns = {c.heading.text: roles[c] for c in layout.columns if c in roles and c.heading.text}
        for line, fault in layout.faults:
            self._mistake(line, fault)
        reading.source.rows = in_succession(self._for_own_origin(self._rows()), self._mistake, self._warning)
        if not (reading.source.rows or reading.mistakes):
            raise Unclear("has no row with a price below its header")

    def _rows(self) -> list[DeckRow]:
        rows: list[DeckRow] = []
        terms, faults = self._terms, self._layout.unclear
        statuses = terms.statuses()
        columns = (terms.names(), terms.prices(statuses), *terms.increments(), terms.fees(), *terms.periods())
        terms.check_currency()
        each_row = zip(self._prefixes(), self._layout.lines, statuses, *columns, strict=False)
        for place, (prefixes, line, status, name, price, first, then, fee, start, end) in enumerate(each_row):
            if place in faults:
                if not self._is_note(place):
                    self._mistake(line, faults[place])
            elif end <= start:
                self._mistake(line, "ends before it begins. Correct its dates")
            else:
                # With a last day, a deleted row says until when its price holds.
                if status != "open" and not (status == "deleted" and end < FOREVER and price):
                    price = DELETED if status == "deleted" else None
                for prefix in prefixes:
                    rows.append(DeckRow(prefix, line, name, price, first, then, fee, start, end))
                if len(rows) > MOST_PREFIXES:
                    raise Unclear(f"has over {MOST_PREFIXES:,} prefixes. Write its ranges with shorter ones")
        return rows

    def _is_note(self, place: int) -> bool:
        """A section's title or a footnote has nothing like a prefix, and nothing like a price."""
        roles = ("prefix", "country_code", "area_code", "npa", "price")
        texts = (column.cells[place] for role in roles for column in self._layout.roles[role])
        return not any(any(map(str.isdigit, text)) and sum(map(str.isalpha, text)) <= 4 for text in texts)

    def _prefixes(self) -> Iterator[list[str]]:
        layout, exit_code = self._layout, self._locale.international_prefix
        whole = layout.column("prefix")
        texts: Iterable[tuple[str, str]]
        if whole:
            texts = zip(whole.cells, repeat(""))
        elif npa := layout.column("npa"):  # North American codes, which come without their 1
            codes = zip(npa.cells, layout.cells("nxx"), strict=False)
            texts = (
                ("1", (area + exchange).lstrip("+").removeprefix("1")) if area else ("", "") for area, exchange in codes
            )
        else:
            texts = zip(layout.cells("country_code"), layout.cells("area_code"), strict=False)
        for place, (code, areas) in enumerate(texts):
            if not areas and code.isdecimal() and "1" <= code[0] <= "9" and len(code) <= 15 and code.isascii():
                yield ["+" + code]
                continue
            try:
                yield area_prefixes(code, areas, exit_code)
            except Unclear as error:
                self._layout.unclear[place] = (
                    f"{quoted(f'{code} {areas}'.strip())} {error}" if code else "has no prefix"
                )
                yield []

    def _for_own_origin(self, rows: list[DeckRow]) -> list[DeckRow]:
        """Calls come from the operator's country. A row for that origin outranks one for any origin."""
        column, home = self._layout.column("origin"), f"+{self._locale.calling_code}"
        if column is None:
            return rows
        origins = dict(zip(self._layout.lines, column.cells, strict=True))
        listed = {text: {f"+{code}" for code in re.findall(r"[0-9]+", text)} for text in set(column.cells)}
        own = [
            row
            for row in rows
            if home in listed[origins[row.line]] or (fold(origins[row.line]) == "local" and row.prefix.startswith(home))
        ]
        outranked = {row.prefix for row in own}
        return own + [row for row in rows if row.prefix not in outranked and fold(origins[row.line]) in _ANY_ORIGIN]

    def _mistake(self, line: int, cause: str) -> None:
        self._reading.mistakes.append(Mistake((f"line {line}",), cause, self._reading.source.file))

    def _warning(self, line: int, cause: str) -> None:
        self._reading.warnings.append(Mistake((f"line {line}",), cause, self._reading.source.file))
