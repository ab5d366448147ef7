"""A table as people keep it: titles above, a header or none, rows, and a total below."""

import re
from collections.abc import Iterable, Iterator
from contextlib import closing

import msgspec

from rater.catalog import Catalog
from rater.model.errors import TarifaError
from rater.tables import Figures, TableRow, Unclear, fold, tidy
from rater.tables.rows import is_empty
from tarifa.files.events import EventMaker
from tarifa.files.ids import ContentIds
from tarifa.files.layout import Layout, recognise
from tarifa.files.rows import NoEvent, ReadOptions, Row, Skipped, Unreadable
from tarifa.files.synonyms import TOTALS

_PHONE_NUMBER = re.compile(r"\d{7}")


def holds_data(row: TableRow) -> bool:
    """Such a row is never passed over as a title."""
    return sum(map(bool, row.cells)) >= 3 and any(map(_PHONE_NUMBER.search, row.cells))


class Table:
    """`delimiter` is None for a sheet."""

    def __init__(self, layout: Layout, delimiter: str | None, catalog: Catalog, options: ReadOptions) -> None:
        self.delimiter = delimiter
        self._catalog = catalog
        self._options = options
        self._figures = Figures.between(delimiter, options.decimal_mark)
        self._maker = EventMaker(layout, catalog, options, self._figures)

    def rows(self, rows: Iterable[TableRow], source: str, first_line: int) -> Iterator[Row]:
        """`first_line` is that of the header, or of a switch's first row. Each event names its `source`."""
        with closing(ContentIds()) as ids:
            for row in rows:
                if is_empty(row):
                    continue
                if row.line < first_line and not holds_data(row):
                    yield Skipped(row.line, "title")
                elif outcome := self._outcome(row, ids, source, first_line):
                    yield outcome

    def _outcome(self, row: TableRow, ids: ContentIds, source: str, first_line: int) -> Row | None:
        if row.line == first_line and self._takes_header(row):
            return None
        try:
            self._check_shape(row)
            event = self._maker.event(row, ids)
            return row.line, msgspec.json.encode(event | {"source": f"{source}:{row.line}"})
        except NoEvent as why:
            return Skipped(row.line, str(why))
        except Unclear as doubt:
            if self._takes_header(row):
                return Skipped(row.line, "header")
            if _is_total(row, self._maker.layout):
                return Skipped(row.line, "total")
            return Unreadable(row.line, row.original, f"{doubt}{'' if str(doubt).endswith('=') else '.'}")

    def _takes_header(self, row: TableRow) -> bool:
        """A header may come again, on each page of a report or where files were joined, and may differ."""
        try:
            layout = recognise(row.cells, self._options)
        except Unclear as doubt:
            raise TarifaError(f"line {row.line} begins a new table, and {doubt}") from None
        if layout is None or layout.switch:
            return False
        if layout != self._maker.layout:
            self._maker = EventMaker(layout, self._catalog, self._options, self._figures)
        return True

    def _check_shape(self, row: TableRow) -> None:
        layout = self._maker.layout
        if row.fault:
            raise Unclear(row.fault)
        if layout.switch and not layout.switch.wrote(row.cells):
            raise Unclear(
                f"The row's {len(row.cells)} cells are not those that {layout.switch.name} writes. "
                "Check whether it is cut short or has a stray separator"
            )
        if not layout.switch and any(map(tidy, row.cells[len(layout.headings) :])):
            raise Unclear(
                f"The row has {len(row.cells)} cells and the header {len(layout.headings)}. "
                "Put quotes around a cell that holds the separator"
            )


def _is_total(row: TableRow, layout: Layout) -> bool:
    """A total has no time, which tells it from a bad row of a customer called Total."""
    times = {layout.columns.get("time"), layout.columns.get("date")}
    words = [fold(cell) for cell in row.cells]
    timed = any(word and word not in TOTALS for column, word in enumerate(words) if column in times)
    return not timed and not TOTALS.isdisjoint(words)
