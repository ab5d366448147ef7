"""Sealing a month: its invoice is frozen, its journal is dropped, and its events are `too_late` from then on.

A bill run seals months. Where there has been none, they seal behind the account's latest usage, once they are quiet.
Sealing reads no journal, so it costs little.
"""

from bisect import insort
from collections.abc import Iterable
from typing import Any

from msgspec.structs import replace

from rater.engine.account import Account
from rater.engine.invoice import invoice
from rater.engine.spend import Spend
from rater.ledger.duplicates import drop_id_filter
from rater.ledger.entries import Entry
from rater.ledger.ledger import Ledger, SealedMonth
from rater.ledger.outputs import Outputs
from rater.ledger.unchanged import says_the_same
from rater.model.calendar import FOREVER, period_of
from rater.model.errors import Rejection
from rater.model.events import Snapshot, position
from rater.model.invoices import Invoice

INVOICE_MONTHS = 24
QUIET_DAYS = 30


def invoice_for(ledger: Ledger, month: int, spend: Spend | None = None) -> Invoice | None:
    """Of an unsealed month so far, without adjustments. None if the account was not in force in it."""
    state = ledger.state_after(month)
    account = Account(ledger.context.catalog, ledger.number, ledger.account.snapshots, state.counters)
    return invoice(account, month, spend or (state.spend if state.month == month else {}))


def too_late(ledger: Ledger, subject: str = "It is") -> Rejection:
    kind = "open month, and closed invoices do not change." if ledger.context.legacy else "month that is not sealed."
    return Rejection(
        "too_late",
        f"{subject} from before {period_of(ledger.profile.first_open)}, the account's first {kind} Settle it outside "
        "Tarifa, or keep more months open with --open-months.",
    )


def note_received(ledger: Ledger, month: int) -> None:
    """Something dated in a month has arrived, so that month and the later ones are not quiet."""
    profile, context = ledger.profile, ledger.context
    month = max(month, profile.first_open)
    if not context.first_closed and profile.received.get(month) != context.day:
        profile.received[month], ledger.unsaved.profile = context.day, True


def seal_quiet_months(ledger: Ledger, outputs: Outputs) -> None:
    profile, context = ledger.profile, ledger.context
    if context.first_closed or profile.replay or not context.now:
        return
    # Usage that is dated and stamped in the future is not yet the latest.
    latest = min(profile.latest_usage, context.catalog.calendar.month_of(context.now))
    recent = {month: day for month, day in profile.received.items() if context.day - day <= QUIET_DAYS}
    first_open = min(latest - context.open_months + 1, *recent, FOREVER)
    if first_open > profile.first_open:
        profile.received = recent
        seal(ledger, first_open, outputs)


def seal(ledger: Ledger, first_open: int, outputs: Outputs) -> None:
    """Seal the months before `first_open`. Those that a bill run has closed have their invoices already."""
    if first_open > ledger.profile.first_open:
        freeze(ledger, ledger.profile.first_open, min(first_open, ledger.context.first_closed or FOREVER), outputs)
        drop_months(ledger, first_open)
        _keep_last_unchanged(ledger)
        _prune_history(ledger)
        if len(ledger.profile.snapshots) > 1 or len(ledger.account.snapshots) > 1:
            ledger.resume_from(ledger.state)
        if ledger.state.month < first_open:
            drop_id_filter(ledger)


def freeze(ledger: Ledger, first: int, end: int, outputs: Outputs) -> None:
    """Store the invoices of some months as they stand. Of months without events, only the last 24."""
    if (snapshots := ledger.account.snapshots) and max(first, snapshots[0].month) < end:
        with_events = (state.month for state in ledger.month_states() if max(first, 1) <= state.month < end)
        months = {*with_events, *range(max(first, snapshots[0].month, end - INVOICE_MONTHS), end)}
        outputs.frozen += _final(invoice_for(ledger, month) for month in sorted(months))


def drop_months(ledger: Ledger, first_open: int) -> None:
    _note_sealed(ledger, first_open)
    profile, opening = ledger.profile, ledger.state_after(first_open - 1)
    profile.first_open, ledger.unsaved.profile = first_open, True
    opening.spend = {}  # its invoice has that; a replay needs only the counters
    opening.end_month()
    _drop_before(opening.month, profile.month_states)
    _drop_before(first_open, ledger.journals, profile.billed)
    if dropped := [month for month in profile.months if month < first_open]:
        ledger.unsaved.dropped_months += dropped
        profile.months = [month for month in profile.months if month >= first_open]
    if profile.unsettled_months:
        profile.unsettled_months = [month for month in profile.unsettled_months if month >= first_open]
    profile.notified.forget_before(min(_start_of(ledger, first_open), ledger.state.counters.latest))


