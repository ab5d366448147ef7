"""The short way for nearly all events: new usage that changes nothing but the latest page.

It needs no ledger, only that page and the account's terms. It is an attempt: an event that turns out
to be more than routine goes to the ledger, which would have given a routine one the very same record.
"""

from rater.engine.counters import Notice
from rater.engine.spend import add_to_spend
from rater.engine.timeline import Terms
from rater.engine.usage import rate_usage
from rater.ledger.book import Book
from rater.ledger.entries import MonthState
from rater.ledger.outputs import Outputs
from rater.model.errors import Rejection
from rater.model.events import Usage


def fast_path_terms(book: Book, instant: int) -> Terms | None:
    """The terms at an instant, if usage within them can be routine."""
    profile, page, account = book.profile, book.page, book.account
    settled = account.snapshots and account.snapshots[-1].time <= page.counters.latest
    if not settled or profile.latest_usage != page.month or profile.assignments or book.journals:
        return None
    terms = account.terms_at(instant)
    return terms if terms and terms.month == page.month else None


def rate_on_fast_path(event: Usage, terms: Terms, page: MonthState, outputs: Outputs) -> int | None:
    """Rate usage that has no mark and lies within the routine terms, and return its charge.

    If it is None nothing was sent, but the page may have been written on and must be thrown away.
    """
    counters, time = page.counters, event.time
    turning_point = counters.turning_point
    if time <= turning_point:
        return None
    notices: list[Notice] = []
    try:
        charge = rate_usage(event, terms, counters, notices, False)
    except Rejection:
        return None
    if notices or counters.turning_point != turning_point:
        return None
    if time > counters.latest:
        counters.latest = time
    add_to_spend(page.spend, outputs.catalog, event, charge)
    outputs.send(event.subscriber, event, charge, 0, 0)
    return charge.amount
