"""Ids for rows that have none.

An id is a digest of what the row means, so it outlives renaming, re-saving and appending. Changing how
it is made would charge again every file that is fed again.
"""

import sqlite3
from hashlib import blake2b
from typing import Any

import msgspec

from rater.model.errors import TarifaError

_canonical = msgspec.json.Encoder(order="sorted").encode


class ContentIds:
    """The ids of one file. The second of two identical rows ends in `-2`."""

    def __init__(self) -> None:
        # A nameless database lives in a small cache, and beyond that in a temporary file.
        self._seen = sqlite3.connect("", check_same_thread=False)
        self._seen.execute("PRAGMA journal_mode = OFF")
        self._seen.execute("CREATE TABLE seen (row BLOB PRIMARY KEY, times INTEGER) WITHOUT ROWID")

    def next_for(self, content: dict[str, Any]) -> str:
        digest = blake2b(_canonical(content), digest_size=10).digest()
        try:
            # Files run roughly in order of time, so with the hour in front few pages are in use at once.
            times = self._count(content["time"][:13].encode() + digest)
        except sqlite3.Error as error:
            raise TarifaError(f"cannot keep count of the rows: {error}; point TMPDIR at a disk with room") from None
        return digest.hex() if times == 1 else f"{digest.hex()}-{times}"

    def close(self) -> None:
        self._seen.close()

    def _count(self, key: bytes) -> int:
        if self._seen.execute("INSERT OR IGNORE INTO seen VALUES (?, 1)", [key]).rowcount:
            return 1
        self._seen.execute("UPDATE seen SET times = times + 1 WHERE row = ?", [key])
        return int(self._seen.execute("SELECT times FROM seen WHERE row = ?", [key]).fetchone()[0])
