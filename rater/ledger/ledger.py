"""One number's state, and the means to read and write it. What happens to it is in the modules beside this one."""

from collections.abc import Generator, Iterable
from typing import NamedTuple, TypeVar

from msgspec import Struct

from rater.engine.account import Account
from rater.ledger.context import Context
from rater.ledger.entries import Entry, Row
from rater.ledger.id_filter import IdFilter
from rater.ledger.journal import Journal
from rater.ledger.profile import IndexKeys, MonthState, Profile, blank_state
from rater.model.events import Snapshot

T = TypeVar("T")


class Need(NamedTuple):
    """Why an operation has paused: the caller must `attach` the journals of these months, and then resume it.

    With no months, a long operation is only letting others have their turn.
    """

    ledger: "Ledger"
    months: list[int]
    after: int = 0  # if set, the rows of events up to this instant may be left out


Steps = Generator[Need, None, T]


class SealedMonth(Struct, array_like=True, gc=False):
    """All that it takes, beside its journal, to itemise a month after it is sealed. Its field order is stored."""

    month: int
    catalog: str
    snapshots: list[Entry]
    opening: MonthState


class Unsaved(Struct, gc=False):
    """What has changed since the ledger was last saved, beside the current month's state."""

    indexed: IndexKeys  # as they were saved
    profile: bool = False
    rows: list[tuple[int, Row]] = []  # each with the month of its journal
    id_hashes: bytes = b""
    id_filter_restarted: bool = False
    new_months: list[int] = []
    dropped_months: list[int] = []
    sealed: list[SealedMonth] = []
    forgotten: bool = False


class Ledger:
    """`state` is of the latest month that has events. `account` is the engine, working on that state's counters."""

    __slots__ = ("account", "context", "id_filter", "journals", "number", "profile", "state", "unsaved")

    def __init__(
        self, context: Context, number: str, profile: Profile, state: MonthState, id_filter: IdFilter = b""
    ) -> None:
        self.context = context
        self.number = number
        self.profile = profile
        self.state = state
        self.id_filter = id_filter
        self.journals: dict[int, Journal] = {}  # those that are in memory
        self.unsaved = Unsaved(profile.index_keys())
        # Snapshots that were valid under another catalog are not used until they have been validated again.
        snapshots = self.valid_snapshots() if profile.catalog == context.catalog.version else []
        self.account = Account(context.catalog, number, snapshots, state.counters)

    @classmethod
    def new(cls, context: Context, number: str) -> "Ledger":
        return cls(context, number, new_profile(context), blank_state())

    def valid_snapshots(self) -> list[Snapshot]:
        entries = self.profile.snapshots
        return [e.event for e in entries if not (e.reason or e.cancelled) and type(e.event) is Snapshot]

    def rated_plans(self) -> list[tuple[int, str]]:
        """From when on each plan was in force, as the journal's charges have it."""
        pending = self.profile.replay
        if pending and pending.rated_plans is not None:
            return pending.rated_plans
        return [(snapshot.time, snapshot.plan) for snapshot in self.valid_snapshots()]

    def month_states(self) -> list[MonthState]:
        return [*self.profile.month_states.values(), self.state]

    def state_after(self, month: int) -> MonthState:
        """The state after a month's events, which is an earlier month's if it had none."""
        if self.state.month <= month:
            return self.state
        earlier = [candidate for candidate in self.profile.month_states if candidate <= month]
        return self.profile.month_states[max(earlier)] if earlier else blank_state()

    def resume_from(self, state: MonthState) -> None:
        self.state = state
        self.account = Account(self.context.catalog, self.number, self.valid_snapshots(), state.counters)

    def load(self, months: Iterable[int]) -> Steps[None]:
        """Have these months' journals in memory, where they have one."""
        if missing := [month for month in months if month in self.profile.months and month not in self.journals]:
            yield Need(self, missing)

    def journal(self, month: int) -> Steps[Journal]:
        """It is empty if the month has had no event."""
        yield from self.load([month])
        return self.journals.get(month) or self.journals.setdefault(month, Journal(month, ()))

    def journal_after(self, month: int, instant: int) -> Steps[Journal]:
        """It may lack the events up to an instant, and so is not kept."""
        if month in self.journals:
            return self.journals[month]
        yield Need(self, [month], instant)
        return self.journals.pop(month)

    def attach(self, stored: Journal) -> None:
        for month, row in self.unsaved.rows:
            if month == stored.month:
                stored.add(row)
        self.journals[stored.month] = stored

    def changed_at(self, instant: int) -> None:
        """No replay may start from a state that has been through this instant."""
        self.state.changed_at(instant)
        for journal in self.journals.values():
            journal.changed_at(instant)

    def write(self, month: int, row: Row) -> None:
        """Add a row to a month's journal."""
        self.unsaved.rows.append((month, row))
        if month not in self.profile.months:
            self.profile.months.append(month)
            self.unsaved.new_months.append(month)
            self.unsaved.profile = True
        if month in self.journals:
            self.journals[month].add(row)

    def rewrite(self, entry: Entry) -> None:
        """Journal the new status of an entry that is already there."""
        self.unsaved.rows.append((entry.event.month, entry))

    def note_unsettled(self, month: int) -> None:
        if month >= self.profile.first_open and month not in self.profile.unsettled_months:
            self.profile.unsettled_months.append(month)
            self.unsaved.profile = True

    def take_unsaved(self) -> Unsaved:
        unsaved, self.unsaved = self.unsaved, Unsaved(self.profile.index_keys())
        return unsaved


class NotLoaded(LookupError):
    """An operation that was expected to run to its end has asked for a journal."""


def new_profile(context: Context) -> Profile:
    if context.legacy:
        return Profile(context.catalog.version)
    # A feed may begin anywhere in an account's history, so a new ledger counts as having just heard of every month.
    return Profile(context.catalog.version, upgraded=True, received={} if context.first_closed else {0: context.day})


def complete(steps: Steps[T]) -> T:
    """Run an operation on a ledger that has in memory all the journals that it will need."""
    try:
        while not (need := next(steps)).months:
            pass
    except StopIteration as done:
        result: T = done.value
        return result
    raise NotLoaded(need.months)
