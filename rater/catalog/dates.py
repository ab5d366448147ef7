"""The dates in a catalog's tables, which may be written in any way that a call file's may."""

from collections.abc import Collection
from datetime import date, datetime, time, tzinfo

from rater.tables import Unclear, moment

_ORDERS = ("dmy", "mdy", "ymd")


def date_order(texts: Collection[str]) -> str | None:
    """The order of day, month and year that some of a file's dates prove, as 15/06/2016 does for 01/06/2016."""
    dates = [text for text in texts if any(_reads(text, order) for order in _ORDERS)]
    fitting = [order for order in _ORDERS if all(_reads(text, order) for text in dates)]
    return fitting[0] if len(fitting) == 1 else None


def read_date(text: str, order: str | None, zone: tzinfo, remedy: str = "Write it so") -> datetime:
    """In `zone`, unless it names its own. A day is its midnight. `remedy` is for one that could be two days."""
    try:
        found = moment(text, order)
    except Unclear:
        if days := sorted({str(day) for other in _ORDERS if (day := _reads(text, other))}):
            raise Unclear(f"is not a day that is sure: it could be {' or '.join(days)}. {remedy}") from None
        raise Unclear("is not a day. Write it as 2017-01-31") from None
    if not 1900 <= found.year <= 9999:
        raise Unclear("is not a day of these times. Write it as 2017-01-31")
    found = found if isinstance(found, datetime) else datetime.combine(found, time())
    return found if found.tzinfo else found.replace(tzinfo=zone)


def _reads(text: str, order: str) -> date | None:
    try:
        return moment(text, order)
    except Unclear:
        return None
