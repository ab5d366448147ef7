"""All that an ordinary event changes, which is stored as one value so that it costs one write.

That is the month's state and the tail: the latest rows of the journals, and the latest hashes of the duplicate
filter. A full tail is packed into segments.
"""

from collections.abc import Sequence

import msgspec
from msgspec import Struct

from rater.ledger.id_filter import HASH_BYTES, LONGEST_SCAN, IdFilter
from state import segments
from state.changes import Changes
from state.format import decode_profile, encode
from state.segments import StoredRow

TAIL_ROWS = 48


class Current(Struct, array_like=True, gc=False):
    """The order of the fields is part of the stored format."""

    state: bytes = b""
    tail: bytes = b""
    tail_rows: int = 0
    tail_hashes: bytes = b""
    filter_bytes: int = 0  # how much of the filter is in its own key
    packed: tuple[int, ...] = ()  # the unsealed months that have more than is in the tail

    def tail_of(self, month: int) -> list[StoredRow]:
        return segments.tail_by_month(self.tail, self.tail_rows)[month]

    def add(self, number: str, rows: Sequence[tuple[int, StoredRow]], id_filter: IdFilter, changes: Changes) -> None:
        """Take more rows, each with its month, and pack the tail if it is full. `id_filter` is the whole one."""
        if self.tail_rows + len(rows) >= TAIL_ROWS or len(self.tail_hashes) > 2 * TAIL_ROWS * HASH_BYTES:
            self._pack_rows(number, rows, changes)
            self._pack_hashes(number, id_filter, changes)
        elif rows:
            self.tail += b"".join(map(encode, rows))
            self.tail_rows += len(rows)

    def append(self, number: str, month: int, values: list[bytes], changes: Changes) -> None:
        """Add to the packed part of a journal."""
        if month not in self.packed:
            self.packed += (month,)
            changes.begin_journal(number, month)
        changes.append_to_journal(number, month, values)

    def let_go(self, month: int) -> None:
        """Have nothing more of a month's journal."""
        by_month = segments.tail_by_month(self.tail, self.tail_rows)
        if by_month.pop(month, None):
            kept = [encode((other, row)) for other, rows in by_month.items() for row in rows]
            self.tail, self.tail_rows = b"".join(kept), len(kept)
        self.packed = tuple(other for other in self.packed if other != month)

    def _pack_rows(self, number: str, more: Sequence[tuple[int, StoredRow]], changes: Changes) -> None:
        by_month = segments.tail_by_month(self.tail, self.tail_rows)
        for month, row in more:
            by_month[month].append(row)
        for month, rows in by_month.items():
            self.append(number, month, segments.pack(rows), changes)
        self.tail, self.tail_rows = b"", 0

    def _pack_hashes(self, number: str, id_filter: IdFilter, changes: Changes) -> None:
        if self.tail_hashes:
            # Redis doubles a value's room when it is appended to, so only a very long filter is.
            if isinstance(id_filter, bytes) and len(id_filter) < LONGEST_SCAN:
                changes.set_filter(number, id_filter)
            else:
                changes.append_to_filter(number, self.tail_hashes)
        self.filter_bytes, self.tail_hashes = self.filter_bytes + len(self.tail_hashes), b""


decode_current = msgspec.msgpack.Decoder(Current).decode


def read_current(profile: bytes, stored: bytes, id_filter: bytes) -> Current:
    """From the values of a number's three keys, in any format."""
    try:
        return decode_current(stored)
    except msgspec.ValidationError:  # formats 1 and 2 had the state alone
        return Current(stored, filter_bytes=len(id_filter), packed=(*decode_profile(profile).months,))
