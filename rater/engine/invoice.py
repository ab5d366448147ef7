"""A month's invoice: its fees, the charges of its events, their discounts, and tax."""

from msgspec import Struct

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
_MOST_KNOWN = 8192


class _Line(Struct, frozen=True, gc=False):
    """The line of the invoice that some of a month's spend is summed on."""

    description: str
    tax: TaxRate | None
    discount: str | None = None  # its rule
    source: str | None = None


def invoice(account: Account, month: int, spend: Spend) -> Invoice | None:
    """None if the account was not in force in the month."""
    steps = account.timeline.during(month)
    if not steps:
        return None
    catalog, currency, fees = account.catalog, account.catalog.currency, MonthFees(account, month, steps)
    items = [*fees.monthly(), *_spent(catalog, month, spend), *fees.clawback(), *fees.changes()]
    lines, total = [], 0
    for item in items:
        lines.append(item.line(currency))
        total += item.amount
    taxes = taxes_on(catalog, items)
    if not catalog.prices_include_tax:
        lines += map(tax_line, taxes)
        total += sum(currency.parse(tax.tax) for tax in taxes)
    amounts = currency.text(total), currency.text(currency.due(total))
    return Invoice(account.number, period_of(month), currency.code, lines, *amounts, taxes, final=False)


def _spent(catalog: Catalog, month: int, spend: Spend) -> list[Item]:
    """Usage, before discounts and after credit. Then the discounts."""
    items = []
    for line, keys in _lines(catalog, month, frozenset(spend)):
        count = amount = 0
        for key in keys:
            count, amount = count + spend[key][0], amount + spend[key][1]
        if line.discount:
            items.append(Item("discount", line.description, amount, line.tax, line.discount, line.source))
        else:
            items.append(Item("usage", f"{line.description} ({count})", amount, line.tax))
    return items


def _lines(catalog: Catalog, month: int, keys: frozenset[str]) -> list[tuple[_Line, list[str]]]:
    """In the invoice's order, each with the keys that it sums. Accounts differ little in which keys they have."""
    known: dict[tuple[int, frozenset[str]], list[tuple[_Line, list[str]]]] = catalog.spend_lines
    if (lines := known.get((month, keys))) is None:
        summed: dict[_Line, list[str]] = {}
        for stored in sorted(keys, key=SpendKey.parse):
            summed.setdefault(_line_of(catalog, month, SpendKey.parse(stored)), []).append(stored)
        if len(known) >= _MOST_KNOWN:
            known.clear()
        lines = known[month, keys] = sorted(summed.items(), key=lambda pair: _place(pair[0]))
    return lines


def _place(line: _Line) -> tuple[int, str]:
    return (1, "") if line.discount else (0, line.description)


def _line_of(catalog: Catalog, month: int, key: SpendKey) -> _Line:
    """A discount is taxed as the usage that it was taken from, and is one sum with those that share its cap."""
    day = date_in(month, key.day)
    if heading := _HEADINGS.get(key.what):
        tax = catalog.taxes.rate_for("usage", key.product, key.what, day)
    else:
        purchase = catalog.purchases.get(key.what.removeprefix(ORDER))
        tax = catalog.taxes.rate_for("usage", purchase[0] if purchase else None, None, day)
        heading = purchase[1].name if purchase else "Orders"
    if not key.discount:
        return _Line(heading, tax)
    rule = catalog.rules.get(key.discount)
    rule_id = (rule and getattr(rule.spec, "shares", None)) or key.discount
    rule = catalog.rules.get(rule_id)
    return _Line(_discount_name(catalog, rule_id), tax, rule_id, rule.source if rule else None)


def _discount_name(catalog: Catalog, rule_id: str) -> str:
    rule = catalog.rules.get(rule_id)
    if rule is None:
        return "Discount"
    owner = (catalog.plans.get(rule.owner) or catalog.options.get(rule.owner) or catalog.groups[rule.owner]).spec
    which = f" ({rule_id.removeprefix(f'{rule.owner}/')})" if len(owner.discounts) > 1 else ""
    return f"{owner.name} discount{which}"
