"""What a question about a number is about: which account, which month, and the state to start from."""

from typing import Literal

from rater.engine.account import Account
from rater.engine.assignments import assignments_of, holder
from rater.ledger.ledger import Ledger
from rater.ledger.profile import MonthState
from rater.model.calendar import period_of
from rater.model.errors import TarifaError

Obstacle = Literal["bad_parameter", "no_account", "not_in_force", "month_closed"]


class Unanswerable(TarifaError):
    """The fault lies with the question, so asking again will not help."""

    def __init__(self, reason: Obstacle, message: str) -> None:
        super().__init__(message)
        self.reason = reason


def account_of(number: str, ledger: Ledger | None, instant: int) -> str:
    """The account that holds a number at an instant; failing that, the last that did, or the first that will."""
    if ledger is None:
        raise Unanswerable("no_account", f"No account holds {number}, and no event of it is known. Check its spelling.")
    assignments = ledger.profile.all_assignments()
    assignments += assignments_of(ledger.account.snapshots).get(number, ())
    if not assignments:
        refused = any(entry.reason for entry in ledger.profile.snapshots)
        cause = "its `account` event was rejected" if refused else "no `account` event has opened one"
        raise Unanswerable("no_account", f"No account holds {number}: {cause}. Send one, and its events will be rated.")
    held_at = [min(instant, assignment.end - 1) for assignment in assignments if assignment.start <= instant]
    return holder(assignments, max(held_at, default=min(assignment.start for assignment in assignments))) or number


def latest_month(ledger: Ledger, now: int) -> int:
    """Of the last event or snapshot, or a closed account's last. Not the clock's, for the feed may be years old."""
    spans = assignments_of(ledger.account.snapshots).get(ledger.number)
    if not spans:
        raise Unanswerable("no_account", f"The account {ledger.number} has just been withdrawn. Ask again.")
    month_of = ledger.account.catalog.calendar.month_of
    span = next((span for span in reversed(spans) if span.start <= now), spans[0])
    return month_of(span.end - 1) if span.end <= now else max(ledger.state.month, month_of(span.start))


def is_sealed(ledger: Ledger, month: int) -> bool:
    return month < ledger.profile.first_open


def require_in_force(ledger: Ledger, month: int) -> None:
    if not ledger.account.timeline.during(month):
        raise Unanswerable(
            "not_in_force",
            f"The account {ledger.number} was not in force in {period_of(month)}. Ask for another month.",
        )


def require_unsealed(ledger: Ledger, month: int) -> None:
    if is_sealed(ledger, month):
        raise Unanswerable(
            "month_closed",
            f"{period_of(month)} is closed and sealed: ask for its invoice. This account's balances are kept from "
            f"{period_of(ledger.profile.first_open)}, and its earlier events only with --history.",
        )


def opening(ledger: Ledger, month: int) -> Account:
    """A scratch account, as it was before a month's first event."""
    return _scratch(ledger, ledger.state_after(month - 1), month)


def closing(ledger: Ledger, month: int) -> Account:
    """A scratch account, as the month's events so far have left it."""
    return _scratch(ledger, ledger.state_after(month), month)


def _scratch(ledger: Ledger, state: MonthState, month: int) -> Account:
    state = state.copy()
    account = Account(ledger.account.catalog, ledger.number, ledger.account.snapshots, state.counters)
    if state.month != month:
        state.turn_to(month, account)
    return account
