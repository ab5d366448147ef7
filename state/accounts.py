"""A partition's accounts in memory. It has one writer, so what is cached stays true until a commit fails.

An account is kept as the bytes that Redis has of it. As objects it would lie all over the memory, and
fetching those into the processor's cache takes longer than decoding the one page that most events need.
"""

from itertools import islice

from msgspec import Struct

from rater.catalog import Catalog
from rater.events import Usage
from rater.ledger.effects import Effects
from rater.ledger.ledger import Ledger
from rater.ledger.marks import LONGEST_SCAN, Marks, mark_of
from rater.ledger.routine import post_routine, routine_terms
from rater.records import Invoice
from rater.timeline import Terms
from state.changes import Changes
from state.format import decode_ledger, decode_page, decode_rows, encode, encode_profile, short_row
from state.invoices import today, with_invoices
from state.store import Store


class Cached(Struct, gc=False):
    profile: bytes = b""  # empty for a number that is new
    page: bytes = b""
    marks: Marks = b""
    terms: Terms | None = None  # within which usage may be routine

    def post(self, event: Usage, partition: int, offset: int, effects: Effects, changes: Changes) -> bool:
        """Rate and save the event if it is routine. If not, nothing has changed."""
        terms, marks = self.terms, self.marks
        if terms is None or not terms.start <= event.time < terms.end:
            return False
        assert type(marks) is bytes
        mark = mark_of(event.id)
        if marks.find(mark) >= 0 or len(marks) >= LONGEST_SCAN:
            return False
        page = decode_page(self.page)
        charge = post_routine(event, terms, page, effects)
        if charge is None:
            return False
        self.page, self.marks = encode(page), marks + mark
        row = short_row(event, partition, offset, charge)
        changes.post(event.subscriber.encode(), self.page, mark, event.month, row)
        return True


class Accounts:
    """Holds about `capacity` accounts, and as many rows of journals."""

    def __init__(self, store: Store, capacity: int) -> None:
        self.cached: dict[str, Cached] = {}
        self.journal_rows = 0
        self._store = store
        self._capacity = capacity
        self._unloaded: list[str] = []
        self._with_journals: dict[str, Ledger] = {}

    def want(self, number: str) -> Cached:
        """It is blank until the next `load`."""
        self._unloaded.append(number)
        return self.cached.setdefault(number, Cached())

    async def load(self) -> None:
        numbers, self._unloaded = self._unloaded, []
        values = await self._store.load(numbers) if numbers else []
        for number, profile, page, marks in zip(numbers, values[::3], values[1::3], values[2::3], strict=True):
            if profile and page:
                account = self.cached[number]
                account.profile, account.page, account.marks = profile, page, marks or b""

    def open(self, number: str, catalog: Catalog) -> Ledger:
        """The whole ledger, for what is not routine. It must be given to `save` afterwards."""
        if ledger := self._with_journals.get(number):
            return ledger
        account = self.cached[number]
        if account.profile:
            return decode_ledger(catalog, number, account.profile, account.page, account.marks)
        return Ledger.new(catalog, number)

    def save(self, ledger: Ledger, effects: Effects, changes: Changes) -> None:
        account = self.cached[ledger.number]
        if effects.entries or ledger.profile_changed:
            profile = encode_profile(ledger.profile) if ledger.profile_changed else None
            account.profile, account.page, account.marks = profile or account.profile, encode(ledger.page), ledger.marks
            changes.save(ledger, profile, account.page, effects)
        account.terms = routine_terms(ledger)
        if ledger.journals:
            self._with_journals[ledger.number] = ledger
            self.journal_rows += 1
        else:
            self._with_journals.pop(ledger.number, None)

    async def load_journals(self, ledger: Ledger, months: list[int], changes: Changes) -> None:
        for month, stored in zip(months, await self._store.journals(ledger.number, months), strict=True):
            rows = changes.journal(ledger.number, month, stored)
            ledger.attach(month, decode_rows(ledger, month, rows))
            self.journal_rows += len(rows)
        self._with_journals[ledger.number], self.cached[ledger.number].terms = ledger, None

    async def file(self, invoices: list[Invoice], changes: Changes) -> None:
        """Of the months that a batch has closed."""
        closed: dict[str, list[Invoice]] = {}
        for invoice in invoices:
            closed.setdefault(invoice.account, []).append(invoice)
        for number, archive in zip(closed, await self._store.archives(list(closed)) if closed else [], strict=True):
            changes.archive(number, with_invoices(archive, closed[number], today()))

    def trim(self) -> None:
        """After a commit. The accounts that were loaded first go first: keeping count of use would cost more."""
        for number in list(islice(self.cached, max(len(self.cached) - self._capacity, 0))):
            del self.cached[number]
            self._with_journals.pop(number, None)
        if self.journal_rows > self._capacity:
            self._drop_journals()

    def clear(self) -> None:
        self.cached, self._with_journals, self.journal_rows = {}, {}, 0

    def _drop_journals(self) -> None:
        """All but the longest, so that one very busy account is not read again for every batch."""
        ledgers = sorted(
            self._with_journals.values(), key=lambda ledger: sum(len(j.entries) for j in ledger.journals.values())
        )
        self._with_journals = {ledger.number: ledger for ledger in ledgers[-1:]}
        self.journal_rows = 0
