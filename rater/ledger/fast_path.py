"""The fast path, for nearly all events: new usage that changes nothing but the current month's state.

It needs no ledger, only that state and the account's terms. It is an attempt: an event that turns out
to need more goes through `intake`, which would have given any other the very same record.
"""

from rater.catalog import Catalog
from rater.engine.counters import Notice
from rater.engine.spend import add_to_spend
from rater.engine.timeline import Terms
from rater.engine.usage import rate_usage
from rater.ledger.intake import is_current
from rater.ledger.ledger import Ledger
from rater.ledger.outputs import Outputs
from rater.ledger.profile import MonthState
from rater.model.errors import Rejection
from rater.model.events import Usage


def fast_path_terms(ledger: Ledger, instant: int) -> Terms | None:
    """The terms at an instant, if usage within them may take the fast path."""
    profile, state, account = ledger.profile, ledger.state, ledger.account
    settled = account.snapshots and account.snapshots[-1].time <= state.counters.latest
    if not settled or profile.replay or profile.assignments or not _is_ordinary(ledger):
        return None
    terms = account.terms_at(instant)
    return terms if terms and terms.month == state.month else None


def only_journals(ledger: Ledger) -> bool:
    """Whether new usage of the latest month need only be journalled, since a queued replay will rate it."""
    pending = ledger.profile.replay
    return bool(pending and pending.queued and pending.last_month >= ledger.state.month and _is_ordinary(ledger))


def rate_on_fast_path(catalog: Catalog, event: Usage, terms: Terms, state: MonthState, outputs: Outputs) -> int | None:
    """Rate usage that is surely no duplicate and lies within the terms, and return its charge.

    If it is None nothing was sent, but the state may have been written on and must be thrown away.
    """
    counters, time = state.counters, event.time
    turning_point = counters.turning_point
    if time <= turning_point or time <= state.day_opening_latest:
        return None
    if time >= state.day_end:
        state.begin_day(time, catalog.calendar)
    notices: list[Notice] = []
    try:
        charge = rate_usage(event, terms, counters, notices, False)
    except Rejection:
        return None
    if notices or counters.turning_point != turning_point:
        return None
    if time > counters.latest:
        counters.latest = time
    state.entries += 1
    add_to_spend(state.spend, catalog, event, charge)
    outputs.send(catalog, event.subscriber, event, charge, 0, 0)
    return charge.amount


def _is_ordinary(ledger: Ledger) -> bool:
    """Whether more usage in its latest month would leave the profile alone."""
    profile = ledger.profile
    in_latest_month = profile.first_open <= ledger.state.month == profile.latest_usage
    return in_latest_month and is_current(ledger) and not profile.forget_on and not ledger.journals
