"""The invoice record. Other programs read these names, so fields are only ever added."""

from msgspec import Struct

from rater.model.records import BaseRecord, Notification, Rated, Rejected


class InvoiceLine(Struct, kw_only=True, omit_defaults=True):
    description: str
    rule: str | None = None
    source: str | None = None
    amount: str


class Invoice(BaseRecord, tag="invoice"):
    account: str
    period: str
    currency: str
    lines: list[InvoiceLine]
    total: str
    due: str


Record = Rated | Notification | Rejected | Invoice
