"""Charging one entry against the ledger's current state, and sending whatever is new about it."""

from msgspec.structs import replace

from rater.engine.assignments import assignments_of, holder
from rater.engine.charge import Charge
from rater.engine.counters import Notice
from rater.engine.notifications import notification
from rater.engine.spend import add_to_spend
from rater.ledger.entries import Entry
from rater.ledger.ledger import Ledger
from rater.ledger.messages import RequestReturn, Transfer
from rater.ledger.outputs import Outputs
from rater.model.errors import Rejection
from rater.model.events import Chargeable, Usage
from rater.model.records import Line

# What should become of an entry: a charge, a rejection, a transfer to the account named, or nothing here.
Outcome = Charge | Rejection | str | None


def rate_in_place(ledger: Ledger, entry: Entry, event: Chargeable, outputs: Outputs) -> bool:
    """Rate a new entry if that leaves every other charge as it is. If not, nothing has changed.

    That holds for the account's newest event. It also holds for late usage after the last turning point: since
    then each counter has had room for everything or for nothing, so order does not matter.
    """
    state = ledger.state
    if entry.cancelled and not ledger.context.legacy:
        outcome: Outcome = None
    elif event.time > state.counters.latest:
        outcome = rate(ledger, entry, event)
    elif event.time > state.counters.turning_point and event.month == state.month and type(event) is Usage:
        before = state.copy()
        outcome = rate(ledger, entry, event)
        if state.counters.turning_point != before.counters.turning_point:
            ledger.resume_from(before)
            return False
        ledger.changed_at(event.time)
    else:
        return False
    settle(ledger, entry, event, outcome, outputs)
    if notices := ledger.account.notices:
        ledger.account.notices = []
        notify(ledger, list(ledger.profile.notified.news(notices)), outputs)
    return True


def rate(ledger: Ledger, entry: Entry, event: Chargeable) -> Outcome:
    """Move the counters by one event. Nothing is sent."""
    if entry.cancelled and not ledger.context.legacy:
        return None  # it leaves no trace, however wrong its date
    state = ledger.state
    if event.month != state.month:
        _begin_month(ledger, event.month)
    if event.time >= state.day_end:
        state.begin_day(event.time, ledger.context.catalog.calendar)
    state.entries += 1
    outcome: Outcome = _other_account(ledger, event) if ledger.profile.assignments else None
    if outcome or entry.cancelled or entry.transferred_to:
        ledger.account.advance(event.time)  # so that `latest` covers every entry, rated here or not
        held = bool(outcome)
    else:
        try:
            outcome, held = ledger.account.rate(event), True
        except Rejection as rejection:
            outcome, held = rejection.with_traceback(None), rejection.reason != "unknown_subscriber"
    if held and type(event) is Usage:
        state.has_usage = True
    return None if entry.cancelled else outcome


def settle(ledger: Ledger, entry: Entry, event: Chargeable, outcome: Outcome, outputs: Outputs) -> bool:
    """Send whatever takes the consumers from the last word on an entry to its outcome. Returns whether it changed."""
    before = entry.revision, entry.reason, entry.transferred_to, entry.return_requested
    if type(outcome) is Charge:
        catalog = ledger.context.catalog
        add_to_spend(ledger.state.spend, catalog, event, outcome)
        if outcome.plan == entry.plan and outcome.amount == entry.charge:
            return False
        outputs.send(catalog, ledger.number, event, outcome, entry.revision + 1, entry.charge)
        entry.mark_rated(outcome)
    elif isinstance(outcome, Rejection):
        void(ledger, entry, event, outcome.reason, outputs)
        reject(ledger, entry, outcome, outputs)
    elif entry.transferred_to:
        if outcome != entry.transferred_to and not entry.return_requested and event.subscriber == ledger.number:
            entry.return_requested = True
            outputs.messages.append(RequestReturn(entry.transferred_to, replace(entry)))
    elif isinstance(outcome, str):
        void(ledger, entry, event, "moved", outputs)
        outputs.messages.append(Transfer(outcome, replace(entry)))
        entry.mark_transferred(outcome)
    else:
        void(ledger, entry, event, "cancelled", outputs)
        entry.clear_rejection()
    return before != (entry.revision, entry.reason, entry.transferred_to, entry.return_requested)


def void(ledger: Ledger, entry: Entry, event: Chargeable, why: str, outputs: Outputs) -> None:
    """Take back an entry's charge, if it has one."""
    if entry.plan is not None:
        catalog = ledger.context.catalog
        nothing = Charge(0, entry.plan, [Line(f"void/{why}", "", catalog.currency.zero)])
        outputs.send(catalog, ledger.number, event, nothing, entry.revision + 1, entry.charge)
        outputs.rated[-1].void = True
        entry.mark_void()


def reject(ledger: Ledger, entry: Entry, rejection: Rejection, outputs: Outputs) -> None:
    """Reject an entry that the ledger keeps, and may yet rate. The same reason is not sent twice running."""
    if entry.reason != rejection.reason:
        outputs.reject(ledger.context.codec, entry, rejection)
    entry.mark_rejected(rejection.reason)
    ledger.note_unsettled(entry.event.month)
    if rejection.reason != "unknown_subscriber" and not ledger.profile.unpriced:
        ledger.profile.unpriced = ledger.unsaved.profile = True


def notify(ledger: Ledger, notices: list[Notice], outputs: Outputs) -> None:
    notified, calendar = ledger.profile.notified, ledger.context.catalog.calendar
    ledger.unsaved.profile = True
    for notice in notices:
        notified.sequence += 1
        outputs.notifications.append(notification(calendar, ledger.number, notice, notified.sequence))


def _begin_month(ledger: Ledger, month: int) -> None:
    profile, state = ledger.profile, ledger.state
    state.end_month()
    if state.month:
        profile.month_states[state.month] = state.copy()
    if month < profile.first_rated or not profile.first_rated:
        profile.first_rated = month
    ledger.unsaved.profile = True
    state.turn_to(month, ledger.account)


def _other_account(ledger: Ledger, event: Chargeable) -> str | None:
    """The account, if any, whose further line this number is at the event's time."""
    if event.subscriber != ledger.number:
        return None
    own = assignments_of(ledger.account.snapshots).get(ledger.number, ())
    account = holder([*ledger.profile.all_assignments(), *own], event.time)
    return None if account == ledger.number else account
