"""Re-rating: replaying an account's journal in order of time, and sending each charge that has changed."""

from rater.engine.account import Account
from rater.engine.counters import Notice
from rater.ledger.entries import Entry
from rater.ledger.journal import Checkpoint, Journal
from rater.ledger.ledger import Ledger, Steps
from rater.ledger.outputs import Outputs
from rater.ledger.profile import MonthState
from rater.ledger.rating import notify, rate, rate_in_place, settle
from rater.model.events import Chargeable, Order, Usage

CHECKPOINT_EVERY = 128


def post(ledger: Ledger, entry: Entry, event: Chargeable, outputs: Outputs) -> Steps[None]:
    """Journal new usage or an order, and rate it: where it stands if possible, and by a replay if not."""
    in_place = rate_in_place(ledger, entry, event, outputs)
    ledger.write(entry)
    counters, snapshots = ledger.state.counters, ledger.account.snapshots
    if not in_place:
        yield from replay(ledger, event.time, event.id, outputs)
    elif counters.throttle and snapshots and snapshots[-1].time > counters.latest:
        yield from replay(ledger, counters.latest + 1, event.id, outputs)  # a future snapshot may end it, or no longer


def load_for_replay(ledger: Ledger, since: int) -> Steps[None]:
    if since <= ledger.state.counters.latest:
        first, last = ledger.context.catalog.calendar.month_of(since), ledger.state.month
        yield from ledger.load(month for month in ledger.profile.months if first <= month <= last)


def replay(ledger: Ledger, since: int, cause: str, outputs: Outputs) -> Steps[None]:
    """Rate again all from an instant on. `cause` is named in a release that no event raises."""
    yield from load_for_replay(ledger, since)
    notified = ledger.profile.notified
    opening, start = _rewind(ledger, since)
    standing = [notice for notice in opening.counters.restrictions() if notice.subject in notified.restrictions]
    notices = ledger.account.notices = [*standing, *start.notices]
    first_notice = len(standing)
    for month in sorted(ledger.journals):
        if month >= start.state.month:
            _replay_month(ledger, ledger.journals[month], start.state.counters.latest, first_notice, outputs)
            first_notice = len(notices)
    ledger.account.notices = []
    notices += _notices_to_come(ledger)
    now = ledger.state.counters.latest
    notify(ledger, notified.corrections(notices, cause, opening.counters.latest, now), outputs)


def _rewind(ledger: Ledger, since: int) -> tuple[MonthState, Checkpoint]:
    """Go back to before an instant. Returns the state that its month opened with, and the last one known since."""
    opening, checkpoints = ledger.state, []
    if since <= opening.counters.latest:
        month = max(ledger.context.catalog.calendar.month_of(since), ledger.profile.first_open)
        for journal in ledger.journals.values():
            journal.changed_at(since)
        opening = ledger.state_after(month - 1)
        checkpoints = ledger.journals[month].checkpoints if month in ledger.journals else []
    start = checkpoints[-1] if checkpoints else Checkpoint(opening, [])
    ledger.resume_from(start.state.copy())
    return opening, start


def _replay_month(ledger: Ledger, journal: Journal, after: int, first_notice: int, outputs: Outputs) -> None:
    since_checkpoint = 0
    for entry in journal.after(after):
        event = entry.event
        assert type(event) is Usage or type(event) is Order
        since_checkpoint += 1
        if since_checkpoint > CHECKPOINT_EVERY and event.time > ledger.state.counters.latest:
            journal.checkpoints.append(Checkpoint(ledger.state.copy(), ledger.account.notices[first_notice:]))
            since_checkpoint = 0
        if settle(ledger, entry, event, rate(ledger, entry, event), outputs):
            ledger.rewrite(entry)


def _notices_to_come(ledger: Ledger) -> list[Notice]:
    """A snapshot that is dated after the last event may end a throttle."""
    counters = ledger.state.counters
    if not counters.throttle:
        return []
    ahead = Account(ledger.context.catalog, ledger.number, ledger.account.snapshots, counters.copy())
    ahead.advance()
    return ahead.notices
