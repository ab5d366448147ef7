"""Where an account stands in a month: what it holds, what is left, and whether it is slowed. No journal is needed."""

from collections.abc import Iterator
from typing import Any, Literal

from msgspec import Struct

from rater.catalog import Catalog
from rater.catalog.rules import Rule
from rater.engine.account import Account
from rater.engine.counters import Notice
from rater.engine.data import pool_use
from rater.engine.restrictions import in_effect
from rater.engine.route import MB, Meter
from rater.engine.spend_limit import spent
from rater.engine.timeline import Terms, lasting
from rater.ledger.ledger import Ledger
from rater.model.calendar import Calendar, period_of
from rater.model.events import Snapshot, Status
from rater.model.records import Scope
from rater.views.inquiry import closing, require_in_force

Unit = Literal["second", "message", "byte"]

_UNITS: dict[str, Unit] = {"minutes": "second", "messages": "message", "kilobytes": "byte"}


class Holding(Struct, omit_defaults=True):
    """A plan or an option, with the numbers or countries chosen for it."""

    id: str
    name: str
    source: str
    numbers: tuple[str, ...] = ()
    countries: tuple[str, ...] = ()


class Allowance(Struct):
    """Free units, the data pool or a roaming pass. `used` may pass `limit`; `left` stops at 0."""

    id: str
    kind: Literal["allowance", "pool", "pass"]
    name: str
    source: str
    until: str
    unit: Unit
    limit: int
    used: int
    left: int


class Credit(Struct):
    """An allowance in money: the part of the fee that can be talked off, or the cap on a discount."""

    id: str
    kind: Literal["credit", "discount"]
    name: str
    source: str
    until: str
    limit: str
    used: str
    left: str


class SpendLimit(Struct):
    """The month's charges beyond the fees, against the account's limit. `used` may pass `limit`; `left` stops at 0."""

    until: str
    limit: str
    used: str
    left: str


class Restriction(Struct, omit_defaults=True):
    """A throttle or a block, and the event that raised it."""

    kind: Literal["throttle", "block"]
    scope: Scope
    allowance: str
    event: str
    since: str
    until: str
    kbps: int | None = None


class Balances(Struct):
    """An account at the instant `as_of`."""

    account: str
    period: str
    as_of: str
    status: Status
    plan: Holding
    options: list[Holding]
    lines: tuple[str, ...]
    currency: str
    catalog: str
    allowances: list[Allowance]
    credits: list[Credit]
    restrictions: list[Restriction]
    spend_limit: SpendLimit | None = None


def balances(ledger: Ledger, month: int, now: int) -> Balances:
    """The month is not sealed. An account that was not in force in it may have an invoice, but has no balances."""
    require_in_force(ledger, month)
    account = closing(ledger, month)
    catalog, instant = account.catalog, _as_of(account, month, now)
    account.advance(instant)
    terms = _last_terms(account, instant)
    held, plan = terms.snapshot, terms.tariff.plan
    restrictions = [notice for notice in account.counters.restrictions() if in_effect(notice, instant)]
    return Balances(
        account=ledger.number,
        period=period_of(month),
        as_of=catalog.calendar.text(instant),
        status=held.status if account.timeline.at(instant) else "closed",
        plan=Holding(plan.id, plan.spec.name, plan.spec.source),
        options=list(_options(catalog, held)),
        lines=held.lines,
        currency=catalog.currency.code,
        catalog=catalog.version,
        allowances=[*_free_units(account, terms), *_pool(account, terms), *_pass(account)],
        credits=list(_credits(account, terms)),
        restrictions=[_restriction(catalog.calendar, notice) for notice in restrictions],
        spend_limit=_spend_limit(account, terms),
    )


def _as_of(account: Account, month: int, now: int) -> int:
    """In the current month, now. In any other, its last event or snapshot: that is where a replayed feed is."""
    timeline, calendar = account.timeline, account.catalog.calendar
    start, end = calendar.midnight(month), calendar.midnight(month + 1)
    earliest = max(start, timeline.during(month)[0][1].time, account.counters.latest)
    if start <= now < end:
        return max(earliest, now)
    if end <= now and timeline.at(end - 1) and not timeline.at(end):
        return end  # closed with the month, and no later month could show it
    return max([earliest, *(snapshot.time for snapshot in account.snapshots if snapshot.month == month)])


def _last_terms(account: Account, instant: int) -> Terms:
    """A closed account is shown as it was just before it closed."""
    ends = [step.time - 1 for step in lasting(account.timeline.steps) if step.time <= instant]
    return next(filter(None, map(account.timeline.terms, [instant, *reversed(ends)])))


