"""Standard output of `rate` and `bill`, which may be made in parts by several processes."""

import sys
from dataclasses import dataclass, field

import msgspec

from rater.model.invoices import Record
from rater.model.records import Rejected
from tarifa.output.spreadsheet import csv_head, csv_rows
from tarifa.output.terminal import console, record_tables

MOST_TABLE_RECORDS = 2000  # nobody reads more on a screen, and drawing them is slow

_encoder = msgspec.json.Encoder()


@dataclass
class Part:
    """Some records, ready to be written. A table is drawn only at the end, so its records are kept."""

    count: int = 0
    rejections: int = 0
    text: bytes = b""
    records: list[Record] = field(default_factory=list)


@dataclass(frozen=True)
class ReportFormat:
    format: str
    invoices: bool = False

    def part(self, records: list[Record]) -> Part:
        counts = len(records), list(map(type, records)).count(Rejected)
        if self.format == "table":
            return Part(*counts, records=records[:MOST_TABLE_RECORDS])
        text = csv_rows(records, self.invoices) if self.format == "csv" else _encoder.encode_lines(records)
        return Part(*counts, text)


class Report:
    def __init__(self, report_format: ReportFormat) -> None:
        self.report_format = report_format
        self._head = csv_head(report_format.invoices) if report_format.format == "csv" else b""
        self.count = self.rejections = 0
        self._shown: list[Record] = []

    def write(self, part: Part) -> None:
        self.count += part.count
        self.rejections += part.rejections
        self._shown += part.records[: MOST_TABLE_RECORDS - len(self._shown)]
        sys.stdout.buffer.writelines([self._head, part.text])
        self._head = b""

    def finish(self) -> None:
        self.write(Part())
        sys.stdout.buffer.flush()
        if self.report_format.format == "table":
            screen = console()
            for table in record_tables(self._shown):
                screen.print(table)
            if more := self.count - len(self._shown):
                screen.print(f"And {more:,} more records: --format jsonl or csv gives them all.")
