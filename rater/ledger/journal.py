"""One month's entries, when they are in memory."""

from bisect import bisect_right, insort
from collections.abc import Iterable
from typing import NamedTuple

from rater.engine.counters import Notice
from rater.ledger.entries import Entry
from rater.ledger.profile import MonthState
from rater.model.events import Cancel, position
from rater.model.identity import Identity, cancelled, identity


class Checkpoint(NamedTuple):
    """Left by a replay, so that the next need not go back to the month's start, and yet ends as if it had."""

    state: MonthState
    notices: list[Notice]  # raised in the month so far


class Journal:
    def __init__(self, rows: Iterable[Entry]) -> None:
        """Of several rows for one event, the last is its state."""
        self.entries: dict[Identity, Entry] = {identity(row.event): row for row in rows}
        self._cancels = [entry.event for entry in self.entries.values() if isinstance(entry.event, Cancel)]
        self._in_order = sorted((e for e in self.entries.values() if not isinstance(e.event, Cancel)), key=_position)
        self.cancelled = cancelled(self._cancels)
        self.checkpoints: list[Checkpoint] = []

    def add(self, entry: Entry) -> None:
        event, key, in_order = entry.event, identity(entry.event), self._in_order
        replaced, self.entries[key] = key in self.entries, entry
        if type(event) is Cancel:
            self._cancels.append(event)
            self.cancelled = cancelled(self._cancels)
        elif replaced:
            in_order[bisect_right(in_order, position(event), key=_position) - 1] = entry
        elif in_order and event.time <= in_order[-1].event.time:
            insort(in_order, entry, key=_position)
        else:
            in_order.append(entry)

    def after(self, instant: int) -> list[Entry]:
        """Usage and orders, in the order of rating."""
        return self._in_order[bisect_right(self._in_order, instant, key=lambda entry: entry.event.time) :]

    def changed_at(self, instant: int) -> None:
        while self.checkpoints and self.checkpoints[-1].state.counters.latest >= instant:
            self.checkpoints.pop()


def _position(entry: Entry) -> tuple[int, int, str, str]:
    return position(entry.event)
