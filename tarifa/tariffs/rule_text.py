"""Rules and fees in words, to be held against a price list."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import date
from decimal import Decimal
from functools import partial
from typing import Any

from rater.catalog import Catalog, schema
from rater.catalog.rules import bands_of, listed, table_changes, table_prices

_USAGE = {"call": "calls", "sms": "SMS", "mms": "MMS", "any": "all usage"}
_KEYS = {"to": "to", "network": "on", "range": "in range", "roaming": "in", "bearer": "as", "via": "via"}
_FLAGS = {
    "chosen": ("to a chosen number or country", "to a number not chosen"),
    "further_line": ("from a further line", "from the main line"),
    "promo": ("with promo", "without promo"),
    "fax_number": ("with a fax number", "without a fax number"),
}
_DUE = {
    "first-unit-priced": "",
    "any-unit-priced": "if any of the call is priced",
    "always": "even if the call is free",
}
_PER = {"numbers": " for each number", "countries": " for each country", "paid_numbers": " for each paid number"}


def occasion(rule: schema.Rule) -> str:
    """When a rule holds."""
    words = "; also ".join(_condition(when, "call") for when in (rule, *rule.also))
    words += "".join(f"; not {_condition(when, None)}" for when in listed(rule.unless))
    return _joined([words, *_dates(rule)])


def fee_occasion(fee: schema.Fee) -> str:
    term = None if fee.term is None else f"{fee.term}-month term" if fee.term else "no term"
    return _joined([_either(fee.access), term, fee.status, *_flags(fee), *_dates(fee)])


def fee_terms(catalog: Catalog, fee: schema.Fee) -> str:
    """What follows a fee's price."""
    limit = f", at most {fee.at_most}" if fee.at_most else ""
    return _PER.get(fee.per or "", "") + limit + _changes(fee.changes, catalog.currency.rate_text)


def effect(catalog: Catalog, rule: schema.Rule, plan: str | None) -> str:
    """What a rule does; on `plan`, if its figures depend on that."""
    money = catalog.currency.rate_text
    match rule:
        case schema.Rate():
            return _rate(catalog, rule)
        case schema.Allowance():
            return _allowance(rule, plan)
        case schema.Discount():
            return _discount(rule, money)
        case schema.Credit():
            return f"{money(rule.amount)} of credit a month"
        case schema.Connection():
            figures = partial(_figures, catalog)
            words = [f"{figures(rule.price)} to connect", _band(rule), _DUE[rule.due]]
            return _joined(words) + _changes(rule.changes, figures)
        case schema.Surcharge():
            return f"{money(rule.price)} surcharge on each unit{_changes(rule.changes, money)}"
    return _ruling(rule)


def tax_occasion(tax: schema.Tax) -> str:
    return _joined(["; also ".join(map(_taxed, (tax, *tax.also))), *_dates(tax)])


def tax_effect(catalog: Catalog, tax: schema.Tax) -> str:
    where = "within the prices" if catalog.prices_include_tax else "on top of the prices"
    return f"{tax.percent:f}% {where}" + _changes(tax.changes, lambda percent: f"{percent:f}%")


def glossary(catalog: Catalog, rules: Iterable[schema.Rule]) -> dict[str, str]:
    """The groups of destinations and the bands that some rules name."""
    document, words = catalog.document, {}
    for rule in rules:
        for name in (name for when in (rule, *rule.also) for name in listed(when.to)):
            if name in document.destinations:
                words[name] = _joined(document.destinations[name])
        if isinstance(rule, schema.Banded):
            prices = [getattr(rule, "price", None), *getattr(rule, "changes", {}).values()]
            for name in (name for price in prices for name in bands_of(rule, price)):
                band = document.bands[name]
                hours = f"{_joined(band.days)}, {band.opens} to {band.closes}"
                words[name] = f"outside {band.outside}" if band.outside else hours
    return words


def _ruling(rule: schema.Rule) -> str:
    match rule:
        case schema.Refusal():
            return f"{rule.reason}: {rule.why}"
        case schema.Regime():
            counts_as = _joined([rule.area_to, rule.area_network], " on ")
            return "the rules for home hold" + (f"; the area's numbers count as {counts_as}" if rule.area_to else "")
        case schema.Exclusion():
            return f"no {_either(rule.without)}"
        case schema.Increments():
            free = f"after {rule.free_seconds} free seconds" if rule.free_seconds else None
            grace = f"free if it lasts at most {rule.grace_seconds} seconds" if rule.grace_seconds else None
            return _joined([f"billed {rule.first}/{rule.then} seconds", free, grace, _band(rule)])
    return "free"


