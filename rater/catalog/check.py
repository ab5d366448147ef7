"""Mistakes that the schema cannot see: names that lead nowhere, amounts that do not fit, keys that clash."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from datetime import date
from decimal import Decimal
from typing import Any
from zoneinfo import available_timezones

from rater.catalog import schema
from rater.catalog.mistakes import Key, Mistake, unknown
from rater.catalog.rules import ABROAD, HOME, KINDS, Vocabulary, listed
from rater.model.events import product_key
from rater.model.money import RATE_DECIMALS, scaled
from rater.model.numbering import COUNTRIES

Mistakes = Iterator[Mistake]

_MEASURES = {"minutes": {"call", "hotspot"}, "messages": {"sms", "mms"}, "kilobytes": {"data"}}


def check_document(document: schema.Document) -> Mistakes:
    checker = _Checker(document)
    yield from checker.operator()
    yield from checker.numbering()
    yield from checker.ids()
    for section in ("groups", "plans", "options"):
        for name, product in getattr(document, section).items():
            yield from checker.product(product, (section, name))
    for name, purchase in document.purchases.items():
        yield from checker.purchase(purchase, ("purchases", name))


def _known(what: str, names: Any, known: Collection[str], key: Key) -> Mistakes:
    return (Mistake(key, unknown(what, name, known)) for name in listed(names) if name not in known)


def _years(days: Iterable[date], key: Key) -> Mistakes:
    if any(not 1971 <= day.year < 9000 for day in days):
        yield Mistake(key, "a date must be in the years 1971 to 8999; leave it out to mean always")


def _dates(dated: schema.Rule | schema.Fee, key: Key) -> Mistakes:
    changes: Collection[date] = getattr(dated, "changes", ())
    since, until = dated.since or date.min, dated.until or date.max
    yield from _years([*listed(dated.since), *listed(dated.until), *changes], key)
    if until < since:
        yield Mistake((*key, "until"), f"can never apply: it ends on {until}, before it begins on {since}")
    for day in changes:
        if not since <= day <= until:
            yield Mistake((*key, "changes", str(day)), "can never apply: it is outside the rule's own dates")


class _Checker:
    def __init__(self, document: schema.Document) -> None:
        self._document = document
        self._words = Vocabulary(document)
        self._decimals = document.operator.decimals
        self._places = [HOME, ABROAD, *document.areas]
        self._plans = {*self._words.plans, "with-data"}
        self._options = {name for i, option in document.options.items() for name in (i, *listed(option.groups))}

    def operator(self) -> Mistakes:
        document, operator = self._document, self._document.operator
        yield from _known("time zone", operator.time_zone, available_timezones(), ("operator", "time_zone"))
        yield from _known("country", operator.country, COUNTRIES, ("operator", "country"))
        if (operator.due_decimals or 0) > operator.decimals:
            yield Mistake(("operator", "due_decimals"), "cannot be more than `decimals`")
        plain_bands = [name for name, band in document.bands.items() if not band.outside]
        for name, band in document.bands.items():
            yield from _known("band with hours", band.outside, plain_bands, ("bands", name, "outside"))
            if bool(band.days) == bool(band.outside):
                yield Mistake(("bands", name), "needs either `days` or `outside`")
        for name, area in document.areas.items():
            yield from _known("country", [*area.countries, *area.left], COUNTRIES, ("areas", name))
            yield from _years(area.left.values(), ("areas", name, "left"))

    def numbering(self) -> Mistakes:
        document, networks = self._document, self._document.numbering.networks
        yield from _known("network", document.numbering.network, networks, ("numbering", "network"))
        yield from _known("network", list(document.numbering.renamed.values()), networks, ("numbering", "renamed"))
        owners: dict[tuple[str, int], str] = {}
        for name, spec in document.ranges.items():
            yield from _known("network", spec.network, networks, ("ranges", name, "network"))
            for prefix in spec.prefixes:
                yield from self._prefix(prefix, spec, ("ranges", name))
                for length in spec.lengths(prefix):
                    if (owner := owners.setdefault((prefix, length), name)) != name:
                        yield Mistake(("ranges", name, "prefixes"), f"{prefix} is already in the range {owner!r}")
        for name, members in document.destinations.items():
            yield from _known("destination", members, self._words.destinations, ("destinations", name))
        for name, table in document.tables.items():
            for destination, price in table.items():
                key = ("tables", name, destination)
                yield from _known("destination", destination, self._words.destinations, key)
                yield from self._amount(price, key, RATE_DECIMALS)

    def _prefix(self, prefix: str, spec: schema.Range, key: Key) -> Mistakes:
        lengths = spec.lengths(prefix)
        if not lengths or not all(len(prefix) <= length <= 15 + prefix.count("+") for length in lengths):
            yield Mistake((*key, "digits"), f"no number fits {prefix}: a phone number has at most 15 digits")
        if prefix[0] != "+" and (prefix[0] == "0" or spec.digits is None or spec.line):
            cause = f"write {prefix} with + and its country's code; only a short code, with `digits`, goes without"
            yield Mistake((*key, "prefixes"), cause)

    def ids(self) -> Mistakes:
        """Rule ids and counters are named after their product, so no two products may share a name."""
        document = self._document
        for section, others in (("plans", ("groups", "options")), ("options", ("groups",))):
            for name in getattr(document, section):
                if any(name in getattr(document, other) for other in others):
                    yield Mistake((section, name), f"the id is also used in {' or '.join(others)}")
        codes = [code for o in document.options.values() if o.codes for code in (o.codes.on, o.codes.off)]
        for code, count in Counter(map(product_key, [*codes, *document.purchases])).items():
            if count > 1:
                yield Mistake(("purchases",), f"an order of {code!r} would mean {count} things")

    def product(self, product: schema.Rules, key: Key) -> Mistakes:
        for name, count in Counter(name for kind in KINDS for name in getattr(product, kind)).items():
            if count > 1:
                yield Mistake(key, f"has {count} rules named {name!r}")
        for kind in KINDS:
            for name, rule in getattr(product, kind).items():
                yield from self._rule(rule, (*key, kind, name))
        yield from self._fees(product.fees, key)
        if isinstance(product, schema.Product):
            yield from self._groups(product, key)
        if isinstance(product, schema.Plan):
            yield from self._amount(product.round_to, (*key, "round_to"))
        if isinstance(product, schema.Option):
            yield from self._option(product, key)

    def _groups(self, product: schema.Product, key: Key) -> Mistakes:
        """A group needs no table of its own, so a misspelt one would quietly cost a plan its shared rules."""
        document = self._document
        members = [*document.plans.values(), *document.options.values()]
        known = {*document.groups, *(g for other in members if other is not product for g in listed(other.groups))}
        offers: list[schema.Option | schema.Purchase] = [*document.options.values(), *document.purchases.values()]
        for offer in offers:
            known.update(listed(offer.with_), listed(offer.not_with), listed(getattr(offer, "excludes", None)))
        yield from _known("group", product.groups, known, (*key, "groups"))

    def purchase(self, purchase: schema.Purchase, key: Key) -> Mistakes:
        yield from self._offer(purchase, key)
        yield from self._fees(purchase.fees, key)
        if purchase.pass_:
            yield from _known("area", purchase.pass_.roaming, self._places, (*key, "pass", "roaming"))

    def _offer(self, offer: schema.Option | schema.Purchase, key: Key) -> Mistakes:
        yield from _known("plan or group", offer.with_, self._plans, (*key, "with"))
        yield from _known("plan or group", offer.not_with, self._plans, (*key, "not_with"))

    def _option(self, option: schema.Option, key: Key) -> Mistakes:
        yield from self._offer(option, key)
        yield from _known("option or group", option.excludes, self._options, (*key, "excludes"))
        if option.numbers:
            yield from _known("destination", option.numbers.to, self._words.to, (*key, "numbers", "to"))
        if option.change_fee:
            yield from self._amount(option.change_fee.price, (*key, "change_fee", "price"))
        if option.codes and (option.numbers or option.countries or option.lines or option.pool):
            yield Mistake((*key, "codes"), "a code cannot order numbers, countries, lines or a pool")

    def _fees(self, fees: Mapping[str, schema.Fee], owner: Key) -> Mistakes:
        for name, fee in fees.items():
            key = (*owner, "fees", name)
            yield from _dates(fee, key)
            for price in (fee.price, *fee.changes.values()):
                # A monthly fee may be a rebate; an order's charge may not.
                yield from self._amount(price if owner[0] == "purchases" else price.copy_abs(), (*key, "price"))
            if fee.term is not None and fee.term not in self._document.operator.terms:
                yield Mistake((*key, "term"), f"can never apply: {fee.term} is not among operator.terms")
            if (fee.per or fee.at_most) and owner[0] != "options":
                yield Mistake(key, "only an option has the parameters that `per` and `at_most` name")

    def _rule(self, rule: schema.Rule, key: Key) -> Mistakes:
        yield from _dates(rule, key)
        for when in (rule, *rule.also, *listed(rule.unless)):
            yield from _known("destination", when.to, self._words.to, (*key, "to"))
            yield from _known("network", when.network, self._document.numbering.networks, (*key, "network"))
            yield from _known("range", when.range, ["geographic", *self._document.ranges], (*key, "range"))
            yield from _known("area", when.roaming, self._places, (*key, "roaming"))
            yield from _known("plan or group", when.plan, self._plans, (*key, "plan"))
        usages = {usage for when in (rule, *rule.also) for usage in listed(when.usage) or ["call"]}
        match rule:
            case schema.Rate():
                yield from self._rate(rule, usages, key)
            case schema.Allowance():
                yield from self._allowance(rule, usages, key)
            case schema.Discount():
                yield from self._discount(rule, key)
            case schema.Credit():
                yield from self._amount(rule.amount, (*key, "amount"))
            case schema.Extra():
                for price in (rule.price, *rule.changes.values()):
                    yield from self._amount(price, (*key, "price"), RATE_DECIMALS)
            case schema.Regime():
                yield from _known("destination", rule.area_to, self._words.destinations, (*key, "area_to"))
                yield from _known(
                    "network", rule.area_network, self._document.numbering.networks, (*key, "area_network")
                )

    def _rate(self, rate: schema.Rate, usages: set[str], key: Key) -> Mistakes:
        if (rate.price is not None) + (rate.table is not None) + rate.free != 1:
            yield Mistake(key, "needs exactly one of `price`, `table` and `free = true`")
        if rate.changes and rate.price is None:
            yield Mistake((*key, "changes"), "changes a `price`; for another table, add a rule with `from`")
        if (usages != {"data"}) if rate.per_kb else (usages & {"data", "any"}):
            yield Mistake(key, "a rate for data needs `per_kb`, and cannot be for other usage too")
        if (rate.up_to_minute or rate.per != "unit") and not usages <= _MEASURES["minutes"]:
            yield Mistake(key, "`per` and `up_to_minute` are for calls")
        yield from _known("table", rate.table, self._document.tables, (*key, "table"))
        yield from _known("band", rate.band, self._document.bands, (*key, "band"))
        yield from self._amount(rate.minimum, (*key, "minimum"))
        for price in (rate.price, *rate.changes.values()):
            if isinstance(price, dict):
                yield from _known("band", list(price), self._document.bands, (*key, "price"))
            if isinstance(price, dict) and rate.band:
                yield Mistake((*key, "band"), "the price already names its bands")
            for amount in price.values() if isinstance(price, dict) else [price]:
                yield from self._amount(amount, (*key, "price"), RATE_DECIMALS)

    def _allowance(self, allowance: schema.Allowance, usages: set[str], key: Key) -> Mistakes:
        owner = self._shared(allowance.shares, "allowances") or allowance
        measures = [name for name in _MEASURES if getattr(owner, name) is not None]
        if allowance.shares and owner is allowance:
            yield Mistake((*key, "shares"), f"there is no allowance {allowance.shares!r}")
        elif len(measures) != 1 or (owner is not allowance and any(getattr(allowance, m) for m in _MEASURES)):
            yield Mistake(key, "needs exactly one of `minutes`, `messages`, `kilobytes` and `shares`")
        elif not usages <= _MEASURES[measures[0]]:
            yield Mistake(key, f"{measures[0]} need `usage` to be {' or '.join(sorted(_MEASURES[measures[0]]))}")
        elif isinstance(by_plan := getattr(owner, measures[0]), dict):
            yield from _known("plan", list(by_plan), self._document.plans, (*key, measures[0]))
            if not by_plan:
                yield Mistake((*key, measures[0]), "names no plan")

    def _discount(self, discount: schema.Discount, key: Key) -> Mistakes:
        yield from self._amount(discount.cap, (*key, "cap"))
        yield from self._amount(discount.above, (*key, "above"))
        if not (discount.percent.is_finite() and 0 < discount.percent <= 100):
            yield Mistake((*key, "percent"), "must be above 0 and at most 100")
        else:
            yield from self._amount(discount.percent, (*key, "percent"), RATE_DECIMALS - self._decimals)
        if discount.beyond_cap and discount.cap is None and not discount.shares:
            yield Mistake((*key, "beyond_cap"), "needs a `cap` or `shares`")
        if sum(value is not None for value in (discount.cap, discount.above, discount.shares)) > 1:
            yield Mistake(key, "takes only one of `cap`, `above` and `shares`")
        if discount.shares and getattr(self._shared(discount.shares, "discounts"), "cap", None) is None:
            yield Mistake((*key, "shares"), f"there is no discount {discount.shares!r} with a cap")

    def _shared(self, rule_id: str | None, kind: str) -> Any:
        owner, _, name = (rule_id or "").partition("/")
        products = {**self._document.groups, **self._document.plans, **self._document.options}
        return getattr(products.get(owner), kind, {}).get(name)

    def _amount(self, amount: Decimal | None, key: Key, finer_by: int = 0) -> Mistakes:
        try:
            if amount is not None and scaled(amount, self._decimals + finer_by) < 0:
                yield Mistake(key, "cannot be negative")
        except ValueError as error:
            yield Mistake(key, str(error))
