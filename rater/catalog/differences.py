"""From when two catalogs could rate differently, so that a new catalog re-rates nothing earlier.

Each catalog is taken apart into clauses, each with the day on which it begins to matter. Two catalogs
differ from the earliest clause that only one of them has. A key that this module does not know stays in
its clause, so the answer may be too early but is never too late.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping
from datetime import date, timedelta
from typing import Any

import msgspec

from rater.catalog.compiled import Catalog
from rater.catalog.rules import KINDS, Product, listed
from rater.model.calendar import SECOND
from rater.model.numbering import Porting
from rater.model.wire import MAX_SECONDS

ANY_ACCOUNT = ""

Table = Mapping[str, Any]
Clause = tuple[date, bytes]

_ALWAYS = date.min
_PRODUCTS = ("groups", "plans", "options")

# Keys that only invoices, listings and warnings read. Those are worked out from the catalog on demand.
_OPERATOR_UNRATED = ("name", "due_decimals")
_PRODUCT_UNRATED = ("name", "closed", "billing", "comparable", "change_fee", "free_options")
_FEE_AMOUNT = ("price", "changes", "source", "per")
_FEE_CONDITIONS = ("term", "access", "status", "promo", "fax_number")
_DATES = ("from", "until")
# What is compared in its compiled form instead.
_COMPILED_SOURCE = ("tables", "zones", "ported", "holidays", "decreed_through")
_COMPILED_CALENDAR = ("holidays", "days_off", "decreed_yearly")


def first_differences(old: Catalog, new: Catalog) -> dict[str, int]:
    """By plan or option, the first instant at which an account that holds it could be rated differently.

    `ANY_ACCOUNT` stands for what can touch every account. An instant of 0 means always, and a product
    that cannot differ is absent. An account also holds the options that it has switched by an order,
    and all that its rejected snapshots name.
    """
    found: dict[str, int] = {}
    for product, instant in _differences(old, new):
        found[product] = max(min(instant, found.get(product, instant)), 0)
    return found


def _differences(old: Catalog, new: Catalog) -> Iterator[tuple[str, int]]:
    def start(day: date) -> int:
        return 0 if day == _ALWAYS else new.calendar.start_of(day)

    for day in _days_apart(_general_clauses(old, new), _general_clauses(new, old)):
        yield ANY_ACCOUNT, start(day)
    for day in _days_off(old) ^ _days_off(new):
        yield ANY_ACCOUNT, start(day) - _longest_call(new)
    for instant in _porting_differences(old.numbering.porting, new.numbering.porting):
        yield ANY_ACCOUNT, instant
    for product, day in _product_differences(old, new):
        yield product, start(day)


def _days_apart(old: Iterable[Clause], new: Iterable[Clause]) -> list[date]:
    """The first day of a clause that only one side has, if there is one."""
    days = [day for day, _ in set(old) ^ set(new)]
    return [min(days)] if days else []


def _general_clauses(catalog: Catalog, other: Catalog) -> Iterator[Clause]:
    tables = catalog.source.tables
    yield _clause(_ALWAYS, _without(msgspec.structs.asdict(catalog.source), _COMPILED_SOURCE))
    yield _clause(_ALWAYS, _without(tables, (*_PRODUCTS, "operator", "calendar", "areas", "tables", "purchases")))
    yield _clause(_ALWAYS, "operator", _without(tables["operator"], _OPERATOR_UNRATED))
    yield _clause(_ALWAYS, "calendar", _without(tables.get("calendar", {}), _COMPILED_CALENDAR))
    yield _clause(_ALWAYS, "zones", sorted(catalog.numbering.zones.items()))
    for name, area in tables.get("areas", {}).items():
        countries, left = area.get("countries", []), area.get("left", {})
        yield _clause(_ALWAYS, "area", name, sorted({*countries, *left}), _without(area, ("countries", "left")))
        yield from (_clause(_day_after(left[gone]), "left", name, gone) for gone in left.keys() - countries)
    for name, purchase in tables.get("purchases", {}).items():
        yield _clause(_ALWAYS, "purchase", name, _without(purchase, (*_PRODUCT_UNRATED, "fees")))
        yield from _rule_clauses(name, purchase["fees"], _at(other, "purchases", name, "fees"))
    for name, option in tables.get("options", {}).items():
        if "codes" in option:  # an account that does not hold it can order it
            yield _clause(_ALWAYS, "codes", name, [option.get(key) for key in ("codes", "with", "not_with", "source")])


def _days_off(catalog: Catalog) -> set[date]:
    """Those that some band could tell from a workday."""
    document = catalog.document
    if all({"workday", "day-off"}.isdisjoint(band.days) for band in document.bands.values()):
        return set()
    return {*catalog.source.holidays, *document.calendar.days_off}


def _longest_call(catalog: Catalog) -> int:
    """As billed. A call that begins this long before a holiday can still run into it."""
    increments = [rule.spec for rule in catalog.rules.values() if rule.kind == "increments"]
    return (MAX_SECONDS + max([60, *(max(spec.first, spec.then) for spec in increments)])) * SECOND


def _porting_differences(old: Porting, new: Porting) -> Iterator[int]:
    if old.always != new.always:
        yield 0
    for number, moves in new.dated.items():
        if (before := old.dated.get(number, ())) != moves:
            yield min(set(before) ^ set(moves))[0]
    yield from (moves[-1][0] for number, moves in old.dated.items() if number not in new.dated)


def _product_differences(old: Catalog, new: Catalog) -> Iterator[tuple[str, date]]:
    own: dict[str, list[date]] = {}
    for section in _PRODUCTS:
        for name in {*_at(old, section), *_at(new, section)}:
            days = _days_apart(_product_clauses(old, new, section, name), _product_clauses(new, old, section, name))
            own.setdefault(name, []).extend(days)
    for name, day in _table_differences(old, new):
        own[name].append(day)
    for catalog in (old, new):
        products: list[Product[Any]] = [*catalog.plans.values(), *catalog.options.values()]
        yield from ((product.id, day) for product in products for name in product.names for day in own.get(name, ()))
    # Among equals, the rules of options apply in the order in which the options are written.
    options, others = _at(old, "options"), _at(new, "options")
    for name, other in zip(_in_both(options, others), _in_both(others, options), strict=True):
        if name != other:
            yield name, _ALWAYS


def _table_differences(old: Catalog, new: Catalog) -> Iterator[tuple[str, date]]:
    """A table of prices differs for the products whose rules use it."""
    days = {name: _days_apart(_table_clauses(old, name), _table_clauses(new, name)) for name in _at(old, "tables")}
    for rule in old.rules.values():
        for day in days.get(getattr(rule.spec, "table", ""), ()):
            yield rule.owner, max(day, rule.spec.since or _ALWAYS)


def _table_clauses(catalog: Catalog, name: str) -> Iterator[Clause]:
    for destination, entry in _at(catalog, "tables", name).items():
        priced = entry if isinstance(entry, dict) else {"price": entry}
        yield _clause(_ALWAYS, destination, _without(priced, ("changes",)))
        yield from _change_clauses(destination, priced)


def _product_clauses(catalog: Catalog, other: Catalog, section: str, name: str) -> Iterator[Clause]:
    product = _at(catalog, section, name)
    if not product:
        return
    yield _clause(_ALWAYS, _without(product, (*KINDS, *_PRODUCT_UNRATED, "fees")))
    for kind in KINDS:
        rules = product.get(kind, {})
        yield from _rule_clauses(kind, rules, _at(other, section, name, kind))
        for rule_name, rule in rules.items():
            yield from _borrowed_clauses(catalog, kind, rule_name, rule)
    fees = product.get("fees", {}).values()
    if section == "plans":
        yield from _offer_clauses(fees)
    else:
        demands = (_without(fee, (*_FEE_AMOUNT, *_FEE_CONDITIONS, *_DATES)) for fee in fees)
        yield from (_clause(_ALWAYS, "fee", demand) for demand in demands if demand)


def _rule_clauses(kind: str, rules: Table, others: Table) -> Iterator[Clause]:
    yield _clause(_ALWAYS, kind, "order", _in_both(rules, others))
    for name, rule in rules.items():
        yield _clause(_first_day(rule), kind, name, _without(rule, (*_DATES, "changes")))
        yield from _change_clauses([kind, name], rule)
        if "until" in rule:
            yield _clause(_day_after(rule["until"]), kind, name, "ends")


def _change_clauses(what: Any, priced: Table) -> Iterator[Clause]:
    return (_clause(date.fromisoformat(day), what, price) for day, price in priced.get("changes", {}).items())


def _borrowed_clauses(catalog: Catalog, kind: str, name: str, rule: Table) -> Iterator[Clause]:
    """What a rule takes from others, whether or not those are in force."""
    if "shares" in rule:
        owner, _, shared = rule["shares"].partition("/")
        limits = [_without(_at(catalog, section, owner, kind, shared), _DATES) for section in _PRODUCTS]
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
            yield _clause(_ALWAYS, "offer", terms)
            if end < date.max:
                yield _clause(end, "offer ends", terms)


def _clause(day: date, *content: Any) -> Clause:
    return day, msgspec.json.encode(content)


def _at(catalog: Catalog, *key: str) -> Table:
    table = catalog.source.tables
    for step in key:
        table = table.get(step, {})
    return table


def _without(table: Table, keys: Collection[str]) -> dict[str, Any]:
    """The rest, sorted: the order of a table's own keys means nothing. That of the tables within it may."""
    return {key: table[key] for key in sorted(table) if key not in keys}


def _in_both(table: Table, other: Table) -> list[str]:
    return [name for name in table if name in other]


def _first_day(rule: Table) -> date:
    return date.fromisoformat(rule["from"]) if "from" in rule else _ALWAYS


def _day_after(day: str) -> date:
    return date.fromisoformat(day) + timedelta(days=1)
