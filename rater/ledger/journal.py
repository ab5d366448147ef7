"""One month's journal, when it is in memory."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from rater.engine.counters import Notice
from rater.ledger.entries import Entry, RejectedId, Row
from rater.ledger.profile import MonthState
from rater.model.events import Cancel, Snapshot, position
from rater.model.identity import Identity, identity, target_of


class Checkpoint(NamedTuple):
    """Left by a replay, so that the next need not go back to the month's start, and yet ends as if it had."""

    state: MonthState
    notices: list[Notice]  # raised in the month so far


class Journal:
    """It holds the month's usage, orders, cancels and unchanged snapshots, and other months' cancels of them."""

    def __init__(self, month: int, rows: Iterable[Row]) -> None:
        """Of several rows for one event, the last is its status."""
        self.month = month
        self.entries: dict[Identity, Entry] = {}
        self.rejected_ids: set[RejectedId] = set()
        self.checkpoints: list[Checkpoint] = []
        self._snapshots: list[Identity] = []
        self._cancels_of: dict[Identity, set[Identity]] = defaultdict(set)  # those that are not cancelled themselves
        self._chargeable: list[Entry] = []
        self._sorted = True
        self._replaced = False
        for row in rows:
            self.add(row)

    def add(self, row: Row) -> None:
        if type(row) is not Entry:
            assert type(row) is RejectedId
            self.rejected_ids.add(row)
            return
        event, key = row.event, identity(row.event)
        known, self.entries[key] = key in self.entries, row
        if type(event) is Cancel:
            self.note_cancel(row)
        elif type(event) is Snapshot:
            self._snapshots += [] if known else [key]
        elif known:
            self._replaced = True
        else:
            self._chargeable.append(row)
            self._sorted = False

    def note_cancel(self, entry: Entry) -> None:
        """Take account of whether a cancel stands, if its target is of this month."""
        cancel = entry.event
        assert type(cancel) is Cancel
        if cancel.target_month == self.month:
            standing = self._cancels_of[target_of(cancel)]
            (standing.discard if entry.cancelled else standing.add)(identity(cancel))

    def is_cancelled(self, key: Identity) -> bool:
        return bool(self._cancels_of.get(key))

    def standing_cancels(self) -> dict[Identity, set[Identity]]:
        """By their target."""
        return {target: cancels for target, cancels in self._cancels_of.items() if cancels}

    def snapshots(self) -> list[Entry]:
        return sorted((self.entries[key] for key in self._snapshots), key=_position)

    def after(self, instant: int) -> list[Entry]:
        """Usage and orders, in the order of rating. They are sorted only now, so that a late file is sorted once."""
        if self._replaced:
            self._chargeable = [self.entries[identity(entry.event)] for entry in self._chargeable]
        if not self._sorted:
            self._chargeable.sort(key=_position)
        self._sorted, self._replaced = True, False
        return self._chargeable[bisect_right(self._chargeable, instant, key=lambda entry: entry.event.time) :]

    def changed_at(self, instant: int) -> None:
        while self.checkpoints and self.checkpoints[-1].state.counters.latest >= instant:
            self.checkpoints.pop()


def _position(entry: Entry) -> tuple[int, int, str, str]:
    return position(entry.event)
