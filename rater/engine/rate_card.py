"""What one event is priced by: its increments, its rates and its connection fee.

These are structs, which are quick to make, since with a deck each event gets its own.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from msgspec import Struct

from rater.catalog.schema import ConnectionDue
from rater.model.calendar import FOREVER, Calendar
from rater.model.events import Usage


class Increments(Struct, frozen=True, gc=False):
    """A quantity is billed as `first`, then in steps of `step`."""

    first: int = 1
    step: int = 1
    band: str | None = None
    free: int = 0  # seconds at a call's start that are not billed
    grace: int = 0  # a call that is no longer than this is not billed at all
    rule: str = ""  # cited for the seconds that are not billed
    source: str = ""

    def billed(self, quantity: int) -> int:
        if quantity <= self.first:
            return self.first if quantity else 0
        return quantity + (self.first - quantity) % self.step

    def unbilled(self, seconds: int) -> int:
        return seconds if seconds <= self.grace else min(seconds, self.free)


class Price(Struct, frozen=True, eq=False, gc=False):
    """A rate for some or all of an event's units, or a surcharge."""

    rule: str
    source: str
    rate: int
    text: str
    band: str | None = None
    up_to: int = FOREVER  # seconds into the call
    per_call: bool = False
    free: bool = False
    minimum: int = 0
    prefix: str | None = None  # with `destination`, of a deck's row
    destination: str | None = None


class ConnectionFee(Struct, frozen=True, gc=False):
    rule: str
    source: str
    rate: int  # as fine as a `Price`'s
    band: str | None = None
    due: ConnectionDue = "first-unit-priced"


class RateCard(Struct, frozen=True, gc=False):
    """Each unit takes the first of `rates` that fits it. The other two hold for the whole event."""

    increments: Increments = Increments()
    rates: tuple[Price, ...] = ()
    connection: ConnectionFee | None = None


@dataclass(frozen=True, slots=True)
class CardsByBand:
    """Gives each event the increments and the connection fee of the band in which it begins."""

    calendar: Calendar
    increments: Sequence[Increments]  # the last has no band
    rates: tuple[Price, ...]
    connections: Sequence[ConnectionFee]

    def __call__(self, event: Usage) -> RateCard:
        bands, _ = self.calendar.bands_at(event.time)
        increments = next(found for found in self.increments if found.band is None or found.band in bands)
        connection = next((fee for fee in self.connections if fee.band is None or fee.band in bands), None)
        return RateCard(increments, self.rates, connection)
