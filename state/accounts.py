"""A partition's accounts in memory. It has one writer, so what is cached stays true until a commit fails."""

from itertools import islice

from rater.ledger.context import Context
from rater.ledger.fast_path import fast_path_terms
from rater.ledger.ledger import Ledger, Need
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
        self.with_journals: dict[str, Ledger] = {}  # these stay open, and their events cannot take the fast path
        self.journal_rows = 0
        self._store = store
        self._capacity = capacity
        self._unloaded: list[str] = []

    def want(self, number: str) -> Cached:
        """It is blank until the next `load`."""
        self._unloaded.append(number)
        return self.cached.setdefault(number, Cached())

    async def load(self) -> None:
        numbers, self._unloaded = self._unloaded, []
        values = await self._store.load(numbers) if numbers else []
        for number, profile, state, id_filter in zip(numbers, values[::3], values[1::3], values[2::3], strict=True):
            if profile and state:
                account = self.cached[number]
                account.profile, account.state, account.id_filter = profile, state, id_filter or b""

    def open(self, number: str, context: Context) -> Ledger:
        """The whole ledger, for what cannot take the fast path. It must be given to `save` afterwards."""
        if ledger := self.with_journals.get(number):
            return ledger
        account = self.cached[number]
        if account.profile:
            return decode_ledger(context, number, account.profile, account.state, account.id_filter)
        return Ledger.new(context, number)

    def save(self, ledger: Ledger, changes: Changes) -> None:
        account, unsaved = self.cached[ledger.number], ledger.take_unsaved()
        if unsaved.entries or unsaved.profile:
            if unsaved.profile:
                account.profile = encode_profile(ledger.profile)
            account.state, account.id_filter = encode(ledger.state), ledger.id_filter
            changes.save(ledger, unsaved, account.profile, account.state)
        account.terms = fast_path_terms(ledger, ledger.state.counters.latest)
        if ledger.journals:
            self.with_journals[ledger.number] = ledger
            self.journal_rows += 1
        else:
            self.with_journals.pop(ledger.number, None)

    async def supply(self, need: Need, changes: Changes) -> None:
        ledger, months = need
        for month, stored in zip(months, await self._store.journals(ledger.number, months), strict=True):
            rows = changes.journal(ledger.number, month, stored)
            ledger.attach(month, decode_rows(ledger, month, rows))
            self.journal_rows += len(rows)

    async def file(self, invoices: list[Invoice], changes: Changes) -> None:
        """Of the months that a batch has sealed."""
        sealed: dict[str, list[Invoice]] = {}
        for invoice in invoices:
            sealed.setdefault(invoice.account, []).append(invoice)
        for number, archive in zip(sealed, await self._store.archives(list(sealed)) if sealed else [], strict=True):
            changes.archive(number, with_invoices(archive, sealed[number], today()))

    def trim(self) -> None:
        """After a commit. The accounts that were loaded first go first: keeping count of use would cost more."""
        for number in list(islice(self.cached, max(len(self.cached) - self._capacity, 0))):
            del self.cached[number]
            self.with_journals.pop(number, None)
        if self.journal_rows > self._capacity:
            self._drop_journals()

    def clear(self) -> None:
        self.cached, self.with_journals, self.journal_rows = {}, {}, 0

    def _drop_journals(self) -> None:
        """All but the longest, so that one very busy account is not read again for every batch."""
        longest = max(self.with_journals.values(), key=_rows_of, default=None)
        self.with_journals, self.journal_rows = {longest.number: longest} if longest else {}, 0


def _rows_of(ledger: Ledger) -> int:
    return sum(len(journal.entries) for journal in ledger.journals.values())
