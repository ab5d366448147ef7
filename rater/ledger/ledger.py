"""What one number's ledger does with each thing that reaches it, before and around the rating."""

from bisect import insort
from typing import Literal

from msgspec.structs import replace

from rater.catalog import Catalog
from rater.engine.account import Account
from rater.engine.assignments import assignments_of, first_difference
from rater.engine.validation import validation_error
from rater.ledger.book import Book
from rater.ledger.closing import close_months
from rater.ledger.entries import Entry, MonthState, Profile, blank_state
from rater.ledger.id_filter import Marks, has_mark, mark_of, with_mark
from rater.ledger.messages import AssignLine, Expire, Message, RequestReturn, Rerate, Return, Transfer
from rater.ledger.outputs import Outputs
from rater.model.calendar import FOREVER, period_of
from rater.model.errors import Rejection
from rater.model.events import Cancel, Chargeable, Event, Snapshot, Usage, position
from rater.model.identity import conflict, identity, is_repeat

Disposal = Literal["rated", "accepted", "rejected", "duplicate", "forwarded"]


class Ledger(Book):
    __slots__ = ("indexed", "marks")

    def __init__(self, catalog: Catalog, number: str, profile: Profile, page: MonthState, marks: Marks = b"") -> None:
        super().__init__(catalog, number, profile, page)
        self.marks = marks
        self.indexed = profile.index_keys()  # as they were last saved

    @classmethod
    def new(cls, catalog: Catalog, number: str) -> "Ledger":
        return cls(catalog, number, Profile(catalog.version), blank_state())

    def receive(self, entry: Entry, received: int, outputs: Outputs) -> Disposal:
        event, profile = entry.event, self.profile
        mark = mark_of(event.id)
        if profile.catalog != outputs.catalog.version:
            self.adopt_catalog(outputs)
        if event.month < profile.first_open and type(event) is not Snapshot:
            outputs.reject(entry, self._too_late("It is"))
            return "rejected"
        if (event.month != self.page.month or has_mark(self.marks, mark)) and (first := self._look_up(entry)):
            if is_repeat(first.event, event):
                return "duplicate"
            outputs.reject(entry, conflict())
            return "rejected"
        if isinstance(event, Chargeable):
            self._charge(entry, event, outputs)
        elif isinstance(event, Snapshot):
            self._add_snapshot(entry, event, outputs)
        else:
            self._cancel(entry, event, outputs)
        if event.month == self.page.month:
            self._remember(mark, outputs)
        if profile.in_suspense_since or not self.account.snapshots:
            self._wait_for_account(received)
        return "rated" if entry.plan else "rejected" if entry.reason else "forwarded" if entry.away else "accepted"

    def handle(self, message: Message, outputs: Outputs) -> None:
        if isinstance(message, Rerate) and message.month is not None and message.month < self.profile.first_open:
            return
        if self.profile.catalog != outputs.catalog.version:
            self.adopt_catalog(outputs)
        match message:
            case AssignLine():
                self._claimed(message, outputs)
            case Transfer():
                self._borrow(replace(message.entry), outputs)
            case RequestReturn():
                self._give_back(message.entry, outputs)
            case Return():
                self._take_back(message.entry, outputs)
            case Expire() if self.profile.in_suspense_since and self.profile.in_suspense_since < message.cutoff:
                self._forget_all(outputs)

    def adopt_catalog(self, outputs: Outputs) -> None:
        """One catalog prices all of an account's open months: counters filled under two would mean nothing."""
        self.require_for_replay(0)
        self.profile.catalog, self.profile.unpriced = outputs.catalog.version, False
        before = self.valid_snapshots()
        for entry in self.profile.snapshots:
            self._judge(entry, outputs)
        self._snapshots_changed(before, 0, f"catalog-{outputs.catalog.version}", outputs)

    def _look_up(self, entry: Entry) -> Entry | None:
        """The earlier event with this one's id. On the way, notes whether a cancel has come before it."""
        event = entry.event
        if event.month in self.profile.months:
            self.require(event.month, event.month)
            journal = self.journals[event.month]
            entry.struck = identity(event) in journal.struck
            if first := journal.entries.get(identity(event)):
                return first
        for held in self.profile.snapshots:
            if held.event.id == event.id and held.event.month == event.month:
                return held
        return None

    def _charge(self, entry: Entry, event: Chargeable, outputs: Outputs) -> None:
        profile, month = self.profile, self.page.month
        self.post(entry, event, outputs)
        if self.page.month != month:
            self._start_marks(outputs)
        if event.month > profile.latest_usage and isinstance(event, Usage) and not entry.struck:
            profile.latest_usage, self.profile_changed = event.month, True
            first_open = max(profile.first_open, event.month - outputs.open_months + 1)
            close_months(self, first_open, outputs)

    def _add_snapshot(self, entry: Entry, snapshot: Snapshot, outputs: Outputs) -> None:
        self.require_for_replay(snapshot.time)
        before = self.valid_snapshots()
        insort(self.profile.snapshots, entry, key=lambda held: position(held.event))
        self._judge(entry, outputs)
        self._snapshots_changed(before, snapshot.time, snapshot.id, outputs)

    def _cancel(self, entry: Entry, cancel: Cancel, outputs: Outputs) -> None:
        journal, before = self.require_for_change(cancel.month), self.valid_snapshots()
        entry.payload, was_struck = None, journal.struck
        self.write(entry, outputs)
        if cancel.month == self.page.month:
            self._remember(mark_of(cancel.target), outputs)
        snapshots = {identity(held.event): held for held in self.profile.snapshots}
        changed = [
            found
            for key in sorted(was_struck ^ journal.struck)
            if (found := snapshots.get(key) or journal.entries.get(key))
        ]
        for target in changed:
            target.struck = not target.struck
            if isinstance(target.event, Snapshot):
                self._judge(target, outputs)
            else:
                outputs.entries.append(target)
        if times := [target.event.time for target in changed if not isinstance(target.event, Cancel)]:
            self._snapshots_changed(before, min(times), cancel.id, outputs)

    def _judge(self, entry: Entry, outputs: Outputs) -> None:
        assert isinstance(entry.event, Snapshot)
        if not entry.struck and (rejection := validation_error(outputs.catalog, entry.event)):
            self.reject(entry, rejection, outputs)
        else:
            entry.reason = entry.payload = None

    def _snapshots_changed(self, before: list[Snapshot], since: int, cause: str, outputs: Outputs) -> None:
        self.profile_changed = True
        old, new = assignments_of(before), assignments_of(self.valid_snapshots())
        for line in sorted({*old, *new} - {self.number}):
            if old.get(line) != new.get(line):
                outputs.messages.append(AssignLine(line, self.number, new.get(line, [])))
        self.replay(since, cause, outputs)
        if self.account.snapshots:
            self.profile.in_suspense_since = None

    def _claimed(self, message: AssignLine, outputs: Outputs) -> None:
        assignments = self.profile.assignments | {message.account: message.assignments}
        own = assignments_of(self.account.snapshots).get(self.number, [])
        before, after = (
            [*own, *(c for held in by.values() for c in held)] for by in (self.profile.assignments, assignments)
        )
        since = first_difference(before, after)
        self.require_for_replay(since)
        self.profile.assignments, self.profile.in_suspense_since, self.profile_changed = assignments, None, True
        self.replay(since, f"lines-of-{message.account}", outputs)

    def _borrow(self, entry: Entry, outputs: Outputs) -> None:
        assert isinstance(entry.event, Chargeable)
        if entry.event.month < self.profile.first_open:
            outputs.reject(entry, self._too_late("It is"))
            return
        if entry.event.month > self.page.month:
            self.require(entry.event.month, entry.event.month)  # its cancels, for the new month's marks
        self._charge(entry, entry.event, outputs)

    def _give_back(self, lent: Entry, outputs: Outputs) -> None:
        if entry := self._find(lent.event):
            assert isinstance(entry.event, Chargeable)
            self.void(entry, entry.event, "cancelled" if lent.struck else "moved", outputs)
            outputs.messages.append(Return(entry.event.subscriber, replace(entry)))
            entry.away = entry.event.subscriber
            self._reconsider(entry, outputs)
        else:
            outputs.reject(lent, self._too_late("It cannot be cancelled or moved, for it is"))

    def _take_back(self, returned: Entry, outputs: Outputs) -> None:
        if entry := self._find(returned.event):
            entry.revision, entry.reason, entry.payload = returned.revision, returned.reason, returned.payload
            entry.away, entry.recalled = None, False
            self._reconsider(entry, outputs)

    def _find(self, event: Event) -> Entry | None:
        """None if the event's month has closed."""
        if event.month not in self.profile.months:
            return None
        return self.require_for_change(event.month).entries.get(identity(event))

    def _reconsider(self, entry: Entry, outputs: Outputs) -> None:
        outputs.entries.append(entry)
        self.replay(entry.event.time, entry.event.id, outputs)

    def _wait_for_account(self, received: int) -> None:
        profile = self.profile
        if not profile.assignments and all(entry.reason for entry in profile.snapshots):
            profile.in_suspense_since, self.profile_changed = (
                max(profile.in_suspense_since or 1, min(received, FOREVER)),
                True,
            )

    def _forget_all(self, outputs: Outputs) -> None:
        outputs.dropped_months += self.profile.months
        self.profile, self.page, self.profile_changed = Profile(outputs.catalog.version), blank_state(), True
        self.account = Account(outputs.catalog, self.number, [], self.page.counters)
        self.journals = {}
        self._start_marks(outputs)

    def _remember(self, mark: bytes, outputs: Outputs) -> None:
        outputs.marks += mark
        self.marks = with_mark(self.marks, mark)

    def _start_marks(self, outputs: Outputs) -> None:
        month, marks = self.page.month, []
        journalled = self.journals[month].entries.values() if month in self.journals else ()
        for entry in (*self.profile.snapshots, *journalled):
            event = entry.event
            if event.month == month:
                marks += [mark_of(event.id), mark_of(event.target)] if type(event) is Cancel else [mark_of(event.id)]
        outputs.marks_restarted = outputs.marks_restarted or bool(self.marks)
        outputs.marks = self.marks = b"".join(marks)

    def _too_late(self, subject: str) -> Rejection:
        return Rejection(
            "too_late",
            f"{subject} from before {period_of(self.profile.first_open)}, the account's first open month, and "
            "closed invoices do not change. Settle it outside Tarifa, or keep more months open with --open-months.",
        )
