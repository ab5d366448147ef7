"""The invoice record. Other programs read these names, so fields are only ever added."""

from typing import Literal

from msgspec import Struct, field

from rater.model.records import BaseRecord, Notification, Rated, Rejected

LineKind = Literal["fee", "usage", "discount", "adjustment", "tax"]


class InvoiceLine(Struct, kw_only=True, omit_defaults=True, gc=False):
    """One item. The amounts of an invoice's lines add up to its total."""

    description: str
    rule: str | None = None
    source: str | None = None
    amount: str
    kind: LineKind | None = None  # only invoices stored by the first releases have none
    period: str | None = None  # the month that an adjustment corrects
    tax_name: str | None = None  # with `tax_percent`, which of the invoice's `taxes` the line counts for
    tax_percent: str | None = None


class Tax(Struct, gc=False):
    """One tax at one rate: the amount that it is due on, without the tax, and the tax itself."""

    name: str
    percent: str
    net: str
    tax: str


class Invoice(BaseRecord, tag="invoice"):
    """An issued invoice is `final`. It has an `id`, the time when it was `issued`, and its `catalog`'s version."""

    account: str
    period: str
    currency: str
    lines: list[InvoiceLine]
    total: str
    due: str
    taxes: list[Tax] = field(default_factory=list)
    id: str | None = None
    final: bool | None = None
    issued: str | None = None
    catalog: str | None = None


Record = Rated | Notification | Rejected | Invoice
