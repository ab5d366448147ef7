"""Durations, volumes and counts, whichever way their decimals and thousands are marked."""

import re
from collections.abc import Mapping
from decimal import Decimal
from math import ceil

from rater.tables.rows import Unclear
from rater.tables.words import fold, glossary

DURATIONS = ("seconds", "minutes", "days", "m:ss", "h:mm")
DIGITS_LOST = (
    "has lost digits in a spreadsheet, and no flag can bring them back. "
    "Export it again with the column formatted as text"
)


EXPONENT = re.compile(r"\d(?:[.,]\d+)?E\+\d\d?", re.ASCII | re.IGNORECASE)

UNITS = glossary(
    {
        "seconds": "s, sec, secs, second, mp, másodperc, billsec, h:mm:ss, hh:mm:ss, ó:pp:mm, óó:pp:mm",
        "minutes": "m, min, mins, minute, p, perc",
        "hours": "h, hour, ó, óra",
        "milliseconds": "ms",
        "m:ss": "mm:ss, p:mp, perc:mp",
        "h:mm": "hh:mm, óó:pp",
        "bytes": "b, byte, octets, bájt",
        "kB": "KiB",
        "MB": "MiB",
        "GB": "GiB",
    }
)


_SECONDS: dict[str, Decimal | int] = {
    "milliseconds": Decimal("0.001"),
    "seconds": 1,
    "minutes": 60,
    "hours": 3600,
    "days": 86400,
}
_NOISE = Decimal("0.05")
_BYTES = {"bytes": 1, "kB": 1 << 10, "MB": 1 << 20, "GB": 1 << 30}

_PLAIN = re.compile(r"(?:\d{1,20}(?:[.,]\d{1,20})?|[.,]\d{1,20})(?:E[+-]?\d\d?)?", re.ASCII | re.IGNORECASE)
_GROUPED = re.compile(r"([1-9]\d{0,2}([ ,.'])\d{3}(?:\2\d{3}){0,5})(?:(?!\2)[.,](\d{1,20}))?", re.ASCII)
_EITHER = re.compile(r"[1-9]\d{0,2}([.,])\d{3}", re.ASCII)
_CLOCK = re.compile(r"(?:(\d{1,4}):(?=[0-5]?\d:))?(\d{1,5}):([0-5]\d(?:[.,]\d{1,9})?)", re.ASCII)
_MEASURE = re.compile(r"(\d[\d.,' ]{0,30}?) ?([^\W\d]+)\.?\s*")
_MEASURES = re.compile(f"(?:{_MEASURE.pattern}){{1,3}}")
_DAY_FRACTION = re.compile(r"0[.,]\d{5,}|\d[.,]\d+E-\d+", re.IGNORECASE)


class Figures:
    """`decimal_mark` is asked only about a figure such as 1,234. `point_is_decimal` settles 1.234 without it."""

    def __init__(self, decimal_mark: str | None, point_is_decimal: bool) -> None:
        self._decimal_mark = decimal_mark
        self._point_is_decimal = point_is_decimal

    @classmethod
    def between(cls, delimiter: str | None, decimal_mark: str | None) -> "Figures":
        """Where the point groups thousands the comma marks decimals, and so cannot also part cells."""
        return cls(decimal_mark, point_is_decimal=delimiter == ",")

    def decimal(self, text: str) -> Decimal:
        if either := _EITHER.fullmatch(text):
            return Decimal(text.replace(either[1], "." if self._is_decimal_mark(either[1]) else ""))
        if grouped := _GROUPED.fullmatch(text):
            return Decimal(f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or ''}")
        if not _PLAIN.fullmatch(text):
            raise Unclear("is not a figure of 0 or more. Correct it")
        value = Decimal(text.replace(",", "."))
        if value >= 1_000_000 and int(value.as_tuple().exponent) > 0:
            raise Unclear(DIGITS_LOST)
        return value

    def count(self, text: str) -> int:
        if _EITHER.fullmatch(text) and not text.endswith("000"):
            return int(text[:-4] + text[-3:])  # what cannot have a fraction has thousands
        value = self.decimal(text)
        if value != int(value):
            raise Unclear("is not a whole number. Correct it")
        return int(value)

    def seconds(self, text: str, heading: str | None, flag: str | None) -> int:
        """A started second counts, as in the rater. The unit in the `heading` outranks the one in the `flag`."""
        if clock := _CLOCK.fullmatch(text):
            return _clock_seconds(clock, heading if heading in ("m:ss", "h:mm") else flag)
        if not _PLAIN.fullmatch(text) and _MEASURES.fullmatch(text):
            return ceil(sum(self._measured(part, _SECONDS) for part in _MEASURE.finditer(text)))
        unit = heading if heading in _SECONDS else flag
        if heading in (None, "seconds", "m:ss", "h:mm") and _DAY_FRACTION.fullmatch(text):
            if flag not in _SECONDS:
                raise Unclear("could be a spreadsheet's fraction of a day. Say --durations days or --durations seconds")
            unit = "days" if flag == "days" else unit
        value = self.decimal(text) * _SECONDS.get(unit or "seconds", 1)
        # 61 seconds are written as 1.016667 minutes, which must not come back as 62.
        return round(value) if unit == "days" else ceil(value - _NOISE if unit in ("minutes", "hours") else value)

    def volume(self, text: str, unit: str | None) -> int:
        if measure := _MEASURE.fullmatch(text):
            return ceil(self._measured(measure, _BYTES))
        if unit not in _BYTES:
            raise Unclear("has no unit. Put one in the heading, as in `Volume (MB)`, or say --column bytes=NAME")
        return self.count(text) if unit == "bytes" else ceil(self.decimal(text) * _BYTES[unit])

    def _measured(self, measure: re.Match[str], sizes: Mapping[str, Decimal | int]) -> Decimal:
        unit = UNITS.get(fold(measure[2]), "")
        if unit not in sizes:
            raise Unclear(f"is not in {', '.join(sizes)}. Correct it")
        return self.decimal(measure[1]) * sizes[unit]

    def _is_decimal_mark(self, mark: str) -> bool:
        if self._decimal_mark:
            return mark == self._decimal_mark
        if mark == "." and self._point_is_decimal:
            return True
        raise Unclear("could have decimals or thousands. Say --decimal-mark comma or --decimal-mark point")


def _clock_seconds(clock: re.Match[str], unit: str | None) -> int:
    seconds = int(clock[1] or 0) * 3600 + int(clock[2]) * 60 + Decimal(clock[3].replace(",", "."))
    if clock[1] or unit == "m:ss" or not seconds:
        return ceil(seconds)
    if unit == "h:mm":
        return ceil(seconds * 60)
    raise Unclear("could be minutes and seconds, or hours and minutes. Say --durations m:ss or --durations h:mm")
