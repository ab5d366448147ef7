"""Invoices from saved pages, and the closing of months. Neither needs a journal, so a month's turn costs little."""

from rater.engine.account import Account
from rater.engine.invoice import invoice
from rater.ledger.book import Book
from rater.ledger.outputs import Outputs
from rater.model.invoices import Invoice

INVOICE_MONTHS = 24


def invoice_for(book: Book, month: int) -> Invoice | None:
    """Of an open month, so far; or of one from before the account's first event."""
    page = book.page_for(month)
    account = Account(book.account.catalog, book.number, book.account.snapshots, page.counters)
    return invoice(account, month, page.spend if page.month == month else {})


def close_months(book: Book, first_open: int, outputs: Outputs) -> None:
    """Invoice the months before `first_open`, and forget their events."""
    profile = book.profile
    closing = range(max(profile.first_open, profile.first_page), first_open)
    profile.first_open = first_open
    if min(profile.months) >= first_open and not closing:
        return
    for month in closing:
        if (month in profile.pages or month >= first_open - INVOICE_MONTHS) and (bill := invoice_for(book, month)):
            outputs.invoices.append(bill)
    opening = book.page_for(first_open - 1).month
    outputs.dropped_months += [month for month in profile.months if month < first_open]
    profile.pages = {month: page for month, page in profile.pages.items() if month >= opening}
    if opening in profile.pages:
        profile.pages[opening].spend = {}  # its invoice has that; a replay needs only the counters
    profile.months = [month for month in profile.months if month >= first_open]
    profile.announced.forget_before(outputs.catalog.calendar.midnight(first_open))
    book.journals = {month: journal for month, journal in book.journals.items() if month >= first_open}
