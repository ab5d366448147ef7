"""A deck's file as columns of cells, and which column holds what."""

import re
from collections import defaultdict
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice, zip_longest
from typing import TypeVar

from rater.catalog.decks.headings import Heading, heading
from rater.catalog.schema import DeckFormat
from rater.model.errors import quoted
from rater.tables import Table, TableRow, Unclear, fold, read_tables, tidy

T = TypeVar("T")

_PREFIX_ROLES = ("prefix", "country_code", "npa", "destination")
_MAY_REPEAT = ("price", "other price", "status", "remark", "destination", "description", "country")
_NUMERIC = re.compile(r"[+(]*[0-9][^A-WYZa-wyz]*|[0-9.,]+E\+?[0-9]+")
_TELLING = {
    "from": re.compile(r"20\d\d[-./]\d\d?[-./]\d\d?\b.*|\d\d?[-./ ]\w{1,9}[-./ ]20\d\d\b.*"),
    "increments": re.compile(r"(?:1|6|30|60)[/+](?:1|6|30|60)"),
}
_SAMPLE = 200
_ROWS_AT_ONCE = 128
_MOST_SEEN = 30_000


@dataclass(frozen=True, eq=False)
class Column:
    heading: Heading
    cells: list[str]

    def share_matching(self, pattern: re.Pattern[str]) -> float:
        sample = list(islice(filter(None, self.cells), _SAMPLE))
        return sum(bool(pattern.fullmatch(cell)) for cell in sample) / max(len(sample), 1)


class Layout:
    """Raises `Unclear` for what is wrong with the file as a whole. `faults` are rows that could not be cut up."""

    def __init__(self, file: str, content: bytes, stated: DeckFormat) -> None:
        self._stated = {str(role): name for role, name in stated.columns.items()}
        self.table = _the_table(file, content, stated, self._stated)
        self.lines: list[int] = []
        self.legacy_line = 0  # the first that is not UTF-8
        self.faults: list[tuple[int, str]] = []
        self.unclear: dict[int, str] = {}  # by a row's place in the columns, the first thing wrong with its cells
        self.columns = [Column(found, []) for found in self.table.header or ()]
        self._read()
        self.roles: dict[str, list[Column]] = defaultdict(list)
        for column in self.columns:
            if any(column.cells) or column.heading.role in ("price", "area_code"):
                self.roles[column.heading.role].append(column)
        self._find_prefixes()
        self._require_one_of_each()
        self._require_nothing_missed()

    def column(self, role: str) -> Column | None:
        return next(iter(self.roles.get(role, ())), None)

    def column_or_blank(self, role: str) -> Column:
        return self.column(role) or Column(heading(""), [""] * len(self.lines))

    def cells(self, role: str) -> list[str]:
        return self.column_or_blank(role).cells

    def each(self, column: Column, read: Callable[[str], T], default: T, excused: Container[int] = ()) -> list[T]:
        """What each cell means. One that cannot be read is a fault of its row, unless that row is excused."""
        values, causes = {}, {}
        for text in dict.fromkeys(column.cells):
            try:
                values[text] = read(text)
            except Unclear as error:
                values[text] = default
                causes[text] = f"{quoted(text)} under {quoted(column.heading.text)} {error}"
        for place, text in enumerate(column.cells if causes else ()):
            if text in causes and place not in excused:
                self.unclear.setdefault(place, causes[text])
        return list(map(values.__getitem__, column.cells))

    def _read(self) -> None:
        """Some rows at a time, so that no Python code runs for each cell. Cells that recur are kept once."""
        rows = self._sound_rows()
        recurring: list[dict[str, str]] = [{} for _ in self.columns]
        while chunk := list(islice(rows, _ROWS_AT_ONCE)):
            by_column = zip_longest(*chunk, fillvalue="")
            for column, seen in zip(self.columns, recurring, strict=True):
                cells = _tidied(next(by_column, ()) or [""] * len(chunk))
                column.cells.extend(map(seen.setdefault, cells, cells) if len(seen) < _MOST_SEEN else cells)

    def _sound_rows(self) -> Iterator[list[str]]:
        header, width = self.table.above[-1].cells, len(self.columns)
        named = max(place for place, cell in enumerate(header, 1) if tidy(cell))
        # An unquoted decimal comma makes two cells of a price, and would leave its whole part.
        most = named if self.table.delimiter == "," else width
        for line, cells, original, fault in self.table.rows:
            if not (original.isascii() or self.legacy_line) and original.decode(errors="ignore").encode() != original:
                self.legacy_line = line
            if fault:
                self.faults.append((line, fault))
            elif len(cells) > most and self._is_split(cells, most):
                self.faults.append((line, "has more cells than the header. Put quotes around a cell with a comma"))
            elif cells != header:  # it may be repeated on each page
                self.lines.append(line)
                yield cells

    def _is_split(self, cells: list[str], most: int) -> bool:
        if not any(map(str.isdecimal, cells)):
            return False  # a note below the table
        prices = (place for place, column in enumerate(self.columns) if column.heading.role == "price")
        halves = (cells[place : place + 2] for place in prices)
        overflows = any(map(tidy, cells[len(self.columns) :]))
        return overflows or (len(cells) > len(self.columns) and any(all(map(str.isdecimal, half)) for half in halves))

    def _find_prefixes(self) -> None:
        """`Country code` may hold AT, `Destination` a prefix, and `Code` either a whole prefix or an area's part."""
        roles = self.roles
        for role in ("country_code", "prefix"):
            for column in [c for c in roles[role] if role not in self._stated and c.share_matching(_NUMERIC) < 0.3]:
                self._move(column, role, "")
        if not (roles["prefix"] or roles["area_code"] or roles["npa"]):
            for column in [c for c in roles["destination"] if c.share_matching(_NUMERIC) > 0.5]:
                self._move(column, "destination", "prefix")
        country, rest = self.column("country_code"), self.column("prefix") or self.column("area_code")
        if country and rest and not self._stated.keys() & {"prefix", "area_code"}:
            role = "prefix" if rest in roles["prefix"] else "area_code"
            self._move(rest, role, "prefix" if _repeats(rest, country, role == "prefix") else "area_code")
        if roles["prefix"] or roles["npa"]:
            for role in ("country_code", "area_code"):
                roles[""] += roles.pop(role, [])
        elif not country and self.lines:
            raise Unclear("has no column of international prefixes. Name it in the deck's `columns.prefix`")

    def _move(self, column: Column, role: str, new_role: str) -> None:
        self.roles[role].remove(column)
        self.roles[new_role].append(column)

    def _require_one_of_each(self) -> None:
        for role, columns in self.roles.items():
            if role and role not in _MAY_REPEAT and any(other.cells != columns[0].cells for other in columns[1:]):
                names = " and ".join(quoted(column.heading.text) for column in columns)
                raise Unclear(f"has several columns for `{role}`: {names}. Choose one in the deck's `columns.{role}`")

    def _require_nothing_missed(self) -> None:
        """Dates or increments under a heading that is not known would be ignored, and the charges be wrong."""
        for role, pattern in _TELLING.items():
            if not (self.roles[role] or role in self._stated):
                for column in (c for c in self.roles[""] if c.share_matching(pattern) > 0.5):
                    raise Unclear(
                        f"has a column {quoted(column.heading.text)} that may hold `{role}`. "
                        f'Name it in the deck\'s `columns.{role}`, or set that to "" to leave it unread'
                    )


