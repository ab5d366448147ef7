"""The rules that apply to one kind of event, reduced to integers."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any, TypeVar

from rater.catalog import Catalog, schema
from rater.catalog.rules import Case, Plan, Rule, as_of, table_price
from rater.engine.deck_cards import CardsByDeck
from rater.engine.no_price import ADD_A_RATE, NoPrice
from rater.engine.rate_card import CardsByBand, ConnectionFee, Increments, Price, RateCard
from rater.model.calendar import FOREVER
from rater.model.errors import Reason
from rater.model.events import Detail, Usage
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
    no_price: NoPrice  # should a unit find no rate
    waiver: tuple[str, str] | None = None  # rule and source
    refusal: tuple[Reason, str] | None = None
    per: int = 1  # rates are for so much of the quantity
    unit: str = "message"
    timed: bool = False
    pulses: int | None = None
    allowances: tuple[Meter, ...] = ()
    card: RateCard = field(default_factory=RateCard)
    card_for: Callable[[Usage], RateCard] | None = None  # in place of `card`, where that depends on the event
    discounts: tuple[Discount, ...] = ()
    credits: tuple[Meter, ...] = ()
    surcharges: tuple[Price, ...] = ()
    round_to: int = 1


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
        self._set_prices(route, case, rules, detail)
        route.allowances = tuple(filter(None, map(self.allowance, self._one_per_counter(rules["allowances"]))))
        route.discounts = tuple(map(self.discount, self._one_per_counter(rules["discounts"])))
        route.credits = tuple(map(self.credit, rules["credits"]))
        route.surcharges = tuple(map(self._surcharge, rules["surcharges"]))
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

    def _set_prices(self, route: Route, case: Case, rules: Mapping[str, list[Rule[Any]]], detail: Detail) -> None:
        usable = _usable(rules["rates"])
        increments = self._set_units(route, case.usage, usable, rules["increments"], detail)
        priced = [(price, rule.spec.deck) for rule in usable for price in self._rates(rule, case.to)]
        rates = tuple(price for price, _ in priced)
        fees = [fee for rule in rules["connection"] for fee in self._connection_fees(rule)]
        route.card = RateCard(increments[0], rates, fees[0] if fees else None)
        if increments[0].band or (fees and fees[0].band):
            route.card_for = CardsByBand(self._catalog.calendar, increments, rates, fees)
        if decks := [name for _, name in priced if name is not None]:
            by_deck = [(price, None if name is None else self._catalog.decks[name]) for price, name in priced]
            route.card_for = CardsByDeck(self._catalog, by_deck, route.card, route.card_for)
            route.no_price = route.no_price._replace(decks=tuple(self._catalog.decks[name].file for name in decks))

    def _set_units(
        self,
        route: Route,
        usage: str,
        rates: list[Rule[schema.Rate]],
        increments: list[Rule[schema.Increments]],
        detail: Detail,
    ) -> list[Increments]:
        """Returns the increments, of which the first that fits is used. The last fits at every hour."""
        if rates and rates[0].spec.per == "pulse":
            route.unit, route.pulses = "pulse", detail.pulses
            if detail.pulses is None:
                route.refusal = ("no_price", f"{self._plan.id} charges by the pulse: send the call with `pulses`.")
        elif usage in ("call", "hotspot"):
            route.per, route.unit, route.timed = 60, "minute", True
            return [*map(_increments, increments), Increments(60, 60)]
        elif usage == "data":
            kilobytes = (rates[0].spec.per_kb if rates else None) or 1
            route.per, route.unit = kilobytes * KB, f"{kilobytes} kB"
        return [Increments(route.per, route.per)]

    def _rates(self, rule: Rule[schema.Rate], destination: str) -> Iterator[Price]:
        spec, tables = rule.spec, self._catalog.document.tables
        price = table_price(tables[spec.table], destination, self._day) if spec.table else spec.price or Decimal(0)
        for band, rate in self._by_band(spec, price).items():
            yield Price(
                *(rule.id, rule.source, self._currency.rate_units(rate), self._currency.rate_text(rate), band),
                up_to=spec.up_to_minute * 60 if spec.up_to_minute else FOREVER,
                per_call=spec.per == "call",
                free=spec.free,
                minimum=self._currency.minor_units(spec.minimum or Decimal(0)),
            )

    def _connection_fees(self, rule: Rule[schema.Connection]) -> Iterator[ConnectionFee]:
        for band, price in self._by_band(rule.spec, rule.spec.price).items():
            yield ConnectionFee(rule.id, rule.source, self._currency.rate_units(price), band, rule.spec.due)

    def _by_band(self, spec: schema.Rate | schema.Connection, price: schema.Price) -> Mapping[Any, Decimal]:
        current: schema.Price = as_of(price, spec.changes, self._day)
        return current if isinstance(current, dict) else {spec.band: current}

    def _surcharge(self, rule: Rule[schema.Surcharge]) -> Price:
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
        remedy = "Correct the event or the account." if rule.spec.reason == "not_allowed" else ADD_A_RATE
        return f"Not rated on {self._plan.id}: {rule.spec.why} ({rule.id}, {rule.source}). {remedy}"

    def _no_price(self, case: Case, detail: Detail) -> NoPrice:
        unzoned = case.to == UNZONED and case.as_at_home and case.direction == "out" and self._prices_zones(case)
        what = [
            "incoming " * (case.direction == "in") + case.usage,
            f"to {case.to}" if case.to and case.direction == "out" else "",
            f"on {case.network}" if case.network and case.direction == "out" else "",
            f"while roaming in {detail.roaming}" if detail.roaming else "",
        ]
        return NoPrice(self._plan.id, " ".join(filter(None, what)), unzoned)

    def _prices_zones(self, case: Case) -> bool:
        zoned = [case._replace(to=name) for name in self._catalog.destinations if name.startswith(f"{UNZONED}-")]
        return any(rule.kind == "rates" and rule.holds(other) for rule in self._plan.rules for other in zoned)


def _increments(rule: Rule[schema.Increments]) -> Increments:
    spec = rule.spec
    free, grace = spec.free_seconds or 0, spec.grace_seconds or 0
    return Increments(spec.first, spec.then, spec.band, free, grace, rule.id, rule.source)


def _usable(rates: list[Rule[schema.Rate]]) -> list[Rule[schema.Rate]]:
    """Rates up to the first that holds for every hour, minute and number. One that replaces another needs that."""
    if rates and rates[0].spec.deck is not None:  # an event has one unit, and a deck's is never the pulse
        rates = [rule for rule in rates if rule.spec.per != "pulse"]
    if all(rule.spec.replaces for rule in rates):
        return []
    for count, rule in enumerate(rates, 1):
        spec = rule.spec
        if not (spec.band or spec.up_to_minute or isinstance(spec.price, dict) or spec.changes or spec.deck):
            return rates[:count]
    return [rule for rule in rates if rule.spec.per_kb == rates[0].spec.per_kb]
