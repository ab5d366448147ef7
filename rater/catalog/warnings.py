"""What is probably wrong with a catalog, but may not refuse it: earlier releases took it, or it may be meant."""

from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from itertools import combinations
from typing import Any

from rater.catalog import schema
from rater.catalog.compiled import Catalog
from rater.catalog.hours import Week
from rater.catalog.mistakes import Key, Mistake, unknown
from rater.catalog.reach import plans_with, rule_key
from rater.catalog.rules import Condition, Product, Rule, as_of, bands_of, in_force, listed

_USUAL_KEYS = ("to", "network", "range", "plan")


def catalog_warnings(catalog: Catalog) -> list[Mistake]:
    week, found = Week(catalog), list(_other_warnings(catalog))
    for section in ("groups", "plans", "options"):
        for product in getattr(catalog, section).values():
            for rule in product.rules:
                if rule.kind in ("rates", "connection"):
                    key = rule_key(rule, (section, product.id))
                    found += [*_overlaps(week, rule, key), *_gaps(catalog, week, product, rule, key)]
    return list(dict.fromkeys(found))


def _other_warnings(catalog: Catalog) -> Iterator[Mistake]:
    """An overlay may have removed the product that a shipped option is `included_in`."""
    products: list[Product[Any]] = [*catalog.plans.values(), *catalog.options.values()]
    known = {name for product in products for name in product.names}
    for option in catalog.options.values():
        for name in listed(option.spec.included_in):
            if name not in known:
                yield Mistake(("options", option.id, "included_in"), unknown("product or group", name, known))
    if not (catalog.prices_include_tax or catalog.document.taxes):
        yield Mistake(("operator", "prices_include_tax"), "is false, but there are no `taxes` to add")


def _overlaps(week: Week, rule: Rule[Any], key: Key) -> Iterator[Mistake]:
    for price in (rule.spec.price, *rule.spec.changes.values()):
        for first, second in combinations(price if isinstance(price, dict) else (), 2):
            if hours := week.hours(frozenset([first, second]).issubset):
                cause = f"the bands {first!r} and {second!r} overlap, and {first!r} wins since it is written first"
                yield Mistake((*key, "price"), f"{cause}: {hours}")


def _gaps(catalog: Catalog, week: Week, product: Product[Any], rule: Rule[Any], key: Key) -> Iterator[Mistake]:
    """A gap is none if another rule of the same kind fills it. A connection fee for one band is plainly meant."""
    prices = [rule.spec.price, *rule.spec.changes.values()]
    by_band = [price for price in prices if isinstance(price, dict)]
    if not (any(len(price) > 1 for price in by_band) if rule.kind == "connection" else by_band or rule.spec.band):
        return
    options = [product] if isinstance(product.spec, schema.Option) else []
    for plan in plans_with(catalog, product):
        peers = [peer for peer in catalog.rules_in_order(plan, options) if peer.kind == rule.kind]
        for condition in rule.any_of:
            if plan.id in condition.get("plan", [plan.id]):
                fillers = [rule, *(peer for peer in peers if _fills(peer, condition))]
                for day in _days_of_change(rule, fillers):
                    bands = _bands_priced(fillers, day)
                    if bands is not None and (hours := week.hours(bands.isdisjoint)):
                        effect = "there is no price" if rule.kind == "rates" else "no fee is due"
                        yield Mistake(key, f"its bands leave a gap, in which {effect}: {hours}")


def _fills(peer: Rule[Any], condition: Condition) -> bool:
    """Whether a rule is for events of the same sort. It need not be for all: rules by destination may share a gap."""

    def shares(other: Condition) -> bool:
        return all(
            not values.isdisjoint(condition[key]) if key in condition else key in _USUAL_KEYS
            for key, values in other.items()
        )

    return any(map(shares, peer.any_of))


def _days_of_change(rule: Rule[Any], fillers: Iterable[Rule[Any]]) -> list[date]:
    """A day from each stretch of a rule's life in which it and its fillers stay the same."""
    days = {date.min}
    for spec in (filler.spec for filler in fillers):
        days.update(listed(spec.since), spec.changes, (last + timedelta(days=1) for last in listed(spec.until)))
    return sorted(day for day in days if in_force(rule.spec, day))


def _bands_priced(rules: Iterable[Rule[Any]], day: date) -> frozenset[str] | None:
    """None if one of the rules holds at every hour."""
    bands = [bands_of(r.spec, as_of(r.spec.price, r.spec.changes, day)) for r in rules if in_force(r.spec, day)]
    return frozenset(band for some in bands for band in some) if all(bands) else None
