"""A month's charges, summed as its invoice needs them. The keys are part of the stored format.

The counts add up to the events rated and the amounts to their charges, in whatever order they are added.
"""

from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from rater.catalog import Catalog
from rater.engine.charge import Charge
from rater.model.events import Chargeable, Order

ORDER = "order:"

# How many events were rated, and their charges, by `SpendKey`.
Spend = dict[str, tuple[int, int]]


class SpendKey(NamedTuple):
    """Stored as its fields with tabs between them, or as `what` alone if the others say nothing.

    `day` and `product` are set only where the catalog's taxes depend on them. So when those taxes change,
    a month has to be summed again, even if no charge does.
    """

    what: str  # a type of usage, or `order:` and the product ordered
    day: int = 1  # of the month: the last on which a tax changed
    product: str = ""  # whose rate priced the usage
    discount: str = ""  # a rule; the amount is what it took off, and the count is 0

    @classmethod
    def parse(cls, stored: str) -> "SpendKey":
        if "\t" not in stored:
            return cls(stored)
        what, day, product, discount = stored.split("\t", 3)
        return cls(what, int(day), product, discount)

    def stored(self) -> str:
        return self.what if self[1:] == (1, "", "") else "\t".join(map(str, self))


def add_to_spend(spend: Spend, catalog: Catalog, event: Chargeable, charge: Charge) -> None:
    key = ORDER + event.product if type(event) is Order else event.type
    amount = charge.amount
    if catalog.taxes.split_usage:
        key = _taxed_key(catalog, key, event, charge)
    for line in charge.lines:
        if line.percent:
            amount -= _add_discount(spend, key, line.rule, catalog.currency.parse(line.amount))
    count, total = spend.get(key) or (0, 0)
    spend[key] = count + 1, total + amount


def spend_of(catalog: Catalog, charges: Iterable[tuple[Chargeable, Charge]]) -> Spend:
    spend: Spend = {}
    for event, charge in charges:
        add_to_spend(spend, catalog, event, charge)
    return spend


def _add_discount(spend: Spend, usage_key: str, rule: str, amount: int) -> int:
    key = _discount_key(usage_key, rule)
    spend[key] = 0, spend.get(key, (0, 0))[1] + amount
    return amount


@lru_cache(maxsize=1 << 10)
def _discount_key(usage_key: str, rule: str) -> str:
    return SpendKey.parse(usage_key)._replace(discount=rule).stored()


def _taxed_key(catalog: Catalog, what: str, event: Chargeable, charge: Charge) -> str:
    taxes, midnight = catalog.taxes, catalog.calendar.midnight
    changed = (day for day in taxes.days.get(event.month, ()) if midnight(event.month, day) <= event.time)
    product = _seller(catalog, charge) if taxes.by_product and type(event) is not Order else ""
    return SpendKey(what, max(changed, default=1), product).stored()


def _seller(catalog: Catalog, charge: Charge) -> str:
    """The option whose rate priced the usage, or else the plan."""
    rules = (catalog.rules.get(line.rule) for line in charge.lines)
    owner = next((rule.owner for rule in rules if rule and rule.kind == "rates"), "")
    return owner if owner in catalog.options else charge.plan
