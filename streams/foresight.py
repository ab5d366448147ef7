"""A guess at the journals that the rest of a batch will need, so that they can be fetched together."""

from collections.abc import Iterator, Mapping

from rater.ledger.id_filter import hash_of, may_contain
from rater.ledger.messages import Addressed, Issue, Replay, Rerate
from rater.ledger.profile import decode_state
from rater.model.calendar import Calendar
from rater.model.events import Cancel, Event
from state.cached import Cached
from state.current import decode_current
from state.format import decode_profile
from streams.routing import Arrival, Arrived


def likely_journals(
    arrivals: list[Arrival], cached: Mapping[str, Cached], calendar: Calendar
) -> Iterator[tuple[str, int]]:
    """Numbers and months. The batch takes `arrivals` from the end, also between steps; each is looked at once."""
    index = len(arrivals)
    while (index := min(index, len(arrivals)) - 1) >= 0:
        arrival = arrivals[index]
        if type(arrival) is Arrived and arrival.account:
            yield from ((arrival.event.subscriber, month) for month in _of_event(arrival.event, arrival.account))
        elif isinstance(arrival, Addressed) and decode_current(cached[arrival.to].current).packed:
            yield from ((arrival.to, month) for month in _of_message(arrival, cached[arrival.to], calendar))


def _of_event(event: Event, account: Cached) -> list[int]:
    if not (current := decode_current(account.current)).packed:
        return []
    if type(event) is Cancel:
        return [event.target_month]
    may_repeat = may_contain(account.id_filter, hash_of(event.id)) or event.month != decode_state(current.state).month
    return [event.month] if may_repeat else []


def _of_message(message: Addressed, account: Cached, calendar: Calendar) -> list[int]:
    if not isinstance(message, Replay | Rerate | Issue):
        return []
    profile = decode_profile(account.profile)
    if pending := profile.replay:
        return [month for month in profile.months if calendar.midnight(month + 1) > pending.since]
    if isinstance(message, Issue):
        return [message.month] if message.month in profile.unsettled_months else []
    return profile.months if isinstance(message, Rerate) else []
