"""An account in memory: the bytes that Redis has of it.

As objects it would lie all over the memory, and fetching those into the processor's cache takes longer
than decoding the one page that most events need.
"""

from msgspec import Struct

from rater.catalog import Catalog
from rater.engine.timeline import Terms
from rater.ledger.book import Book
from rater.ledger.entries import MonthState
from rater.ledger.fast_path import fast_path_terms, rate_on_fast_path
from rater.ledger.id_filter import LONGEST_SCAN, Marks, mark_of
from rater.ledger.ledger import Ledger
from rater.ledger.outputs import Outputs
from rater.model.events import Usage
from state.changes import Changes
from state.format import decode_profile, decode_state, encode, short_row


class Cached(Struct, gc=False):
    profile: bytes = b""  # empty for a number that is new
    page: bytes = b""
    marks: Marks = b""
    terms: Terms | None = None  # within which usage was last found to be routine
    ledger: Ledger | None = None  # only while it has journals in memory

    def post(self, event: Usage, partition: int, offset: int, outputs: Outputs, changes: Changes) -> bool:
        """Rate and save the event if it is routine. If not, nothing has changed."""
        marks, mark = self.marks, mark_of(event.id)
        # With no marks, the month has had no event of this number, and there may be no page.
        if self.ledger or type(marks) is not bytes or not 0 < len(marks) < LONGEST_SCAN or marks.find(mark) >= 0:
            return False
        page, terms = decode_state(self.page), self.terms
        if terms is None or not terms.start <= event.time < terms.end:
            terms = self.terms = self._routine_terms(event, page, outputs.catalog)
            if terms is None:
                return False
        charge = rate_on_fast_path(event, terms, page, outputs)
        if charge is None:
            return False
        self.page, self.marks = encode(page), marks + mark
        row = short_row(event, partition, offset, charge)
        changes.post(event.subscriber.encode(), self.page, mark, event.month, row)
        return True

    def _routine_terms(self, event: Usage, page: MonthState, catalog: Catalog) -> Terms | None:
        if event.month != page.month:
            return None
        return fast_path_terms(Book(catalog, event.subscriber, decode_profile(self.profile), page), event.time)
