"""Which account a number belongs to, when accounts have further lines."""

from collections.abc import Iterable, Sequence

from msgspec import Struct

from rater.model.calendar import FOREVER
from rater.model.events import Snapshot


class LineAssignment(Struct, frozen=True, array_like=True, gc=False):
    account: str
    start: int
    end: int


def assignments_of(snapshots: Sequence[Snapshot]) -> dict[str, list[LineAssignment]]:
    """By number, when one account holds it: its own and its further lines. The snapshots are valid and in order."""
    assignments: dict[str, list[LineAssignment]] = {}
    ends = [*(snapshot.time for snapshot in snapshots[1:]), FOREVER]
    for snapshot, end in zip(snapshots, ends, strict=False):
        if snapshot.status != "closed" and snapshot.time < end:
            for number in (snapshot.subscriber, *snapshot.lines):
                assignments.setdefault(number, []).append(LineAssignment(snapshot.subscriber, snapshot.time, end))
    return assignments


def holder(assignments: Iterable[LineAssignment], instant: int) -> str | None:
    """If several accounts name a number, the one with the newest snapshot has it."""
    current = [(held.start, held.account) for held in assignments if held.start <= instant < held.end]
    return max(current)[1] if current else None


def first_difference(before: Sequence[LineAssignment], after: Sequence[LineAssignment]) -> int:
    """The first instant at which two sets of assignments on a number give it to different accounts."""
    edges = sorted({edge for assignment in (*before, *after) for edge in (assignment.start, assignment.end)})
    return next((edge for edge in edges if holder(before, edge) != holder(after, edge)), FOREVER)
