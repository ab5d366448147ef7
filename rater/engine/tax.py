"""An invoice's taxes. Each is worked out on the sum of its lines, and so is rounded once."""

from collections.abc import Iterable
from decimal import Decimal

from rater.catalog import Catalog
from rater.catalog.taxes import TaxRate
from rater.engine.items import Item
from rater.model.invoices import InvoiceLine, Tax
from rater.model.money import half_up


def taxes_on(catalog: Catalog, items: Iterable[Item]) -> list[Tax]:
    """One for each tax and rate that some item has."""
    sums: dict[TaxRate, int] = {}
    for item in items:
        if item.tax:
            sums[item.tax] = sums.get(item.tax, 0) + item.amount
    return [_tax(catalog, rate, amount) for rate, amount in sums.items()]


def tax_line(tax: Tax) -> InvoiceLine:
    """The line that a tax gets where prices exclude it."""
    description = f"{tax.name} {tax.percent}% on {tax.net}"
    return InvoiceLine(description=description, amount=tax.tax, kind="tax", tax_name=tax.name, tax_percent=tax.percent)


def _tax(catalog: Catalog, rate: TaxRate, amount: int) -> Tax:
    share, denominator = Decimal(rate.percent).as_integer_ratio()
    whole = 100 * denominator
    if catalog.prices_include_tax:
        tax = half_up(amount * share, whole + share)
        net = amount - tax
    else:
        net, tax = amount, half_up(amount * share, whole)
    return Tax(rate.name, rate.percent, catalog.currency.text(net), catalog.currency.text(tax))