def _rate(catalog: Catalog, rate: schema.Rate) -> str:
    figures, table = partial(_figures, catalog), catalog.document.tables[rate.table] if rate.table else {}
    price = table_prices(table) if rate.table else rate.price
    words = [
        _deck(catalog, rate) if rate.deck else "free" if price is None else f"{figures(price)} {_unit(rate)}",
        _band(rate),
        f"to minute {rate.up_to_minute}" if rate.up_to_minute else None,
        f"at least {figures(rate.minimum)}" if rate.minimum else None,
        "where there is a price at home" if rate.replaces else None,
    ]
    return _joined(words) + _changes(rate.changes or table_changes(table), figures)


def _deck(catalog: Catalog, rate: schema.Rate) -> str:
    deck = catalog.decks[rate.deck or ""]
    return f"the price {_unit(rate)} in {deck.file} ({deck.prefixes:,} prefix{'es' * (deck.prefixes != 1)})"


def _figures(catalog: Catalog, price: schema.Price) -> str:
    money = catalog.currency.rate_text
    return _joined(f"{name} {money(p)}" for name, p in price.items()) if isinstance(price, dict) else money(price)


def _band(rule: schema.Banded) -> str | None:
    return rule.band and f"in the band {rule.band}"


def _unit(rate: schema.Rate) -> str:
    if rate.per_kb:
        return f"for {rate.per_kb} kB"
    if rate.per != "unit":
        return f"a {rate.per}"
    usages = [usage for when in (rate, *rate.also) for usage in listed(when.usage) or ["call"]]
    return "a " + " or ".join(dict.fromkeys("message" if usage in ("sms", "mms") else "minute" for usage in usages))


def _allowance(allowance: schema.Allowance, plan: str | None) -> str:
    if allowance.shares:
        return f"draws on {allowance.shares}"
    measure = next(name for name in ("minutes", "messages", "kilobytes") if getattr(allowance, name))
    granted = getattr(allowance, measure)
    if isinstance(granted, dict):
        figures = str(granted.get(plan, 0)) if plan else _joined(f"{name} {count}" for name, count in granted.items())
    else:
        figures = str(granted)
    return f"{figures} free {measure} a month" + ", prorated" * allowance.prorated


def _discount(discount: schema.Discount, money: Callable[[Decimal], str]) -> str:
    words = [
        f"{discount.percent:f}% off",
        None if discount.connection else "not off the connection fee",
        None if discount.cap is None else f"up to {money(discount.cap)} a month",
        None if discount.above is None else f"above {money(discount.above)} a month",
        discount.shares and f"draws on {discount.shares}",
        "and goes on beyond the cap" if discount.beyond_cap else None,
    ]
    return _joined(words)


def _condition(when: schema.When, default_usage: str | None) -> str:
    usages = [_USAGE.get(usage, usage) for usage in listed(when.usage or default_usage)]
    direction = _either([{"in": "incoming", "out": "outgoing"}[way] for way in listed(when.direction)])
    clauses = [f"{word} {_either(getattr(when, key))}" for key, word in _KEYS.items() if getattr(when, key)]
    clauses = [clause.replace("in home", "at home").replace("in abroad", "abroad") for clause in clauses]
    held = [f"with {_either(names)}" for names in (when.access, when.plan) if names]
    return _joined([direction, _either(usages), *clauses, *_flags(when), *held], " ")


def _taxed(lines: schema.Taxed) -> str:
    kinds = {"fee": "fees", "usage": "usage and orders", None: "every line"}
    what = _either([_USAGE.get(usage, usage) for usage in listed(lines.usage)]) or kinds[lines.kind]
    return _joined([what, _either(lines.product)], " of ")


def _flags(table: schema.When | schema.Fee) -> Iterator[str]:
    for key, (yes, no) in _FLAGS.items():
        if (value := getattr(table, key, None)) is not None:
            yield yes if value else no


def _dates(dated: schema.HasDates) -> list[str]:
    return [f"{word} {day}" for word, day in (("from", dated.since), ("until", dated.until)) if day]


def _changes(changes: Mapping[date, Any], figures: Callable[[Any], str]) -> str:
    return "".join(f"; from {day}, {figures(changes[day])}" for day in sorted(changes))


def _either(names: Any) -> str:
    *others, last = listed(names) or [""]
    return _joined([_joined(others), last], " or ")


def _joined(words: Iterable[str | None], glue: str = ", ") -> str:
    return glue.join(filter(None, words))
