"""The two ways into a ledger: `receive` for an event, and `handle` for a message from Tarifa itself."""

from typing import Literal

from msgspec.structs import replace

from rater.ledger import legacy, messages
from rater.ledger.billing import issue
from rater.ledger.cancels import add_cancel
from rater.ledger.catalogs import adopt_catalog
from rater.ledger.duplicates import find_original, remember_id, restart_id_filter
from rater.ledger.entries import Entry, RejectedId, Status
from rater.ledger.ledger import Ledger, Steps
from rater.ledger.outputs import Outputs
from rater.ledger.rerating import post, replay, replay_or_queue, replay_queued
from rater.ledger.retention import forget_if_due, schedule_forgetting
from rater.ledger.sealing import note_received, seal_quiet_months, too_late
from rater.ledger.snapshots import add_snapshot, note_contest, note_order
from rater.ledger.transfers import assign_line, give_back, take_back
from rater.model.events import Cancel, Chargeable, Event, Order, Snapshot, Usage
from rater.model.identity import conflict, is_repeat

# What became of an event on arrival, as the metrics count it.
Disposal = Literal["rated", "accepted", "rejected", "duplicate", "forwarded"]

_DISPOSALS: dict[Status, Disposal] = {"rated": "rated", "rejected": "rejected", "transferred": "forwarded"}
# The other messages mean nothing to a number that is new, or has been forgotten.
_FOR_ANY_NUMBER = (
    messages.AssignLine,
    messages.Transfer,
    messages.RequestReturn,
    messages.Return,
    messages.NoteRejection,
)


def receive(ledger: Ledger, entry: Entry, received: int, outputs: Outputs) -> Steps[Disposal]:
    event = entry.event
    # 1. Move to the catalog and the rules that are in force.
    if not is_current(ledger):
        yield from _move_up(ledger, outputs)
    # 2. A sealed month takes only snapshots, since those hold in later months too.
    if not _admits(ledger, entry, outputs):
        return "rejected"
    # 3. Drop a duplicate, and reject a different event under the same id.
    if original := (yield from find_original(ledger, entry)):
        if is_repeat(original.event, event):
            return "duplicate"
        outputs.reject(ledger.context.codec, entry, conflict())
        _note_rejection(ledger, event.month, RejectedId(event.id, "conflicting_id"))
        return "rejected"
    # 4. Keep it. Usage and orders are rated here, unless they upset other charges.
    month = ledger.state.month
    remember_id(ledger, event.month, event.id)
    if isinstance(event, Snapshot):
        yield from add_snapshot(ledger, entry, event, outputs)
    elif isinstance(event, Cancel):
        yield from add_cancel(ledger, entry, outputs)
    else:
        yield from _add_chargeable(ledger, entry, event, outputs)
    # 5. Re-rate whatever it has changed: now if that is quick, and otherwise by a message through the log.
    if ledger.profile.replay:
        yield from replay_or_queue(ledger, outputs)
    # 6. Begin a new month, seal old ones, and note how long the number is to be kept.
    yield from _tidy_up(ledger, month, outputs, entry, received)
    return _DISPOSALS.get(entry.status, "accepted")


def handle(ledger: Ledger, message: messages.Message, outputs: Outputs) -> Steps[None]:
    if _is_moot(ledger, message):
        return
    if not is_current(ledger):
        yield from _move_up(ledger, outputs)
    if isinstance(message, messages.Forget):
        forget_if_due(ledger)
    elif isinstance(message, messages.Expire):
        legacy.expire(ledger, message.cutoff)
    elif isinstance(message, messages.Issue):
        yield from catch_up(ledger, outputs)
        yield from issue(ledger, message, outputs)
        if outputs.issued and outputs.issued[-1].account == ledger.number:
            schedule_forgetting(ledger, active=True)
    else:
        month = ledger.state.month
        entry = yield from _apply(ledger, message, outputs)
        yield from replay_or_queue(ledger, outputs)
        yield from _tidy_up(ledger, month, outputs, entry)


def is_current(ledger: Ledger) -> bool:
    """Whether it is under the catalog and the rules of its context."""
    profile, context = ledger.profile, ledger.context
    return profile.catalog == context.catalog.version and (profile.upgraded or context.legacy)


def catch_up(ledger: Ledger, outputs: Outputs) -> Steps[None]:
    """Do at once all that is due, so that the month states are what the catalog in force makes of the journal."""
    if not is_current(ledger):
        yield from _move_up(ledger, outputs)
    if ledger.profile.replay:
        month = ledger.state.month
        yield from replay(ledger, outputs)
        yield from _tidy_up(ledger, month, outputs)


