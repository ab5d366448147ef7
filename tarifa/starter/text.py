"""The TOML of a new catalog."""

import json
import textwrap
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any
from zoneinfo import available_timezones

from babel.numbers import get_currency_precision, list_currencies
from phonenumbers import SUPPORTED_REGIONS, PhoneMetadata

from rater.catalog.mistakes import unknown
from rater.model.errors import TarifaError, quoted
from rater.model.numbering import NATIONAL, UNZONED
from tarifa.starter import country as facts
from tarifa.starter.ranges import MOBILE, NumberRange, emergency_numbers, ranges_of

_WIDTH = 120
_LINES = {NATIONAL: "fixed", MOBILE: "mobile"}
_NAMES = {UNZONED: "other-countries"}


def starter_catalog(region: str, name: str, currency: str | None = None, time_zone: str | None = None) -> str:
    """All that a catalog needs to stand alone, but for a plan."""
    country = PhoneMetadata.metadata_for_region(region.upper()) if region.upper() in SUPPORTED_REGIONS else None
    if country is None:
        raise TarifaError(f"{quoted(region)} is not the ISO 3166 code of a country with phone numbers, such as GB")
    sections = [_operator(country, name, currency, time_zone), _calendar(country), _numbering(country)]
    return "\n".join(text + "\n" for lines in [*sections, *_ranges(country)] if (text := "\n".join(lines)))


def _operator(country: Any, name: str, currency: str | None, time_zone: str | None) -> Iterator[str]:
    if currency and currency.upper() not in list_currencies():
        raise TarifaError(f"{quoted(currency)} is not the ISO 4217 code of a currency, such as EUR")
    if time_zone and time_zone not in available_timezones():
        raise TarifaError(unknown("time zone", time_zone, available_timezones()))
    currencies = [currency.upper()] if currency else facts.currencies(country.id)
    yield "[operator]"
    yield _key("name", name)
    yield _key("standalone", True)
    yield _key("country", country.id)
    yield _choice("currency", currencies)
    yield _key("decimals", get_currency_precision(currencies[0]))
    yield _choice("time_zone", [time_zone] if time_zone else facts.time_zones(country))


def _calendar(country: Any) -> list[str]:
    keys = [_key(*item) for item in facts.calendar(country.id).items()]
    return ["[calendar]", *keys] if keys else []


def _numbering(country: Any) -> Iterator[str]:
    yield "[numbering]"
    yield _key("calling_code", str(country.country_code))
    yield _key("trunk_prefix", facts.trunk_prefix(country))
    yield _choice("international_prefix", facts.international_prefixes(country))


def _ranges(country: Any) -> list[list[str]]:
    """A range on one line where it fits, and the longer ones as tables after those."""
    ranges = ranges_of(country)
    if emergency := emergency_numbers(country.id):
        ranges.append(NumberRange("emergency", emergency, [0]))
    short, long, seen = ["[ranges]"], [], Counter[str]()
    for to, prefixes, digits in ranges:
        seen[to] += 1
        name = _NAMES.get(to, to) + (f"-{seen[to]}" if seen[to] > 1 else "")
        keys = [_key("prefixes", prefixes), _key("digits", digits if digits[1:] else digits[0]), _key("to", to)]
        keys += [_key("line", _LINES[to])] if to in _LINES else []
        if len(line := f"{name} = {{ {', '.join(keys)} }}") <= _WIDTH:
            short.append(line)
        else:
            long.append([f"[ranges.{name}]", *textwrap.wrap(keys[0], _WIDTH, subsequent_indent="    "), *keys[1:]])
    return [short, *long]


def _choice(key: str, values: Sequence[str]) -> str:
    return _key(key, values[0]) + (f" # check this: the country has {len(values)}" if values[1:] else "")


def _key(key: str, value: Any) -> str:
    """JSON's strings, numbers, truth values and lists are TOML's too, but for the character DEL."""
    return f"{key} = {json.dumps(value, ensure_ascii=False)}".replace("\x7f", "\\u007f")
