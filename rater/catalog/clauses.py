"""A catalog taken apart into clauses, each with the day on which it begins to matter to rating.

A key that this module does not know stays in its clause. So a new key in the schema needs a change here only
if it has dates of its own, takes something from another product, or should not cause a replay.
"""

from collections.abc import Collection, Iterator, Mapping
from datetime import date, timedelta
from typing import Any

import msgspec

from rater.catalog.compiled import Catalog
from rater.catalog.rules import KINDS, listed

Table = Mapping[str, Any]
Clause = tuple[date, bytes]

ALWAYS = date.min
PRODUCTS = ("groups", "plans", "options")

# Keys that only invoices, listings and warnings read. Those are worked out from the catalog on demand.
_OPERATOR_UNRATED = ("name", "due_decimals", "prices_include_tax")
_PRODUCT_UNRATED = ("name", "closed", "billing", "comparable", "change_fee", "free_options", "included_in")
_FEE_AMOUNT = ("price", "changes", "source", "per")
_FEE_CONDITIONS = ("term", "access", "status", "promo", "fax_number")
_DATES = ("from", "until")
# What is compared in its compiled form instead.
_COMPILED_SOURCE = ("tables", "zones", "ported", "holidays", "decreed_through", "decks")
_SECTIONS = (*PRODUCTS, "operator", "calendar", "areas", "tables", "decks", "purchases", "taxes")
_COMPILED_CALENDAR = ("holidays", "days_off", "decreed_yearly")


def general_clauses(catalog: Catalog, other: Catalog) -> Iterator[Clause]:
    tables = catalog.source.tables
    yield _clause(ALWAYS, _without(msgspec.structs.asdict(catalog.source), _COMPILED_SOURCE))
    yield _clause(ALWAYS, _without(tables, _SECTIONS))
    yield _clause(ALWAYS, "operator", _without(tables["operator"], _OPERATOR_UNRATED))
    yield _clause(ALWAYS, "calendar", _without(tables.get("calendar", {}), _COMPILED_CALENDAR))
    yield _clause(ALWAYS, "zones", sorted(catalog.numbering.zones.items()))
    yield from _tax_clauses(catalog)
    for name, area in tables.get("areas", {}).items():
        countries, left = area.get("countries", []), area.get("left", {})
        yield _clause(ALWAYS, "area", name, sorted({*countries, *left}), _without(area, ("countries", "left")))
        yield from (_clause(_day_after(left[gone]), "left", name, gone) for gone in left.keys() - countries)
    for name, purchase in tables.get("purchases", {}).items():
        yield _clause(ALWAYS, "purchase", name, _without(purchase, (*_PRODUCT_UNRATED, "fees")))
        yield from _rule_clauses(name, purchase["fees"], table_at(other, "purchases", name, "fees"))
    for name, option in tables.get("options", {}).items():
        if "codes" in option:  # an account that does not hold it can order it
            yield _clause(ALWAYS, "codes", name, [option.get(key) for key in ("codes", "with", "not_with", "source")])


def product_clauses(catalog: Catalog, other: Catalog, section: str, name: str) -> Iterator[Clause]:
    product = table_at(catalog, section, name)
    if not product:
        return
    yield _clause(ALWAYS, _without(product, (*KINDS, *_PRODUCT_UNRATED, "fees")))
    for kind in KINDS:
        rules = product.get(kind, {})
        yield from _rule_clauses(kind, rules, table_at(other, section, name, kind))
        for rule_name, rule in rules.items():
            yield from _borrowed_clauses(catalog, kind, rule_name, rule)
    fees = product.get("fees", {}).values()
    if section == "plans":
        yield from _offer_clauses(fees)
    else:
        demands = (_without(fee, (*_FEE_AMOUNT, *_FEE_CONDITIONS, *_DATES)) for fee in fees)
        yield from (_clause(ALWAYS, "fee", demand) for demand in demands if demand)


def table_clauses(catalog: Catalog, name: str) -> Iterator[Clause]:
    for key, entry in table_at(catalog, "tables", name).items():
        if key == "changes" and isinstance(entry, dict):
            for day, prices in entry.items():
                yield _clause(date.fromisoformat(day), _without(prices, ()))
        else:
            yield _clause(ALWAYS, key, entry)


def _tax_clauses(catalog: Catalog) -> Iterator[Clause]:
    """Taxes change no charge. But a month's spend is kept apart by product, or by day, where they need it."""
    taxes = catalog.taxes
    yield _clause(ALWAYS, "spend by product", taxes.by_product)
    for month, days in taxes.days.items():
        yield from (_clause(date(month // 12, month % 12 + 1, day), "spend by day") for day in days - {1})


def _rule_clauses(kind: str, rules: Table, others: Table) -> Iterator[Clause]:
    yield _clause(ALWAYS, kind, "order", in_both(rules, others))
    for name, rule in rules.items():
        yield _clause(_first_day(rule), kind, name, _without(rule, (*_DATES, "changes")))
        for day, price in rule.get("changes", {}).items():
            yield _clause(date.fromisoformat(day), kind, name, "changes", price)
        if "until" in rule:
            yield _clause(_day_after(rule["until"]), kind, name, "ends")


def _borrowed_clauses(catalog: Catalog, kind: str, name: str, rule: Table) -> Iterator[Clause]:
    """What a rule takes from others, whether or not those are in force."""
    if "shares" in rule:
        owner, _, shared = rule["shares"].partition("/")
        limits = [_without(table_at(catalog, section, owner, kind, shared), _DATES) for section in PRODUCTS]
        yield _clause(_first_day(rule), kind, name, "shares", limits)
    if "per_kb" in rule and rule.get("changes") and len(_data_units(catalog)) > 1:
        # Merely having `changes` decides which rates in another unit may stand beside this one.
        yield _clause(_first_day(rule), kind, name, "has changes")


def _data_units(catalog: Catalog) -> set[int]:
    return {unit for rule in catalog.rules.values() if (unit := getattr(rule.spec, "per_kb", None))}


def _offer_clauses(fees: Collection[Table]) -> Iterator[Clause]:
    """A plan's fees bear on rating in one way: a snapshot is valid if it fits a fee that has not yet ended."""
    offers = [
        (_without(fee, (*_FEE_AMOUNT, *_DATES)), _day_after(fee["until"]) if "until" in fee else date.max)
        for fee in fees or [{}]
        if listed(fee.get("status", "active")) == ["active"]
    ]
    for terms, end in offers:
        outlasted = (
            (wider, later) != (terms, end) and later >= end and all(terms.get(key) == wider[key] for key in wider)
            for wider, later in offers
        )
        if not (any(outlasted) and terms.keys() <= set(_FEE_CONDITIONS)):
            yield _clause(ALWAYS, "offer", terms)
            if end < date.max:
                yield _clause(end, "offer ends", terms)


def _clause(day: date, *content: Any) -> Clause:
    return day, msgspec.json.encode(content)


def table_at(catalog: Catalog, *key: str) -> Table:
    table = catalog.source.tables
    for step in key:
        table = table.get(step, {})
    return table


def _without(table: Table, keys: Collection[str]) -> dict[str, Any]:
    """The rest, sorted: the order of a table's own keys means nothing. That of the tables within it may."""
    return {key: table[key] for key in sorted(table) if key not in keys}


def in_both(table: Table, other: Table) -> list[str]:
    return [name for name in table if name in other]


def _first_day(rule: Table) -> date:
    return date.fromisoformat(rule["from"]) if "from" in rule else ALWAYS


def _day_after(day: str) -> date:
    return date.fromisoformat(day) + timedelta(days=1)
