"""A partition's accounts in memory. It has one writer, so what is cached stays true until a commit fails."""

from itertools import islice

from rater.catalog import Catalog
from rater.ledger.fast_path import fast_path_terms
from rater.ledger.ledger import Ledger
from rater.ledger.outputs import Outputs
from rater.model.invoices import Invoice
from state.cached import Cached
from state.changes import Changes
from state.format import decode_ledger, decode_rows, encode, encode_profile
from state.invoices import today, with_invoices
from state.store import Store


class Accounts:
    """Holds about `capacity` accounts, and as many rows of journals."""

    def __init__(self, store: Store, capacity: int) -> None:
        self.cached: dict[str, Cached] = {}
        self.journal_rows = 0
        self._store = store
        self._capacity = capacity
        self._unloaded: list[str] = []
        self._with_journals: dict[str, Cached] = {}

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
        account = self.cached[number]
        if account.ledger:
            return account.ledger
        if account.profile:
            return decode_ledger(catalog, number, account.profile, account.page, account.marks)
        return Ledger.new(catalog, number)

    def save(self, ledger: Ledger, outputs: Outputs, changes: Changes) -> None:
        account = self.cached[ledger.number]
        if outputs.entries or ledger.profile_changed:
            profile = encode_profile(ledger.profile) if ledger.profile_changed else None
            account.profile, account.page, account.marks = profile or account.profile, encode(ledger.page), ledger.marks
            changes.save(ledger, profile, account.page, outputs)
        account.terms = fast_path_terms(ledger, ledger.page.counters.latest)
        if ledger.journals:
            self._keep_open(ledger, rows=1)
        else:
            account.ledger = None

    async def load_journals(self, ledger: Ledger, months: list[int], changes: Changes) -> None:
        for month, stored in zip(months, await self._store.journals(ledger.number, months), strict=True):
            rows = changes.journal(ledger.number, month, stored)
            ledger.attach(month, decode_rows(ledger, month, rows))
            self._keep_open(ledger, len(rows))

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

    def _keep_open(self, ledger: Ledger, rows: int) -> None:
        account = self._with_journals[ledger.number] = self.cached[ledger.number]
        account.ledger = ledger
        self.journal_rows += rows

    def _drop_journals(self) -> None:
        """All but the longest, so that one very busy account is not read again for every batch."""
        longest = max(self._with_journals, key=lambda number: _rows_of(self._with_journals[number]), default=None)
        for number in self._with_journals.keys() - {longest}:
            self._with_journals.pop(number).ledger = None
        self.journal_rows = 0


def _rows_of(account: Cached) -> int:
    return sum(len(journal.entries) for journal in account.ledger.journals.values()) if account.ledger else 0
