"""One walk through an account's journals, in order of time."""

from operator import attrgetter

from rater.engine.account import Account
from rater.engine.counters import Counters, Notice
from rater.ledger.journal import Checkpoint, Journal
from rater.ledger.ledger import Ledger, Need, Steps
from rater.ledger.outputs import Outputs
from rater.ledger.profile import MonthState, PendingReplay, decode_state
from rater.ledger.rating import notify, rate, settle
from rater.model.events import Chargeable, Order, Usage

CHECKPOINT_EVERY = 128
_ENTRIES_A_TURN = 128  # another partition's commit takes some twenty turns of the event loop
_RECORD_BYTES = 500  # a payload in suspense counts as a change for each so many bytes, since it is sent again


def first_replayed_month(ledger: Ledger, pending: PendingReplay) -> int | None:
    """The month that the replay goes back to the start of. None if it only goes on from the latest event."""
    if pending.since > ledger.state.counters.latest:
        return None
    return max(ledger.context.catalog.calendar.month_of(pending.since), ledger.profile.first_open)


def _day_opening(ledger: Ledger, pending: PendingReplay) -> Checkpoint | None:
    """How the latest day opened, if a replay from there is sure to send what one from the month's start would.

    The notices of the earlier days are not kept. Their thresholds have been told, and cannot be news. But
    restrictions are corrected as a whole, so those that the consumers know of must be the ones that still stand.
    """
    notified = ledger.profile.notified
    if not ledger.state.day_opening or notified.scheduled or ledger.context.legacy:
        return None
    if pending.queued and pending.last_month:  # usage of any day may have been only journalled meanwhile
        return None
    state = decode_state(ledger.state.day_opening)
    month_opening = ledger.state_after(state.month - 1).counters
    start, end = month_opening.latest, state.counters.latest
    raised = [notice for notice in state.counters.restrictions() if notice.time > start]
    told = {notice for notice in notified.restrictions.values() if start < notice.time <= end}
    return Checkpoint(state, raised) if told == set(raised) else None


