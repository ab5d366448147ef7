"""Records as CSV that a spreadsheet opens rightly: text stays text, and nothing runs."""

import csv
import io
import re
from codecs import BOM_UTF8
from collections.abc import Iterable, Iterator
from typing import Any

from msgspec.structs import asdict

from rater.model.invoices import Invoice, Record
from rater.model.records import Notification, Rated
from rater.views.phrases import printable
from tarifa.output.terminal import describe

_REJECTION = ("reason", "message", "file", "line", "payload")
_RATE_COLUMNS = (
    *("type", "time", "subscriber", "account", "id", "period", "usage", "to", "destination", "product", "quantity"),
    *("plan", "rules", "charge", "currency", *_REJECTION),
    *("labels", "deck"),
)
_BILL_COLUMNS = (
    *("type", "account", "period", "description", "rule", "source", "amount", "total", "due", "currency"),
    *("subscriber", "id", *_REJECTION),
    *("kind", "adjusts", "tax_name", "tax_percent", "net", "tax", "final", "issued", "catalog"),
)

# Made by Tarifa alone, and meant to be read as figures and dates.
_VALUES = frozenset(
    ["time", "quantity", "charge", "amount", "total", "due", "line", "tax_percent", "net", "tax", "issued"]
)

# A spreadsheet set to split at semicolons would find a new cell after one, whatever the quotes.
_FORMULA_AFTER_SEMICOLON = re.compile(r';(?=[\s"]*[=+\-@])')


def csv_head(invoices: bool) -> bytes:
    """Without the byte-order mark, Excel reads UTF-8 as the local code page."""
    return BOM_UTF8 + _encoded([_BILL_COLUMNS if invoices else _RATE_COLUMNS])


def csv_rows(records: list[Record], invoices: bool) -> bytes:
    columns = _BILL_COLUMNS if invoices else _RATE_COLUMNS
    rows = (row for record in records for row in _rows(record))
    return _encoded([_cell(column, row.get(column)) for column in columns] for row in rows)


def _rows(record: Record) -> Iterator[dict[str, Any]]:
    row = asdict(record) | {"type": record.type}
    if isinstance(record, Invoice):
        yield from _invoice_parts(record)
        row["final"] = None if record.final is None else str(record.final).lower()
    elif isinstance(record, Rated):
        row["rules"] = " ".join(dict.fromkeys(line.rule for line in record.lines))
        row["labels"] = ", ".join(f"{name}={value}" for name, value in (record.labels or {}).items())
        by_deck = (line for line in record.lines if line.prefix)
        row["deck"] = ", ".join(f"{line.source}: {line.prefix} {line.destination or ''}".strip() for line in by_deck)
    elif isinstance(record, Notification):
        row |= {"id": record.event, "message": describe(record)}
    for column in ("time", "issued"):
        if row.get(column):
            row[column] = row[column][:19].replace("T", " ")
    yield row


def _invoice_parts(invoice: Invoice) -> Iterator[dict[str, Any]]:
    """Amounts, taxes and totals have columns of their own, so that summing any column gives the right figure."""
    head = {"account": invoice.account, "period": invoice.period, "currency": invoice.currency, "id": invoice.id}
    for line in invoice.lines:
        yield asdict(line) | head | {"type": "item", "adjusts": line.period}
    for tax in invoice.taxes:
        yield head | {"type": "tax", "tax_name": tax.name, "tax_percent": tax.percent, "net": tax.net, "tax": tax.tax}


def _cell(column: str, value: Any) -> Any:
    if value is None or column in _VALUES:
        return value
    text = _FORMULA_AFTER_SEMICOLON.sub(";'", printable(value))
    # Whatever does not begin with a letter could be taken for a formula, a figure or a date.
    return text if not text or text[0].isalpha() else f"'{text}"


def _encoded(rows: Iterable[Iterable[Any]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue().encode()
