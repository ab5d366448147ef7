"""The rules that apply to one kind of event, reduced to integers."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any, TypeVar

from rater.catalog import Catalog, schema
from rater.catalog.rules import Case, Plan, Rule, as_of
from rater.model.calendar import FOREVER
from rater.model.errors import Reason
from rater.model.events import Detail
from rater.model.numbering import UNZONED

KB = 1024
MB = 1024 * KB
_MEASURES = {"minutes": 60, "messages": 1, "kilobytes": KB}


@dataclass(frozen=True, slots=True)
class Meter:
    """A monthly limit, in seconds, messages, bytes or minor units, and the counter that fills it."""

    rule: str
    source: str
    counter: str
    limit: int
    measure: str  # minutes, messages, kilobytes or money
    prorated_with: str | None = None  # the product whose first day in the month decides the share

    @property
    def name(self) -> str:
        """Of the rule that grants the limit, whichever rule draws on it."""
        return self.counter.rpartition(":")[2]


@dataclass(frozen=True, slots=True, eq=False)
class Price:
    """A rate for some or all of an event's units, a connection fee or a surcharge."""

    rule: str
    source: str
    rate: int
    text: str
    band: str | None = None
    up_to: int = FOREVER  # seconds into the call
    per_call: bool = False
    free: bool = False
    minimum: int = 0


@dataclass(frozen=True, slots=True)
class Discount:
    rule: str
    source: str
    share: tuple[int, int]
    text: str
    on_connection: bool
    cap: Meter | None
    beyond_cap: bool
    above: Meter | None


@dataclass(slots=True)
class Route:
    destination: str | None
    places: frozenset[str]
    as_at_home: bool
    no_price: str  # the message, should a unit find no rate
    waiver: tuple[str, str] | None = None  # rule and source
    refusal: tuple[Reason, str] | None = None
    # A quantity is billed as `first`, then in steps of `step`, and rates are for `per` of it.
    first: int = 1
    step: int = 1
    per: int = 1
    unit: str = "message"
    timed: bool = False
    pulses: int | None = None
    allowances: tuple[Meter, ...] = ()
    rates: tuple[Price, ...] = ()
    connection: Price | None = None
    discounts: tuple[Discount, ...] = ()
    credits: tuple[Meter, ...] = ()
    surcharges: tuple[Price, ...] = ()
    round_to: int = 1

    def billed(self, quantity: int) -> int:
        if quantity <= self.first:
            return self.first if quantity else 0
        return quantity + (self.first - quantity) % self.step


Shared = TypeVar("Shared", schema.Allowance, schema.Discount)


