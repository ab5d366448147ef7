"""What ledgers are told besides events. These travel through the log too, so that a replay meets them again."""

from typing import Annotated

from msgspec import Meta, Struct, field

from rater.engine.assignments import LineAssignment
from rater.ledger.entries import Entry


class Addressed(Struct, tag_field="type"):
    to: Annotated[str, Meta(pattern=r"\A\+[0-9]{1,15}\Z")]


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

    month: int | None = None  # but only if this month is still open


class Expire(Addressed, tag="tarifa.expire"):
    """To a number that no account holds: forget your events, unless one has come since `cutoff`."""

    cutoff: int


Message = AssignLine | Transfer | RequestReturn | Return | Rerate | Expire
