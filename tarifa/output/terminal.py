"""Tables for a terminal. Text from events is shown, never obeyed."""

from collections.abc import Iterable
from typing import Any

from rich import box
from rich.console import Console
from rich.progress import Progress
from rich.table import Column, Table
from rich.text import Text

from rater.model.invoices import Invoice, InvoiceLine, Record
from rater.model.records import Notification, Rated, Rejected
from rater.views.phrases import amount_of, printable, working


def console(stderr: bool = False) -> Console:
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def progress() -> Progress:
    """A bar on standard error, if that is a terminal."""
    errors = Console(stderr=True)
    return Progress(console=errors, transient=True, disable=not errors.is_terminal, redirect_stdout=False)


def table(title: str | None, headings: Iterable[str], rows: Iterable[Iterable[Any]]) -> Table:
    """A heading that ends in `>` stands over figures, which are set to the right."""
    columns = [
        Column(h[:-1], justify="right", no_wrap=True) if h.endswith(">") else Column(h, overflow="fold")
        for h in headings
    ]
    result = Table(
        *columns,
        title=Text(printable(title), style="bold") if title else None,
        title_justify="left",
        box=box.SIMPLE_HEAD,
        pad_edge=False,
        collapse_padding=True,
        min_width=len(title or ""),
    )
    for row in rows:
        result.add_row(*(cell if isinstance(cell, Text) else Text(printable(cell)) for cell in row))
    return result


def explanation(record: Rated) -> Table:
    what = " ".join(filter(None, [record.usage, amount_of(record.usage, record.quantity), record.product]))
    target = f" to {record.to} ({record.destination})" if record.to else ""
    rows: list[list[Any]] = [[line.rule, line.source, working(line), line.amount] for line in record.lines]
    rows.append([Text("Charge", style="bold"), "", "", Text(record.charge, style="bold")])
    title = f"{what}{target} on {record.plan}, {_moment(record.time)}"
    return table(title, ["Rule", "Source", "Working", f"{record.currency}>"], rows)


def invoice_table(invoice: Invoice) -> Table:
    rows: list[list[Any]] = [[_item(line), line.kind, line.source, _rate(line), line.amount] for line in invoice.lines]
    rows.append(["Total", "", "", "", invoice.total])
    # A tax that has no line is within the prices, so it is shown below the total and not added to it.
    added = {(line.tax_name, line.tax_percent) for line in invoice.lines if line.kind == "tax"}
    for tax in invoice.taxes:
        if (tax.name, tax.percent) not in added:
            rows.append([f"  of which {tax.name} {tax.percent}% on {tax.net}", "", "", "", Text(tax.tax, style="dim")])
    rows.append([Text("Due", style="bold"), "", "", "", Text(invoice.due, style="bold")])
    headings = ["Item", "Kind", "Source", "Tax", f"{invoice.currency}>"]
    shown = [column for column in range(len(headings)) if any(row[column] for row in rows)]
    title = f"Invoice for {invoice.account}, {invoice.period}"
    result = table(title, (headings[column] for column in shown), ([row[column] for column in shown] for row in rows))
    result.caption, result.caption_justify = Text(printable(_standing(invoice))), "left"
    return result


def describe(notification: Notification) -> str:
    if notification.kind == "threshold":
        return f"{notification.percent}% of {notification.allowance} used"
    if notification.kind == "release":
        return f"released ({notification.allowance})"
    speed = f"throttled to {notification.kbps} kbit/s" if notification.kbps else "blocked"
    return f"{speed} until {_moment(notification.until or '')} ({notification.allowance})"


def record_tables(records: list[Record]) -> list[Table]:
    rated = [r for r in records if isinstance(r, Rated)]
    notifications = [r for r in records if isinstance(r, Notification)]
    rejections = [r for r in records if isinstance(r, Rejected)]
    tables = [invoice_table(r) for r in records if isinstance(r, Invoice)]
    if rated:
        headings = ["Time", "Subscriber", "Usage", "Rules", f"{rated[0].currency}>"]
        tables.append(table("Rated", headings, map(_rated_row, rated)))
    if notifications:
        rows = ([_moment(n.time), n.account, describe(n)] for n in notifications)
        tables.append(table("Notifications", ["Time", "Account", "What"], rows))
    if rejections:
        rows = ([f"{r.file}:{r.line}", r.id or "", r.reason, r.message] for r in rejections)
        tables.append(table("Rejected", ["Where", "Id", "Reason", "Why"], rows))
    return tables


def _item(line: InvoiceLine) -> str:
    named = line.period is None or line.period in line.description
    return line.description if named else f"{line.description}, for {line.period}"


def _rate(line: InvoiceLine) -> str:
    return f"{line.tax_name} {line.tax_percent}%" if line.tax_name and line.kind != "tax" else ""


def _standing(invoice: Invoice) -> str:
    if invoice.final:
        return f"Issued {_moment(invoice.issued or '')} as {invoice.id}."
    return "" if invoice.final is None else "Not issued: it may still change."


def _rated_row(record: Rated) -> list[str]:
    usage = [record.usage, amount_of(record.usage, record.quantity), record.to or record.product]
    rules = ", ".join(dict.fromkeys(line.rule for line in record.lines))
    return [_moment(record.time), record.subscriber, " ".join(filter(None, usage)), rules, record.charge]


def _moment(time: str) -> str:
    return time[:16].replace("T", " ")
