"""Rules that can never apply, and rules whose dates overlap. Either means a price that is not the one intended."""

from collections.abc import Iterator, Mapping
from datetime import date
from difflib import get_close_matches
from itertools import combinations
from typing import Any, get_args

from rater.catalog import schema
from rater.catalog.compiled import Catalog
from rater.catalog.mistakes import Key, Mistake
from rater.catalog.rules import Condition, Plan, Product, Rule, bands_of, goes_with, listed
from rater.model.events import UsageType

_FIRST_FIT = ("rates", "connection", "increments")
_CALLS_ONLY = ("connection",)
_FEE_CONDITIONS = ("term", "access", "status", "promo", "fax_number")


def check_reach(catalog: Catalog) -> Iterator[Mistake]:
    for section in ("groups", "plans", "options"):
        for product in getattr(catalog, section).values():
            key = (section, product.id)
            plans = plans_with(catalog, product)
            yield from _impossible(product, {plan.id for plan in plans}, key)
            yield from _hidden_rules(catalog, product, plans, key)
            yield from _hidden_fees(product.spec.fees, key)
    for name, purchase in catalog.document.purchases.items():
        yield from _hidden_fees(purchase.fees, ("purchases", name))
    yield from _idle_taxes(catalog)
    yield from _misspelt(catalog)


def _misspelt(catalog: Catalog) -> Iterator[Mistake]:
    """A slip in an overlay's name adds a table that nothing uses, and leaves the one meant as it was."""
    document, rules = catalog.document, catalog.rules.values()
    rates = [rule.spec for rule in rules if isinstance(rule.spec, schema.Rate)]
    passes = [purchase.pass_ for purchase in document.purchases.values() if purchase.pass_]
    conditions = [condition for rule in rules for condition in (*rule.any_of, *rule.none_of)]
    uses = {
        "tables": {rate.table for rate in rates if rate.table},
        "bands": {band for rule in rules for band in _bands(rule.spec)}
        | {band.outside or "" for band in document.bands.values()},
        "areas": {area for condition in conditions for area in condition.get("roaming", ())}
        | {area for held in passes for area in listed(held.roaming)},
    }
    for section, used in uses.items():
        for name in getattr(document, section):
            if name not in used and (meant := get_close_matches(name, used, n=1, cutoff=0.75)):
                yield Mistake((section, name), f"can never apply: no rule uses it; did you mean {meant[0]!r}?")


def rule_key(rule: Rule[Any], owner: Key) -> Key:
    return (*owner, rule.kind, rule.id.removeprefix(f"{rule.owner}/"))


def plans_with(catalog: Catalog, product: Product[Any]) -> list[Plan]:
    if isinstance(product.spec, schema.Option):
        return [plan for plan in catalog.plans.values() if goes_with(product.spec, plan)]
    return [plan for plan in catalog.plans.values() if product.id in plan.names]


def _impossible(product: Product[Any], plans: set[str], key: Key) -> Iterator[Mistake]:
    spec = product.spec
    if not plans and (product.rules or isinstance(spec, schema.Option)):
        yield Mistake(key, "can never apply: no plan goes with it")
        return
    chooses = isinstance(spec, schema.Option) and bool(spec.numbers or spec.countries)
    for rule in product.rules:
        for condition in rule.any_of:
            if cause := _contradiction(rule, condition, plans, chooses):
                yield Mistake(rule_key(rule, key), f"can never apply: {cause}")


def _contradiction(rule: Rule[Any], condition: Condition, plans: set[str], chooses: bool) -> str | None:
    usage = condition["usage"]
    causes = {
        "one of its conditions leaves no value": not all(condition.values()),
        "its `plan` is not one that holds this product": plans.isdisjoint(condition.get("plan", plans)),
        "it is for chosen numbers, and the product has none": True in condition.get("chosen", ()) and not chooses,
        "data and hotspot usage has no destination": usage <= {"data", "hotspot"}
        and not condition.keys().isdisjoint(("to", "network", "range")),
        "only a call has a `via` or a connection": "call" not in usage
        and ("via" in condition or rule.kind in _CALLS_ONLY),
        "only calls and hotspot sessions have increments": rule.kind == "increments"
        and usage.isdisjoint(("call", "hotspot")),
        "`unless` excludes all that it is for": any(_covers(excluded, condition) for excluded in rule.none_of),
        "a roaming rule needs a `roaming` area": rule.kind == "roaming" and "roaming" not in condition,
    }
    return next((cause for cause, found in causes.items() if found), None)


