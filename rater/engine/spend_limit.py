"""An account's limit on a month's charges beyond its fees. It warns and blocks, and changes no charge."""

from rater.engine.counters import Counters, Notice
from rater.engine.restrictions import follow_numbers, in_effect, release, restriction
from rater.engine.timeline import Terms
from rater.model.calendar import Calendar
from rater.model.events import Chargeable, Event, Snapshot

ALLOWANCE = "spend_limit"  # as notifications name it
_COUNTER = "spend"  # no rule's or pool's counter has a bare name


def spent(counters: Counters, month: int) -> int:
    return counters.used.get(month, {}).get(_COUNTER, 0)


def count_charge(event: Chargeable, amount: int, terms: Terms, counters: Counters, notices: list[Notice]) -> None:
    """Every account's charges are counted, since a limit that is set later in the month covers them too."""
    used = counters.used.get(event.month) or counters.used.setdefault(event.month, {})
    total = used[_COUNTER] = used.get(_COUNTER, 0) + amount
    limit = terms.snapshot.spend_limit
    if limit is not None:
        if _level(total, limit) > _level(total - amount, limit):
            _warn(event, terms.snapshot, limit, counters, notices)
        if total > limit:
            _block(event, terms.snapshot, terms.tariff.catalog.calendar, counters, notices)


def review_limit(
    before: Snapshot | None, snapshot: Snapshot, calendar: Calendar, counters: Counters, notices: list[Notice]
) -> None:
    """Hold the month's charges so far against the limit of a snapshot that takes over from `before`."""
    total, limit = spent(counters, snapshot.month), _limit_of(snapshot)
    if limit is not None and _level(total, limit) > _level(total, _limit_of(before)):
        _warn(snapshot, snapshot, limit, counters, notices)
    if limit is not None and total > limit:
        counters.spend_block = follow_numbers(counters.spend_block, snapshot, notices)
        _block(snapshot, snapshot, calendar, counters, notices)
    elif counters.spend_block and in_effect(counters.spend_block, snapshot.time):
        notices.append(release(counters.spend_block, snapshot))
        counters.spend_block = None


def _limit_of(snapshot: Snapshot | None) -> int | None:
    return snapshot.spend_limit if snapshot and snapshot.status != "closed" else None


def _level(total: int, limit: int | None) -> int:
    """The highest threshold reached, in percent."""
    if limit is None or not total or total * 5 < limit * 4:
        return 0
    return 100 if total >= limit else 80


def _warn(cause: Event, held: Snapshot, limit: int, counters: Counters, notices: list[Notice]) -> None:
    """Once a month for each limit and threshold, even if the limit is lifted and comes back."""
    used, warned = counters.used[cause.month], f"{_COUNTER}-warned:{limit}"
    percent = _level(used[_COUNTER], limit)
    if held.alerts and percent > used.get(warned, 0):
        used[warned] = percent
        subject = f"{_COUNTER}-limit:{cause.month}:{limit}"
        notices.append(Notice("threshold", cause.id, cause.time, ALLOWANCE, subject, percent))


def _block(cause: Event, held: Snapshot, calendar: Calendar, counters: Counters, notices: list[Notice]) -> None:
    if not in_effect(counters.spend_block, cause.time):
        counters.spend_block = restriction(cause, held, ALLOWANCE, "spend", None, calendar.midnight(cause.month + 1))
        counters.turning_point = cause.time
        notices.append(counters.spend_block)
