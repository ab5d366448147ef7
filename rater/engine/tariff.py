"""A plan with its options, compiled: for each kind of event, a route that names the rules to apply.

Conditions are weighed once, when a kind of event is first seen. After that, rating it is one
look-up and integer arithmetic.
"""

from collections import defaultdict
from collections.abc import Collection
from datetime import date
from functools import lru_cache
from typing import Any

from msgspec import Struct

from rater.catalog import Catalog, schema
from rater.catalog.rules import Case, Option, Plan, Rule, in_force, pool_holders
from rater.engine.route import MB, Route, RouteBuilder
from rater.model.events import PLAIN, Detail
from rater.model.numbering import Destination

# Usage type, destination, the options that chose it, the event's detail, and whether a further line made it.
RouteKey = tuple[str, Destination, frozenset[str] | None, Detail | None, bool]

_MOST_ROUTES = 4096  # an event's `pulses` alone could make endless kinds


class Pool(Struct, frozen=True, gc=False):
    """The data of one cycle."""

    name: str
    source: str
    limit: int
    kbps: int
    counter: str  # one for each plan and cycle; kept under the month in which the cycle began
    month: int
    until: int


def pool_counter(pool: str, cycle_day: int) -> str:
    """Counters are stored by name alone, so the name has to say on which day the cycle turns."""
    return f"{pool}@{cycle_day}"


def outlasts_month(counter: str) -> bool:
    """Only a pool's counter does, if its cycles begin after the first."""
    pool, is_pool, _ = counter.rpartition("@")
    return bool(is_pool) and counter != pool_counter(pool, 1)


class Tariff:
    def __init__(self, catalog: Catalog, plan: Plan, options: list[Option], access: str, day: date) -> None:
        self.catalog = catalog
        self.plan = plan
        self.options = options
        self.routes: dict[RouteKey, Route] = {}
        self.builder = RouteBuilder(catalog, plan, day)
        self._access = access
        self._day = day
        self.pool_holders = pool_holders(plan, options)
        self.pools = [product.spec.pool for product in self.pool_holders if product.spec.pool]
        self.pool = lru_cache(maxsize=256)(self._pool)
        self._pool_source = ", ".join(dict.fromkeys(product.spec.source for product in self.pool_holders))
        self.rules = [rule for rule in catalog.rules_in_order(plan, options) if in_force(rule.spec, day)]
        self.clawbacks = [self.builder.credit(r) for r in self.rules if r.kind == "credits" and r.spec.clawback]

    def compile_route(self, key: RouteKey) -> Route:
        case = self._case(key)
        if key[3] and key[3].roaming:
            case = self._abroad(case, key[1].country)
        if len(self.routes) >= _MOST_ROUTES:
            self.routes.clear()
        route = self.routes[key] = self.builder.route(case, self._rules_for(case), key[3] or PLAIN)
        return route

    def _pool(self, data_mb: int | None, cycle_day: int, cycle: int) -> Pool:
        megabytes = sum((data_mb or 0) if pool.megabytes == "data_mb" else pool.megabytes for pool in self.pools)
        until, name = self.catalog.calendar.midnight(cycle + 1, cycle_day), f"{self.plan.id}/data"
        counter = pool_counter(name, cycle_day)
        return Pool(name, self._pool_source, megabytes * MB, self.pools[0].kbps, counter, cycle, until)

    def _case(self, key: RouteKey) -> Case:
        usage, destination, chosen, detail, further_line = key
        detail = detail or PLAIN
        return Case(
            usage=usage,
            direction=detail.direction,
            to=detail.destination or destination.name,
            network=detail.network or destination.network,
            range=destination.range,
            roaming=self.catalog.places(detail.roaming, self._day),
            bearer=detail.bearer,
            via=detail.via,
            access=self._access,
            plan=self.plan.id,
            chosen=chosen or frozenset(),
            further_line=further_line,
        )

    def _abroad(self, case: Case, called_country: str | None) -> Case:
        rule = next((rule for rule in self.rules if rule.kind == "roaming" and rule.holds(case)), None)
        if rule is None:
            return case._replace(as_at_home=False)
        regime: schema.Regime = rule.spec
        areas = rule.any_of[0]["roaming"] & case.roaming
        if regime.area_to and called_country and areas & self.catalog.places(called_country, self._day):
            return case._replace(to=regime.area_to, network=regime.area_network)
        return case

    def _rules_for(self, case: Case) -> dict[str, list[Rule[Any]]]:
        rules = [rule for rule in self.rules if rule.holds(case)]
        without = {part for rule in rules if rule.kind == "exclusions" for part in rule.spec.without}
        by_kind: dict[str, list[Rule[Any]]] = defaultdict(list)
        for rule in rules:
            verdict = rule.kind in ("waivers", "refusals")
            excluded = rule.kind in without or ("options" in without and rule.owner in self.catalog.options)
            if verdict or not excluded:
                by_kind["verdicts" if verdict else rule.kind].append(rule)
        return by_kind


def tariff_for(catalog: Catalog, plan: str, options: Collection[str], access: str, day: date) -> Tariff:
    key = (plan, access, day, *options)
    tariff: Tariff | None = catalog.tariffs.get(key)
    if tariff is None:
        # Options that are only a fee do not matter here, so many accounts can share one tariff.
        held = [o for o in catalog.options.values() if o.id in options and (o.rules or o.spec.pool)]
        shared = (plan, access, day, *sorted(option.id for option in held))
        tariff = catalog.tariffs.get(shared) or Tariff(catalog, catalog.plans[plan], held, access, day)
        catalog.tariffs[key] = catalog.tariffs[shared] = tariff
    return tariff
