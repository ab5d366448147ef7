"""Lines of CSV or TSV, cut into cells."""

import csv
from collections import deque
from collections.abc import Iterable, Iterator

from rater.tables.rows import TableRow

DELIMITERS = ",;\t|"
CODE_PAGE = "cp1250"
MOST_LINES_IN_A_ROW = 20

_QUOTE = ord('"')
_OPEN_QUOTE = "A quote is opened and never closed, so the row may be cut short. Complete it"
_HUGE_CELL = "A cell is too long to be read. Check that the line is a row of the table"


class Delimited:
    """One `csv.reader` for the whole file would let a stray quote swallow every row after it."""

    def __init__(self, lines: Iterable[bytes], delimiter: str, encoding: str | None) -> None:
        self._lines = ((number, part) for number, line in enumerate(lines, 1) for part in line.splitlines() or [b""])
        self._put_back: deque[tuple[int, bytes]] = deque()
        self._delimiter = delimiter
        self._encoding = encoding or CODE_PAGE
        self._width = 0

    def rows(self) -> Iterator[TableRow]:
        for number, line in self._lines:
            # Nearly every line of a large file is this plain.
            if _QUOTE not in line and line.isascii():
                cells = line.decode().split(self._delimiter)
                if len(cells) > self._width:
                    self._width = len(cells)
                yield tuple.__new__(TableRow, (number, cells, line, None))
                continue
            yield self._checked_row(number, line)
            while self._put_back:
                yield self._checked_row(*self._put_back.popleft())

    def _next_line(self) -> tuple[int, bytes] | None:
        return self._put_back.popleft() if self._put_back else next(self._lines, None)

    def _checked_row(self, number: int, line: bytes) -> TableRow:
        try:
            row = self._row(number, line)
        except csv.Error:
            row = TableRow(number, [], line, _HUGE_CELL)
        self._width = max(self._width, len(row.cells))
        return row

    def _row(self, number: int, line: bytes) -> TableRow:
        cells = self._cells(line)
        if not _is_open(cells):
            return TableRow(number, cells, line)
        joined = line
        taken: list[tuple[int, bytes]] = []
        while len(taken) < MOST_LINES_IN_A_ROW and (following := self._next_line()):
            taken.append(following)
            if len(cells) > 1 and following[1].count(self._delimiter.encode()) + 1 >= self._width > 1:
                break  # a row in its own right, not the rest of a cell
            joined += b"\n" + following[1]
            try:
                return TableRow(number, self._cells(joined, strict=True), joined)
            except csv.Error:
                continue
        self._put_back.extendleft(reversed(taken))
        return TableRow(number, cells, line, _OPEN_QUOTE)

    def _cells(self, line: bytes, strict: bool = False) -> list[str]:
        try:
            text = line.decode()
        except UnicodeError:
            text = line.decode(self._encoding, errors="replace")
        if '"' not in text:
            return text.split(self._delimiter)
        return next(csv.reader([text + "\r"], delimiter=self._delimiter, skipinitialspace=True, strict=strict))


def _is_open(cells: list[str]) -> bool:
    """The CR that `_cells` adds lands in a cell only if a quote is still open."""
    return cells[-1].endswith("\r")