class RouteBuilder:
    def __init__(self, catalog: Catalog, plan: Plan, day: date) -> None:
        self._catalog = catalog
        self._currency = catalog.currency
        self._plan = plan
        self._day = day

    def route(self, case: Case, rules: Mapping[str, list[Rule[Any]]], detail: Detail) -> Route:
        route = Route(case.to or None, case.roaming, case.as_at_home, self._no_price(case, detail))
        for verdict in rules["verdicts"][:1]:
            if isinstance(verdict.spec, schema.Refusal):
                route.refusal = verdict.spec.reason, self._refusal(verdict)
            else:
                route.waiver = verdict.id, verdict.source
            return route
        rates = _usable(rules["rates"])
        self._set_units(route, case.usage, rates, rules["increments"], detail)
        route.allowances = tuple(filter(None, map(self.allowance, self._one_per_counter(rules["allowances"]))))
        route.rates = tuple(price for rule in rates for price in self._rates(rule, case.to))
        route.connection = next(map(self._extra, rules["connection"]), None)
        route.discounts = tuple(map(self.discount, self._one_per_counter(rules["discounts"])))
        route.credits = tuple(map(self.credit, rules["credits"]))
        route.surcharges = tuple(map(self._extra, rules["surcharges"]))
        route.round_to = self._currency.minor_units(self._plan.spec.round_to or Decimal(0)) or 1
        return route

    def allowance(self, rule: Rule[schema.Allowance]) -> Meter | None:
        owner = self._owner(rule)
        measure = next(name for name in _MEASURES if getattr(owner.spec, name))
        granted = getattr(owner.spec, measure)
        by_plan = isinstance(granted, dict)
        if by_plan and self._plan.id not in granted:
            return None
        limit = (granted[self._plan.id] if by_plan else granted) * _MEASURES[measure]
        prorated_with = self._grantor(owner) if owner.spec.prorated else None
        return Meter(rule.id, rule.source, self._counter(owner, by_plan), limit, measure, prorated_with)

    def credit(self, rule: Rule[schema.Credit]) -> Meter:
        amount = self._currency.minor_units(rule.spec.amount)
        return Meter(rule.id, rule.source, self._counter(rule), amount, "money", self._grantor(rule))

    def discount(self, rule: Rule[schema.Discount]) -> Discount:
        spec, owner = rule.spec, self._owner(rule)
        cap, above = (
            None
            if limit is None
            else Meter(rule.id, rule.source, self._counter(owner), self._currency.minor_units(limit), "money")
            for limit in (owner.spec.cap, spec.above)
        )
        numerator, denominator = spec.percent.as_integer_ratio()
        share = numerator, denominator * 100
        return Discount(rule.id, rule.source, share, f"{spec.percent:f}", spec.connection, cap, spec.beyond_cap, above)

    def _set_units(
        self,
        route: Route,
        usage: str,
        rates: list[Rule[schema.Rate]],
        increments: list[Rule[schema.Increments]],
        detail: Detail,
    ) -> None:
        if rates and rates[0].spec.per == "pulse":
            route.unit, route.pulses = "pulse", detail.pulses
            if detail.pulses is None:
                route.refusal = ("no_price", f"{self._plan.id} charges by the pulse: send the call with `pulses`.")
        elif usage in ("call", "hotspot"):
            route.first, route.step = (increments[0].spec.first, increments[0].spec.then) if increments else (60, 60)
            route.per, route.unit, route.timed = 60, "minute", True
        elif usage == "data":
            kilobytes = (rates[0].spec.per_kb if rates else None) or 1
            route.first = route.step = route.per = kilobytes * KB
            route.unit = f"{kilobytes} kB"

    def _rates(self, rule: Rule[schema.Rate], destination: str) -> Iterator[Price]:
        spec = rule.spec
        price = self._catalog.document.tables[spec.table][destination] if spec.table else spec.price or Decimal(0)
        current: schema.Price = as_of(price, spec.changes, self._day)
        by_band: Mapping[Any, Decimal] = current if isinstance(current, dict) else {spec.band: current}
        for band, rate in by_band.items():
            yield Price(
                *(rule.id, rule.source, self._currency.rate_units(rate), self._currency.rate_text(rate), band),
                up_to=spec.up_to_minute * 60 if spec.up_to_minute else FOREVER,
                per_call=spec.per == "call",
                free=spec.free,
                minimum=self._currency.minor_units(spec.minimum or Decimal(0)),
            )

    def _extra(self, rule: Rule[schema.Extra]) -> Price:
        price = as_of(rule.spec.price, rule.spec.changes, self._day)
        return Price(rule.id, rule.source, self._currency.rate_units(price), self._currency.rate_text(price))

    def _owner(self, rule: Rule[Shared]) -> Rule[Shared]:
        return self._catalog.rules[rule.spec.shares] if rule.spec.shares else rule

    def _one_per_counter(self, rules: Iterable[Rule[Shared]]) -> Iterable[Rule[Shared]]:
        first: dict[str, Rule[Shared]] = {}
        for rule in rules:
            first.setdefault(self._owner(rule).id, rule)
        return first.values()

    def _counter(self, rule: Rule[Any], by_plan: bool = False) -> str:
        """A new plan starts its own counters, also for the rules that it has from a group."""
        return f"{self._plan.id}:{rule.id}" if by_plan or rule.owner in self._catalog.groups else rule.id

    def _grantor(self, rule: Rule[Any]) -> str:
        return rule.owner if rule.owner in self._catalog.options else self._plan.id

    def _refusal(self, rule: Rule[schema.Refusal]) -> str:
        remedy = "Correct the event or the account." if rule.spec.reason == "not_allowed" else _ADD_A_RATE
        return f"Not rated on {self._plan.id}: {rule.spec.why} ({rule.id}, {rule.source}). {remedy}"

    def _no_price(self, case: Case, detail: Detail) -> str:
        if case.to == UNZONED and case.as_at_home and case.direction == "out" and self._prices_zones(case):
            return (
                "The number's country is in no international zone. Add a row such as AT,1 to zones.csv in "
                "the --catalog directory, or give the event a `destination` such as intl-1."
            )
        what = [
            "incoming " * (case.direction == "in") + case.usage,
            f"to {case.to}" if case.to and case.direction == "out" else "",
            f"on {case.network}" if case.network and case.direction == "out" else "",
            f"while roaming in {detail.roaming}" if detail.roaming else "",
        ]
        return f"{self._plan.id} has no price for this {' '.join(filter(None, what))}. {_ADD_A_RATE}"

    def _prices_zones(self, case: Case) -> bool:
        zoned = [case._replace(to=name) for name in self._catalog.destinations if name.startswith(f"{UNZONED}-")]
        return any(rule.kind == "rates" and rule.holds(other) for rule in self._plan.rules for other in zoned)


_ADD_A_RATE = "Add a price with --catalog; on a stream the event is then rated by itself."


def _usable(rates: list[Rule[schema.Rate]]) -> list[Rule[schema.Rate]]:
    """Rates up to the first that holds at every hour and minute. One that replaces another needs that other."""
    if all(rule.spec.replaces for rule in rates):
        return []
    for count, rule in enumerate(rates, 1):
        if not (rule.spec.band or rule.spec.up_to_minute or isinstance(rule.spec.price, dict) or rule.spec.changes):
            return rates[:count]
    return [rule for rule in rates if rule.spec.per_kb == rates[0].spec.per_kb]
