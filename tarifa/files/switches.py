"""The layouts of the switches that Tarifa knows, from switches.toml."""

import re
from collections.abc import Callable, Collection, Sequence
from functools import cached_property
from importlib.resources import files
from operator import itemgetter

import msgspec

from rater.tables import fold

_STAMP = re.compile(r"\d:\d\d|^\d{5}[.,]\d|\d[-./]\d\d?[-./]\d|^1\d{9}(?:\.\d+)?$")


class Rule(msgspec.Struct, forbid_unknown_fields=True):
    """What becomes of a row whose cells, by heading, each match a pattern. With a heading missing, it is not used."""

    when: dict[str, str]
    skip: str | None = None  # a word or two for the summary
    reject: str | None = None  # the cause and the remedy


class Switch(msgspec.Struct, forbid_unknown_fields=True, dict=True, eq=False):
    """Every row of a switch's file is a call. A header tells the switch, or else the shape of a row does."""

    name: str
    columns: dict[str, str] = {}  # for a field, or `end`, its headings, best first. Other fields go by usual words
    unread: list[str] = []  # fields whose usual word means something else here
    rules: list[Rule] = []
    timezone: str | None = None  # of the switch's clock, if that is never local
    no_id: str | None = None  # what the id column holds when a row has none
    sip_requests: bool = False  # with no column for the duration, a call is an INVITE row and a BYE row

    signature: list[str] = []  # the headings that tell it

    order: str = ""  # the headings of a file that has no header, with spaces between them
    least: int = 0  # how many of them every row has
    shape: tuple[str, str, str] | None = None  # two of them that always hold a time, and one that holds a word

    @cached_property
    def headings(self) -> list[str]:
        return self.order.split()

    @cached_property
    def _telling_cells(self) -> Callable[[Sequence[str]], tuple[str, ...]]:
        return itemgetter(*map(self.headings.index, self.shape or ()))

    def headed(self, folded_headings: Collection[str]) -> bool:
        return bool(self.signature) and all(fold(heading) in folded_headings for heading in self.signature)

    def wrote(self, cells: Sequence[str]) -> bool:
        """Whether a row has the shape of this switch's file with no header."""
        if not self.shape or len(cells) < self.least:
            return False
        began, ended, outcome = self._telling_cells(cells)
        return bool(_STAMP.search(began) and _STAMP.search(ended) and fold(outcome).isalpha())

    def columns_among(self, folded_headings: list[str]) -> dict[str, int]:
        found = {}
        for field, headings in self.columns.items():
            if present := [name for name in map(fold, headings.split(",")) if name in folded_headings]:
                found[field] = folded_headings.index(present[0])
        return found


_SOURCE = files(__package__).joinpath("switches.toml").read_bytes()
SWITCHES = msgspec.toml.decode(_SOURCE, type=dict[str, list[Switch]])["switch"]
