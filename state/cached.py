"""An account in memory: the bytes that Redis has of it.

As objects it would lie all over the memory, and fetching those into the processor's cache takes longer
than decoding the one value that most events need.
"""

from dataclasses import dataclass

from rater.engine.timeline import Terms
from rater.ledger.context import Context
from rater.ledger.entries import Entry
from rater.ledger.fast_path import fast_path_terms, rate_on_fast_path
from rater.ledger.id_filter import IdFilter, hash_of, may_contain, with_hash
from rater.ledger.intake import Disposal
from rater.ledger.ledger import Ledger
from rater.ledger.outputs import Outputs
from rater.ledger.profile import MonthState, decode_state
from rater.model.events import Usage
from state.changes import Changes
from state.current import TAIL_ROWS, Current, decode_current
from state.format import decode_profile, encode
from state.segments import TYPE_CODES, ShortRow, StoredRow

_BLANK = encode(Current())


@dataclass(slots=True)
class Cached:
    profile: bytes = b""  # empty for a number that is new
    current: bytes = _BLANK
    id_filter: IdFilter = b""  # whole
    terms: Terms | None = None  # within which usage could last take the fast path
    only_journals: bool = False  # a replay is queued, and will rate the latest month's usage
    stored_rows: dict[int, int] | None = None  # by month, superseded ones too, of the journals that are in memory

    def forget(self) -> None:
        self.profile, self.current = b"", _BLANK

    def post(
        self, event: Usage, partition: int, offset: int, context: Context, outputs: Outputs, changes: Changes
    ) -> Disposal | None:
        """Deal with the event on the fast path, if it can take that. If not, nothing has changed."""
        id_hash, id_filter, terms = hash_of(event.id), self.id_filter, self.terms
        # With an empty filter, the month has had no event of this number, and there may be no state.
        if not id_filter or may_contain(id_filter, id_hash):
            return None
        state = decode_state((before := decode_current(self.current)).state)
        row: StoredRow
        if self.only_journals:
            if event.month != state.month:
                return None
            row = Entry(event, partition, offset)
        else:
            if terms is None or not terms.start <= event.time < terms.end:
                terms = self.terms = self._terms_for(event, state, context)
            if terms is None or (charge := rate_on_fast_path(context.catalog, event, terms, state, outputs)) is None:
                return None
            kind, quantity = TYPE_CODES[event.type], event.quantity
            row = ShortRow(
                event.id, event.time, kind, quantity, partition, offset, charge, event.to, event.detail, event.labels
            )
        self.id_filter = with_hash(id_filter, id_hash)
        tail, rows = before.tail + encode((event.month, row)), before.tail_rows + 1
        after = Current(encode(state), tail, rows, before.tail_hashes + id_hash, before.filter_bytes, before.packed)
        if rows >= TAIL_ROWS:
            after.add(event.subscriber, (), self.id_filter, changes)
        self.current = changes.current[event.subscriber] = encode(after)
        return "accepted" if self.only_journals else "rated"

    def _terms_for(self, event: Usage, state: MonthState, context: Context) -> Terms | None:
        if event.month != state.month:
            return None
        return fast_path_terms(Ledger(context, event.subscriber, decode_profile(self.profile), state), event.time)