def _move_up(ledger: Ledger, outputs: Outputs) -> Steps[None]:
    month = ledger.state.month
    if ledger.profile.catalog != ledger.context.catalog.version:
        yield from adopt_catalog(ledger, outputs)
    if not is_current(ledger):
        legacy.upgrade(ledger, outputs)
        yield from replay(ledger, outputs)  # at once, for an earlier release stored no counts to judge its length by
    yield from replay_or_queue(ledger, outputs)
    yield from _tidy_up(ledger, month, outputs)


def _is_moot(ledger: Ledger, message: messages.Message) -> bool:
    profile = ledger.profile
    if type(message) is messages.Issue and (message.month <= profile.last_issued or not ledger.context.first_closed):
        return True
    if type(message) is messages.Rerate and message.month is not None and message.month < profile.first_open:
        return True
    return not (ledger.unsaved.indexed.exists or isinstance(message, _FOR_ANY_NUMBER))


def _apply(ledger: Ledger, message: messages.Message, outputs: Outputs) -> Steps[Entry | None]:
    """Returns the entry that the message has brought, if any."""
    match message:
        case messages.Transfer() if _admits(ledger, message.entry, outputs):
            entry = replace(message.entry)
            assert isinstance(entry.event, Chargeable)
            yield from _add_chargeable(ledger, entry, entry.event, outputs)
            return entry
        case messages.AssignLine():
            assign_line(ledger, message, outputs)
        case messages.RequestReturn():
            yield from give_back(ledger, message.entry, outputs)
        case messages.Return():
            yield from take_back(ledger, message.entry, outputs)
        case messages.Contested():
            yield from note_contest(ledger, message, outputs)
        case messages.Replay():
            yield from replay_queued(ledger, outputs)
        case messages.NoteRejection():
            _note_rejection(ledger, message.month, RejectedId(message.id, message.reason))
    return None


def _admits(ledger: Ledger, entry: Entry, outputs: Outputs) -> bool:
    event = entry.event
    month = _earliest_month(event)
    # The latest month is noted when another follows it, so that the fast path need not.
    if month != ledger.state.month and not ledger.context.legacy:
        note_received(ledger, month)
    if month < ledger.profile.first_open and type(event) is not Snapshot:
        subject = "It is" if month == event.month else "Its target is"
        outputs.reject(ledger.context.codec, entry, too_late(ledger, subject))
        return False
    return True


def _earliest_month(event: Event) -> int:
    return min(event.month, event.target_month) if type(event) is Cancel else event.month


def _add_chargeable(ledger: Ledger, entry: Entry, event: Chargeable, outputs: Outputs) -> Steps[None]:
    if type(event) is Order:
        yield from note_order(ledger, event, outputs)
    post(ledger, entry, event, outputs)


def _note_rejection(ledger: Ledger, month: int, rejected: RejectedId) -> None:
    if month >= ledger.profile.first_open and not ledger.context.legacy:
        ledger.write(month, rejected)
        ledger.note_unsettled(month)


def _tidy_up(
    ledger: Ledger, month_before: int, outputs: Outputs, entry: Entry | None = None, received: int | None = None
) -> Steps[None]:
    """`entry` has just been added, and was `received` at that time if it came from a producer."""
    profile, month = ledger.profile, ledger.state.month
    if month != month_before:
        yield from restart_id_filter(ledger)
    usage = entry.event if entry and type(entry.event) is Usage and not entry.cancelled else None
    if ledger.context.legacy:
        if usage:
            legacy.seal_behind(ledger, usage.month, outputs)
        legacy.note_suspense(ledger, received)
        return
    if month != month_before and month_before:
        note_received(ledger, month_before)
    latest_usage = month if ledger.state.has_usage else _latest_earlier_usage(ledger)
    # Usage that might have taken the fast path must not seal, or the cache would decide when a month does.
    if latest_usage != profile.latest_usage or not (usage and usage.month == month_before):
        ledger.unsaved.profile |= latest_usage != profile.latest_usage
        profile.latest_usage = latest_usage
        seal_quiet_months(ledger, outputs)
    schedule_forgetting(ledger, active=entry is not None)


def _latest_earlier_usage(ledger: Ledger) -> int:
    return max((month for month, state in ledger.profile.month_states.items() if state.has_usage), default=0)
