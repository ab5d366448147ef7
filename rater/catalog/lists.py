"""The operator's two long tables: zones.csv and ported.csv."""

import csv
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import date
from functools import cache, partial

from rater.catalog.compiled import Catalog
from rater.catalog.dates import date_order, read_date
from rater.catalog.files import PORTED, ZONES
from rater.catalog.mistakes import Mistake, unknown
from rater.model.calendar import Calendar
from rater.model.errors import quoted
from rater.model.numbering import COUNTRIES, UNZONED, Numbering
from rater.tables import Unclear, tidy

# Published catalogs hold days in this form, so it is read the same way whatever else `read_date` learns.
_DAY = re.compile(r"((?:19|2\d)\d\d)[-./] ?(\d\d?)[-./] ?(\d\d?)\.?(?:[ T]0?0:00(?::00)?)?")
_ANY_DAY = re.compile(r"\b20\d\d[-./] ?\d\d?[-./] ?\d\d?\b|\b\d\d?[-./]\d\d?[-./]20\d\d\b")
_LONGEST_ROW = 10_000


def read_zones(text: str, catalog: Catalog) -> Iterator[Mistake]:
    zones = catalog.numbering.zones
    known = {name.lower(): name for name in catalog.document.numbering.zones}
    for line, (country, zone) in _Sheet(text, "country", "zone").rows():
        country, zone = country.upper(), zone.lower().removeprefix(f"{UNZONED}-").removesuffix(".0")
        if country not in COUNTRIES:
            yield _mistake(ZONES, line, f"{quoted(country)} is not an ISO 3166 code; a row is like AT,1")
        elif zone not in known:
            yield _mistake(ZONES, line, unknown("zone", zone, known.values()))
        elif zones.setdefault(country, name := f"{UNZONED}-{known[zone]}") != name:
            yield _mistake(ZONES, line, f"{country} is already in {zones[country]}")


def read_ported(text: str, catalog: Catalog) -> Iterator[Mistake]:
    porting = catalog.numbering.porting
    networks = {name.lower(): network for name, network in catalog.networks.items()}
    sheet = _Sheet(text, "number", "network", "from")
    order = cache(lambda: date_order({since for _, (_, _, since) in sheet.rows()}))
    start_of = cache(partial(_start_of, catalog.calendar, order))
    if unread := sheet.line_with_unread_day():
        yield _mistake(PORTED, unread, "has a day, and no column is headed `from`; rename its column, or remove it")
    for line, (spelled, name, since) in sheet.rows():
        number, network = _portable(catalog.numbering, spelled), networks.get(name.lower())
        if number is None:
            hint = "; a spreadsheet has rounded it: export the column as text" if "E+" in spelled.upper() else ""
            yield _mistake(PORTED, line, f"{quoted(spelled)} is not a subscriber's number in this country{hint}")
        elif network is None:
            yield _mistake(PORTED, line, unknown("network", name, catalog.networks))
        elif not since:
            if porting.always.setdefault(number, network) != network:
                cause = f"the number is already on {porting.always[number]}; date the move in a `from` column"
                yield _mistake(PORTED, line, cause)
        elif isinstance(start := start_of(since), str):
            yield _mistake(PORTED, line, f"{quoted(since)} {start}")
        else:
            moves = dict(porting.dated.get(number, ()))
            if moves.setdefault(start, network) != network:
                yield _mistake(PORTED, line, f"the number already moves to {moves[start]} on that day")
            porting.dated[number] = sorted(moves.items(), reverse=True)


def _portable(numbering: Numbering, spelled: str) -> str | None:
    """Registers leave out the trunk prefix, and a spreadsheet drops its 0 or adds a decimal."""
    for reading in (spelled, f"0{spelled}", numbering.home + spelled):
        number = numbering.normalize(reading.removesuffix(".0"))
        if number and (found := numbering.range_of(number)) and found.line:
            return number
    return None


def _start_of(calendar: Calendar, order: Callable[[], str | None], text: str) -> int | str:
    """The instant, or why there is none."""
    if found := _DAY.fullmatch(text):
        with suppress(ValueError):
            return calendar.start_of(date(*map(int, found.groups())))
    try:
        return calendar.instant(read_date(tidy(text), order(), calendar.zone))
    except Unclear as error:
        return str(error)


def _mistake(file: str, line: int, cause: str) -> Mistake:
    return Mistake((f"line {line}",), cause, file)


class _Sheet:
    """A table with these columns, in this order unless it has a header. That may follow a title."""

    def __init__(self, text: str, *columns: str) -> None:
        self._lines = text.split("\n")
        self._delimiter = max(",;\t|", key="".join(self._lines[:50]).count)
        self._first = 0
        self._places: list[int | None] = list(range(len(columns)))
        for number, line in enumerate(self._lines[:20], 1):
            names = [cell.strip().lower() for cell in _cells(line, self._delimiter)]
            if columns[0] in names and columns[1] in names:
                self._first = number
                self._places = [names.index(name) if name in names else None for name in columns]
                break

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Each row's line number and cells."""
        for number, line in enumerate(self._lines[self._first :], self._first + 1):
            cells = _cells(line, self._delimiter)
            row = [cells[place].strip() if place is not None and place < len(cells) else "" for place in self._places]
            if any(row) and not line.startswith("#"):
                yield number, row

    def line_with_unread_day(self) -> int | None:
        """Days under a heading that is not known would be ignored, and every move would hold for all time."""
        if None in self._places:
            for number, line in enumerate(self._lines[self._first :], self._first + 1):
                if line.count(self._delimiter) > 1 and _ANY_DAY.search(line) and not line.startswith("#"):
                    return number
        return None


def _cells(line: str, delimiter: str) -> list[str]:
    if '"' not in line or len(line) > _LONGEST_ROW:
        return line.split(delimiter)
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
