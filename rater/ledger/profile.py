"""What a ledger keeps beside its journals.

The order of the fields is part of the stored format: add new ones last, with a default.
"""

from typing import NamedTuple

from msgspec import Struct, field

from rater.engine.account import Account
from rater.engine.assignments import LineAssignment
from rater.engine.counters import Counters
from rater.engine.data import in_effect
from rater.engine.notifications import Notified
from rater.engine.spend import Spend
from rater.engine.tariff import outlasts_month
from rater.ledger.entries import Entry


class MonthState(Struct, array_like=True, gc=False):
    """Where an account stands after some or all of one month's events."""

    month: int
    counters: Counters
    spend: Spend

    def copy(self) -> "MonthState":
        return MonthState(self.month, self.counters.copy(), dict(self.spend))

    def turn_to(self, month: int, account: Account) -> None:
        """Become a later month's first state. A data cycle may run on from the month before, and a switch for ever."""
        counters, start = self.counters, account.catalog.calendar.midnight(month)
        account.advance(start - 1)  # snapshots since the last event still need the old month's counters
        self.month, self.spend = month, {}
        running = {name: used for name, used in counters.used.get(month - 1, {}).items() if outlasts_month(name)}
        counters.used = {month - 1: running} if running else {}
        if counters.throttle and not in_effect(counters.throttle, start):
            counters.throttle = None
        if counters.roaming_pass and counters.roaming_pass.until <= start:
            counters.roaming_pass = None
        if counters.switches:
            last = {switch.option: switch for switch in counters.switches}
            counters.switches = tuple(switch for switch in counters.switches if last[switch.option] is switch)


def blank_state() -> MonthState:
    return MonthState(0, Counters({}), {})


class IndexKeys(NamedTuple):
    """All by which a ledger must be found, other than its number."""

    exists: bool
    unpriced: bool
    in_suspense_since: int | None


class Profile(Struct, array_like=True, gc=False):
    """The part of an account that most events leave alone."""

    catalog: str  # the version that priced its open months
    snapshots: list[Entry] = []  # every one ever received, in order
    months: list[int] = []  # the open ones that have a journal
    latest_usage: int = 0  # a month, like the next two
    first_open: int = 0
    first_rated: int = 0
    # Of the earlier open months, and of the last sealed one, which a replay starts from.
    month_states: dict[int, MonthState] = {}
    notified: Notified = field(default_factory=Notified)
    assignments: dict[str, list[LineAssignment]] = {}  # by account, when this number is one of its further lines
    unpriced: bool = False  # something may be waiting for a better catalog
    in_suspense_since: int | None = None  # for a number that no account holds: when its last event was received

    def all_assignments(self) -> list[LineAssignment]:
        return [assignment for held in self.assignments.values() for assignment in held]

    def index_keys(self) -> IndexKeys:
        return IndexKeys(bool(self.snapshots or self.months or self.assignments), self.unpriced, self.in_suspense_since)
