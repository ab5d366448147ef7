"""What one event costs."""

from msgspec import Struct

from rater.model.records import Line


class Charge(Struct, gc=False):
    """`amount` is in minor units, and `lines` explain it."""

    amount: int
    plan: str
    lines: list[Line]
    destination: str | None = None
