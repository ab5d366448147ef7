"""A deck's rows, and the one that prices a number. The fields of both structs are part of the stored format."""

from collections import defaultdict
from typing import Any

from msgspec import Struct, msgpack

from rater.model.calendar import FOREVER

_HEAD = 4  # a + and three digits, which hold any calling code


class DeckRow(Struct, frozen=True, array_like=True, gc=False):
    """One prefix, from the instant `start` to just before `end`. What is None is left to the plan's rules."""

    prefix: str  # with its +
    line: int
    destination: str
    price: str | None  # None if the carrier blocks such calls
    first: int | None = None
    then: int | None = None
    connection: str | None = None
    start: int = 0
    end: int = FOREVER


class DeckSource(Struct, gc=False):
    """No two rows of one prefix hold at the same time."""

    file: str
    rows: list[DeckRow]

    def __reduce__(self) -> tuple[Any, ...]:
        """For another process. Pickling each row would take longer than reading the deck did."""
        return _unpacked, (msgpack.encode(self),)


def _unpacked(packed: bytes) -> DeckSource:
    return msgpack.decode(packed, type=DeckSource)


class Deck:
    def __init__(self, source: DeckSource) -> None:
        self.file = source.file
        self.rows = source.rows
        self._latest: dict[str, DeckRow] = {}
        self._earlier: dict[str, list[DeckRow]] = {}
        lengths: dict[str, set[int]] = defaultdict(set)
        for row in source.rows:
            if (before := self._latest.get(row.prefix)) is not None:
                self._earlier.setdefault(row.prefix, []).append(before)
            self._latest[row.prefix] = row
            lengths[row.prefix[:_HEAD]].add(len(row.prefix))
        # Only the lengths that occur in a number's own country are tried, longest first.
        self._short = sorted({len(head) for head in lengths if len(head) < _HEAD}, reverse=True)
        self._lengths = {head: sorted({*found, *self._short}, reverse=True) for head, found in lengths.items()}

    @property
    def prefixes(self) -> int:
        return len(self._latest)

    def find(self, number: str, instant: int) -> DeckRow | None:
        """The row of the longest prefix that is in force."""
        latest = self._latest
        for length in self._lengths.get(number[:_HEAD], self._short):
            row = latest.get(number[:length])
            if row is not None:
                if row.start <= instant < row.end:
                    return row
                for row in reversed(self._earlier.get(number[:length], ())):
                    if row.start <= instant < row.end:
                        return row
        return None
