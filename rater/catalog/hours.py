"""The hours of the week at which some combination of bands holds, in words."""

from collections.abc import Callable, Iterator
from datetime import date, timedelta
from zoneinfo import ZoneInfo

from rater.catalog.compiled import Catalog
from rater.model.calendar import DAY, DAY_NAMES, SECOND, WEEKDAYS, Calendar

Test = Callable[[frozenset[str]], bool]

_MINUTE = 60 * SECOND
_MONDAY = date(2001, 1, 1)
# A band may run past midnight, so a day's hours depend on whether it is a holiday, and whether the day before was.
_HOLIDAYS = {"on a holiday": (0,), "on the day after a holiday": (1,), "on the second of two holidays": (0, 1)}


class Week:
    def __init__(self, catalog: Catalog) -> None:
        days = catalog.document.calendar
        self._bands, self._weekend = catalog.calendar.bands, days.weekend
        self._ordinary = [self._stretches(weekday, ()) for weekday in range(7)]
        self._special = {
            name: [self._stretches(weekday, holidays) for weekday in range(7)]
            for name, holidays in (_HOLIDAYS.items() if days.holidays or days.days_off else ())
        }

    def hours(self, test: Test) -> str:
        """When the bands that hold pass a test, as in "Monday 00:00-08:00"; empty if they never do."""
        ordinary = [_minutes(stretches, test) for stretches in self._ordinary]
        days_by_span: dict[str, list[int]] = {}
        for weekday, minutes in enumerate(ordinary):
            for span in _spans(minutes):
                days_by_span.setdefault(span, []).append(weekday)
        words = [f"{_days(weekdays)} {span}" for span, weekdays in days_by_span.items()]
        return "; ".join([*words, *self._holiday_hours(test, ordinary)])

    def _holiday_hours(self, test: Test, ordinary: list[set[int]]) -> Iterator[str]:
        """Only those that have not been named already."""
        named = [set(minutes) for minutes in ordinary]
        for name, week in self._special.items():
            further: set[int] = set()
            for stretches, known in zip(week, named, strict=True):
                minutes = _minutes(stretches, test)
                further |= minutes - known
                known |= minutes
            yield from (f"{span} {name}" for span in _spans(further))

    def _stretches(self, weekday: int, holidays: tuple[int, ...]) -> list[tuple[range, frozenset[str]]]:
        """A day's minutes, with the bands that hold in them. `holidays` are so many days before it."""
        day = _MONDAY + timedelta(days=weekday)
        days_off = [day - timedelta(days=back) for back in holidays]
        calendar = Calendar(ZoneInfo("UTC"), self._weekend, days_off, self._bands)
        start = instant = calendar.start_of(day)
        stretches = []
        while instant < start + DAY:
            bands, until = calendar.bands_at(instant)
            stretches.append((range((instant - start) // _MINUTE, (until - start) // _MINUTE), bands))
            instant = until
        return stretches


def _minutes(stretches: list[tuple[range, frozenset[str]]], test: Test) -> set[int]:
    return {minute for minutes, bands in stretches if test(bands) for minute in minutes}


def _spans(minutes: set[int]) -> Iterator[str]:
    starts = sorted(minute for minute in minutes if minute - 1 not in minutes)
    ends = sorted(minute + 1 for minute in minutes if minute + 1 not in minutes)
    for span in zip(starts, ends, strict=True):
        yield "-".join(f"{minute // 60:02}:{minute % 60:02}" for minute in span)


def _days(weekdays: list[int]) -> str:
    if len(weekdays) == len(WEEKDAYS):
        return "every day"
    if len(weekdays) > 2 and weekdays[-1] - weekdays[0] == len(weekdays) - 1:
        return f"{DAY_NAMES[weekdays[0]]} to {DAY_NAMES[weekdays[-1]]}"
    return ", ".join(DAY_NAMES[weekday] for weekday in weekdays)
