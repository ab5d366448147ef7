"""Re-rating: when an account's journal is replayed, so that each charge that has changed is sent.

Whatever arrives out of order only notes that a replay is due (`request_replay`). A short one follows at once.
A long one is queued: the ledger sends itself a `Replay` through the log, and until that comes round it only
journals what arrives. So a late file costs one replay, not one for each of its events, and what is sent still
does not depend on where a batch happens to end.

A late event that comes alone should not have to wait for that. So one replay of middling length is done at once
too, and is followed by a `Replay` with nothing to do. Until that one comes round, the next is queued.

The three limits decide what is sent. Changing one needs a new format, or old logs would rebuild differently.
"""

from rater.ledger.entries import Entry
from rater.ledger.ledger import Ledger, Steps
from rater.ledger.messages import Replay
from rater.ledger.outputs import Outputs
from rater.ledger.profile import PendingReplay
from rater.ledger.rating import rate_in_place
from rater.ledger.replay import JournalReplay, first_replayed_month
from rater.model.calendar import FOREVER
from rater.model.events import Chargeable, Event

LONGEST_IMMEDIATE = 24  # entries
LONGEST_ALONE = 1500
MOST_CHANGES = 10_000  # that one `Replay` sends; if there are more, another follows


def post(ledger: Ledger, entry: Entry, event: Chargeable, outputs: Outputs) -> None:
    """Journal new usage or an order, and rate it where it stands if that is possible."""
    if ledger.profile.replay or not rate_in_place(ledger, entry, event, outputs):
        request_replay(ledger, event, event.id)
        if _must_queue(ledger):
            entry.payload = None  # or its row would keep that for good
    elif ledger.account.awaits_snapshot():
        _pending(ledger, ledger.state.counters.latest + 1, event.id)
    ledger.write(event.month, entry)


def request_replay(ledger: Ledger, event: Event, cause: str) -> None:
    """Note that one event has to be looked at again, and with it whatever follows."""
    pending = _pending(ledger, event.time, cause)
    if event.month > pending.last_month:
        pending.last_month, ledger.unsaved.profile = event.month, True


def request_full_replay(ledger: Ledger, since: int, cause: str) -> None:
    """Note that the subscription is about to change from an instant on. Call it before making the change."""
    _pending(ledger, since, cause).rated_plans = ledger.rated_plans()
    ledger.unsaved.profile = True


def replay_or_queue(ledger: Ledger, outputs: Outputs) -> Steps[None]:
    pending = ledger.profile.replay
    if pending is None or pending.queued:
        return
    if _must_queue(ledger):
        pending.queued = True
    else:
        is_short = ledger.context.legacy or _length(ledger, pending) <= LONGEST_IMMEDIATE
        yield from replay(ledger, outputs)
        if is_short:
            return
    ledger.profile.awaits_replay = True
    outputs.messages.append(Replay(ledger.number))


def replay_queued(ledger: Ledger, outputs: Outputs) -> Steps[None]:
    """A `Replay` has come round."""
    ledger.profile.awaits_replay, ledger.unsaved.profile = False, True
    yield from replay(ledger, outputs, MOST_CHANGES)


def replay(ledger: Ledger, outputs: Outputs, most_changes: int = FOREVER) -> Steps[None]:
    """Do the replay that is due, if one is."""
    if pending := ledger.profile.replay:
        ledger.unsaved.profile = ledger.profile.amended = True
        if (yield from JournalReplay(ledger, pending, outputs, most_changes).run()):
            ledger.profile.replay = None
        else:
            outputs.messages.append(Replay(ledger.number))


def _pending(ledger: Ledger, since: int, cause: str) -> PendingReplay:
    ledger.changed_at(since)
    if since <= ledger.state.counters.latest:
        # Only the month is noted, so that most later requests leave the profile as it is.
        calendar = ledger.context.catalog.calendar
        since = calendar.midnight(max(calendar.month_of(since), ledger.profile.first_open))
        since = min(since, ledger.state.counters.latest)
    pending = ledger.profile.replay
    if pending is None:
        pending = ledger.profile.replay = PendingReplay(FOREVER, cause)
    if since < pending.since:
        pending.since, ledger.unsaved.profile = since, True
    return pending


def _must_queue(ledger: Ledger) -> bool:
    profile, pending = ledger.profile, ledger.profile.replay
    if pending is None or ledger.context.legacy:
        return False
    return pending.queued or _length(ledger, pending) > (LONGEST_IMMEDIATE if profile.awaits_replay else LONGEST_ALONE)


def _length(ledger: Ledger, pending: PendingReplay) -> int:
    """By the stored counts, since it must not depend on which journals are in memory."""
    first = first_replayed_month(ledger, pending) or FOREVER
    return sum(state.entries for state in ledger.month_states() if state.month >= first)
