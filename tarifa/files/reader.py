"""Telling a file's format from its content, reading no further ahead than that takes."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path

from rater.catalog import Catalog
from rater.model.errors import TarifaError, quoted
from rater.tables import TableRow, Unclear, workbook
from rater.tables.delimited import Delimited
from rater.tables.finding import MOST_ROWS_ABOVE_HEADER, top_rows, under_header
from rater.tables.rows import cannot_read, is_empty
from rater.tables.text import Chunks, as_text, has_json_line, lines_of, peek, unpacked
from tarifa.files.findings import Findings
from tarifa.files.json_events import ArrayCutter, line_events, spans_lines
from tarifa.files.layout import Layout, could_be_header, recognise, shortfall
from tarifa.files.rows import ReadOptions, Row, Skipped, Unreadable
from tarifa.files.subscribers import flagged_subscriber
from tarifa.files.table import Context, Table, holds_data

_JSON_OBJECT = re.compile(rb'\s*\{\s*"')
_LIKE_JSON = re.compile(rb"""^ *[\[{]|["']: ?["']""")
_OTHER_FORMATS = {b"%PDF-": "a PDF", b"BZh9": "bzip2", b"\xfd7zXZ": "xz", b"\x28\xb5\x2f\xfd": "zstd", b"<?xml": "XML"}


class Reader:
    """Reads what is under one name: once, or again each time a followed file is replaced."""

    def __init__(
        self, name: str, catalog: Catalog, options: ReadOptions, findings: Findings | None = None, growing: bool = False
    ) -> None:
        self._name = "standard input" if name == "-" else name
        self._source = Path(name).name.encode(errors="replace").decode()
        subscriber = options.subscriber and flagged_subscriber(options.subscriber, catalog.numbering, options.names)
        self._options = replace(options, subscriber=subscriber)
        self._context = Context(catalog, self._options, findings or Findings(), growing)
        self._table: Table | None = None

    def rows(self, chunks: Chunks) -> Iterator[Row]:
        head, chunks = peek(unpacked(self._name, chunks))
        if head.startswith(workbook.SIGNATURES):
            return self._workbook_rows(chunks)
        for signature, kind in _OTHER_FORMATS.items():
            if head.startswith(signature) and not has_json_line(head):
                raise cannot_read(self._name, f"it is {kind}; Tarifa reads JSON, CSV and xlsx, gzipped or not")
        is_array, chunks = spans_lines(as_text(chunks))
        return ArrayCutter().events(chunks) if is_array else self._text_rows(lines_of(chunks))

    def _text_rows(self, lines: Iterator[bytes]) -> Iterator[Row]:
        seen: list[bytes] = []
        found = self._find_table(_recorded(lines, seen))
        lines = chain(seen, lines)
        if found is None:
            return line_events(lines)
        self._table, first_line = found
        rows = Delimited(lines, self._table.delimiter or ",", self._options.encoding).rows()
        return self._table.rows(rows, first_line)

    def _find_table(self, lines: Iterator[bytes]) -> tuple[Table, int] | None:
        """Tries each delimiter on each row. What is no table is JSON Lines, however bad."""
        passed: list[TableRow] = []
        for cuts in top_rows(lines, self._options.encoding):
            rows = cuts.values()
            if any(_JSON_OBJECT.match(row.original) for row in rows):
                return None
            for delimiter, row in cuts.items():
                if layout := self._layout(row):
                    return Table(layout, delimiter, self._source, self._context), row.line
            widest = max(rows, key=lambda row: len(row.cells))
            if self._table and holds_data(widest):  # a program that goes on writing after truncation adds no header
                return self._table, widest.line
            passed.append(widest)
            if sum(map(_is_plain_data, passed)) >= 5:
                break
        if refusal := self._refusal(passed):
            raise refusal
        return None

    def _workbook_rows(self, chunks: Chunks) -> Iterator[Row]:
        strays: list[tuple[str, TableRow]] = []
        tables = 0
        for sheet in workbook.sheets(self._name, chunks):
            if sheet.hidden:
                yield from (Skipped(row.line, "on a hidden sheet") for row in sheet.rows if not is_empty(row))
                continue
            found = under_header(sheet.rows, self._layout)
            if found.header:
                tables += 1
                table = Table(found.header, None, f"{self._source}:{sheet.name}", self._context)
                rows = table.rows(chain(found.above, found.rows), found.above[-1].line)
                yield from _on_sheet(sheet.name, rows)
            else:
                strays += ((sheet.name, row) for row in found.rows)
        if strays and not tables:
            top = [row for _, row in strays[:MOST_ROWS_ABOVE_HEADER]]
            raise self._refusal(top) or cannot_read(self._name, "no sheet holds a table of usage or accounts")
        for name, row in strays:
            message = f"Sheet {quoted(name)} has no header that Tarifa knows. Name its columns with --column."
            yield Unreadable(row.line, row.original, message) if holds_data(row) else Skipped(row.line, "note")

    def _layout(self, row: TableRow) -> Layout | None:
        try:
            return recognise(row.cells, self._options)
        except Unclear as doubt:
            raise cannot_read(self._name, f"line {row.line}: {doubt}") from None

    def _refusal(self, rows: list[TableRow]) -> TarifaError | None:
        """Why rows that look like a table cannot be read as one."""
        headers = [row for row in rows if len(row.cells) > 1 and could_be_header(row.cells)]
        header = max(headers, key=lambda row: (shortfall(row.cells, self._options)[0], len(row.cells)), default=None)
        has_data = any(map(_is_plain_data, rows))
        if header:
            known, lack = shortfall(header.cells, self._options)
            if known or has_data:
                return cannot_read(self._name, f"line {header.line}: {lack}")
        if has_data:
            return cannot_read(
                self._name, "it has no header, and no switch that Tarifa knows wrote it; add a header row"
            )
        return None


def _recorded(lines: Iterator[bytes], seen: list[bytes]) -> Iterator[bytes]:
    for line in lines:
        seen.append(line)
        yield line


def _is_plain_data(row: TableRow) -> bool:
    """Broken JSON has commas and phone numbers too."""
    return holds_data(row) and not _LIKE_JSON.search(row.original)


def _on_sheet(name: str, rows: Iterable[Row]) -> Iterator[Row]:
    for row in rows:
        yield replace(row, message=f"Sheet {quoted(name)}: {row.message}") if isinstance(row, Unreadable) else row
