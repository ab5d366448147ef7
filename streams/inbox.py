"""The records that have been fetched for one partition, and wait to be rated."""

from collections import deque
from typing import Any

from streams.faust_internals import Fetch

BATCH_RECORDS = 5000
MOST_WAITING_BYTES = 8 * 1024 * 1024


class LostPlace(Exception):
    """The records at hand do not follow on from the last ones."""


class Inbox:
    """It takes fetches at any time, even before it is known which reading they have to be of."""

    def __init__(self) -> None:
        self.records: list[Any] = []
        self.reading: int | None = None
        self.fetched_to = 0
        self._unchecked: list[Fetch] = []
        self._sizes: deque[tuple[int, int]] = deque()  # for each fetch among `records`, its end and its bytes

    def add(self, fetch: Fetch) -> None:
        self._unchecked.append(fetch)

    def is_full(self) -> bool:
        count = len(self.records) + sum(len(fetch.records) for fetch in self._unchecked)
        size = sum(size for _, size in self._sizes) + sum(fetch.size for fetch in self._unchecked)
        return count > 2 * BATCH_RECORDS or size > MOST_WAITING_BYTES

    def next_batch(self) -> list[Any]:
        """Fetches from before the last seek are stale; of the others, none may be missing."""
        fetches, self._unchecked = self._unchecked, []
        for fetch in fetches:
            if fetch.reading == self.reading:
                if fetch.start != self.fetched_to or not fetch.records:
                    raise LostPlace(f"offset {self.fetched_to} did not arrive")
                self.records += fetch.records
                self.fetched_to = fetch.records[-1].offset + 1
                self._sizes.append((self.fetched_to, fetch.size))
        return self.records[:BATCH_RECORDS]

    def remove(self, count: int) -> None:
        """The first so many have been rated."""
        del self.records[:count]
        while self._sizes and (not self.records or self._sizes[0][0] <= self.records[0].offset):
            self._sizes.popleft()
