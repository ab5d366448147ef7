"""One number's state, and the means to read and write it. What happens to it is in the modules beside this one."""

from collections.abc import Generator, Iterable
from typing import NamedTuple, TypeVar

from msgspec import Struct

from rater.engine.account import Account
from rater.ledger.context import Context
from rater.ledger.entries import Entry
from rater.ledger.id_filter import IdFilter
from rater.ledger.journal import Journal
from rater.ledger.profile import IndexKeys, MonthState, Profile, blank_state
from rater.model.events import Snapshot

T = TypeVar("T")


class Need(NamedTuple):
    """Why an operation has paused: the caller must `attach` the journals of these months, and then resume it."""

    ledger: "Ledger"
    months: list[int]


Steps = Generator[Need, None, T]


class Unsaved(Struct, gc=False):
    """What has changed since the ledger was last saved, beside the current month's state."""

    indexed: IndexKeys  # as they were saved
    profile: bool = False
    entries: list[Entry] = []
    id_hashes: bytes = b""
    id_filter_restarted: bool = False
    dropped_months: list[int] = []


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
        return cls(context, number, Profile(context.catalog.version), blank_state())

    def valid_snapshots(self) -> list[Snapshot]:
        entries = self.profile.snapshots
        return [e.event for e in entries if not (e.reason or e.cancelled) and type(e.event) is Snapshot]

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
        return self.journals.get(month) or self.journals.setdefault(month, Journal(()))

    def attach(self, month: int, stored: Iterable[Entry]) -> None:
        unsaved = (entry for entry in self.unsaved.entries if entry.event.month == month)
        self.journals[month] = Journal([*stored, *unsaved])

    def write(self, entry: Entry) -> None:
        """Journal a new entry."""
        month = entry.event.month
        self.unsaved.entries.append(entry)
        if month not in self.profile.months:
            self.profile.months.append(month)
            self.unsaved.profile = True
        if month in self.journals:
            self.journals[month].add(entry)

    def rewrite(self, entry: Entry) -> None:
        """Journal the new status of an entry that is already there."""
        self.unsaved.entries.append(entry)

    def take_unsaved(self) -> Unsaved:
        unsaved, self.unsaved = self.unsaved, Unsaved(self.profile.index_keys())
        return unsaved


def complete(steps: Steps[T]) -> T:
    """Run an operation on a ledger that has in memory all the journals that it will need."""
    try:
        while not (need := next(steps)).months:
            pass
    except StopIteration as done:
        result: T = done.value
        return result
    raise LookupError(f"the journals of {need.months} were not loaded")
