"""The catalog's plans, options and purchases as records."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from typing import Any

from msgspec import Struct

from rater.catalog import Catalog, schema
from rater.catalog.mistakes import unknown
from rater.catalog.rules import Option, Plan, Rule, goes_with, listed
from rater.model.errors import TarifaError
from tarifa.tariffs import rule_text

_BILLING = {"whole-month": "The fee is due whole in any month.", "to-month-end": "The fee runs to the month's end."}


class FeeEntry(Struct):
    rule: str
    source: str
    when: str
    price: str
    effect: str


class RuleEntry(Struct):
    rule: str
    source: str
    when: str
    effect: str


class Listing(Struct):
    """`goes_with` is a plan's options and purchases, or the plans that an option or a purchase is for."""

    type: str
    id: str
    name: str
    source: str
    closed: date | None
    currency: str
    goes_with: list[str]
    notes: list[str]
    fees: list[FeeEntry]
    rules: list[RuleEntry]
    words: dict[str, str]  # the catalog's own names that the rules use
    taxes: list[RuleEntry] = []


def listings(catalog: Catalog, wanted: str | None = None) -> list[Listing]:
    """Every product, or those with one id."""
    every = [
        *(_plan(catalog, plan) for plan in catalog.plans.values()),
        *(_option(catalog, option) for option in catalog.options.values()),
        *(_purchase(catalog, name, spec) for name, spec in catalog.document.purchases.items()),
    ]
    found = [listing for listing in every if wanted in (None, listing.id)]
    if wanted is not None and not found:
        raise TarifaError(unknown("plan, option or purchase", wanted, [listing.id for listing in every]))
    return found


def _plan(catalog: Catalog, plan: Plan) -> Listing:
    spec, document = plan.spec, catalog.document
    offers: dict[str, schema.Option | schema.Purchase] = {**document.options, **document.purchases}
    notes = [f"For a {spec.line} line.", *_notes(catalog, spec)]
    if spec.round_to:
        notes.append(f"Prices and surcharges are rounded to {spec.round_to}.")
    # Its own rules come first, since they are the ones that a price list shows.
    rules = sorted(catalog.rules_in_order(plan), key=lambda rule: rule.owner != plan.id)
    return Listing(
        *("plan", plan.id, spec.name, spec.source, spec.closed, catalog.currency.code),
        goes_with=[name for name, offer in offers.items() if goes_with(offer, plan)],
        notes=notes,
        fees=_monthly_fees(catalog, plan),
        rules=[_rule(catalog, rule, plan.id) for rule in rules if _is_for(rule, plan)],
        words=rule_text.glossary(catalog, [rule.spec for rule in plan.rules]),
        taxes=_taxes(catalog, plan.id, _lines(rules)),
    )


def _option(catalog: Catalog, option: Option) -> Listing:
    spec = option.spec
    return Listing(
        *("option", option.id, spec.name, spec.source, spec.closed, catalog.currency.code),
        goes_with=_plans_for(catalog, spec),
        notes=[*_notes(catalog, spec), *_parameter_notes(spec), *_option_notes(catalog, spec)],
        fees=_monthly_fees(catalog, option),
        rules=[_rule(catalog, rule, None) for rule in option.rules],
        words=rule_text.glossary(catalog, [rule.spec for rule in option.rules]),
        taxes=_taxes(catalog, option.id, _lines(option.rules)),
    )


def _purchase(catalog: Catalog, name: str, spec: schema.Purchase) -> Listing:
    notes = []
    if held := spec.pass_:
        beyond = f"throttled to {held.kbps} kbit/s" if held.kbps else "blocked"
        notes.append(
            f"{held.megabytes} MB for {held.hours} hours in {', '.join(listed(held.roaming))}, "
            f"counted in steps of {held.step_kb} kB; then {beyond}."
        )
    return Listing(
        *("purchase", name, spec.name, spec.source, spec.closed, catalog.currency.code),
        goes_with=_plans_for(catalog, spec),
        notes=notes,
        fees=_fees(catalog, name, spec.fees, spec.source, "once"),
        rules=[],
        words={},
        taxes=_taxes(catalog, name, [("usage", None)]),
    )


