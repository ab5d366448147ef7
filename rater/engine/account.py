"""The engine: one account's events in, in order, and their charges out. Files and the stream both call it."""

from bisect import bisect_right
from operator import attrgetter

from msgspec.structs import replace

from rater.catalog import Catalog, schema
from rater.catalog.mistakes import unknown
from rater.catalog.rules import Option, as_of, fitting_fee, goes_with
from rater.engine.charge import Charge
from rater.engine.counters import Counters, Notice, Pass, Switch
from rater.engine.data import pool_use
from rater.engine.restrictions import follow_numbers, in_effect, release
from rater.engine.spend_limit import count_charge, review_limit, spent
from rater.engine.timeline import Terms, Timeline
from rater.engine.usage import rate_usage
from rater.model.calendar import FOREVER, HOUR, period_of
from rater.model.errors import Rejection
from rater.model.events import Chargeable, Order, Snapshot, Usage
from rater.model.names import is_name
from rater.model.records import Line, Rated

_time = attrgetter("time")


class Account:
    """`number` is its phone number or its name. `snapshots` are all the valid ones, future ones too.

    What events and snapshots raise collects in `notices`.
    """

    __slots__ = ("catalog", "counters", "notices", "number", "snapshots", "terms", "timeline")

    def __init__(self, catalog: Catalog, number: str, snapshots: list[Snapshot], counters: Counters) -> None:
        self.catalog = catalog
        self.number = number
        self.snapshots = snapshots
        self.counters = counters
        self.notices: list[Notice] = []
        self.timeline = Timeline(catalog, snapshots, counters.switches)
        self.terms: Terms | None = None  # those last rated by

    def rate(self, event: Chargeable) -> Charge:
        """Raises a `Rejection`, with no counter moved, if the event cannot be rated."""
        terms, time = self.terms, event.time
        if terms is None or not terms.start <= time < terms.end:
            self.advance(time)
            terms = self.terms = self.timeline.terms(time)
        elif time > self.counters.latest:
            self.counters.latest = time
        on_a_line = event.subscriber != self.number
        if terms is None or (on_a_line and event.subscriber not in terms.snapshot.lines):
            held = "has this name" if is_name(event.subscriber) else "holds this number"
            raise Rejection(
                "unknown_subscriber",
                f"No open account {held} at {self.catalog.calendar.text(time)}. Send an `account` "
                "event dated no later; on a stream this event is then rated by itself.",
            )
        if isinstance(event, Usage):
            further_line = on_a_line and event.subscriber != terms.snapshot.own_number
            return rate_usage(event, terms, self.counters, self.notices, further_line)
        return self._order(event, terms)

    def terms_at(self, instant: int) -> Terms | None:
        terms = self.terms
        return terms if terms and terms.start <= instant < terms.end else self.timeline.terms(instant)

    def advance(self, instant: int = FOREVER) -> None:
        """Let the snapshots up to an instant take effect. One may end a restriction, move it, or raise a block."""
        counters, snapshots = self.counters, self.snapshots
        if snapshots and snapshots[-1].time > counters.latest:
            first = bisect_right(snapshots, counters.latest, key=_time)
            end = bisect_right(snapshots, instant, key=_time)
            before = snapshots[first - 1] if first else None
            for index in range(first, end):
                snapshot = snapshots[index]
                counters.turning_point = snapshot.time
                self._review_throttle(snapshot)
                if index + 1 == end or snapshots[index + 1].time > snapshot.time:  # else it is never in force
                    self._take_over(before, snapshot)
                    before = snapshot
        if instant > counters.latest:
            counters.latest = instant

    def awaits_snapshot(self) -> bool:
        """Whether a snapshot dated after the latest event may raise a notice, which cannot wait for the next one."""
        counters, snapshots = self.counters, self.snapshots
        if not snapshots or snapshots[-1].time <= counters.latest:
            return False
        to_come = snapshots[bisect_right(snapshots, counters.latest, key=_time) :]
        return bool(counters.restrictions()) or any(
            snapshot.spend_limit is not None and spent(counters, snapshot.month) for snapshot in to_come
        )

    def _take_over(self, before: Snapshot | None, snapshot: Snapshot) -> None:
        counters, notices = self.counters, self.notices
        if counters.throttle:
            counters.throttle = follow_numbers(counters.throttle, snapshot, notices)
        if (current := counters.roaming_pass) and current.restriction:
            counters.roaming_pass = replace(current, restriction=follow_numbers(current.restriction, snapshot, notices))
        if snapshot.spend_limit is not None or counters.spend_block:
            review_limit(before, snapshot, self.catalog.calendar, counters, notices)

    def _review_throttle(self, snapshot: Snapshot) -> None:
        throttle = self.counters.throttle
        if throttle and in_effect(throttle, snapshot.time):
            # Another snapshot may follow at the same instant. Each is judged by its own pool.
            terms = Timeline(self.catalog, [snapshot], ()).terms(snapshot.time)
            if not (terms and terms.pool and pool_use(self.counters, terms.pool) > terms.pool.limit):
                self.notices.append(release(throttle, snapshot))
                self.counters.throttle = None

    def _order(self, event: Order, terms: Terms) -> Charge:
        catalog = self.catalog
        if event.product in catalog.switches:
            charge = self._switch(event, terms, *catalog.switches[event.product])
        elif event.product in catalog.purchases:
            charge = self._purchase(event, terms, *catalog.purchases[event.product])
        else:
            cause = unknown("product", event.product, [*catalog.purchases, *catalog.switches]).rstrip("?")
            raise Rejection("no_price", f"An order of an {cause}. Correct it, or add the product with --catalog.")
        if charge.amount:
            count_charge(event, charge.amount, terms, self.counters, self.notices)
        self.counters.turning_point = event.time
        return charge

    def _switch(self, event: Order, terms: Terms, option: Option, on: bool) -> Charge:
        _require_offer(option.id, option.spec, terms)
        self.counters.switches += (Switch(event.time, option.id, on),)
        self.timeline = Timeline(self.catalog, self.snapshots, self.counters.switches)
        self.terms = None
        return Charge(0, terms.snapshot.plan, [self._free(f"{option.id}/{'on' if on else 'off'}", option.spec.source)])

    def _purchase(self, event: Order, terms: Terms, product: str, spec: schema.Purchase) -> Charge:
        _require_offer(product, spec, terms)
        currency, day = self.catalog.currency, self.catalog.calendar.local(event.time).date()
        fitting = fitting_fee(spec.fees, terms.snapshot, day)
        if fitting is None:
            raise Rejection("no_price", f"{product} has no fee for this account on {day}. Add one with --catalog.")
        name, fee = fitting
        amount = currency.minor_units(as_of(fee.price, fee.changes, day))
        if spec.pass_:
            earlier = self.counters.roaming_pass
            if earlier and earlier.restriction and in_effect(earlier.restriction, event.time):
                self.notices.append(release(earlier.restriction, event))
            self.counters.roaming_pass = Pass(product, event.time + spec.pass_.hours * HOUR)
        line = Line(f"{product}/{name}", fee.source or spec.source, currency.text(amount))
        return Charge(amount, terms.snapshot.plan, [line])

    def _free(self, rule: str, source: str) -> Line:
        return Line(rule, source, self.catalog.currency.zero)


def rated(catalog: Catalog, account: str, event: Chargeable, charge: Charge, revision: int, earlier: int) -> Rated:
    """`earlier` is the charge of the revision before."""
    currency = catalog.currency
    amount = currency.text(charge.amount) if charge.amount else currency.zero
    if isinstance(event, Usage):
        quantity, to, destination, product = event.quantity, event.to or None, charge.destination, None
    else:
        quantity, to, destination, product = None, None, None, event.product
    return Rated(
        event.id,
        revision,
        event.subscriber,
        account,
        catalog.calendar.text(event.time),
        period_of(event.month),
        event.type,
        charge.plan,
        amount,
        currency.text(charge.amount - earlier) if earlier else amount,
        currency.code,
        catalog.version,
        charge.lines,
        quantity,
        to,
        destination,
        product,
        False,
        event.labels,
    )


def _require_offer(product: str, spec: schema.Option | schema.Purchase, terms: Terms) -> None:
    if not goes_with(spec, terms.tariff.plan):
        cause = f"{product} cannot be ordered on {terms.snapshot.plan} ({spec.source})"
        raise Rejection("not_allowed", f"{cause}. Correct the order or the account.")
