"""When each row of a prefix holds: a later row succeeds an earlier one, and two at once are a mistake."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from operator import attrgetter

from msgspec.structs import replace

from rater.catalog.decks.deck import DeckRow
from rater.model.calendar import FOREVER

# The price of a row that only ends its prefix.
DELETED = "deleted"

Report = Callable[[int, str], None]

_terms = attrgetter("price", "first", "then", "connection", "start", "end")


def in_succession(rows: list[DeckRow], mistake: Report, warning: Report) -> list[DeckRow]:
    """The rows by prefix and time, each ending no later than the next of its prefix starts."""
    rows.sort(key=attrgetter("start"))
    rows.sort(key=attrgetter("prefix"))
    return [row for row in _ended(rows, mistake, warning) if row.price != DELETED]


def _ended(rows: list[DeckRow], mistake: Report, warning: Report) -> Iterator[DeckRow]:
    held = None
    for first, following in pairwise(rows):
        row, held = held or first, None
        if row.prefix != following.prefix or row.end <= following.start:
            yield row
        elif _terms(row) == _terms(following):
            warning(following.line, f"repeats the prefix {row.prefix} of line {row.line}, on the same terms")
            held = row
        elif (row.start, row.end) == (following.start, following.end):
            mistake(following.line, f"repeats the prefix {row.prefix} of line {row.line}. Remove one, or date them")
            held = row
        elif row.start < following.start and (following.price == DELETED or row.end == following.end == FOREVER):
            yield replace(row, end=following.start)
        else:
            cause = f"the dates of {row.prefix} overlap those on line {row.line}. End one before the other begins"
            mistake(following.line, cause)
            held = max(row, following, key=attrgetter("end"))
    yield from [held] if held else rows[-1:]