def _plans_for(catalog: Catalog, offer: schema.Option | schema.Purchase) -> list[str]:
    return [plan.id for plan in catalog.plans.values() if goes_with(offer, plan)]


def _is_for(rule: Rule[Any], plan: Plan) -> bool:
    return any(plan.id in condition.get("plan", [plan.id]) for condition in rule.any_of)


def _rule(catalog: Catalog, rule: Rule[Any], plan: str | None) -> RuleEntry:
    return RuleEntry(rule.id, rule.source, rule_text.occasion(rule.spec), rule_text.effect(catalog, rule.spec, plan))


def _taxes(catalog: Catalog, product: str, lines: list[tuple[str, str | None]]) -> list[RuleEntry]:
    """Those that may fit a product's lines, which are given by kind and usage. The first that does is due."""
    return [
        RuleEntry(f"taxes/{name}", tax.source or "", rule_text.tax_occasion(tax), rule_text.tax_effect(catalog, tax))
        for name, tax in catalog.taxes.in_order.items()
        if any(catalog.taxes.fits(name, kind, product, usage) for kind, usage in lines)
    ]


def _lines(rules: Iterable[Rule[Any]]) -> list[tuple[str, str | None]]:
    """What a plan or an option may put on an invoice: its fee, and the usage that its rates price."""
    conditions = (condition for rule in rules if rule.kind == "rates" for condition in rule.any_of)
    return [("fee", None), *(("usage", usage) for condition in conditions for usage in condition["usage"])]


def _monthly_fees(catalog: Catalog, product: Plan | Option) -> list[FeeEntry]:
    fees = _fees(catalog, product.id, product.spec.fees, product.spec.source, "a month")
    for name, group in catalog.document.groups.items():
        if name in product.names:
            period = "a month" + (f" for each of {name} but {group.free_options}" if group.free_options else "")
            fees += _fees(catalog, name, group.fees, group.source, period)
    return fees


def _fees(catalog: Catalog, owner: str, fees: Mapping[str, schema.Fee], source: str, period: str) -> list[FeeEntry]:
    entries = []
    for name, fee in fees.items():
        price = catalog.currency.text(catalog.currency.minor_units(fee.price))
        effect = f"{price} {period}{rule_text.fee_terms(catalog, fee)}"
        entries.append(FeeEntry(f"{owner}/{name}", fee.source or source, rule_text.fee_occasion(fee), price, effect))
    return entries


def _notes(catalog: Catalog, spec: schema.Product) -> Iterator[str]:
    if spec.not_on:
        yield f"Not on {' or '.join(listed(spec.not_on))} access."
    if pool := spec.pool:
        volume = "The account's data_mb" if pool.megabytes == "data_mb" else f"{pool.megabytes} MB"
        yield f"{volume} of data a cycle, then {pool.kbps} kbit/s."
        if pool.replaceable:
            saving = f", and the fee then drops by {catalog.currency.rate_text(pool.price)}" if pool.price else ""
            yield f"An option's data replaces it{saving}."
    if spec.billing in _BILLING:
        yield _BILLING[spec.billing]


def _parameter_notes(spec: schema.Option) -> Iterator[str]:
    if spec.numbers:
        yield f"Takes up to {spec.numbers.most} in `numbers`."
    if spec.countries:
        yield "Takes `countries`."
    if spec.lines:
        yield f"Needs {spec.lines} in the account's `lines`."


def _option_notes(catalog: Catalog, spec: schema.Option) -> Iterator[str]:
    if spec.set_monthly:
        yield "Holds for a month as it stood at the month's start."
    if fee := spec.change_fee:
        price = catalog.currency.rate_text(fee.price)
        gaps = ", even after a time without one" * fee.across_gaps
        yield f"Replacing a number costs {price} within {fee.months} months of choosing the {fee.after}{gaps}."
    if spec.included_in:
        yield f"No fee beside {' or '.join(listed(spec.included_in))}."
    if not spec.while_suspended:
        yield "Neither its fee nor its rules hold while the account is suspended."
    if spec.excludes:
        yield f"Not with another of {' or '.join(listed(spec.excludes))}."
    if spec.codes:
        yield f"Ordered with {spec.codes.on}, dropped with {spec.codes.off}."