def _tidied(cells: Sequence[str]) -> list[str]:
    text = "".join(cells)
    if text.isascii() and text.isprintable() and "'" not in text and '="' not in text:
        return list(map(str.strip, cells))
    tidied = {cell: tidy(cell) for cell in set(cells)}
    return list(map(tidied.__getitem__, cells))


def _repeats(column: Column, country: Column, likely: bool) -> bool:
    """Whether most cells of a column begin with the country's code."""
    pairs = [(cell, code) for cell, code in zip(column.cells, country.cells, strict=True) if cell and code]
    whole = sum(cell.lstrip("+0").startswith(code.lstrip("+0").removesuffix(".0")) for cell, code in pairs)
    return whole * 2 > len(pairs) and (likely or whole > 2)


def _the_table(file: str, content: bytes, stated: DeckFormat, columns: Mapping[str, str]) -> Table[list[Heading]]:
    tables = [
        table
        for table in read_tables(file, content, partial(_headings, columns), stated.encoding)
        if stated.sheet is None or table.sheet is None or fold(table.sheet) == fold(stated.sheet)
    ]
    if not tables:
        raise Unclear(f"has no visible sheet named {quoted(stated.sheet or '')}")
    decks = [table for table in tables if table.header]
    if len(decks) > 1:
        names = ", ".join(quoted(table.sheet or "") for table in decks)
        raise Unclear(f"has prices in the sheets {names}. Choose one in the deck's `sheet`")
    if not decks:
        wanted = ", ".join(map(quoted, filter(None, columns.values()))) or "`prefix` and `price`"
        raise Unclear(f"has no header with {wanted}. Add one, or name the file's own headings in the deck's `columns`")
    return decks[0]


def _headings(stated: Mapping[str, str], row: TableRow) -> list[Heading] | None:
    """If the row is a header: it has all the headings that were stated, a price, and what may be a prefix."""
    roles = {fold(name): role for role, name in stated.items() if name}
    replaced = {*stated, *(["other price"] if "price" in stated else [])}
    replaced |= {"description", "country"} if "destination" in stated else set()
    found = [
        guess._replace(role=roles.get(fold(guess.text)) or ("" if guess.role in replaced else guess.role))
        for guess in map(heading, row.cells)
    ]
    present = {guess.role for guess in found}
    complete = present >= {"price", *roles.values()} and not present.isdisjoint(_PREFIX_ROLES)
    return found if complete and not any(_NUMERIC.fullmatch(guess.text) for guess in found) else None
