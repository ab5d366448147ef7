"""Which tax, at which rate, is due on a line of an invoice."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from functools import lru_cache
from typing import Literal, NamedTuple, get_args

from rater.catalog import schema
from rater.catalog.rules import Condition, as_of, in_force, listed, names_of
from rater.model.calendar import by_month
from rater.model.events import UsageType


class TaxRate(NamedTuple):
    name: str
    percent: str  # with no trailing zeros, so that one rate has one spelling in every catalog


class Taxes:
    """`rate_for` takes a line's kind, its product, its type of usage and its day. A line may have no tax."""

    def __init__(self, document: schema.Document) -> None:
        self.in_order = dict(sorted(document.taxes.items(), key=lambda named: -named[1].priority))
        self._any_of = {name: [*map(_condition, (tax, *tax.also))] for name, tax in self.in_order.items()}
        self._names = _names(document)
        self.by_product = any("product" in condition for any_of in self._any_of.values() for condition in any_of)
        self.days = by_month(day for tax in document.taxes.values() for day in _days_of_change(tax))
        # Whether one month's usage of one type can fall under more than one rate.
        self.split_usage = self.by_product or any(days != {1} for days in self.days.values())
        self.rate_for = lru_cache(maxsize=1 << 12)(self._rate_for)

    def fits(self, name: str, kind: str, product: str | None, usage: str | None) -> bool:
        products = self._names.get(product or "", ())
        line: dict[str, Iterable[str | None]] = {"kind": [kind], "usage": [usage], "product": products}
        return any(all(not values.isdisjoint(line[key]) for key, values in when.items()) for when in self._any_of[name])

    def _rate_for(
        self, kind: Literal["fee", "usage"], product: str | None, usage: str | None, day: date
    ) -> TaxRate | None:
        for name, tax in self.in_order.items():
            if in_force(tax, day) and self.fits(name, kind, product, usage):
                return TaxRate(name, f"{as_of(tax.percent, tax.changes, day).normalize().copy_abs():f}")
        return None


def _condition(tax: schema.Taxed) -> Condition:
    usage = list(get_args(UsageType)) if tax.usage == "any" else tax.usage
    given = {"kind": tax.kind, "usage": usage, "product": tax.product}
    return {key: frozenset(listed(values)) for key, values in given.items() if values is not None}


def _names(document: schema.Document) -> dict[str, set[str]]:
    """For all that can be billed, the names by which a tax may mean it: its id and its groups'."""
    names: dict[str, set[str]] = defaultdict(set)
    products: dict[str, schema.Plan | schema.Option] = {**document.plans, **document.options}
    for product_id, product in products.items():
        names[product_id].update(names_of(product_id, product))
    for product_id in (*document.groups, *document.purchases):
        names[product_id].add(product_id)
    return dict(names)


def _days_of_change(tax: schema.Tax) -> Iterator[date]:
    yield from (*listed(tax.since), *tax.changes)
    if tax.until and tax.until < date.max:
        yield tax.until + timedelta(days=1)
