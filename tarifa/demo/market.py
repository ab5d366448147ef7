"""The shape of market.toml, which says what each field means."""

from functools import cache
from importlib.resources import files
from itertools import product
from typing import Any, Literal

import msgspec

Says = dict[str, Any]


class Section(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    pass


class Offer(Section, frozen=True):
    plan: str
    line: str
    share: int
    habits: list[str]
    says: Says = {}
    options: dict[str, float] = {}
    one_of: list[str] = []
    lines: int = 0
    slice_kb: int = 0


class Exchange(Section, frozen=True):
    prefix: str
    regional: str = ""


class Line(Section, frozen=True):
    exchanges: list[Exchange]
    says: Says = {}


class OptionUse(Section, frozen=True):
    numbers: list[str] = []
    habits: list[str] = []
    says: Says = {}


class Activity(Section, frozen=True):
    type: str
    to: Literal["local", "regional", "chosen"] | list[str] = []
    seconds: int = 0
    says: Says = {}


class Market(Section, frozen=True):
    time_zone: str
    rhythm: list[int]
    appetite_spread: float
    offers: list[Offer]
    lines: dict[str, Line]
    options: dict[str, OptionUse]
    habits: dict[str, dict[str, float]]
    activities: dict[str, Activity]


@cache
def market() -> Market:
    return msgspec.toml.decode(files(__package__).joinpath("market.toml").read_bytes(), type=Market)


def variants(says: Says) -> list[Says]:
    """Every way of taking one value for each field."""
    values = (value if isinstance(value, list) else [value] for value in says.values())
    return [dict(zip(says, taken, strict=True)) for taken in product(*values)]