def _hidden_rules(catalog: Catalog, product: Product[Any], plans: list[Plan], key: Key) -> Iterator[Mistake]:
    """A group's or an option's rule is hidden if that is so on every plan that it is for."""
    options = [product] if isinstance(product.spec, schema.Option) else []
    orders = {plan.id: catalog.rules_in_order(plan, options) for plan in plans}
    for rule in product.rules:
        if rule.kind in _FIRST_FIT:
            causes = [
                next(filter(None, (_hides(first, rule) for first in order[: order.index(rule)])), None)
                for plan, order in orders.items()
                if any(plan in condition.get("plan", [plan]) for condition in rule.any_of)
            ]
            if causes and all(causes):
                yield Mistake(rule_key(rule, key), str(causes[0]))


def _hides(first: Rule[Any], second: Rule[Any]) -> str | None:
    if first.kind != second.kind or first.none_of or not _prices_all_of(first.spec, second.spec):
        return None
    covered = all(
        any(_covers(wide, narrow) and ("roaming" in wide or "roaming" not in narrow) for wide in first.any_of)
        for narrow in second.any_of
    )
    twins = first.owner == second.owner and first.any_of == second.any_of
    return _clash(first.spec, second.spec, first.id, twins) if covered else None


def _prices_all_of(first: schema.Rule, second: schema.Rule) -> bool:
    """A rule for some bands, minutes or prefixes only, or a rate that needs another, leaves room for the next."""
    first_bands, second_bands = _bands(first), _bands(second)
    if first_bands and not (second_bands and second_bands <= first_bands):
        return False
    if not (isinstance(first, schema.Rate) and isinstance(second, schema.Rate)):
        return True
    limit = first.up_to_minute
    return not (first.replaces or first.deck) and (limit is None or (second.up_to_minute or limit + 1) <= limit)


def _bands(rule: schema.Rule) -> set[str]:
    return set(bands_of(rule, getattr(rule, "price", None))) if isinstance(rule, schema.Banded) else set()


def _hidden_fees(fees: Mapping[str, schema.Fee], key: Key) -> Iterator[Mistake]:
    conditions = {
        name: {k: frozenset(listed(getattr(fee, k))) for k in _FEE_CONDITIONS if getattr(fee, k) is not None}
        for name, fee in fees.items()
    }
    for first, second in combinations(fees, 2):
        twins = conditions[first] == conditions[second]
        if _covers(conditions[first], conditions[second]) and (
            cause := _clash(fees[first], fees[second], first, twins)
        ):
            yield Mistake((*key, "fees", second), cause)


def _idle_taxes(catalog: Catalog) -> Iterator[Mistake]:
    taxes = catalog.taxes
    purchases = catalog.document.purchases
    lines: list[tuple[str, str, str | None]] = [("usage", name, None) for name in purchases]
    lines += [("fee", name, None) for name in (*catalog.groups, *catalog.plans, *catalog.options)]
    lines += [("usage", name, usage) for name in (*catalog.plans, *catalog.options) for usage in get_args(UsageType)]
    fitting = {name: {line for line in lines if taxes.fits(name, *line)} for name in taxes.in_order}
    for name, found in fitting.items():
        if not found:
            hint = 'fees and orders have no `usage`, and an order is of the kind "usage"'
            yield Mistake(("taxes", name), f"can never apply: no line fits all its conditions ({hint})")
    for (first, first_tax), (second, second_tax) in combinations(taxes.in_order.items(), 2):
        # A higher priority says that the overlap is meant, as for a lower rate that holds for a season.
        twins = fitting[first] == fitting[second] and first_tax.priority == second_tax.priority
        hides = fitting[second] and fitting[second] <= fitting[first]
        if hides and (clash := _clash(first_tax, second_tax, first, twins)):
            yield Mistake(("taxes", second), clash)


def _covers(wide: Condition, narrow: Condition) -> bool:
    return all(key in narrow and narrow[key] <= values for key, values in wide.items())


def _clash(first: schema.HasDates, second: schema.HasDates, name: str, twins: bool) -> str | None:
    """What is wrong, if anything, when `first` fits all that `second` does."""
    (start, end), (next_start, next_end) = ((r.since or date.min, r.until or date.max) for r in (first, second))
    both_dated = all(rule.since or rule.until for rule in (first, second))
    if twins and both_dated and start <= next_end and next_start <= end:
        return f"its dates overlap those of {name!r}; end one with `until`, or use `changes`"
    if start <= next_start and next_end <= end:
        remedy = "put this one first" if isinstance(second, schema.Fee) else "give this one a higher `priority`"
        remedy += ", or remove it (an overlay sets it to `false`)"
        return f"can never apply: {name!r} comes first and fits all that it does; {remedy}"
    return None
