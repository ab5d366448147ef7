"""What rating an account's events in order leaves behind. The field order is part of the stored format."""

from msgspec import Struct
from msgspec.structs import replace

from rater.model.records import NotificationKind, Scope


class Notice(Struct, frozen=True, array_like=True, gc=False):
    """A notification before it has its place in the account's sequence."""

    kind: NotificationKind
    event: str
    time: int
    allowance: str
    # What it is about, whichever event raised it. A release has the subject of what it ends.
    subject: str
    percent: int | None = None
    kbps: int | None = None
    until: int | None = None
    scope: Scope | None = None
    numbers: tuple[str, ...] | None = None
    movable: bool = False  # it follows its account's numbers, so a snapshot can raise it as well as end it


class Pass(Struct, frozen=True, array_like=True, gc=False):
    product: str
    until: int
    used_bytes: int = 0
    restriction: Notice | None = None


class Switch(Struct, frozen=True, array_like=True, gc=False):
    """An option turned on or off by an order, until the next snapshot."""

    time: int
    option: str
    on: bool


class Counters(Struct, array_like=True, gc=False):
    used: dict[int, dict[str, int]]  # by month, then by counter
    latest: int = 0  # the time of the latest event rated
    # The last moment at which order mattered: a snapshot or an order took effect, a limit was reached,
    # or a line was restricted. Since then every counter has either had room or had none, so later
    # events give the same charges in any order.
    turning_point: int = 0
    throttle: Notice | None = None
    roaming_pass: Pass | None = None
    switches: tuple[Switch, ...] = ()
    spend_block: Notice | None = None

    def copy(self) -> "Counters":
        return replace(self, used={month: dict(used) for month, used in self.used.items()})

    def restrictions(self) -> list[Notice]:
        """Throttles and blocks that were not released. They may have run out."""
        on_pass = self.roaming_pass and self.roaming_pass.restriction
        return [notice for notice in (self.throttle, on_pass, self.spend_block) if notice]

    def expire(self, instant: int) -> None:
        """Forget the restrictions and the pass that have run out by an instant."""
        if self.throttle and (self.throttle.until or 0) <= instant:
            self.throttle = None
        if self.spend_block and (self.spend_block.until or 0) <= instant:
            self.spend_block = None
        if self.roaming_pass and self.roaming_pass.until <= instant:
            self.roaming_pass = None


def threshold_crossed(before: int, after: int, limit: int) -> int | None:
    if after * 5 < limit * 4:
        return None
    if before < limit <= after:
        return 100
    return 80 if before * 5 < limit * 4 else None
