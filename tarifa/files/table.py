"""A table as people keep it: titles above, a header or none, rows, and a total below."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass

import msgspec

from rater.catalog import Catalog
from rater.model.errors import TarifaError
from rater.tables import Figures, TableRow, Unclear, fold, tidy
from rater.tables.rows import cannot_read, is_empty
from tarifa.files.dialogs import Dialogs, Ended
from tarifa.files.events import EventMaker
from tarifa.files.findings import Findings
from tarifa.files.ids import ContentIds
from tarifa.files.layout import Layout, could_be_header, recognise
from tarifa.files.local_channels import LocalChannels
from tarifa.files.rows import NoEvent, ReadOptions, Row, Skipped, Unreadable, cell_at
from tarifa.files.synonyms import TOTALS

_PHONE_NUMBER = re.compile(r"\d{7}")


@dataclass(frozen=True)
class Context:
    """What every table of one file is read with."""

    catalog: Catalog
    options: ReadOptions
    findings: Findings
    growing: bool = False  # then no row may wait for a later one that might never come


def holds_data(row: TableRow) -> bool:
    """Such a row is never passed over as a title."""
    return sum(map(bool, row.cells)) >= 3 and any(map(_PHONE_NUMBER.search, row.cells))


class Table:
    """`delimiter` is None for a sheet. Each event names its `source`."""

    def __init__(self, layout: Layout, delimiter: str | None, source: str, context: Context) -> None:
        self.delimiter = delimiter
        self._source = source
        self._context = context
        self._figures = Figures.between(delimiter, context.options.decimal_mark)
        self._local_channels = LocalChannels(may_wait=not context.growing)
        self._use(layout)

    def rows(self, rows: Iterable[TableRow], first_line: int) -> Iterator[Row]:
        """`first_line` is that of the header, or of a switch's first row."""
        with closing(ContentIds()) as ids:
            for ready in self._whole_rows(rows, first_line):
                if isinstance(ready, Skipped):
                    yield ready
                elif b"Local/" in ready[0].original:
                    yield from self._local_channels.settle(ready[0], self._layout, self._outcome(*ready, ids))
                else:
                    yield self._outcome(*ready, ids)
            yield from self._local_channels.finish()

    def _whole_rows(self, rows: Iterable[TableRow], first_line: int) -> Iterator[Ended | Skipped]:
        layout, dialogs = self._layout, Dialogs.of(self._layout)
        for row in rows:
            if layout is not self._layout:
                yield from dialogs.finish() if dialogs else ()
                layout, dialogs = self._layout, Dialogs.of(self._layout)
            if is_empty(row) or (row.line == first_line and self._takes_header(row)):
                continue
            if row.line < first_line and not holds_data(row):
                yield Skipped(row.line, "title")
            elif dialogs:
                yield from dialogs.take(row)
            else:
                yield row, None
        yield from dialogs.finish() if dialogs else ()

    def _use(self, layout: Layout) -> None:
        self._layout = layout
        self._maker = EventMaker(layout, self._context.catalog, self._context.options, self._figures)
        self._wanted = self._wanted_values(layout)
        self._context.findings.note(self._source, layout)

    def _wanted_values(self, layout: Layout) -> dict[int, set[str]]:
        """By column, for --only. A misspelt column must not let every call through."""
        wanted, known = defaultdict(set), self._context.findings.filtered_by
        for name, value in self._context.options.only:
            column = layout.column_headed(name)
            if (column := layout.columns.get(name) if column is None else column) is not None:
                wanted[column].add(value.casefold())
                known.add(name)
            elif "to" in layout.columns and name not in known:
                cause = f"--only {name}={value} names none of its columns, which are {layout.listed()}"
                raise cannot_read(self._source, f"{cause}. If it is meant for another file, put that one first")
        return wanted

    def _is_wanted(self, row: TableRow) -> bool:
        return all(cell_at(row, column).casefold() in values for column, values in self._wanted.items())

    def _outcome(self, row: TableRow, ended: str | None, ids: ContentIds) -> Row:
        try:
            self._check_shape(row)
            if self._wanted and not self._is_wanted(row):
                raise NoEvent("left out by --only")
            event, taken_as_foreign = self._maker.event(row, ids, ended)
        except NoEvent as why:
            return Skipped(row.line, "header" if self._takes_header(row) else str(why))
        except Unclear as doubt:
            if self._takes_header(row):
                return Skipped(row.line, "header")
            if _is_total(row, self._layout):
                return Skipped(row.line, "total")
            return Unreadable(row.line, row.original, f"{doubt}{'' if str(doubt).endswith('=') else '.'}")
        if taken_as_foreign:
            self._context.findings.taken_as_foreign[self._source] += 1
        return row.line, msgspec.json.encode(event | {"source": f"{self._source}:{row.line}"})

    def _takes_header(self, row: TableRow) -> bool:
        """A header may come again, on each page of a report or where files were joined, and may differ."""
        try:
            layout = recognise(row.cells, self._context.options) if could_be_header(row.cells) else None
        except Unclear as doubt:
            raise TarifaError(f"line {row.line} begins a new table, and {doubt}") from None
        if layout is None or not layout.has_header:
            return False
        if layout != self._layout:
            self._use(layout)
        return True

    def _check_shape(self, row: TableRow) -> None:
        layout = self._layout
        if row.fault:
            raise Unclear(row.fault)
        if layout.switch and not layout.has_header and not layout.switch.wrote(row.cells):
            raise Unclear(
                f"The row's {len(row.cells)} cells are not those that {layout.switch.name} writes. "
                "Check whether it is cut short or has a stray separator"
            )
        if layout.has_header and any(map(tidy, row.cells[len(layout.headings) :])):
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
