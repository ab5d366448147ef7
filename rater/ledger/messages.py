"""What ledgers are told besides events. These travel through the log too, so that a replay meets them again."""

from typing import Annotated

from msgspec import Meta, Struct, field

from rater.engine.assignments import LineAssignment
from rater.ledger.entries import Entry
from rater.model.errors import Reason


class Addressed(Struct, tag_field="type"):
    to: Annotated[str, Meta(pattern=r"\A(\+[0-9]{1,15}|id:[^{}\n]{1,128})\Z")]


class AssignLine(Addressed, tag="tarifa.claims"):
    """To a line: all the times at which an account now holds it."""

    account: str
    assignments: list[LineAssignment] = field(name="claims")


class Transfer(Addressed, tag="tarifa.lend"):
    """To an account: rate this event of your line."""

    entry: Entry


class RequestReturn(Addressed, tag="tarifa.recall"):
    """To an account: take back this event's charge, and return it."""

    entry: Entry


class Return(Addressed, tag="tarifa.return"):
    """To a line: here is your event."""

    entry: Entry


class Rerate(Addressed, tag="tarifa.rerate"):
    """To an account: move to the current catalog now, rather than at your next event."""

    month: int | None = None  # but only if this month is not sealed


class Replay(Addressed, tag="tarifa.replay"):
    """From a ledger to itself: do the replay that you have put off."""


class Contested(Addressed, tag="tarifa.contested"):
    """To an account: another one names this line of yours too, from and until these times; or does no longer."""

    line: str
    during: tuple[int, int] | None


class NoteRejection(Addressed, tag="tarifa.note-rejection"):
    """To a number: an event of yours could not be read, and the bill run should report it."""

    month: int
    id: str
    reason: Reason


class Issue(Addressed, tag="tarifa.issue"):
    """To every number, in a bill run: issue this month's invoice."""

    month: int
    issued: int


class Forget(Addressed, tag="tarifa.forget"):
    """To a number in suspense, or a closed account: forget everything, if your time is up."""


class Expire(Addressed, tag="tarifa.expire"):
    """What `Forget` was under the legacy rules: forget your events, unless one has come since `cutoff`."""

    cutoff: int


Message = (
    AssignLine
    | Transfer
    | RequestReturn
    | Return
    | Contested
    | Rerate
    | Replay
    | NoteRejection
    | Issue
    | Forget
    | Expire
)
