"""An account in memory: the bytes that Redis has of it.

As objects it would lie all over the memory, and fetching those into the processor's cache takes longer
than decoding the one month's state that most events need.

All that an ordinary event changes is stored as one value: the month's state, and the tail, which is the latest
rows of the journals and the latest hashes of the duplicate filter. A full tail is packed into segments.
"""

from collections.abc import Sequence

import msgspec
from msgspec import Struct

from rater.engine.timeline import Terms
from rater.ledger.context import Context
from rater.ledger.entries import Entry
from rater.ledger.fast_path import fast_path_terms, rate_on_fast_path
from rater.ledger.id_filter import HASH_BYTES, LONGEST_SCAN, IdFilter, hash_of, may_contain, with_hash
from rater.ledger.intake import Disposal
from rater.ledger.ledger import Ledger
from rater.ledger.outputs import Outputs
from rater.ledger.profile import MonthState, decode_state
from rater.model.events import Usage
from state import segments
from state.changes import Changes
from state.format import decode_profile, encode
from state.segments import TYPE_CODES, ShortRow, StoredRow

TAIL_ROWS = 48

_decode = msgspec.msgpack.Decoder(tuple[bytes, bytes, int, bytes, int, tuple[int, ...]]).decode


class Cached(Struct, gc=False):
    profile: bytes = b""  # empty for a number that is new
    id_filter: IdFilter = b""  # whole
    # These six are stored together, in this order.
    state: bytes = b""
    tail: bytes = b""
    tail_rows: int = 0
    tail_hashes: bytes = b""
    filter_bytes: int = 0  # how much of the filter is in its own key
    packed: tuple[int, ...] = ()  # the unsealed months that have more than is in the tail

    terms: Terms | None = None  # within which usage could last take the fast path
    decoded: MonthState | None = None  # the same as `state`
    only_journals: bool = False  # a replay is queued, and will rate the latest month's usage
    stored_rows: dict[int, int] | None = None  # by month, superseded ones too, of the journals that are in memory

    def read(self, profile: bytes, current: bytes, id_filter: bytes) -> None:
        """Take the values of its three keys."""
        try:
            self.state, self.tail, self.tail_rows, self.tail_hashes, self.filter_bytes, self.packed = _decode(current)
        except msgspec.ValidationError:  # formats 1 and 2 had the state alone
            self.state, self.filter_bytes, self.packed = current, len(id_filter), (*decode_profile(profile).months,)
        self.profile, self.id_filter = profile, id_filter + self.tail_hashes

    def current(self) -> bytes:
        self.decoded = None
        return encode(self.stored_fields())

    def stored_fields(self) -> tuple[object, ...]:
        return self.state, self.tail, self.tail_rows, self.tail_hashes, self.filter_bytes, self.packed

    def post(
        self, event: Usage, partition: int, offset: int, context: Context, outputs: Outputs, changes: Changes
    ) -> Disposal | None:
        """Deal with the event on the fast path, if it can take that. If not, nothing has changed."""
        id_hash, id_filter, terms = hash_of(event.id), self.id_filter, self.terms
        # With an empty filter, the month has had no event of this number, and there may be no state.
        if not id_filter or may_contain(id_filter, id_hash):
            return None
        state = self.decoded or decode_state(self.state)
        row: StoredRow
        if self.only_journals:
            if event.month != state.month:
                return None
            row = Entry(event, partition, offset)
        else:
            if terms is None or not terms.start <= event.time < terms.end:
                terms = self.terms = self._terms_for(event, state, context)
            if terms is None or (charge := rate_on_fast_path(context.catalog, event, terms, state, outputs)) is None:
                self.decoded = None
                return None
            self.state = encode(state)
            kind, quantity = TYPE_CODES[event.type], event.quantity
            row = ShortRow(
                event.id, event.time, kind, quantity, partition, offset, charge, event.to, event.detail, event.labels
            )
        if event.subscriber in changes.current:
            self.decoded = state
        self.id_filter = with_hash(id_filter, id_hash)
        self.tail_hashes += id_hash
        self.tail += encode((event.month, row))
        self.tail_rows += 1
        changes.current[event.subscriber] = self
        if self.tail_rows >= TAIL_ROWS:
            self._pack(event.subscriber, changes)
        return "accepted" if self.only_journals else "rated"

    def add(self, number: str, rows: Sequence[tuple[int, StoredRow]], id_hashes: bytes, changes: Changes) -> None:
        """Take the rows that a ledger has written, and the hashes that it has added to `id_filter`."""
        self.tail_hashes += id_hashes
        if self.tail_rows + len(rows) >= TAIL_ROWS or len(self.tail_hashes) > 2 * TAIL_ROWS * HASH_BYTES:
            self._pack(number, changes, rows)
        elif rows:
            self.tail += b"".join(map(encode, rows))
            self.tail_rows += len(rows)

    def tail_of(self, month: int) -> list[StoredRow]:
        return segments.tail_by_month(self.tail, self.tail_rows)[month]

    def append(self, number: str, month: int, values: list[bytes], changes: Changes) -> None:
        """Add to the packed part of a journal."""
        if month not in self.packed:
            self.packed += (month,)
            changes.begin_journal(number, month)
        changes.append_to_journal(number, month, values)

    def let_go(self, month: int) -> list[StoredRow]:
        """Have nothing more of a month's journal. Returns the rows that the tail had."""
        by_month = segments.tail_by_month(self.tail, self.tail_rows)
        if taken := by_month.pop(month, []):
            kept = [encode((other, row)) for other, rows in by_month.items() for row in rows]
            self.tail, self.tail_rows = b"".join(kept), len(kept)
        self.packed = tuple(other for other in self.packed if other != month)
        return taken

    def _pack(self, number: str, changes: Changes, more: Sequence[tuple[int, StoredRow]] = ()) -> None:
        by_month = segments.tail_by_month(self.tail, self.tail_rows)
        for month, row in more:
            by_month[month].append(row)
        for month, rows in by_month.items():
            self.append(number, month, segments.pack(rows), changes)
        if self.tail_hashes:
            # Redis doubles a value's room when it is appended to, so only a very long filter is.
            if isinstance(self.id_filter, bytes) and len(self.id_filter) < LONGEST_SCAN:
                changes.set_filter(number, self.id_filter)
            else:
                changes.append_to_filter(number, self.tail_hashes)
        self.filter_bytes += len(self.tail_hashes)
        self.tail, self.tail_rows, self.tail_hashes = b"", 0, b""

    def _terms_for(self, event: Usage, state: MonthState, context: Context) -> Terms | None:
        if event.month != state.month:
            return None
        return fast_path_terms(Ledger(context, event.subscriber, decode_profile(self.profile), state), event.time)
