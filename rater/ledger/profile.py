"""What a ledger keeps beside its journals.

The order of the fields is part of the stored format: add new ones last, with a default.
"""

from msgspec import Struct, field, msgpack
from msgspec.structs import replace

from rater.engine.account import Account
from rater.engine.assignments import LineAssignment
from rater.engine.counters import Counters
from rater.engine.notifications import Notified
from rater.engine.spend import Spend
from rater.engine.tariff import outlasts_month
from rater.ledger.entries import Entry
from rater.model.calendar import Calendar


class MonthState(Struct, array_like=True, omit_defaults=True, gc=False):
    """Where an account stands after some or all of one month's events."""

    month: int
    counters: Counters
    spend: Spend
    entries: int = 0  # how many events it has been through, which is what a replay of the month costs
    has_usage: bool = False  # that an account held
    # How the latest day opened, so that a change within that day replays no earlier one. It only saves work.
    day_end: int = 0
    day_opening: bytes = b""  # a `MonthState`, left encoded since hardly any event reads it
    day_opening_latest: int = 0  # the time of the last event in that

    def copy(self) -> "MonthState":
        return replace(self, counters=self.counters.copy(), spend=dict(self.spend))

    def begin_day(self, instant: int, calendar: Calendar) -> None:
        """Before an event that is dated `day_end` or later is rated."""
        if instant > self.counters.latest:
            if self.entries:  # or else the day opens as the month did
                self.day_opening, self.day_opening_latest = b"", 0
                self.day_opening, self.day_opening_latest = _encode(self), self.counters.latest
            self.day_end = calendar.end_of_day(instant)

    def changed_at(self, instant: int) -> None:
        if instant <= self.day_opening_latest:
            self.day_opening, self.day_opening_latest = b"", 0

    def end_month(self) -> None:
        """Only the latest month keeps a day's opening."""
        self.day_end, self.day_opening, self.day_opening_latest = 0, b"", 0

    def turn_to(self, month: int, account: Account) -> None:
        """Become a later month's first state. A data cycle may run on from the month before, and a switch for ever."""
        counters, start = self.counters, account.catalog.calendar.midnight(month)
        account.advance(start - 1)  # snapshots since the last event still need the old month's counters
        self.month, self.spend, self.entries, self.has_usage = month, {}, 0, False
        running = {name: used for name, used in counters.used.get(month - 1, {}).items() if outlasts_month(name)}
        counters.used = {month - 1: running} if running else {}
        counters.expire(start)
        if counters.switches:
            last = {switch.option: switch for switch in counters.switches}
            counters.switches = tuple(switch for switch in counters.switches if last[switch.option] is switch)


_encode = msgpack.Encoder().encode
decode_state = msgpack.Decoder(MonthState).decode


def blank_state() -> MonthState:
    return MonthState(0, Counters({}), {})


class PendingReplay(Struct, array_like=True, gc=False):
    """Re-rating that is due. Until it is done, the month states and the journal's charges may be out of date."""

    since: int
    cause: str  # the id of the first event that called for it
    last_month: int = 0  # of the entries that have to be looked at again
    # If the subscription itself has changed, every later month may. These are the plans that the journal was rated on.
    rated_plans: list[tuple[int, str]] | None = None
    queued: bool = False  # it waits for a `Replay` to come through the log


class Billed(Struct, array_like=True, gc=False):
    """What has been invoiced for one month, on its own invoice and as adjustments since."""

    entries: int  # of the month's state at the time
    amounts: list[tuple[str, str, int, int]]  # a tax's name and percent, or two blanks; the net amount; the tax


class IndexKeys(Struct, frozen=True, gc=False):
    """All by which a ledger must be found, other than its number."""

    exists: bool
    unpriced: bool
    expiry: int | None


class Profile(Struct, array_like=True, gc=False):
    """The part of an account that most events leave alone. Days are those that `Context.day` counts."""

    catalog: str  # the version that priced its unsealed months
    snapshots: list[Entry] = []  # in order, without those that only repeat the one before
    months: list[int] = []  # the unsealed ones that have a journal
    latest_usage: int = 0  # a month, like the next two
    first_open: int = 0  # all before it are sealed
    first_rated: int = 0
    # Of the earlier unsealed months, and of the last sealed one, which a replay starts from.
    month_states: dict[int, MonthState] = {}
    notified: Notified = field(default_factory=Notified)
    assignments: dict[str, list[LineAssignment]] = {}  # by account, when this number is one of its further lines
    unpriced: bool = False  # something may be waiting for a better catalog
    in_suspense_since: int | None = None  # only under the legacy rules: when its last event was received
    # Since format 3.
    upgraded: bool = False
    replay: PendingReplay | None = None
    received: dict[int, int] = {}  # by month, the last day on which something dated in it arrived
    forget_on: int | None = None  # a day
    last_order: int = 0  # a time
    unchanged: dict[int, tuple[int, str]] = {}  # by month, the time and id of the last snapshot that is only journalled
    contested: dict[str, tuple[int, int]] = {}  # by line, from and until when another account names it too
    unsettled_months: list[int] = []  # those that may hold an event that has no charge and is owed one
    billed: dict[int, Billed] = {}  # for the closed months that are not sealed
    last_issued: int = 0  # the month of the last bill run that it has been through
    amended: bool = False  # since then, by a replay
    awaits_replay: bool = False  # a `Replay` is on its way, whether or not there is anything for it to do

    def all_assignments(self) -> list[LineAssignment]:
        return [assignment for held in self.assignments.values() for assignment in held]

    def index_keys(self) -> IndexKeys:
        exists = bool(self.snapshots or self.months or self.assignments or self.forget_on)
        return IndexKeys(exists, self.unpriced, self.forget_on or self.in_suspense_since)
