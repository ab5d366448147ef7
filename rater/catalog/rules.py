"""Rules and the products that own them, with their names resolved: when does a rule hold?"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any, Generic, NamedTuple, TypeVar, get_args

from rater.catalog import schema
from rater.model.events import Snapshot, UsageType

HOME, ABROAD = "home", "abroad"
KINDS = (
    "waivers",
    "refusals",
    "roaming",
    "exclusions",
    "increments",
    "allowances",
    "rates",
    "connection",
    "discounts",
    "credits",
    "surcharges",
)

T = TypeVar("T")
Spec = TypeVar("Spec", bound=schema.Rule)
ProductSpec = TypeVar("ProductSpec", bound=schema.Rules)

# For each key of a condition, the values with which it holds.
Condition = dict[str, frozenset[Any]]


def listed(value: Any) -> list[Any]:
    """Wherever the catalog takes a list, one value may stand for itself."""
    if value is None:
        return []
    return value if isinstance(value, list) else [value]


def as_of(price: T, changes: Mapping[date, T], day: date) -> T:
    since = max((since for since in changes if since <= day), default=None)
    return price if since is None else changes[since]


def table_prices(table: schema.Table) -> dict[str, Decimal]:
    """By destination, before any change."""
    return {destination: price for destination, price in table.items() if isinstance(price, Decimal)}


def table_changes(table: schema.Table) -> schema.PricesByDay:
    changes = table.get("changes")
    return changes if isinstance(changes, dict) else {}


def table_price(table: schema.Table, destination: str, day: date) -> Decimal:
    changes = {since: prices[destination] for since, prices in table_changes(table).items() if destination in prices}
    return as_of(table_prices(table)[destination], changes, day)


def bands_of(rule: schema.Banded, price: schema.Price | None) -> list[str]:
    """Those in which a rule holds while it has a price; none if it holds at every hour."""
    return list(price) if isinstance(price, dict) else listed(rule.band)


def in_force(dated: schema.HasDates, day: date) -> bool:
    return (dated.since or date.min) <= day <= (dated.until or date.max)


class Case(NamedTuple):
    """All that a rule can know of an event."""

    usage: str
    direction: str
    to: str
    network: str | None
    range: str | None
    roaming: frozenset[str]  # home; or abroad, and the areas that the country is in
    bearer: str
    via: str | None
    access: str
    plan: str
    chosen: frozenset[str]  # the options that chose the number or its country
    further_line: bool
    as_at_home: bool = True


@dataclass(frozen=True, eq=False)
class Rule(Generic[Spec]):
    id: str
    source: str
    kind: str
    owner: str
    spec: Spec
    any_of: list[Condition]
    none_of: list[Condition]

    def holds(self, case: Case) -> bool:
        # Abroad, a rule written for home holds only where a roaming rule says so: no price is invented.
        return any(
            self._met(condition, case) and (case.as_at_home or "roaming" in condition) for condition in self.any_of
        ) and not any(self._met(condition, case) for condition in self.none_of)

    def _met(self, condition: Condition, case: Case) -> bool:
        for key, values in condition.items():
            if key == "roaming":
                met = not values.isdisjoint(case.roaming)
            else:
                met = (self.owner in case.chosen if key == "chosen" else getattr(case, key)) in values
            if not met:
                return False
        return True


@dataclass(frozen=True, eq=False)
class Product(Generic[ProductSpec]):
    """A plan, an option or a group of either."""

    id: str
    spec: ProductSpec
    names: frozenset[str]  # its id and its groups'
    rules: list[Rule[Any]]

    def is_in(self, names: schema.Names) -> bool:
        return not self.names.isdisjoint(listed(names))


Plan = Product[schema.Plan]
Option = Product[schema.Option]


def goes_with(offer: schema.Option | schema.Purchase, plan: Plan) -> bool:
    return plan.is_in(offer.with_) and not plan.is_in(offer.not_with)


def pool_holders(plan: Plan, options: Iterable[Option]) -> list[Plan | Option]:
    """The products whose data makes up the pool."""
    holders: list[Plan | Option] = [option for option in options if option.spec.pool]
    own = plan.spec.pool
    return [plan, *holders] if own and not (own.replaceable and holders) else holders


def fitting_fee(
    fees: Mapping[str, schema.Fee], snapshot: Snapshot, day: date, fax_number: bool = False
) -> tuple[str, schema.Fee] | None:
    for name, fee in fees.items():
        if (
            in_force(fee, day)
            and fee.term in (None, snapshot.term)
            and fee.status in (None, snapshot.status)
            and fee.promo in (None, snapshot.promo)
            and fee.fax_number in (None, fax_number)
            and (fee.access is None or snapshot.access in listed(fee.access))
        ):
            return name, fee
    return None


class Vocabulary:
    """The names that a catalog's conditions may use, and what each stands for."""

    def __init__(self, document: schema.Document) -> None:
        self._document = document
        abroad = ["intl", *(f"intl-{zone}" for zone in document.numbering.zones)]
        geographic = ["local", "regional", "national"] if document.numbering.area_codes else []
        self.destinations = list(dict.fromkeys([*geographic, *(r.to for r in document.ranges.values()), *abroad]))
        self.to = {name: [name] for name in self.destinations} | {ABROAD: abroad} | document.destinations
        self.plans: dict[str, list[str]] = {}
        for plan_id, plan in document.plans.items():
            for name in names_of(plan_id, plan):
                self.plans.setdefault(name, []).append(plan_id)

    def rules(self, owner: str, product: schema.Rules) -> list[Rule[Any]]:
        return [
            Rule(
                f"{owner}/{name}",
                spec.source or product.source,
                kind,
                owner,
                spec,
                any_of=[self._with_defaults(when, spec) for when in (spec, *spec.also)],
                none_of=[self._condition(when) for when in listed(spec.unless)],
            )
            for kind in KINDS
            for name, spec in getattr(product, kind).items()
        ]

    def _with_defaults(self, when: schema.When, spec: schema.Rule) -> Condition:
        condition = {"usage": frozenset(["call"]), "direction": frozenset(["out"])} | self._condition(when)
        if isinstance(spec, schema.Rate) and spec.table:
            priced = frozenset(table_prices(self._document.tables[spec.table]))
            condition["to"] = condition.get("to", priced) & priced
        return condition

    def _condition(self, when: schema.When) -> Condition:
        meanings: dict[str, Mapping[str, Iterable[str]]] = {
            "to": self.to,
            "plan": self.plans,
            "usage": {"any": get_args(UsageType)},
        }
        return {
            key: frozenset(value for name in names for value in meanings.get(key, {}).get(name, [name]))
            for key in schema.When.__struct_fields__
            if getattr(when, key) is not None
            for names in [listed(getattr(when, key))]
        }


def names_of(product_id: str, product: schema.Plan | schema.Option) -> list[str]:
    """Every plan is in the group `all`, and in `with-data` if it has a pool."""
    names = [product_id, *listed(product.groups)]
    if isinstance(product, schema.Plan):
        names += ["all", "with-data"] if product.pool else ["all"]
    return list(dict.fromkeys(names))  # a group named twice must not give its discounts twice