def _drop_before(first: int, *by_month: dict[int, Any]) -> None:
    for held in by_month:
        while held and (month := min(held)) < first:
            del held[month]


def _note_sealed(ledger: Ledger, end: int) -> None:
    """For a store that keeps the itemised charges of sealed months."""
    profile = ledger.profile
    if snapshots := ledger.account.snapshots:
        recent = range(max(profile.first_open, snapshots[0].month, end - INVOICE_MONTHS), end)
        for month in sorted({*recent, *(month for month in profile.months if month < end)}):
            if ledger.account.timeline.during(month):
                so_far = [entry for entry in profile.snapshots if entry.event.month <= month]
                opening = replace(ledger.state_after(month - 1), spend={}, day_opening=b"")
                ledger.unsaved.sealed.append(SealedMonth(month, profile.catalog, so_far, opening))


def _final(invoices: Iterable[Invoice | None]) -> list[Invoice]:
    return [replace(bill, final=True) for bill in invoices if bill]


def _start_of(ledger: Ledger, month: int) -> int:
    return ledger.context.catalog.calendar.midnight(month)


def _keep_last_unchanged(ledger: Ledger) -> None:
    """Its journal is gone, and it still has to outrank any snapshot that is backdated to before it."""
    profile = ledger.profile
    if sealed := [month for month in profile.unchanged if month < profile.first_open]:
        month, (time, event_id) = max(sealed), profile.unchanged[max(sealed)]
        profile.unchanged = {later: last for later, last in profile.unchanged.items() if later > month}
        standing = (entry for entry in reversed(profile.snapshots) if not (entry.reason or entry.cancelled))
        if previous := next((e for e in standing if (e.event.time, e.event.id) < (time, event_id)), None):
            kept = replace(previous, event=replace(previous.event, id=event_id, time=time, month=month))
            insort(profile.snapshots, kept, key=lambda entry: position(entry.event))


def _prune_history(ledger: Ledger) -> None:
    """Forget the snapshots and assignments that no invoice can depend on any more."""
    profile = ledger.profile
    if len(profile.snapshots) > 1:
        # A fee for changing a chosen number looks back to when that was chosen.
        fees = (option.spec.change_fee for option in ledger.context.catalog.options.values())
        months = max([INVOICE_MONTHS, *(fee.months for fee in fees if fee)])
        profile.snapshots = _without_repeats(_from_month(profile.snapshots, profile.first_open - months), ledger)
    if profile.assignments or profile.contested:
        long_ago, start = _start_of(ledger, profile.first_open - INVOICE_MONTHS), _start_of(ledger, profile.first_open)
        kept = {account: [a for a in held if a.end > long_ago] for account, held in profile.assignments.items()}
        profile.assignments = {account: held for account, held in kept.items() if held}
        profile.contested = {line: during for line, during in profile.contested.items() if during[1] > start}
    if profile.unpriced and not profile.unsettled_months:
        profile.unpriced = any(entry.reason for entry in _from_month(profile.snapshots, profile.first_open))


def _from_month(snapshots: list[Entry], month: int) -> list[Entry]:
    """From the snapshot that is in force when a month begins."""
    earlier = (at for at, e in enumerate(snapshots) if e.event.month < month and not (e.reason or e.cancelled))
    return snapshots[max(earlier, default=0) :]


def _without_repeats(snapshots: list[Entry], ledger: Ledger) -> list[Entry]:
    """Of sealed snapshots that say the same, keep the first, which dates the change, and the last."""

    def same(earlier: Entry, later: Entry) -> bool:
        assert isinstance(earlier.event, Snapshot) and isinstance(later.event, Snapshot)
        alike = (earlier.reason, earlier.cancelled) == (later.reason, later.cancelled) and not later.cancelled
        return alike and later.event.month < ledger.profile.first_open and says_the_same(earlier.event, later.event)

    last = len(snapshots) - 1
    return [
        entry
        for at, entry in enumerate(snapshots)
        if not (0 < at < last and same(snapshots[at - 1], entry) and same(entry, snapshots[at + 1]))
    ]
