"""Local days, months and time bands.

An instant is an integer of microseconds since 1970. A month is `year * 12 + month - 1`, so months
subtract; its printed form, `2016-06`, is a period.
"""

import re
from calendar import monthrange
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from functools import cache, lru_cache
from zoneinfo import ZoneInfo

from rater.model.errors import TarifaError, quoted

SECOND = 1_000_000
HOUR = 3600 * SECOND
DAY = 24 * HOUR
FOREVER = 1 << 62
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
MICROSECOND = timedelta(microseconds=1)
WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
DAY_NAMES = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")

# Every zone's offset, and every change of it, falls on a quarter of an hour. So what is worked out
# for one instant holds for its whole quarter, and the hot path needs no datetime.
_QUARTER = HOUR // 4
_MINUTES_AND_SECONDS = [f"{minute:02}:{second:02}" for minute in range(60) for second in range(60)]


@cache
def period_of(month: int) -> str:
    return f"{month // 12}-{month % 12 + 1:02}"


def parse_period(text: str) -> int:
    found = re.fullmatch(r"(19[7-9]\d|[2-8]\d{3})-(0[1-9]|1[0-2])", text, re.ASCII)
    if not found:
        raise TarifaError(f"{quoted(text)} is not a month: write it as 2016-06")
    return int(found[1]) * 12 + int(found[2]) - 1


@cache
def days_in(month: int) -> int:
    return monthrange(month // 12, month % 12 + 1)[1]


def date_in(month: int, day: int) -> date:
    return date(month // 12, month % 12 + 1, day)


def by_month(days: Iterable[date]) -> dict[int, set[int]]:
    months: dict[int, set[int]] = {}
    for day in days:
        months.setdefault(day.year * 12 + day.month - 1, set()).add(day.day)
    return months


@dataclass(frozen=True)
class Band:
    """The hours from `opens` on each of `days`. If it closes no later than it opens, that is next day."""

    days: Collection[str]
    opens: time
    closes: time
    inverted: bool = False


class Calendar:
    def __init__(
        self, zone: ZoneInfo, weekend: Collection[str], days_off: Collection[date], bands: Mapping[str, Band]
    ) -> None:
        self.zone = zone
        self.bands = bands
        self._weekend = weekend
        self._days_off = days_off
        self._quarter = lru_cache(maxsize=1 << 16)(self._describe_quarter)
        self._day_end = lru_cache(maxsize=1 << 12)(self._midnight_after)
        self._stretches = lru_cache(maxsize=1 << 12)(self._cut_into_stretches)
        self.text = lru_cache(maxsize=1 << 12)(self._text)  # on a stream, one second has many events
        self.midnight = lru_cache(maxsize=1 << 12)(self._midnight)

    def instant(self, moment: datetime) -> int:
        """A moment with no offset is local; in autumn's repeated hour, the first reading."""
        if moment.tzinfo is None:
            moment = moment.replace(tzinfo=self.zone)
        elapsed = moment - EPOCH
        return elapsed.days * DAY + elapsed.seconds * SECOND + elapsed.microseconds

    def local(self, instant: int) -> datetime:
        return (EPOCH + instant * MICROSECOND).astimezone(self.zone)

    def month_of(self, instant: int) -> int:
        return self._quarter(instant // _QUARTER)[0]

    def _text(self, instant: int) -> str:
        """RFC 3339, in local time."""
        quarter, rest = divmod(instant, _QUARTER)
        if rest % SECOND:
            return self.local(instant).isoformat()
        _, hour, seconds, offset = self._quarter(quarter)
        return f"{hour}{_MINUTES_AND_SECONDS[seconds + rest // SECOND]}{offset}"

    def start_of(self, day: date) -> int:
        return self.instant(datetime.combine(day, time()))

    def end_of_day(self, instant: int) -> int:
        return self._day_end(instant // _QUARTER)

    def months_after(self, instant: int, months: int) -> int:
        """The same day and hour some calendar months on, or the last day of a shorter month."""
        moment = self.local(instant)
        month = self.month_of(instant) + months
        return self.instant(moment.replace(month // 12, month % 12 + 1, min(moment.day, days_in(month))))

    def bands_at(self, instant: int) -> tuple[frozenset[str], int]:
        """The bands that hold at an instant, and until when that surely stays so."""
        for until, bands in self._stretches(instant // DAY):
            if instant < until:
                return bands, until
        raise AssertionError("a day's stretches reach its end")

    def _midnight(self, month: int, day: int = 1) -> int:
        """The first instant of a month's day. Days past its end run on into the next month."""
        return self.start_of(date_in(month, 1) + timedelta(days=day - 1))

    def _midnight_after(self, quarter: int) -> int:
        return self.start_of(self.local(quarter * _QUARTER).date() + timedelta(days=1))

    def _describe_quarter(self, quarter: int) -> tuple[int, str, int, str]:
        moment = self.local(quarter * _QUARTER)
        text = moment.isoformat()
        return moment.year * 12 + moment.month - 1, text[:14], moment.minute * 60, text[19:]

    def _cut_into_stretches(self, utc_day: int) -> list[tuple[int, frozenset[str]]]:
        start, end = utc_day * DAY, (utc_day + 1) * DAY
        windows = {name: list(self._windows(band, start)) for name, band in self.bands.items()}
        edges = {edge for spans in windows.values() for span in spans for edge in span if start < edge < end}

        def holds(name: str, instant: int) -> bool:
            return any(opens <= instant < closes for opens, closes in windows[name]) != self.bands[name].inverted

        return [
            (until, frozenset(name for name in windows if holds(name, until - 1))) for until in sorted({*edges, end})
        ]

    def _windows(self, band: Band, near: int) -> Iterator[tuple[int, int]]:
        for shift in (-1, 0, 1, 2):
            day = self.local(near).date() + timedelta(days=shift)
            if WEEKDAYS[day.weekday()] in band.days or self._kind_of(day) in band.days:
                last_day = day + timedelta(days=band.closes <= band.opens)
                opens, closes = datetime.combine(day, band.opens), datetime.combine(last_day, band.closes)
                yield self.instant(opens), self.instant(closes)

    def _kind_of(self, day: date) -> str:
        return "day-off" if day in self._days_off or WEEKDAYS[day.weekday()] in self._weekend else "workday"
