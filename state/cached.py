"""An account in memory: the bytes that Redis has of it.

As objects it would lie all over the memory, and fetching those into the processor's cache takes longer
than decoding the one page that most events need.
"""

from msgspec import Struct

from rater.catalog import Catalog
from rater.events import Usage
from rater.ledger.book import Book
from rater.ledger.effects import Effects
from rater.ledger.entries import Page
from rater.ledger.ledger import Ledger
from rater.ledger.marks import LONGEST_SCAN, Marks, mark_of
from rater.ledger.routine import post_routine, routine_terms
from rater.timeline import Terms
from state.changes import Changes
from state.format import decode_page, decode_profile, encode, short_row


class Cached(Struct, gc=False):
    profile: bytes = b""  # empty for a number that is new
    page: bytes = b""
    marks: Marks = b""
    terms: Terms | None = None  # within which usage was last found to be routine
    ledger: Ledger | None = None  # only while it has journals in memory

    def post(self, event: Usage, partition: int, offset: int, effects: Effects, changes: Changes) -> bool:
        """Rate and save the event if it is routine. If not, nothing has changed."""
        marks, mark = self.marks, mark_of(event.id)
        # With no marks, the month has had no event of this number, and there may be no page.
        if self.ledger or type(marks) is not bytes or not 0 < len(marks) < LONGEST_SCAN or marks.find(mark) >= 0:
            return False
        page, terms = decode_page(self.page), self.terms
        if terms is None or not terms.start <= event.time < terms.end:
            terms = self.terms = self._routine_terms(event, page, effects.catalog)
            if terms is None:
                return False
        charge = post_routine(event, terms, page, effects)
        if charge is None:
            return False
        self.page, self.marks = encode(page), marks + mark
        row = short_row(event, partition, offset, charge)
        changes.post(event.subscriber.encode(), self.page, mark, event.month, row)
        return True

    def _routine_terms(self, event: Usage, page: Page, catalog: Catalog) -> Terms | None:
        if event.month != page.month:
            return None
        return routine_terms(Book(catalog, event.subscriber, decode_profile(self.profile), page), event.time)
