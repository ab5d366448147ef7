"""Rating events that are all at hand: sort them once, and nothing needs revising.

This is the answer that the stream must settle on, so it shares the engine with the stream and
nothing of the ledger.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import count

from rater.catalog import Catalog
from rater.engine.account import Account, rated
from rater.engine.assignments import LineAssignment, assignments_of, holder
from rater.engine.charge import Charge
from rater.engine.codec import codec_for
from rater.engine.counters import Counters
from rater.engine.invoice import invoice
from rater.engine.notifications import notification
from rater.engine.spend import spend_of
from rater.engine.validation import validation_error
from rater.model.errors import Rejection
from rater.model.events import Cancel, Chargeable, Event, Snapshot, position
from rater.model.identity import Identity, cancelled, conflict, identity, is_repeat, target_of
from rater.model.invoices import Invoice, Record
from rater.model.records import Origin, Rejected, rejected

Received = tuple[Event, bytes, Origin]
Placed = tuple[Event, Record]  # a record, and the event that gives it its place in time


@dataclass
class Tally:
    """What became of the events. Each is counted once, in `outcomes` or in `rejections`."""

    outcomes: Counter[str] = field(default_factory=Counter)
    rejections: Counter[str] = field(default_factory=Counter)
    notifications: int = 0
    charged: int = 0
    months: set[int] = field(default_factory=set)  # those with usage

    def add(self, other: "Tally") -> None:
        self.outcomes += other.outcomes
        self.rejections += other.rejections
        self.notifications += other.notifications
        self.charged += other.charged
        self.months |= other.months


class SortedRun:
    """`add` every event, then take `records` or `invoices`."""

    def __init__(self, catalog: Catalog, now: int) -> None:
        self.tally = Tally()
        self._catalog = catalog
        self._codec = codec_for(catalog)
        self._now = now
        self._events: dict[Identity, Received] = {}

    def add(self, payload: bytes, origin: Origin) -> Rejected | None:
        try:
            event = self._codec.decode(payload, self._now)
        except Rejection as rejection:
            self.tally.rejections[rejection.reason] += 1
            return self._codec.rejected(rejection, payload, origin)
        received = event, payload, origin
        first = self._events.setdefault(identity(event), received)[0]
        if first is event:
            return None
        if not is_repeat(first, event):
            return self._rejected(conflict(), received)
        self.tally.outcomes["duplicate"] += 1
        return None

    def records(self) -> Iterator[Placed]:
        """Account by account, each in order."""
        for account, events, invalid in self.accounts():
            yield from invalid
            yield from self._rate(account, events, charges=[])

    def invoices(self, month: int) -> Iterator[Invoice | Rejected]:
        """Each account's invoice, after the rejections that bear on it."""
        for account, events, invalid in self.accounts():
            charges: list[tuple[Chargeable, Charge]] = []
            for event, record in [*invalid, *self._rate(account, events, charges)]:
                if isinstance(record, Rejected) and (
                    event.month == month or (isinstance(event, Snapshot) and event.month < month)
                ):
                    yield record
            spend = spend_of(self._catalog, (charged for charged in charges if charged[0].month == month))
            if bill := invoice(account, month, spend):
                yield bill

    def accounts(self) -> Iterator[tuple[Account, list[Received], list[Placed]]]:
        """Each account with its usage and orders, in order, and the rejections of its snapshots."""
        snapshots: dict[str, list[Snapshot]] = defaultdict(list)
        invalid: dict[str, list[Placed]] = defaultdict(list)
        usage: dict[str, list[Received]] = defaultdict(list)
        for received in self._standing():
            event = received[0]
            if not isinstance(event, Snapshot):
                usage[event.subscriber].append(received)
            elif rejection := validation_error(self._catalog, event):
                invalid[event.subscriber].append((event, self._rejected(rejection, received)))
            else:
                snapshots[event.subscriber].append(event)
                self.tally.outcomes["account"] += 1
        for held in snapshots.values():
            held.sort(key=position)
        _move_to_accounts(usage, snapshots.values())
        for number in sorted({*snapshots, *invalid, *usage}):
            events = sorted(usage[number], key=lambda received: position(received[0]))
            yield Account(self._catalog, number, snapshots[number], Counters({})), events, invalid[number]

    def _standing(self) -> Iterable[Received]:
        events = self._events
        cancels = [event for event, _, _ in events.values() if type(event) is Cancel]
        targets = cancelled(cancels)
        unmatched = sum(target_of(cancel) not in events and identity(cancel) not in targets for cancel in cancels)
        self.tally.outcomes.update(cancel=len(cancels) - unmatched, unmatched_cancel=unmatched)
        for cancel in cancels:
            del events[identity(cancel)]
        self.tally.outcomes["cancelled"] += sum(events.pop(target, None) is not None for target in targets)
        return events.values()

    def _rate(
        self, account: Account, events: list[Received], charges: list[tuple[Chargeable, Charge]]
    ) -> Iterator[Placed]:
        sequence = count(1)
        for received in events:
            event = received[0]
            assert isinstance(event, Chargeable)
            try:
                charge = account.rate(event)
            except Rejection as rejection:
                yield event, self._rejected(rejection, received)
            else:
                charges.append((event, charge))
                yield event, rated(self._catalog, account.number, event, charge, 0, 0)
            if account.notices:
                yield from self._notifications(account, event, sequence)
        account.advance()
        if account.notices:
            yield from self._notifications(account, account.snapshots[-1], sequence)
        self.tally.outcomes["rated"] += len(charges)
        self.tally.charged += sum(charge.amount for _, charge in charges)
        self.tally.months.update(event.month for event, _ in charges)

    def _notifications(self, account: Account, after: Event, sequence: Iterator[int]) -> Iterator[Placed]:
        notices, account.notices = account.notices, []
        self.tally.notifications += len(notices)
        for notice in notices:
            yield after, notification(self._catalog.calendar, account.number, notice, next(sequence))

    def _rejected(self, rejection: Rejection, received: Received) -> Rejected:
        event, payload, origin = received
        self.tally.rejections[rejection.reason] += 1
        return rejected(rejection, payload, origin, event.id, event.subscriber)


def _move_to_accounts(usage: dict[str, list[Received]], accounts: Iterable[list[Snapshot]]) -> None:
    """Events of a further line go to the account that holds the line at their time."""
    accounts = list(accounts)
    lines = {line for snapshots in accounts for snapshot in snapshots for line in snapshot.lines}
    assignments: dict[str, list[LineAssignment]] = defaultdict(list)
    for snapshots in accounts if lines else ():
        for number, held in assignments_of(snapshots).items():
            if number in lines:
                assignments[number] += held
    for received in [received for line in lines for received in usage.pop(line, ())]:
        event = received[0]
        usage[holder(assignments[event.subscriber], event.time) or event.subscriber].append(received)
