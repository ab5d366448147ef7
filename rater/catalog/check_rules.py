"""Mistakes within one rule."""

from decimal import Decimal
from typing import Any

from rater.catalog import schema
from rater.catalog.check_values import Mistakes, check_amount, check_dates, check_names
from rater.catalog.mistakes import Key, Mistake
from rater.catalog.rules import ABROAD, HOME, Vocabulary, listed
from rater.model.money import RATE_DECIMALS

_MEASURES = {"minutes": {"call", "hotspot"}, "messages": {"sms", "mms"}, "kilobytes": {"data"}}


class RuleChecker:
    def __init__(self, document: schema.Document, words: Vocabulary) -> None:
        self._document = document
        self._words = words
        self._decimals = document.operator.decimals
        self.places = [HOME, ABROAD, *document.areas]
        self.plans = {*words.plans, "with-data"}

    def rule(self, rule: schema.Rule, key: Key) -> Mistakes:
        yield from check_dates(rule, key)
        for when in (rule, *rule.also, *listed(rule.unless)):
            yield from check_names("destination", when.to, self._words.to, (*key, "to"))
            yield from check_names("network", when.network, self._document.numbering.networks, (*key, "network"))
            yield from check_names("range", when.range, ["geographic", *self._document.ranges], (*key, "range"))
            yield from check_names("area", when.roaming, self.places, (*key, "roaming"))
            yield from check_names("plan or group", when.plan, self.plans, (*key, "plan"))
        yield from self._effect(rule, key)

    def _effect(self, rule: schema.Rule, key: Key) -> Mistakes:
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
            case schema.Connection():
                yield from self._prices(rule, key)
            case schema.Increments():
                yield from self._increments(rule, key)
            case schema.Surcharge():
                for price in (rule.price, *rule.changes.values()):
                    yield from self._amount(price, (*key, "price"), RATE_DECIMALS)
            case schema.Regime():
                yield from check_names("destination", rule.area_to, self._words.destinations, (*key, "area_to"))
                yield from check_names(
                    "network", rule.area_network, self._document.numbering.networks, (*key, "area_network")
                )

    def _rate(self, rate: schema.Rate, usages: set[str], key: Key) -> Mistakes:
        if (rate.price is not None) + (rate.table is not None) + (rate.deck is not None) + rate.free != 1:
            yield Mistake(key, "needs exactly one of `price`, `table`, `deck` and `free = true`")
        if rate.deck is not None and (rate.per == "pulse" or not usages <= {"call", "sms", "mms"}):
            yield Mistake((*key, "deck"), "prices calls or messages by their number, and not by the pulse")
        if rate.changes and rate.price is None:
            yield Mistake((*key, "changes"), "changes a `price`; a table has `changes` of its own, and a deck dates")
        if (usages != {"data"}) if rate.per_kb else (usages & {"data", "any"}):
            yield Mistake(key, "a rate for data needs `per_kb`, and cannot be for other usage too")
        if (rate.up_to_minute or rate.per != "unit") and not usages <= _MEASURES["minutes"]:
            yield Mistake(key, "`per` and `up_to_minute` are for calls")
        yield from check_names("table", rate.table, self._document.tables, (*key, "table"))
        yield from self._amount(rate.minimum, (*key, "minimum"))
        yield from self._prices(rate, key)

    def _increments(self, rule: schema.Increments, key: Key) -> Mistakes:
        yield from check_names("band", rule.band, self._document.bands, (*key, "band"))
        if rule.grace_seconds and rule.grace_seconds <= (rule.free_seconds or 0):
            yield Mistake((*key, "grace_seconds"), "can never apply: `free_seconds` makes such calls free already")

    def _prices(self, rule: schema.Rate | schema.Connection, key: Key) -> Mistakes:
        yield from check_names("band", rule.band, self._document.bands, (*key, "band"))
        for price in (rule.price, *rule.changes.values()):
            if price == {} and isinstance(rule, schema.Connection):
                yield Mistake((*key, "price"), "names no band")
            if isinstance(price, dict):
                yield from check_names("band", list(price), self._document.bands, (*key, "price"))
            if isinstance(price, dict) and rule.band:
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
            yield from check_names("plan", list(by_plan), self._document.plans, (*key, measures[0]))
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
        return check_amount(amount, self._decimals + finer_by, key)
