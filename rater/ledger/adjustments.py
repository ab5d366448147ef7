"""Adjustments: what a closed month has come to cost beyond what was billed for it, on the next invoice.

Amounts are compared tax by tax, each as its own month's invoice would have it. So the invoices that were issued
always add up to what those months cost, to the last minor unit.
"""

from collections.abc import Iterator
from typing import NamedTuple

from msgspec.structs import replace

from rater.catalog import Catalog
from rater.engine.tax import tax_line
from rater.ledger.ledger import Ledger
from rater.ledger.profile import Billed
from rater.ledger.sealing import invoice_for
from rater.model.calendar import period_of
from rater.model.invoices import Invoice, InvoiceLine, Tax

_UNTAXED = ("", "")

# By a tax's name and percent: the net amount, and the tax on it.
Amounts = dict[tuple[str, str], tuple[int, int]]


class Adjustment(NamedTuple):
    month: int
    difference: Amounts
    billed: Billed  # once it is on an invoice


def adjustments_due(ledger: Ledger, month: int) -> Iterator[Adjustment]:
    """For the closed months before one, where they are not sealed. Some may have no difference."""
    profile = ledger.profile
    for earlier in range(max(profile.first_open, ledger.context.first_adjustable or month), month):
        billed = profile.billed.get(earlier)
        # Usage that is rated where it stands causes no replay, but it does raise its month's count.
        if profile.amended or _entries(ledger, earlier) != (billed.entries if billed else 0):
            now = as_billed(ledger, earlier, invoice_for(ledger, earlier))
            yield Adjustment(earlier, _sum(_amounts(now), _amounts(billed), sign=-1), now)


def as_billed(ledger: Ledger, month: int, invoice: Invoice | None) -> Billed:
    amounts = _amounts_on(ledger.context.catalog, invoice) if invoice else {}
    return Billed(_entries(ledger, month), [tax + amount for tax, amount in amounts.items()])


def with_adjustments(ledger: Ledger, month: int, own: Invoice | None, due: list[Adjustment]) -> Invoice | None:
    """A month's own invoice with the adjustments on it. An account that has closed gets one of adjustments alone."""
    catalog, currency = ledger.context.catalog, ledger.context.catalog.currency
    if not any(adjustment.difference for adjustment in due):
        return own
    own = own or Invoice(ledger.number, period_of(month), currency.code, [], currency.zero, currency.zero, final=False)
    lines, amounts = [line for line in own.lines if line.kind != "tax"], _amounts_on(catalog, own)
    for adjustment in due:
        lines += _lines(catalog, adjustment)
        amounts = _sum(amounts, adjustment.difference, keep_zero=True)
    taxes = [Tax(*key, *map(currency.text, amount)) for key, amount in amounts.items() if key != _UNTAXED]
    if not catalog.prices_include_tax:
        lines += map(tax_line, taxes)
    total = sum(net + tax for net, tax in amounts.values())
    return replace(own, lines=lines, taxes=taxes, total=currency.text(total), due=currency.text(currency.due(total)))


def _lines(catalog: Catalog, adjustment: Adjustment) -> Iterator[InvoiceLine]:
    period = period_of(adjustment.month)
    for (name, percent), (net, tax) in adjustment.difference.items():
        which = f" ({name} {percent}%)" if name and len(adjustment.difference) > 1 else ""
        yield InvoiceLine(
            description=f"Adjustment for {period}{which}",
            amount=catalog.currency.text(net + tax if catalog.prices_include_tax else net),
            kind="adjustment",
            period=period,
            tax_name=name or None,
            tax_percent=percent or None,
        )


def _entries(ledger: Ledger, month: int) -> int:
    state = ledger.state_after(month)
    return state.entries if state.month == month else 0


def _amounts_on(catalog: Catalog, invoice: Invoice) -> Amounts:
    parse = catalog.currency.parse
    amounts, untaxed = {}, parse(invoice.total)
    for tax in invoice.taxes:
        amount = amounts[tax.name, tax.percent] = parse(tax.net), parse(tax.tax)
        untaxed -= sum(amount)
    if untaxed:
        amounts[_UNTAXED] = untaxed, 0
    return amounts


def _amounts(billed: Billed | None) -> Amounts:
    return {(name, percent): (net, tax) for name, percent, net, tax in billed.amounts} if billed else {}


def _sum(first: Amounts, second: Amounts, sign: int = 1, keep_zero: bool = False) -> Amounts:
    total = dict(first)
    for key, (net, tax) in second.items():
        net_so_far, tax_so_far = total.get(key, (0, 0))
        total[key] = net_so_far + sign * net, tax_so_far + sign * tax
    return {key: amount for key, amount in total.items() if keep_zero or any(amount)}