def _options(catalog: Catalog, held: Snapshot) -> Iterator[Holding]:
    for choice in held.options:
        spec = catalog.options[choice.id].spec
        yield Holding(choice.id, spec.name, spec.source, choice.numbers, choice.countries)


def _free_units(account: Account, terms: Terms) -> Iterator[Allowance]:
    for rule, meter in _meters(account.catalog, terms):
        if meter.measure != "money":
            limit, used = terms.limit(meter), _used(account, terms, meter)
            yield Allowance(
                id=rule.id,
                kind="allowance",
                name=_owner_name(account.catalog, rule),
                source=rule.source,
                until=_month_end(account, terms),
                unit=_UNITS[meter.measure],
                limit=limit,
                used=used,
                left=max(limit - used, 0),
            )


def _credits(account: Account, terms: Terms) -> Iterator[Credit]:
    money = account.catalog.currency.text
    for rule, meter in _meters(account.catalog, terms):
        if meter.measure == "money":
            limit, used = terms.limit(meter), _used(account, terms, meter)
            yield Credit(
                id=rule.id,
                kind="credit" if rule.kind == "credits" else "discount",
                name=_owner_name(account.catalog, rule),
                source=rule.source,
                until=_month_end(account, terms),
                limit=money(limit),
                used=money(used),
                left=money(max(limit - used, 0)),
            )


def _spend_limit(account: Account, terms: Terms) -> SpendLimit | None:
    limit, used, money = terms.snapshot.spend_limit, spent(account.counters, terms.month), account.catalog.currency.text
    if limit is None:
        return None
    return SpendLimit(_month_end(account, terms), money(limit), money(used), money(max(limit - used, 0)))


def _pool(account: Account, terms: Terms) -> Iterator[Allowance]:
    if pool := terms.pool:
        tariff, used = terms.tariff, pool_use(account.counters, pool)
        name = " + ".join(product.spec.name for product in tariff.pool_holders)
        until = account.catalog.calendar.text(pool.until)
        yield Allowance(
            pool.name, "pool", name, pool.source, until, "byte", pool.limit, used, max(pool.limit - used, 0)
        )


def _pass(account: Account) -> Iterator[Allowance]:
    """The month's last pass, also once it has run out: it may be what the caller is asking about."""
    last = account.counters.roaming_pass
    if last and (spec := account.catalog.document.purchases.get(last.product)) and spec.pass_:
        limit, used, until = spec.pass_.megabytes * MB, last.used_bytes, account.catalog.calendar.text(last.until)
        yield Allowance(last.product, "pass", spec.name, spec.source, until, "byte", limit, used, max(limit - used, 0))


def _meters(catalog: Catalog, terms: Terms) -> Iterator[tuple[Rule[Any], Meter]]:
    """Each counter once, under the rule that grants it: other rules may share it."""
    found = {}
    for rule in terms.tariff.rules:
        if _can_hold(rule, terms.snapshot) and (meter := _meter(terms, rule)):
            found[meter.counter] = catalog.rules[getattr(rule.spec, "shares", None) or rule.id], meter
    yield from found.values()


def _meter(terms: Terms, rule: Rule[Any]) -> Meter | None:
    builder = terms.tariff.builder
    match rule.kind:
        case "allowances":
            return builder.allowance(rule)
        case "credits":
            return builder.credit(rule)
        case "discounts":
            return builder.discount(rule).cap
    return None


def _can_hold(rule: Rule[Any], held: Snapshot) -> bool:
    """False for a rule that is written for another plan or access, whatever the event."""
    facts = {"plan": held.plan, "access": held.access}

    def fits(condition: dict[str, frozenset[Any]]) -> bool:
        return all(fact in condition[key] for key, fact in facts.items() if key in condition)

    return any(map(fits, rule.any_of)) and not any(fits(c) for c in rule.none_of if c.keys() <= facts.keys())


def _owner_name(catalog: Catalog, rule: Rule[Any]) -> str:
    owner = catalog.options.get(rule.owner) or catalog.plans.get(rule.owner) or catalog.groups[rule.owner]
    return owner.spec.name


def _used(account: Account, terms: Terms, meter: Meter) -> int:
    return account.counters.used.get(terms.month, {}).get(meter.counter, 0)


def _month_end(account: Account, terms: Terms) -> str:
    calendar = account.catalog.calendar
    return calendar.text(calendar.midnight(terms.month + 1))


def _restriction(calendar: Calendar, notice: Notice) -> Restriction:
    assert notice.scope and notice.until
    return Restriction(
        kind="throttle" if notice.kbps else "block",
        scope=notice.scope,
        allowance=notice.allowance,
        event=notice.event,
        since=calendar.text(notice.time),
        until=calendar.text(notice.until),
        kbps=notice.kbps,
    )
