"""A line of an invoice, while its amount is still a number."""

from msgspec import Struct

from rater.catalog.taxes import TaxRate
from rater.model.invoices import InvoiceLine, LineKind
from rater.model.money import Currency


class Item(Struct, frozen=True, gc=False):
    kind: LineKind
    description: str
    amount: int
    tax: TaxRate | None
    rule: str | None = None
    source: str | None = None

    def line(self, currency: Currency) -> InvoiceLine:
        tax, percent = self.tax or (None, None)
        return InvoiceLine(
            description=self.description,
            rule=self.rule,
            source=self.source,
            amount=currency.text(self.amount),
            kind=self.kind,
            tax_name=tax,
            tax_percent=percent,
        )
