"""What a question about a number is about: which account, which month, and the state to start from."""

from typing import Literal

from rater.engine.account import Account
from rater.engine.assignments import assignments_of, holder
from rater.ledger.book import Book
from rater.ledger.entries import MonthState
from rater.model.calendar import period_of
from rater.model.errors import TarifaError

Obstacle = Literal["bad_parameter", "no_account", "not_in_force", "month_closed"]


class Unanswerable(TarifaError):
    """The fault lies with the question, so asking again will not help."""

    def __init__(self, reason: Obstacle, message: str) -> None:
        super().__init__(message)
        self.reason = reason


def account_of(number: str, book: Book | None, instant: int) -> str:
    """The account that holds a number at an instant; failing that, the last that did, or the first that will."""
    if book is None:
        raise Unanswerable("no_account", f"No account holds {number}, and no event of it is known. Check the number.")
    assignments = book.profile.all_assignments()
    assignments += assignments_of(book.account.snapshots).get(number, ())
    if not assignments:
        refused = any(entry.reason for entry in book.profile.snapshots)
        cause = "its `account` event was rejected" if refused else "no `account` event has opened one"
        raise Unanswerable("no_account", f"No account holds {number}: {cause}. Send one, and its events will be rated.")
    held_at = [min(instant, assignment.end - 1) for assignment in assignments if assignment.start <= instant]
    return holder(assignments, max(held_at, default=min(assignment.start for assignment in assignments))) or number


def latest_month(book: Book, now: int) -> int:
    """Of the last event or snapshot, or a closed account's last. Not the clock's, for the feed may be years old."""
    spans = assignments_of(book.account.snapshots).get(book.number)
    if not spans:
        raise Unanswerable("no_account", f"The account {book.number} has just been withdrawn. Ask again.")
    month_of = book.account.catalog.calendar.month_of
    span = next((span for span in reversed(spans) if span.start <= now), spans[0])
    return month_of(span.end - 1) if span.end <= now else max(book.page.month, month_of(span.start))


def is_closed(book: Book, month: int) -> bool:
    return month < book.profile.first_open


def require_in_force(book: Book, month: int) -> None:
    if not book.account.timeline.during(month):
        raise Unanswerable(
            "not_in_force", f"The account {book.number} was not in force in {period_of(month)}. Ask for another month."
        )


def require_open(book: Book, month: int) -> None:
    if is_closed(book, month):
        raise Unanswerable(
            "month_closed",
            f"{period_of(month)} is closed, and only its invoice is kept. "
            f"This account's months are open from {period_of(book.profile.first_open)}.",
        )


def opening(book: Book, month: int) -> Account:
    """A scratch account, as it was before a month's first event."""
    return _scratch(book, book.page_for(month - 1), month)


def closing(book: Book, month: int) -> Account:
    """A scratch account, as the month's events so far have left it."""
    return _scratch(book, book.page_for(month), month)


def _scratch(book: Book, page: MonthState, month: int) -> Account:
    page = page.copy()
    account = Account(book.account.catalog, book.number, book.account.snapshots, page.counters)
    if page.month != month:
        page.turn_to(month, account)
    return account
