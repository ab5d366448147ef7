"""A deck's cells other than its prefixes: prices, increments, statuses and dates."""

import re
from collections.abc import Iterable
from datetime import UTC, datetime, time, timedelta, timezone, tzinfo
from decimal import Context, Decimal
from typing import Literal

from rater.catalog.dates import read_date
from rater.catalog.decks.headings import CURRENCIES, SIGNS
from rater.model.calendar import FOREVER, SECOND, Calendar
from rater.model.money import RATE_DECIMALS, Currency
from rater.tables import Figures, Unclear, fold, glossary

Status = Literal["open", "blocked", "deleted"]

_STATUSES = glossary(
    {
        "open": "active, current, valid, ok, enabled, new, new code, new rate, new destination, add, added, increase, "
        "increased, rate increase, pending increase, inc, up, decrease, decreased, rate decrease, pending decrease, "
        "dec, down, unchanged, no change, no changes, nc, same, change, changed, code change, modified, update, "
        "updated, pending, unblock, unblocked, i, n, u, 1, yes, true",
        "blocked": "block, barred, forbidden, restricted, suspended, not supported, unsupported, no service, gesperrt",
        "deleted": "delete, del, removed, remove, closed, close, discontinued, terminated, withdrawn, expired, "
        "inactive, disabled, code deleted, deleted code, code removed, removed code, pending deletion, gelöscht",
    }
)
_TRUTH = glossary({"yes": "y, 1, 10, true, t, x, blocked, deleted", "no": "n, 0, 00, false, f"})
_NO_DATE = {"", "asap", "now", "immediate", "immediately", "current", "na", "none", "null", "never", "open"}
_SAY_THE_ORDER = "Write it so, or set the deck's `date_order`"
_OPEN_END = 2099  # from this year on, an end is a stand-in for none

_MONEY = re.compile(rf"([A-Za-z]{{0,3}} ?[{SIGNS}]?) ?([0-9.,].*?) ?([{SIGNS}]|[A-Za-z]{{2,4}})?(?: ?/ ?min\w*)?")
_DECIMAL_MARK = re.compile(r"(?<![0-9.,])0?([.,])[0-9]|([.,])(?:[0-9]{1,2}|[0-9]{4,})(?![0-9.,])")
_LOCAL_NAMES = {"EURO": "EUR", "FT": "HUF", "ZL": "PLN", "US$": "USD", "R$": "BRL"}
_SIGN_OF = {"€": "EUR", "₹": "INR", "₽": "RUB", "£": "GBP EGP FKP GIP SHP", "¥": "JPY CNY"}
_PESOS = "MXN ARS BRL CLP COP CUP DOP UYU"
_AS_SHOWN = Context(prec=15)  # all that a spreadsheet shows, without the binary noise beyond
_INCREMENTS = re.compile(r"([0-9]{1,5})(?:[.,]0+)? ?(?:s|sec)?(?: ?[/+:\\_-] ?([0-9]{1,5}) ?(?:s|sec)?)?")
_OFFSET = re.compile(r"(?:UTC|GMT)(?:([+-])(\d\d?):?(\d\d)?)?")


def status(text: str) -> Status:
    found = _STATUSES.get(fold(text), "" if any(map(str.isalnum, text)) else "open")
    if not found:
        raise Unclear("is not a status that is known. Write active, blocked or deleted")
    return "blocked" if found == "blocked" else "deleted" if found == "deleted" else "open"


def remark(text: str) -> Status:
    """Free text, which counts only if it is a status and nothing else."""
    return status(text) if fold(text) in _STATUSES else "open"


def truth(text: str) -> bool | None:
    if text and fold(text) not in _TRUTH:
        raise Unclear("is neither yes nor no. Write 1 or 0")
    return _TRUTH[fold(text)] == "yes" if text else None


def increments(text: str) -> tuple[int | None, int | None]:
    """The first and the later increment. A single figure is the later one. A first one of 0 is none."""
    if not text:
        return None, None
    found = _INCREMENTS.fullmatch(text.lower())
    if not found or not int(found[2] or found[1]):
        raise Unclear(
            "is not an increment in seconds, such as 60/1. If a spreadsheet made a date of it, "
            "export it again with the column formatted as text"
        )
    return (int(found[1]) or int(found[2]), int(found[2])) if found[2] else (None, int(found[1]))


def seconds(text: str) -> int | None:
    found = _INCREMENTS.fullmatch(text.lower())
    if text and (not found or found[2]):
        raise Unclear("is not a whole number of seconds. Correct it")
    return int(found[1]) if found else None


def decimal_mark(texts: Iterable[str]) -> str | None:
    """The mark that a deck's amounts prove, as 0,02 does for 1,234."""
    marks = {found[1] or found[2] for text in texts if (found := _DECIMAL_MARK.search(text))}
    return marks.pop() if len(marks) == 1 else None


def require_currency(named: str | None, currency: Currency) -> None:
    name, code = (named or "").upper().replace(" ", ""), currency.code
    dollars = name == "$" and (code.endswith("D") or code in _PESOS)
    if name and not dollars and code not in (_LOCAL_NAMES.get(name) or _SIGN_OF.get(name) or name).split():
        raise Unclear(f"is in {named}, and the catalog in {code}. Tarifa converts no currency")


def amount(text: str, figures: Figures, scale: Decimal, currency: Currency) -> str:
    """With no trailing zeros, so that a price has one spelling however its deck was saved."""
    if money := _MONEY.fullmatch(text):
        for name in filter(None, (money[1].strip(), money[3])):
            if name.upper() not in (*CURRENCIES, *_LOCAL_NAMES, *SIGNS, currency.code):
                raise Unclear("is not an amount. Write it as 0.0125")
            require_currency(name, currency)
        text = money[2]
    try:
        value = _AS_SHOWN.normalize(figures.decimal(text) * scale)
    except Unclear as error:
        if "thousands" in str(error):
            raise Unclear("could have decimals or thousands. Set the deck's `decimal_mark`") from None
        raise Unclear("is not an amount of 0 or more. Write it as 0.0125") from None
    try:
        currency.rate_units(value)
    except ValueError:
        decimals = currency.decimals + RATE_DECIMALS
        raise Unclear(f"is too large, or has over {decimals} decimals. Round it, or raise operator.decimals") from None
    return f"{value:f}"


def fixed_zone(name: str) -> tzinfo | None:
    """Of a heading such as `Effective (GMT+1)`. A name such as EST is used for more than one offset."""
    found = _OFFSET.fullmatch(name)
    if not found or int(found[2] or 0) > 14:
        return None
    offset = timedelta(hours=int(found[2] or 0), minutes=int(found[3] or 0))
    return timezone(-offset if found[1] == "-" else offset) if offset else UTC


def start(text: str, order: str | None, zone: tzinfo, calendar: Calendar) -> int:
    if fold(text) in _NO_DATE:
        return 0
    return max(calendar.instant(read_date(text, order, zone, _SAY_THE_ORDER)), 0)


def end(text: str, order: str | None, zone: tzinfo, calendar: Calendar) -> int:
    """A last day counts whole, also where it was saved as its midnight or its last minute."""
    if fold(text) in _NO_DATE:
        return FOREVER
    moment = read_date(text, order, zone, _SAY_THE_ORDER)
    if moment.year >= _OPEN_END:
        return FOREVER
    if moment.time() == time() or moment.time() >= time(23, 59):
        return calendar.instant(datetime.combine(moment.date() + timedelta(days=1), time(), moment.tzinfo))
    return calendar.instant(moment) + (SECOND if moment.second == 59 else 0)
