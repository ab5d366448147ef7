"""Each account's usage, rated again under every plan that its line could hold."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal

from msgspec import Struct
from msgspec.structs import replace

from rater.catalog import Catalog
from rater.engine.account import Account
from rater.engine.charge import Charge
from rater.engine.counters import Counters
from rater.engine.invoice import invoice
from rater.engine.sorted_run import SortedRun
from rater.engine.spend import spend_of
from rater.model.calendar import period_of
from rater.model.errors import Rejection
from rater.model.events import Chargeable, Snapshot, Usage
from rater.model.names import is_name
from rater.model.records import BaseRecord, Rejected
from tarifa.tariffs.trial import on_plan


class Candidate(Struct):
    """A plan that lacks a price which another plan has gets no `rank`: its `total` is only a part of the cost."""

    plan: str
    name: str
    rank: int | None
    total: str
    term: int
    options: list[str]
    current: bool
    throttled: bool
    unpriced: dict[str, int]  # by kind of usage


class Comparison(BaseRecord, tag="comparison"):
    """`unpriced` is the usage that no plan has a price for. It is in no total."""

    account: str
    period: str
    currency: str
    events: int
    unpriced: dict[str, int]
    plans: list[Candidate]


@dataclass
class _Month:
    """One month under one plan. `unpriced` holds places in the account's list of events."""

    snapshot: Snapshot
    charges: list[tuple[Chargeable, Charge]] = field(default_factory=list)
    unpriced: set[int] = field(default_factory=set)
    throttled: bool = False
    total: str = ""


class ComparingRun(SortedRun):
    """Duplicates, cancels and further lines count just as they do for a bill."""

    def comparisons(self) -> Iterator[Comparison | Rejected]:
        for account, received, invalid in self.accounts():
            yield from (record for _, record in invalid if isinstance(record, Rejected))
            events = [event for event, _, _ in received if isinstance(event, Chargeable)]
            self.tally.outcomes["compared"] += len(events)
            self.tally.months.update(event.month for event in events)
            yield from _compare(account, events)


def _compare(account: Account, events: Sequence[Chargeable]) -> Iterator[Comparison]:
    catalog, held = account.catalog, _held(account, events)
    plans = [plan.id for plan in catalog.plans.values() if plan.spec.comparable]
    plans += [snapshot.plan for snapshot in held.values() if snapshot.plan]
    trials = [_try_plan(catalog, plan, held, events) for plan in dict.fromkeys(plans)]
    usage: dict[int, set[int]] = defaultdict(set)
    for place, event in enumerate(events):
        if isinstance(event, Usage):
            usage[event.month].add(place)
    for month, places in usage.items():
        tried = [trial[month] for trial in trials if month in trial]
        nowhere = places.intersection(*(result.unpriced for result in tried))
        candidates = [_candidate(catalog, r, held[month], _kinds(events, r.unpriced - nowhere)) for r in tried]
        period, currency = period_of(month), catalog.currency.code
        yield Comparison(account.number, period, currency, len(places), _kinds(events, nowhere), _ranked(candidates))


def _held(account: Account, events: Sequence[Chargeable]) -> dict[int, Snapshot]:
    """By month, the subscription at its first event that has one; or a bare line with no plan."""
    months: dict[int, list[Chargeable]] = defaultdict(list)
    for event in events:
        months[event.month].append(event)
    held = {}
    for month, of_month in months.items():
        first = next(filter(None, (account.timeline.at(event.time) for event in of_month)), None)
        # A named account's first line is its own number, which decides what is local.
        own = first.lines[:1] if first and is_name(account.number) else ()
        further = {*(first.lines if first else ()), *(event.subscriber for event in of_month)} - {account.number, *own}
        start = account.catalog.calendar.midnight(month)
        snapshot = first or Snapshot("", account.number, start, month, plan="")
        held[month] = replace(snapshot, time=start, month=month, status="active", lines=(*own, *sorted(further)))
    return held


def _try_plan(
    catalog: Catalog, plan: str, held: dict[int, Snapshot], events: Sequence[Chargeable]
) -> dict[int, _Month]:
    """The months in which the line could hold the plan. One account runs through them, as a pass may."""
    moved = {
        month: on_plan(catalog, snapshot, plan)
        for month, snapshot in held.items()
        if catalog.plans[plan].spec.comparable or plan == snapshot.plan
    }
    results = {month: _Month(snapshot) for month, snapshot in moved.items() if snapshot}
    if not results:
        return {}
    snapshots = _changes([result.snapshot for result in results.values()])
    account = Account(catalog, snapshots[0].subscriber, snapshots, Counters({}))
    for place, event in enumerate(events):
        if event.month in results:
            _rate(account, event, place, results[event.month])
    for month, result in results.items():
        bill = invoice(account, month, spend_of(catalog, result.charges))
        assert bill
        result.total = bill.total
    return results


def _changes(monthly: list[Snapshot]) -> list[Snapshot]:
    """A snapshot that is merely repeated would end the options that orders have switched on."""
    before = [None, *monthly]
    return [
        snapshot
        for snapshot, last in zip(monthly, before, strict=False)
        if last is None or replace(last, time=snapshot.time, month=snapshot.month) != snapshot
    ]


def _rate(account: Account, event: Chargeable, place: int, result: _Month) -> None:
    try:
        result.charges.append((event, account.rate(event)))
    except Rejection:
        if isinstance(event, Usage):  # an order that the plan does not offer would just not be made
            result.unpriced.add(place)
    result.throttled |= any(notice.kind == "throttle" and notice.scope == "home" for notice in account.notices)
    account.notices.clear()


def _candidate(catalog: Catalog, result: _Month, held: Snapshot, unpriced: dict[str, int]) -> Candidate:
    snapshot = result.snapshot
    return Candidate(
        plan=snapshot.plan,
        name=catalog.plans[snapshot.plan].spec.name,
        rank=None,
        total=result.total,
        term=snapshot.term,
        options=[choice.id for choice in snapshot.options],
        current=snapshot.plan == held.plan,
        throttled=result.throttled,
        unpriced=unpriced,
    )


def _kinds(events: Sequence[Chargeable], places: set[int]) -> dict[str, int]:
    return dict(Counter(events[place].type for place in sorted(places)))


def _ranked(candidates: list[Candidate]) -> list[Candidate]:
    """Cheapest first, and equal totals share a rank. Those that lack prices follow, whatever their totals."""
    candidates.sort(key=lambda candidate: (sum(candidate.unpriced.values()), Decimal(candidate.total)))
    totals = [candidate.total for candidate in candidates]
    for candidate in candidates:
        candidate.rank = None if candidate.unpriced else totals.index(candidate.total) + 1
    return candidates