class JournalReplay:
    def __init__(self, ledger: Ledger, pending: PendingReplay, outputs: Outputs, most_changes: int) -> None:
        self._ledger = ledger
        self._pending = pending
        self._outputs = outputs
        self._changes_left = most_changes
        self._first = first_replayed_month(ledger, pending)
        # How the account stood before, for the months that the replay does not reach.
        self._old_state = ledger.state
        self._old_states = dict(ledger.profile.month_states)
        self._day_opening = _day_opening(ledger, pending) if self._first == ledger.state.month else None

    def run(self) -> Steps[bool]:
        """Returns whether it got to the end. If not, it has sent some charges and left all else as it was."""
        ledger, notified = self._ledger, self._ledger.profile.notified
        months = self._months()
        if self._pending.rated_plans is not None and not self._day_opening:
            yield from ledger.load(months)  # it will go through them all, so fetch them together
        # 1. Go back to the month's start, or to a state that is known since.
        opening, start = self._rewind()
        standing = [notice for notice in opening.counters.restrictions() if notice.subject in notified.restrictions]
        notices = ledger.account.notices = [*standing, *start.notices]
        first_notice = len(standing)
        # 2. Rate each month again, until one ends so that the next would open as it did.
        after = start.state.counters.latest
        for month in months:
            in_part = self._day_opening and month == self._first
            journal = yield from ledger.journal_after(month, after) if in_part else ledger.journal(month)
            if not (yield from self._rate_month(journal, after, first_notice)):
                ledger.profile.month_states = self._old_states
                ledger.resume_from(self._old_state)
                return False
            if self._rejoin_after(month):
                break
            first_notice = len(notices)
        ledger.profile.month_states.pop(ledger.state.month, None)
        # 3. Tell the consumers of the thresholds and restrictions that they do not know.
        ledger.account.notices = []
        notices += self._notices_to_come()
        since, now = opening.counters.latest, ledger.state.counters.latest
        news = notified.corrections(notices, self._pending.cause, since, now, ledger.context.legacy)
        notify(ledger, news, self._outputs)
        return True

    def _months(self) -> list[int]:
        latest, last_changed = self._old_state.month, self._pending.last_month
        if self._first is None and not last_changed:
            return []
        first = self._first or self._ledger.context.catalog.calendar.month_of(self._pending.since)
        return sorted(month for month in self._ledger.profile.months if first <= month <= max(latest, last_changed))

    def _rewind(self) -> tuple[MonthState, Checkpoint]:
        """Returns the state that the first month opened with, and the last one known since."""
        ledger, first = self._ledger, self._first
        opening, checkpoints = ledger.state, []
        if first is not None:
            opening = ledger.state_after(first - 1)
            ledger.profile.month_states = {month: state for month, state in self._old_states.items() if month < first}
            for month, journal in ledger.journals.items():
                if month == first:
                    checkpoints = journal.checkpoints
                elif month > first:
                    journal.checkpoints.clear()
        known = [Checkpoint(opening, []), *filter(None, [self._day_opening]), *checkpoints[-1:]]
        start = max(known, key=attrgetter("state.counters.latest"))
        ledger.resume_from(start.state.copy())
        return opening, start

    def _rate_month(self, journal: Journal, after: int, first_notice: int) -> Steps[bool]:
        """Returns whether it got to the end."""
        ledger, outputs, since_checkpoint = self._ledger, self._outputs, 0
        for count, entry in enumerate(journal.after(after), 1):
            event, payload = entry.event, entry.payload
            assert type(event) is Usage or type(event) is Order
            since_checkpoint += 1
            if since_checkpoint > CHECKPOINT_EVERY and self._can_checkpoint(event):
                journal.checkpoints.append(Checkpoint(ledger.state.copy(), ledger.account.notices[first_notice:]))
                since_checkpoint = 0
            if not count % _ENTRIES_A_TURN:
                yield Need(ledger, [])
            if settle(ledger, entry, event, rate(ledger, entry, event), outputs):
                ledger.rewrite(entry)
                self._changes_left -= 1 + len(payload) // _RECORD_BYTES if payload else 1
                if self._changes_left <= 0:
                    return False
        return True

    def _can_checkpoint(self, event: Chargeable) -> bool:
        """Only between two instants, in a replay that has gone back."""
        state = self._ledger.state
        return self._first is not None and event.time > state.counters.latest and event.month == state.month

    def _rejoin_after(self, month: int) -> bool:
        """Keep the later months as they were, if nothing that has changed can reach them."""
        ledger, pending, profile = self._ledger, self._pending, self._ledger.profile
        if (
            pending.rated_plans is not None
            or ledger.context.legacy
            or not pending.last_month <= month < self._old_state.month
            or month not in self._old_states
            or month != ledger.state.month
        ):
            return False
        # Notifications are corrected as a whole, so a later restriction needs its month to be replayed.
        end = ledger.context.catalog.calendar.midnight(month + 1)
        if any(told.time >= end for told in (*profile.notified.restrictions.values(), *profile.notified.scheduled)):
            return False
        carried, notices = self._carried_over(ledger.state)
        if carried != self._carried_over(self._old_states[month])[0]:
            return False
        ledger.account.notices += notices
        later = {its_month: state for its_month, state in self._old_states.items() if its_month > month}
        ledger.state.end_month()
        profile.month_states |= {month: ledger.state} | later
        ledger.resume_from(self._old_state)
        return True

    def _carried_over(self, state: MonthState) -> tuple[Counters, list[Notice]]:
        """What the next month opens with, and what snapshots raise on the way there."""
        state = state.copy()
        account = self._scratch(state.counters)
        state.turn_to(state.month + 1, account)
        state.counters.turning_point = 0  # every event of the next month is after it
        return state.counters, account.notices

    def _notices_to_come(self) -> list[Notice]:
        """A snapshot that is dated after the latest event may end a restriction, or raise one."""
        if not self._ledger.account.awaits_snapshot():
            return []
        ahead = self._scratch(self._ledger.state.counters.copy())
        ahead.advance()
        return ahead.notices

    def _scratch(self, counters: Counters) -> Account:
        ledger = self._ledger
        return Account(ledger.context.catalog, ledger.number, ledger.account.snapshots, counters)
