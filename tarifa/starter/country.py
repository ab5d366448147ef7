"""A country's currency, clock, days off and dialling prefixes."""

import re
from importlib.resources import files
from itertools import product
from typing import Any

import holidays
from babel.numbers import get_territory_currencies
from phonenumbers import PhoneMetadata
from phonenumbers.tzdata import TIMEZONE_DATA

from rater.model.calendar import WEEKDAYS

# The time zone database lists a country's main zone first, but for these.
_MAIN_ZONES = ("Kyiv", "Moscow", "Pohnpei", "Sao_Paulo", "Sydney", "Tashkent", "Toronto")


def currencies(region: str) -> list[str]:
    """The country's own first: an ISO 4217 code begins with its country's."""
    return sorted(get_territory_currencies(region), key=lambda code: not code.startswith(region))


def time_zones(country: PhoneMetadata) -> list[str]:
    """The one where most people live first."""
    rows = [line.split("\t") for line in (files("tzdata") / "zoneinfo" / "zone.tab").read_text("utf-8").splitlines()]
    listed = [row[2] for row in rows if row[0] == country.id] or TIMEZONE_DATA[str(country.country_code)]
    return sorted(listed, key=lambda zone: zone.rpartition("/")[2] not in _MAIN_ZONES)


def calendar(region: str) -> dict[str, Any]:
    if region not in holidays.list_supported_countries():
        return {}
    weekend = [WEEKDAYS[day] for day in sorted(holidays.country_holidays(region).weekend)]
    return {"holidays": region} | ({} if weekend == ["sat", "sun"] else {"weekend": weekend})


def trunk_prefix(country: PhoneMetadata) -> str:
    """North America's 1 is also its calling code, which is understood anyway, and it is often left out."""
    prefix = country.national_prefix or ""
    return "" if prefix == str(country.country_code) else prefix


def international_prefixes(country: PhoneMetadata) -> list[str]:
    """The usual one; or, where each carrier has its own, the shortest of them."""
    if country.preferred_international_prefix:
        return [re.sub(r"\D", "", country.preferred_international_prefix)]
    pattern = re.compile(country.international_prefix or "")
    tried = (map("".join, product("0123456789", repeat=length)) for length in range(1, 6))
    return next(filter(None, (list(filter(pattern.fullmatch, prefixes)) for prefixes in tried)))
