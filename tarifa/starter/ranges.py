"""A country's ranges of numbers, boiled down from the patterns of `phonenumbers` to a few prefixes."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

from phonenumbers import PhoneMetadata, region_codes_for_country_code

from rater.model.numbering import NATIONAL, UNZONED

MOBILE, SPECIAL = "mobile", "special"

_DESTINATIONS = {
    "fixed_line": NATIONAL,
    "voip": NATIONAL,
    "mobile": MOBILE,
    "toll_free": "toll-free",
    "premium_rate": "premium",
    **dict.fromkeys(("shared_cost", "personal_number", "uan", "pager", "voicemail"), SPECIAL),
}
_ORDER = [*dict.fromkeys(_DESTINATIONS.values()), UNZONED]
_MOST_PREFIXES = 120
_MOST_RANGES = 16
_ANY_DIGIT = "x"
_DIGIT_IN_PATTERN = re.compile(r"\{[\d,]+\}|(\\d|\[[^\]]+\]|\d)")


class NumberRange(NamedTuple):
    to: str
    prefixes: list[str]
    digits: list[int]


class _Kind(NamedTuple):
    to: str
    lengths: tuple[int, ...]
    pattern: re.Pattern[str]  # it also takes `_ANY_DIGIT`, and so tells whether some number begins with a prefix


def ranges_of(country: PhoneMetadata) -> list[NumberRange]:
    """As fine as stays readable. A prefix that is shared by fixed and other numbers counts as national."""
    for depth in (3, 2, 1):
        ranges = _ranges(country, depth)
        if len(ranges) <= _MOST_RANGES and sum(len(found.prefixes) for found in ranges) <= _MOST_PREFIXES:
            break
    return ranges


def emergency_numbers(region: str) -> list[str]:
    """But for those that begin with 0, which a catalog cannot hold."""
    short: Any = PhoneMetadata.short_metadata_for_region(region)
    if not (short and short.emergency):
        return []
    pattern = re.compile(short.emergency.national_number_pattern)
    return list(filter(pattern.fullmatch, map(str, range(10, 10_000))))


def _ranges(country: Any, depth: int) -> list[NumberRange]:
    code = str(country.country_code)
    own = list(_kinds(country))
    neighbours = (region for region in region_codes_for_country_code(int(code)) if region != country.id)
    foreign = [
        kind._replace(to=UNZONED)
        for region in neighbours
        for kind in _kinds(PhoneMetadata.metadata_for_region(region))
        if kind.to in (NATIONAL, MOBILE)
    ]
    digits: dict[tuple[str, str], list[int]] = defaultdict(list)
    for length in sorted({length for kind in own for length in kind.lengths if length + len(code) <= 15}):
        kinds = [kind for kind in own + foreign if length in kind.lengths]
        for prefix, to in _with_default(_destinations("", length, kinds, min(depth, length))).items():
            digits[to, prefix].append(length - len(prefix))
    prefixes: dict[tuple[str, tuple[int, ...]], list[str]] = defaultdict(list)
    for (to, prefix), counts in sorted(digits.items()):
        prefixes[to, tuple(counts)].append(f"+{code}{prefix}")
    ranges = [NumberRange(to, found, list(counts)) for (to, counts), found in prefixes.items()]
    return sorted(ranges, key=lambda found: (_ORDER.index(found.to), len(found.prefixes[0])))


def _kinds(country: Any) -> Iterator[_Kind]:
    for name, to in _DESTINATIONS.items():
        if (numbers := getattr(country, name)) and numbers.national_number_pattern:
            pattern = _DIGIT_IN_PATTERN.sub(
                lambda found: f"(?:{found[1]}|{_ANY_DIGIT})" if found[1] else found[0], numbers.national_number_pattern
            )
            yield _Kind(to, tuple(numbers.possible_length), re.compile(pattern))


def _destinations(prefix: str, length: int, kinds: list[_Kind], depth: int) -> dict[str, str]:
    """The destination of the numbers of a length that begin with a prefix, by longer prefixes where they differ."""
    kinds = [kind for kind in kinds if kind.pattern.fullmatch(prefix.ljust(length, _ANY_DIGIT))]
    if not kinds:
        return {}
    if len(prefix) == depth:
        own = {kind.to for kind in kinds} - {UNZONED} or {UNZONED}
        return {prefix: own.pop() if len(own) == 1 else NATIONAL if own & {NATIONAL, MOBILE} else SPECIAL}
    branches = [found for digit in "0123456789" if (found := _destinations(prefix + digit, length, kinds, depth))]
    merged = {longer: to for branch in branches for longer, to in branch.items()}
    alike = set(merged.values())
    return {prefix: alike.pop()} if prefix and len(alike) == 1 and len(branches) > 1 else merged


def _with_default(destinations: dict[str, str]) -> dict[str, str]:
    """The commonest ordinary destination takes all other numbers too, so a block opened later is still a number."""
    ordinary = [to for to in destinations.values() if to in (NATIONAL, MOBILE, UNZONED)]
    if not ordinary:
        return destinations
    default = max(_ORDER, key=lambda to: ordinary.count(to) * (to != MOBILE or NATIONAL not in ordinary))
    return {"": default} | {prefix: to for prefix, to in destinations.items() if to != default}
