"""A month's invoice: its fees, the charges of its events, their discounts, and tax."""

from collections.abc import Iterator

from rater.catalog import Catalog
from rater.catalog.taxes import TaxRate
from rater.engine.account import Account
from rater.engine.fees import MonthFees
from rater.engine.items import Item
from rater.engine.spend import ORDER, Spend, SpendKey
from rater.engine.tax import tax_line, taxes_on
from rater.model.calendar import date_in, period_of
from rater.model.invoices import Invoice

_HEADINGS = {"call": "Calls", "sms": "SMS", "mms": "MMS", "data": "Data", "hotspot": "Hotspot"}

_Sums = list[tuple[SpendKey, TaxRate | None, int, int]]


def invoice(account: Account, month: int, spend: Spend) -> Invoice | None:
    """None if the account was not in force in the month."""
    steps = account.timeline.during(month)
    if not steps:
        return None
    catalog, currency, fees = account.catalog, account.catalog.currency, MonthFees(account, month, steps)
    # Sorted, since the order of a month's keys is that in which its events arrived.
    keys = sorted((SpendKey.parse(stored), counted) for stored, counted in spend.items())
    sums = [(key, _tax_rate(catalog, month, key), count, amount) for key, (count, amount) in keys]
    items = [*fees.monthly(), *_usage(catalog, sums), *_discounts(catalog, sums), *fees.clawback(), *fees.changes()]
    lines, total = [item.line(currency) for item in items], sum(item.amount for item in items)
    taxes = taxes_on(catalog, items)
    if not catalog.prices_include_tax:
        lines += map(tax_line, taxes)
        total += sum(currency.parse(tax.tax) for tax in taxes)
    amounts = currency.text(total), currency.text(currency.due(total))
    return Invoice(account.number, period_of(month), currency.code, lines, *amounts, taxes, final=False)


def _tax_rate(catalog: Catalog, month: int, key: SpendKey) -> TaxRate | None:
    """A discount is taxed as the usage that it was taken from."""
    day = date_in(month, key.day)
    if key.what in _HEADINGS:
        return catalog.taxes.rate_for("usage", key.product, key.what, day)
    purchase = catalog.purchases.get(key.what.removeprefix(ORDER))
    return catalog.taxes.rate_for("usage", purchase[0] if purchase else None, None, day)


def _usage(catalog: Catalog, sums: _Sums) -> Iterator[Item]:
    """Before discounts, and after credit."""
    totals: dict[tuple[str, TaxRate | None], tuple[int, int]] = {}
    for key, tax, count, amount in sums:
        if not key.discount:
            purchase = catalog.purchases.get(key.what.removeprefix(ORDER))
            line = _HEADINGS.get(key.what) or (purchase[1].name if purchase else "Orders"), tax
            earlier_count, earlier_amount = totals.get(line, (0, 0))
            totals[line] = earlier_count + count, earlier_amount + amount
    for (heading, tax), (count, amount) in sorted(totals.items(), key=lambda total: total[0][0]):
        yield Item("usage", f"{heading} ({count})", amount, tax)


def _discounts(catalog: Catalog, sums: _Sums) -> Iterator[Item]:
    """One sum for each discount, together with those that share its cap."""
    totals: dict[tuple[str, TaxRate | None], int] = {}
    for key, tax, _, amount in sums:
        if key.discount:
            rule = catalog.rules.get(key.discount)
            line = (rule and getattr(rule.spec, "shares", None)) or key.discount, tax
            totals[line] = totals.get(line, 0) + amount
    for (rule_id, tax), amount in totals.items():
        rule = catalog.rules.get(rule_id)
        yield Item("discount", _discount_name(catalog, rule_id), amount, tax, rule_id, rule.source if rule else None)


def _discount_name(catalog: Catalog, rule_id: str) -> str:
    rule = catalog.rules.get(rule_id)
    if rule is None:
        return "Discount"
    owner = (catalog.plans.get(rule.owner) or catalog.options.get(rule.owner) or catalog.groups[rule.owner]).spec
    which = f" ({rule_id.removeprefix(f'{rule.owner}/')})" if len(owner.discounts) > 1 else ""
    return f"{owner.name} discount{which}"
