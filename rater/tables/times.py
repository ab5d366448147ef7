"""Dates and times as people, switches and spreadsheets write them."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone
from decimal import Decimal
from functools import lru_cache

from rater.tables.figures import DIGITS_LOST, EXPONENT
from rater.tables.rows import Unclear
from rater.tables.words import fold

DATE_ORDERS = ("dmy", "mdy", "ymd")

_ENGLISH = "january february march april may june july august september october november december"
_HUNGARIAN = "január február március április május június július augusztus szeptember október november december"
_MONTHS = {
    fold(name)[:letters]: month
    for language in (_ENGLISH, _HUNGARIAN)
    for month, name in enumerate(language.split(), 1)
    for letters in (3, 4, 5, None)
}

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
# The zones that RFC 2822 names, and Central Europe's, in hours from UTC.
_ZONES = {"EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7, "CET": 1, "CEST": 2}

# Unix seconds from the year 2001 on: with a fraction, or with three or six more digits for milli- or microseconds.
_UNIX = re.compile(r"([1-3]\d{9})(?:[.,](\d+)|(\d{3}|\d{6})(?:[.,]\d+)?)?", re.ASCII)
_WITH_WEEKDAY = re.compile(r"(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?[,\s]+(.+?)(?: \([\w ]+\))?", re.IGNORECASE)
_CLOCK_FIRST = re.compile(r"(\d\d?:\d\d(?::\d\d)? [A-Z]{3,4}) (\d{4}-\d\d-\d\d)", re.ASCII)
_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d", re.ASCII)
_COMPACT = re.compile(r"([12]\d{7})T?(\d{6})", re.ASCII)
_SERIAL = re.compile(r"[3-7]\d{4}(?:[.,]\d+)?", re.ASCII)
_SERIAL_ZERO = datetime(1899, 12, 30)
_CLOCK = re.compile(
    r"(?:^|[\sT])(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?"
    r"\s*(?:(?P<half>[AP])\.?M\.?)?\s*(?:(?P<zone>Z|UTC?|GMT|CES?T|[ECMP][SD]T)|(?:UTC|GMT)?(?P<offset>[+-]\d\d(?::?\d\d)?))?$",
    re.ASCII | re.IGNORECASE,
)
_DATE = re.compile(r"(\w+)[-./,\s]+(\w+)[-./,\s]+(\w+)[.,]?")

_NOT_A_TIME = "is not a date and time. Write it as 2016-06-01 09:05:00"


def is_time_of_day(text: str) -> bool:
    return bool(_CLOCK.match(text))


def moment(text: str, order: str | None) -> datetime | date:
    """A plain date if the text has no time of day."""
    try:
        return _moment(text, order)
    except (ValueError, OverflowError):
        raise Unclear(_NOT_A_TIME) from None


def _moment(text: str, order: str | None) -> datetime | date:
    if _ISO.fullmatch(text):
        return datetime.fromisoformat(text)
    if unix := _UNIX.fullmatch(text):
        microseconds = int((unix[2] or unix[3] or "")[:6].ljust(6, "0"))
        return datetime.fromtimestamp(int(unix[1]), UTC).replace(microsecond=microseconds)
    if EXPONENT.fullmatch(text):
        raise Unclear(DIGITS_LOST)
    if with_weekday := _WITH_WEEKDAY.fullmatch(text):
        return _on_weekday(_written(with_weekday[2], order), with_weekday[1])
    if clock_first := _CLOCK_FIRST.fullmatch(text):  # as Twilio's console writes it
        return _written(f"{clock_first[2]} {clock_first[1]}", order)
    if text[:4].isdecimal() and text.upper().endswith("CST"):
        raise Unclear("could be in Chicago's time or in China's. Write the zone as an offset, such as -06:00")
    return _written(text, order)


def _on_weekday(when: datetime | date, weekday: str) -> datetime | date:
    if not _WEEKDAYS[when.weekday()].startswith(weekday.lower()):
        raise Unclear(f"names the wrong weekday: that date is a {_WEEKDAYS[when.weekday()].title()}. Correct it")
    return when


def _written(text: str, order: str | None) -> datetime | date:
    if clock := _CLOCK.search(text):
        return datetime.combine(_date(text[: clock.start()].strip(), order), _time(clock))
    if _SERIAL.fullmatch(text) and not text.isdecimal():
        return _SERIAL_ZERO + timedelta(seconds=round(Decimal(text.replace(",", ".")) * 86400))
    if compact := _COMPACT.fullmatch(text):
        return datetime.fromisoformat(f"{compact[1]}T{compact[2]}")
    return _date(text, order)


def _time(clock: re.Match[str]) -> time:
    hour = int(clock["hour"])
    if clock["half"]:
        if not 1 <= hour <= 12:
            raise ValueError(hour)
        hour = hour % 12 + 12 * (clock["half"].upper() == "P")
    seconds = f"{clock['second'] or '00'}.{clock['fraction'] or '0'}"
    found = time.fromisoformat(f"{hour:02}:{clock['minute']}:{seconds}{clock['offset'] or ''}")
    if not clock["zone"]:
        return found
    return found.replace(tzinfo=timezone(timedelta(hours=_ZONES.get(clock["zone"].upper(), 0))))


@lru_cache(maxsize=1024)
def _date(text: str, order: str | None) -> date:
    if _SERIAL.fullmatch(text):
        return _SERIAL_ZERO.date() + timedelta(days=int(text))
    found = _DATE.fullmatch(text)
    if not found:
        raise ValueError(text)
    readings = _readings(found.groups())
    if order in readings:
        return readings[order]
    days = set(readings.values())
    if len(days) > 1:
        choices = " or ".join(f"--date-order {name} ({day})" for name, day in readings.items())
        raise Unclear(f"could be more than one day. Say which with {choices}")
    if not days:
        raise ValueError(text)
    # A year of four digits in front, or a month's name, needs no flag; any other date must agree with it.
    if order and len(found[1]) < 4 and "".join(found.groups()).isdecimal():
        raise Unclear(f"is not a date in the order of --date-order {order}. Check the flag and the row")
    return days.pop()


def _readings(parts: tuple[str, ...]) -> dict[str, date]:
    readings = {}
    for order in DATE_ORDERS:
        year, month, day = (parts[order.index(letter)] for letter in "ymd")
        with suppress(ValueError, OverflowError):
            if (
                len(year) in (2, 4)
                and len(day) <= 2
                and (year + day).isdecimal()
                and (len(month) <= 2 or month.isalpha())
            ):
                century = 2000 * (len(year) == 2)
                readings[order] = date(century + int(year), _MONTHS.get(fold(month)) or int(month), int(day))
    return readings
