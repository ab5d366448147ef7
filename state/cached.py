"""An account in memory: the bytes that Redis has of it.

As objects it would lie all over the memory, and fetching those into the processor's cache takes longer
than decoding the one month's state that most events need.
"""

from msgspec import Struct

from rater.engine.timeline import Terms
from rater.ledger.context import Context
from rater.ledger.entries import Entry
from rater.ledger.fast_path import fast_path_terms, rate_on_fast_path
from rater.ledger.id_filter import IdFilter, hash_of, may_contain, with_hash
from rater.ledger.intake import Disposal
from rater.ledger.ledger import Ledger
from rater.ledger.outputs import Outputs
from rater.ledger.profile import MonthState
from rater.model.events import Usage
from state.changes import Changes
from state.format import decode_profile, decode_state, encode, short_row


class Cached(Struct, gc=False):
    profile: bytes = b""  # empty for a number that is new
    state: bytes = b""
    id_filter: IdFilter = b""
    terms: Terms | None = None  # within which usage could last take the fast path
    only_journals: bool = False  # a replay is queued, and will rate the latest month's usage

    def post(
        self, event: Usage, partition: int, offset: int, context: Context, outputs: Outputs, changes: Changes
    ) -> Disposal | None:
        """Deal with the event on the fast path, if it can take that. If not, nothing has changed."""
        id_hash = hash_of(event.id)
        # With an empty filter, the month has had no event of this number, and there may be no state.
        if not self.id_filter or may_contain(self.id_filter, id_hash):
            return None
        state, terms = decode_state(self.state), self.terms
        if self.only_journals:
            if event.month != state.month:
                return None
            row = encode(Entry(event, partition, offset))
        else:
            if terms is None or not terms.start <= event.time < terms.end:
                terms = self.terms = self._terms_for(event, state, context)
            if terms is None or (charge := rate_on_fast_path(context.catalog, event, terms, state, outputs)) is None:
                return None
            self.state, row = encode(state), short_row(event, partition, offset, charge)
        self.id_filter = with_hash(self.id_filter, id_hash)
        changes.post(event.subscriber.encode(), self.state, id_hash, event.month, row)
        return "accepted" if self.only_journals else "rated"

    def _terms_for(self, event: Usage, state: MonthState, context: Context) -> Terms | None:
        if event.month != state.month:
            return None
        return fast_path_terms(Ledger(context, event.subscriber, decode_profile(self.profile), state), event.time)
