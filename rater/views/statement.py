"""A month's itemised events. The journal keeps charges but not their lines, so those come from rating it again."""

from collections.abc import Iterator
from itertools import islice

from msgspec import Struct

from rater.engine.account import Account
from rater.engine.charge import Charge
from rater.ledger.entries import Entry
from rater.ledger.ledger import Ledger
from rater.model.calendar import days_in, period_of
from rater.model.errors import Reason, Rejection
from rater.model.events import PLAIN, Chargeable, Direction, Usage, position
from rater.model.records import Line
from rater.views.cursor import Position, cursor_at
from rater.views.inquiry import opening


class Item(Struct, kw_only=True, omit_defaults=True):
    """One event. If it was rated it has a `charge` and `lines`; if not, a `reason` and a `message`."""

    id: str
    subscriber: str
    time: str
    usage: str
    quantity: int | None = None
    to: str | None = None
    destination: str | None = None
    direction: Direction = "out"
    roaming: str | None = None
    product: str | None = None
    plan: str | None = None
    revision: int | None = None
    charge: str | None = None
    lines: list[Line] = []
    reason: Reason | None = None
    message: str | None = None
    labels: dict[str, str] | None = None


class Itemised(Struct):
    """Some of a month's `count` events, in the order of rating. `next` is the cursor to those that follow."""

    account: str
    period: str
    currency: str
    count: int
    events: list[Item]
    next: str | None


def itemise(ledger: Ledger, month: int, after: Position | None, limit: int | None) -> Itemised:
    """The month is open, and its journal is attached if it has one."""
    account, entries = opening(ledger, month), standing_entries(ledger, month)
    rated = rate_again(account, entries)
    wanted = list(islice((row for row in rated if after is None or position(row[1]) > after), limit))
    more = wanted and wanted[-1][0] is not entries[-1]
    return Itemised(
        account=ledger.number,
        period=period_of(month),
        currency=account.catalog.currency.code,
        count=len(entries),
        events=[_item(account, *row) for row in wanted],
        next=cursor_at(position(wanted[-1][1])) if more else None,
    )


def spend_by_day(ledger: Ledger, month: int) -> list[int]:
    """What each day's events were charged, in minor units. The monthly fees belong to no day."""
    calendar, days, day = ledger.account.catalog.calendar, [0] * days_in(month), 1
    for entry in standing_entries(ledger, month):
        while entry.event.time >= calendar.midnight(month, day + 1):
            day += 1
        days[day - 1] += entry.charge
    return days


def standing_entries(ledger: Ledger, month: int) -> list[Entry]:
    """In the order of rating, without what was cancelled or belongs to another account."""
    entries = ledger.journals[month].after(0) if month in ledger.profile.months else []
    return [entry for entry in entries if entry.status not in ("cancelled", "transferred")]


def rate_again(account: Account, entries: list[Entry]) -> Iterator[tuple[Entry, Chargeable, Charge | Rejection]]:
    for entry in entries:
        event = entry.event
        assert isinstance(event, Chargeable)
        outcome: Charge | Rejection
        try:
            outcome = account.rate(event)
        except Rejection as rejection:
            outcome = rejection.with_traceback(None)
        yield entry, event, outcome


def _item(account: Account, entry: Entry, event: Chargeable, outcome: Charge | Rejection) -> Item:
    catalog = account.catalog
    item = Item(id=event.id, subscriber=event.subscriber, time=catalog.calendar.text(event.time), usage=event.type)
    item.labels = event.labels
    if isinstance(event, Usage):
        detail = event.detail or PLAIN
        item.quantity, item.to = event.quantity, event.to or None
        item.direction, item.roaming = detail.direction, detail.roaming
    else:
        item.product = event.product
    if entry.plan is None:
        item.reason = entry.reason
        item.message = outcome.message if isinstance(outcome, Rejection) else "A later release can rate this event."
        return item
    charge = outcome if isinstance(outcome, Charge) else Charge(0, entry.plan, [])
    item.plan, item.revision, item.charge = entry.plan, entry.revision, catalog.currency.text(entry.charge)
    item.destination, item.lines = charge.destination, charge.lines
    if difference := entry.charge - charge.amount:
        # Only if another release did the rating. What was billed stands, and the lines must still add up to it.
        item.lines.append(Line(rule="journal/difference", source="", amount=catalog.currency.text(difference)))
    return item
