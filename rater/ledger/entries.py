"""An event in the journal. The order of the fields is part of the stored format: add new ones last, with a default."""

from typing import Literal

from msgspec import Struct

from rater.engine.charge import Charge
from rater.model.errors import Reason
from rater.model.events import Event

Status = Literal["transferred", "cancelled", "rated", "rejected", "unrated"]


class Entry(Struct, tag=0, array_like=True, gc=False):
    """An event, and the last that was said of it. Read `status`, and change it through the methods."""

    event: Event
    partition: int
    offset: int
    revision: int = -1  # of its last rated record
    charge: int = 0
    plan: str | None = None  # set while a rated record stands
    reason: Reason | None = None  # set while a rejection stands
    cancelled: bool = False
    transferred_to: str | None = None  # the ledger that has it now, if this one does not
    return_requested: bool = False
    payload: bytes | None = None  # kept only while the event is in suspense

    @property
    def status(self) -> Status:
        if self.transferred_to:
            return "transferred"
        if self.cancelled:
            return "cancelled"
        return "rated" if self.plan else "rejected" if self.reason else "unrated"

    def mark_rated(self, charge: Charge) -> None:
        self.revision, self.charge, self.plan = self.revision + 1, charge.amount, charge.plan
        self.reason = self.payload = None

    def mark_void(self) -> None:
        self.revision, self.charge, self.plan = self.revision + 1, 0, None

    def mark_rejected(self, reason: Reason) -> None:
        self.reason = reason
        if reason != "unknown_subscriber":
            self.payload = None

    def clear_rejection(self) -> None:
        self.reason = self.payload = None

    def mark_transferred(self, number: str) -> None:
        self.transferred_to, self.payload = number, None

    def mark_returned(self, returned: "Entry") -> None:
        """Go on from where the other ledger left it, so that its revisions have no gap."""
        self.revision, self.reason, self.payload = returned.revision, returned.reason, returned.payload
        self.transferred_to, self.return_requested = None, False


class RejectedId(Struct, tag=2, array_like=True, frozen=True, gc=False):
    """An event that was turned away before it could be journalled. The bill run still has to account for it."""

    id: str
    reason: Reason


Row = Entry | RejectedId
