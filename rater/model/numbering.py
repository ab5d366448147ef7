"""Phone numbers: one spelling for each, and where a call to it goes.

Domestic numbers are known from the catalog alone. `phonenumbers` is slow, and wrong about several
Hungarian service ranges, so it is asked only about foreign numbers.
"""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache

import phonenumbers

from rater.model.names import account_name

LOCAL, REGIONAL, NATIONAL = "local", "regional", "national"
UNZONED = "intl"  # a foreign number whose country is in no zone

# ISO 3166 codes. `phonenumbers` leaves out the places that have no numbering of their own.
COUNTRIES = frozenset({*phonenumbers.SUPPORTED_REGIONS, "AQ", "BV", "GS", "HM", "PN", "TF", "UM"})

_LONGEST_SPELLING = 24  # 15 digits after the prefixes. A longer text must not get into a cache.
_PUNCTUATION = re.compile(r"[\s()./\u2010-\u2015-]")


@dataclass(frozen=True, eq=False, slots=True)
class Range:
    """The numbers that share a prefix and a length."""

    name: str
    lengths: Collection[int]  # of the whole number, as spelled here
    destination: str
    network: str | None = None
    line: str | None = None  # "fixed" or "mobile", if a subscriber can hold such a number
    area: str | None = None
    region: str | None = None
    country: str | None = None  # of a foreign number


@dataclass(frozen=True, eq=False, slots=True)
class Destination:
    """Where a call goes, as the tariffs see it. Made once each, so that it hashes by identity."""

    name: str
    network: str | None
    range: str | None
    country: str | None


destination = cache(Destination)
NOWHERE = destination("", None, None, None)  # of data, and of a call that came in


@dataclass
class Porting:
    """The portability table. Most rows hold for all time; the dated ones are kept apart, newest first."""

    always: dict[str, str] = field(default_factory=dict)
    dated: dict[str, list[tuple[int, str]]] = field(default_factory=dict)

    def network(self, number: str, instant: int) -> str | None:
        for since, network in self.dated.get(number, ()):
            if since <= instant:
                return network
        return self.always.get(number)


class Numbering:
    def __init__(
        self, calling_code: str, trunk_prefix: str, international_prefix: str, ranges: Mapping[str, Sequence[Range]]
    ) -> None:
        self.home = f"+{calling_code}"
        self.trunk_prefix = trunk_prefix
        self.international_prefix = international_prefix
        self.zones: dict[str, str] = {}
        self.porting = Porting()
        abroad = {prefix for prefix in ranges if prefix[0] == "+" and not prefix.startswith(self.home)}
        at_home = _by_length({prefix: group for prefix, group in ranges.items() if prefix not in abroad})
        # For each length of number, the lengths of prefix to try, longest first.
        self._tables = {
            length: [(digits, table) for digits in sorted(set(map(len, table)), reverse=True)]
            for length, table in at_home.items()
        }
        self._ranges_abroad = _by_length({prefix: ranges[prefix] for prefix in abroad})
        self._foreign = lru_cache(maxsize=1 << 15)(self._foreign_range)
        self._between = cache(self._destination_between)

    def subscriber(self, text: str) -> str | None:
        """The one spelling of whoever can have events: a whole number, or a named account."""
        return account_name(text) or self.whole_number(text)

    def whole_number(self, text: str) -> str | None:
        """A number that a subscriber could have, which a short code is not."""
        number = self.normalize(text)
        return number if number and number[0] == "+" else None

    def normalize(self, text: str, caller: str | None = None) -> str | None:
        """The E.164 form of a number however it is spelled, a short code's digits, or None.

        With `caller`, a number dialled without an area code is taken to be in the caller's area.
        """
        if text.isascii() and text[1:].isdecimal() and self.range_of(text):
            return text
        number = _PUNCTUATION.sub("", text)
        if len(number) > _LONGEST_SPELLING or not (number.removeprefix("+").isdecimal() and number.isascii()):
            return None
        return next((n for n in self._readings(number, caller) if self.range_of(n)), None)

    def range_of(self, number: str) -> Range | None:
        for digits, table in self._tables.get(len(number), ()):
            if found := table.get(number[:digits]):
                return found
        foreign = number.startswith("+") and not number.startswith(self.home) and len(number) in self._ranges_abroad
        return self._foreign(number) if foreign else None

    def classify(self, number: str, caller: Range | None, instant: int) -> Destination:
        called = self.range_of(number)
        if called is None:  # it was a number under an earlier catalog
            return NOWHERE
        found = self._between(caller, called)
        if called.line and (self.porting.always or self.porting.dated):
            network = self.porting.network(number, instant) or found.network
            return destination(found.name, network, found.range, found.country)
        return found

    def _readings(self, number: str, caller: str | None) -> list[str]:
        if number.startswith(self.international_prefix):
            number = f"+{number.removeprefix(self.international_prefix)}"
        if number.startswith("+"):
            return [number] if number.startswith(self.home) else [number, _look_up(number)[0]]
        readings = [number]
        if number.startswith(self.trunk_prefix):
            readings.append(self.home + number.removeprefix(self.trunk_prefix))
        if f"+{number}".startswith(self.home):
            readings.append(f"+{number}")
        if caller and (line := self.range_of(caller)) and line.area and not number.startswith("0"):
            readings.append(f"{self.home}{line.area}{number}")
        return readings

    def _destination_between(self, caller: Range | None, called: Range) -> Destination:
        name = called.destination
        if called.area and caller and caller.area == called.area:
            name = LOCAL
        elif called.region and caller and caller.region == called.region:
            name = REGIONAL
        elif name == UNZONED and called.country:
            name = self.zones.get(called.country, UNZONED)
        return destination(name, called.network, called.name, called.country)

    def _foreign_range(self, number: str) -> Range | None:
        canonical, country = _look_up(number)
        if canonical and canonical != number:
            return None
        table = self._ranges_abroad[len(number)]
        listed = next(filter(None, (table.get(number[:end]) for end in range(len(number), 1, -1))), None)
        return _in_country(listed or _UNLISTED, country) if listed or canonical else None


_UNLISTED = Range(UNZONED, (), UNZONED)


def _by_length(ranges: Mapping[str, Sequence[Range]]) -> dict[int, dict[str, Range]]:
    return {
        length: {prefix: r for prefix, group in ranges.items() for r in group if length in r.lengths}
        for length in range(1, 17)
    }


@cache
def _in_country(found: Range, country: str | None) -> Range:
    return replace(found, country=country)


@lru_cache(maxsize=1 << 12)
def _look_up(number: str) -> tuple[str, str | None]:
    """A foreign number in E.164, which has no trunk prefix as +44 (0)20 does, and its country. Empty if none."""
    try:
        parsed = phonenumbers.parse(number)
    except phonenumbers.NumberParseException:
        return "", None
    # "Possible", not "valid": a block opened after the library's release must still be charged.
    if phonenumbers.is_possible_number_with_reason(parsed) != phonenumbers.ValidationResult.IS_POSSIBLE:
        return "", None
    country = phonenumbers.region_code_for_number(parsed)
    canonical = phonenumbers.format_number(parsed, phonenumbers.PhoneNumberFormat.E164)
    return canonical, country if country in COUNTRIES else None
