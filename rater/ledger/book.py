"""Keeping one account's charges equal to what rating its events in order gives.

Most events are the account's newest, and are simply rated. A late one is rated where it stands if
nothing has happened since that makes order matter. All else is a replay, from the nearest saved page.
"""

from collections.abc import Iterable
from typing import Final, Literal

from msgspec.structs import replace

from rater.catalog import Catalog
from rater.engine.account import Account
from rater.engine.assignments import assignments_of, holder
from rater.engine.charge import Charge
from rater.engine.counters import Notice
from rater.engine.notifications import notification
from rater.engine.spend import add_to_spend
from rater.ledger.entries import Entry, MonthState, Profile, blank_state
from rater.ledger.journal import Checkpoint, Journal, JournalNeeded
from rater.ledger.messages import RequestReturn, Transfer
from rater.ledger.outputs import Outputs
from rater.model.errors import Rejection
from rater.model.events import Chargeable, Order, Snapshot, Usage
from rater.model.records import Line

CHECKPOINT_EVERY = 128

_OUT_OF_ORDER: Final = False

# What should become of an entry: a charge, a rejection, a loan to the account named, or nothing here.
Outcome = Charge | Rejection | str | None


class Book:
    __slots__ = ("account", "journals", "number", "page", "profile", "profile_changed")

    def __init__(self, catalog: Catalog, number: str, profile: Profile, page: MonthState) -> None:
        self.number = number
        self.profile = profile
        self.page = page
        # Snapshots that were valid under another catalog are not used until they have been reviewed.
        snapshots = self.valid_snapshots() if profile.catalog == catalog.version else []
        self.account = Account(catalog, number, snapshots, page.counters)
        self.journals: dict[int, Journal] = {}
        self.profile_changed = False

    def valid_snapshots(self) -> list[Snapshot]:
        entries = self.profile.snapshots
        return [e.event for e in entries if not (e.reason or e.struck) and type(e.event) is Snapshot]

    def attach(self, month: int, rows: Iterable[Entry]) -> None:
        self.journals[month] = Journal(rows)

    def page_for(self, month: int) -> MonthState:
        """The state after a month's events, which is an earlier month's page if it had none."""
        if self.page.month <= month:
            return self.page
        earlier = [candidate for candidate in self.profile.pages if candidate <= month]
        return self.profile.pages[max(earlier)] if earlier else blank_state()

    def require(self, first: int, last: int | None = None) -> None:
        """Have the journals from one month to another, or to the latest, in memory."""
        months = (month for month in self.profile.months if first <= month <= (last or self.page.month))
        if missing := [month for month in months if month not in self.journals]:
            raise JournalNeeded(missing)

    def require_for_replay(self, since: int) -> None:
        if since <= self.page.counters.latest:
            self.require(self.account.catalog.calendar.month_of(since))

    def require_for_change(self, month: int) -> Journal:
        """Have in memory all that a change in a month may affect. Returns that month's journal, even if it is new."""
        self.require(month, max(month, self.page.month))
        return self.journals.get(month) or self.journals.setdefault(month, Journal(()))

    def write(self, entry: Entry, outputs: Outputs) -> None:
        """Journal a new entry."""
        month = entry.event.month
        outputs.entries.append(entry)
        if month not in self.profile.months:
            self.profile.months.append(month)
            self.profile_changed = True
        if self.journals and month in self.journals:
            self.journals[month].add(entry)

    def post(self, entry: Entry, event: Chargeable, outputs: Outputs) -> None:
        """Journal and rate usage or an order."""
        if event.time > self.page.counters.latest:
            outcome = self._rate(entry, event)
        elif (late := self._rate_late(entry, event)) is not _OUT_OF_ORDER:
            outcome = late
        else:
            self.require_for_change(event.month)
            self.write(entry, outputs)
            self.replay(event.time, event.id, outputs)
            return
        self.write(entry, outputs)
        self._settle(entry, event, outcome, outputs)
        account = self.account
        if account.notices:
            self._announce_news(outputs)
        if account.counters.throttle and account.snapshots and account.snapshots[-1].time > account.counters.latest:
            self.replay(account.counters.latest + 1, event.id, outputs)  # a future snapshot may end it, or no longer

    def replay(self, since: int, cause: str, outputs: Outputs) -> None:
        """Rate again all from an instant on, and send what has changed."""
        announced = self.profile.announced
        opening, start = self._rewind(since, outputs.catalog)
        standing = [notice for notice in opening.counters.restrictions() if notice.subject in announced.restrictions]
        notices = self.account.notices = [*standing, *start.notices]
        first_notice = len(standing)
        for month in sorted(self.journals):
            if month >= start.page.month:
                self._replay_month(self.journals[month], start.page.counters.latest, first_notice, outputs)
                first_notice = len(notices)
        counters = self.page.counters
        if counters.throttle:  # a snapshot that is still to come may end it
            ahead = Account(outputs.catalog, self.number, self.account.snapshots, counters.copy())
            ahead.advance()
            notices += ahead.notices
        self.account.notices = []
        self._announce(announced.corrections(notices, cause, opening.counters.latest, now=counters.latest), outputs)

    def void(self, entry: Entry, event: Chargeable, why: str, outputs: Outputs) -> None:
        if entry.plan is not None:
            line = Line(f"void/{why}", "", outputs.catalog.currency.zero)
            self._send(entry, event, Charge(0, entry.plan, [line]), outputs)
            outputs.rated[-1].void = True
            entry.plan = None

    def _rewind(self, since: int, catalog: Catalog) -> tuple[MonthState, Checkpoint]:
        """Go back to before an instant. Returns the page that its month opened with, and the last state known since."""
        opening, checkpoints = self.page, []
        if since <= opening.counters.latest:
            month = max(catalog.calendar.month_of(since), self.profile.first_open)
            for journal in self.journals.values():
                journal.changed_at(since)
            opening = self.page_for(month - 1)
            checkpoints = self.journals[month].checkpoints if month in self.journals else []
            self.profile_changed = True
        start = checkpoints[-1] if checkpoints else Checkpoint(opening, [])
        self.page = start.page.copy()
        self.account = Account(catalog, self.number, self.valid_snapshots(), self.page.counters)
        return opening, start

    def _replay_month(self, journal: Journal, after: int, first_notice: int, outputs: Outputs) -> None:
        since_checkpoint = 0
        for entry in journal.after(after):
            event = entry.event
            assert type(event) is Usage or type(event) is Order
            since_checkpoint += 1
            if since_checkpoint > CHECKPOINT_EVERY and event.time > self.page.counters.latest:
                journal.checkpoints.append(Checkpoint(self.page.copy(), self.account.notices[first_notice:]))
                since_checkpoint = 0
            before = entry.revision, entry.reason, entry.away, entry.recalled
            self._settle(entry, event, self._rate(entry, event), outputs)
            if before != (entry.revision, entry.reason, entry.away, entry.recalled):
                outputs.entries.append(entry)

    def _rate(self, entry: Entry, event: Chargeable) -> Outcome:
        if event.month != self.page.month:
            self._turn_page(event.month)
        borrower = self._borrower(event) if self.profile.assignments else None
        if borrower or entry.struck or entry.away:
            self.account.advance(event.time)  # so that `latest` covers every entry, rated here or not
            return None if entry.struck else borrower
        try:
            return self.account.rate(event)
        except Rejection as rejection:
            return rejection.with_traceback(None)

    def _rate_late(self, entry: Entry, event: Chargeable) -> Outcome | Literal[False]:
        page = self.page
        if event.time <= page.counters.turning_point or event.month != page.month or not isinstance(event, Usage):
            return _OUT_OF_ORDER
        before = page.counters.copy()
        outcome = self._rate(entry, event)
        if page.counters.turning_point != before.turning_point:
            page.counters = self.account.counters = before
            self.account.notices = []
            return _OUT_OF_ORDER
        if event.month in self.journals:
            self.journals[event.month].changed_at(event.time)
        return outcome

    def _turn_page(self, month: int) -> None:
        profile = self.profile
        if self.page.month:
            profile.pages[self.page.month] = self.page.copy()
        if month < profile.first_page or not profile.first_page:
            profile.first_page = month
        self.profile_changed = True
        self.page.turn_to(month, self.account)

    def _borrower(self, event: Chargeable) -> str | None:
        """The other account, if any, whose further line this number is at the event's time."""
        if event.subscriber != self.number:
            return None
        assignments = self.profile.all_assignments()
        account = holder([*assignments, *assignments_of(self.account.snapshots).get(self.number, ())], event.time)
        return None if account == self.number else account

    def _settle(self, entry: Entry, event: Chargeable, outcome: Outcome, outputs: Outputs) -> None:
        """Send whatever takes the consumers from the last word on an entry to its outcome."""
        if type(outcome) is Charge:
            add_to_spend(self.page.spend, outputs.catalog, event, outcome)
            if outcome.plan != entry.plan or outcome.amount != entry.charge:
                self._send(entry, event, outcome, outputs)
                entry.reason = entry.payload = None
        elif isinstance(outcome, Rejection):
            self.void(entry, event, outcome.reason, outputs)
            self.reject(entry, outcome, outputs)
        elif entry.away:
            if outcome != entry.away and not entry.recalled and event.subscriber == self.number:
                entry.recalled = True
                outputs.messages.append(RequestReturn(entry.away, replace(entry)))
        elif isinstance(outcome, str):
            self.void(entry, event, "moved", outputs)
            outputs.messages.append(Transfer(outcome, replace(entry)))
            entry.away, entry.payload = outcome, None
        else:
            self.void(entry, event, "cancelled", outputs)
            entry.reason = entry.payload = None

    def reject(self, entry: Entry, rejection: Rejection, outputs: Outputs) -> None:
        if entry.reason != rejection.reason:
            entry.reason = rejection.reason
            outputs.reject(entry, rejection)
        if rejection.reason != "unknown_subscriber":
            entry.payload = None
            if not self.profile.unpriced:
                self.profile.unpriced = self.profile_changed = True

    def _send(self, entry: Entry, event: Chargeable, charge: Charge, outputs: Outputs) -> None:
        outputs.send(self.number, event, charge, entry.revision + 1, entry.charge)
        entry.revision, entry.charge, entry.plan = entry.revision + 1, charge.amount, charge.plan

    def _announce_news(self, outputs: Outputs) -> None:
        notices, self.account.notices = self.account.notices, []
        self._announce(list(self.profile.announced.news(notices)), outputs)

    def _announce(self, notices: list[Notice], outputs: Outputs) -> None:
        announced = self.profile.announced
        self.profile_changed = True
        for notice in notices:
            announced.sequence += 1
            outputs.notifications.append(
                notification(outputs.catalog.calendar, self.number, notice, announced.sequence)
            )
