"""What a batch of events leads to, outside the ledgers."""

from collections import defaultdict

from msgspec import Struct

from rater.catalog import Catalog
from rater.engine.account import rated
from rater.engine.charge import Charge
from rater.engine.codec import Codec
from rater.ledger.entries import Entry
from rater.ledger.messages import Issue, Message
from rater.model.bill_run import Unsettled
from rater.model.errors import Rejection
from rater.model.events import Chargeable, Usage
from rater.model.invoices import Invoice
from rater.model.records import Notification, Rated, Rejected, rejected

Sale = tuple[str, str | None, str]  # plan, destination and usage type


class Revenue(Struct, array_like=True, gc=False):
    charged: int = 0
    refunded: int = 0
    quantity: int = 0


class Outputs:
    """Shared by a batch's ledgers: the less each keeps of its own, the more of them fit in the processor's cache."""

    def __init__(self) -> None:
        self.rated: list[Rated] = []
        self.notifications: list[Notification] = []
        self.rejected: list[Rejected] = []
        self.messages: list[Message] = []
        self.frozen: list[Invoice] = []  # of months that were sealed without a bill run; stored, and not published
        self.issued: list[Invoice] = []
        self.frozen_to_issue: list[Issue] = []  # the ledger does not have those invoices, so the caller issues them
        self.unsettled: list[Unsettled] = []
        # The rest is only counted.
        self.sales: dict[Sale, Revenue] = defaultdict(Revenue)
        self.revisions = 0
        self.accounts_billed = 0
        self.events_billed = 0

    def send(
        self, catalog: Catalog, account: str, event: Chargeable, charge: Charge, revision: int, earlier: int
    ) -> None:
        self.rated.append(rated(catalog, account, event, charge, revision, earlier))
        revenue = self.sales[charge.plan, charge.destination, event.type]
        if change := charge.amount - earlier:
            if change > 0:
                revenue.charged += change
            else:
                revenue.refunded -= change
        if revision:
            self.revisions += 1
        elif type(event) is Usage:
            revenue.quantity += event.quantity

    def reject(self, codec: Codec, entry: Entry, rejection: Rejection) -> None:
        event = entry.event
        payload = entry.payload or codec.encode(event)
        self.rejected.append(rejected(rejection, payload, (entry.partition, entry.offset), event.id, event.subscriber))
