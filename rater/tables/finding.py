"""Finding a table in a file: its delimiter, and its header under whatever title stands above it."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice, tee
from typing import Generic, TypeVar

from rater.tables import workbook
from rater.tables.delimited import DELIMITERS, Delimited
from rater.tables.figures import Figures
from rater.tables.rows import TableRow, is_empty
from rater.tables.text import as_text, lines_of, unpacked

MOST_ROWS_ABOVE_HEADER = 100

Header = TypeVar("Header")


@dataclass(frozen=True)
class Table(Generic[Header]):
    """A text file, or one visible sheet of a workbook. No row of it is empty."""

    sheet: str | None  # None for text
    delimiter: str | None  # None for a sheet
    header: Header | None  # what `recognise` made of the header; None if it knew no row
    above: list[TableRow]  # the titles, and last the header itself
    rows: Iterator[TableRow]  # those below the header; all of them if there is none

    def figures(self, decimal_mark: str | None = None) -> Figures:
        return Figures.between(self.delimiter, decimal_mark)


def read_tables(
    name: str, content: bytes, recognise: Callable[[TableRow], Header | None], encoding: str | None = None
) -> Iterator[Table[Header]]:
    """The tables of a whole file. The header of each is the first row of which `recognise` makes something."""
    content = b"".join(unpacked(name, iter([content])))
    if content.startswith(workbook.SIGNATURES):
        for sheet in workbook.sheets(name, iter([content])):
            if not sheet.hidden:
                yield under_header(sheet.rows, recognise, sheet=sheet.name)
        return
    lines = list(lines_of(as_text(iter([content]))))
    top = list(top_rows(lines, encoding))
    known = (delimiter for cuts in top for delimiter, row in cuts.items() if recognise(row) is not None)
    delimiter = next(known, None) or max(DELIMITERS, key=lambda d: sum(len(cuts[d].cells) for cuts in top))
    yield under_header(Delimited(lines, delimiter, encoding).rows(), recognise, delimiter=delimiter)


def top_rows(lines: Iterable[bytes], encoding: str | None) -> Iterator[dict[str, TableRow]]:
    """The rows among which a header may be, each as every delimiter cuts it. Lines are read only as needed."""
    copies = tee(lines, len(DELIMITERS))
    readings = [Delimited(c, d, encoding).rows() for c, d in zip(copies, DELIMITERS, strict=True)]
    filled = (rows for rows in zip(*readings, strict=False) if not all(map(is_empty, rows)))
    return (dict(zip(DELIMITERS, rows, strict=True)) for rows in islice(filled, MOST_ROWS_ABOVE_HEADER))


def under_header(
    rows: Iterable[TableRow],
    recognise: Callable[[TableRow], Header | None],
    sheet: str | None = None,
    delimiter: str | None = None,
) -> Table[Header]:
    filled = (row for row in rows if not is_empty(row))
    top: list[TableRow] = []
    for row in islice(filled, MOST_ROWS_ABOVE_HEADER):
        top.append(row)
        if (header := recognise(row)) is not None:
            return Table(sheet, delimiter, header, top, filled)
    return Table(sheet, delimiter, None, [], chain(top, filled))
