"""A partition's accounts in memory. It has one writer, so what is cached stays true until a commit fails."""

import asyncio
from collections import defaultdict
from collections.abc import Iterable
from itertools import islice

from rater.ledger.context import Context
from rater.ledger.fast_path import fast_path_terms, only_journals
from rater.ledger.ledger import Ledger, Need
from rater.model.calendar import period_of
from rater.model.invoices import Invoice
from rater.model.names import is_name
from state import keys
from state.cached import Cached
from state.changes import Changes
from state.format import decode_ledger, decode_rows, encode, encode_profile
from state.invoices import decode_invoice, invoice_in, today, with_invoices
from state.store import Store

_ROWS_WORTH_KEEPING = 256
_ROWS_AT_A_TIME = 10_000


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
            ledger.context = context
            return ledger
        account = self.cached[number]
        if account.profile:
            return decode_ledger(context, number, account.profile, account.state, account.id_filter)
        return Ledger.new(context, number)

    def save(self, ledger: Ledger, changes: Changes) -> None:
        account, unsaved = self.cached[ledger.number], ledger.take_unsaved()
        if unsaved.rows or unsaved.profile:
            if unsaved.profile:
                account.profile = encode_profile(ledger.profile)
            account.state, account.id_filter = encode(ledger.state), ledger.id_filter
            changes.save(ledger, unsaved, account.profile, account.state)
        # A few rows are soon read again, and without them in memory the account can take the fast path.
        if _rows_of(ledger) < _ROWS_WORTH_KEEPING and ledger.journals.keys() <= {ledger.state.month}:
            ledger.journals = {}
        account.terms = fast_path_terms(ledger, ledger.state.counters.latest)
        account.only_journals = only_journals(ledger)
        if ledger.journals:
            self.with_journals[ledger.number] = ledger
            self.journal_rows += 1
        else:
            self.with_journals.pop(ledger.number, None)

    async def supply(self, need: Need, changes: Changes) -> None:
        ledger, months = need
        for month, stored in zip(
            months, await self._store.journals(ledger.number, months) if months else [], strict=True
        ):
            rows = changes.journal(ledger.number, month, stored)
            self.journal_rows += len(rows)
            decoded = decode_rows(ledger, month, rows[:_ROWS_AT_A_TIME])
            for start in range(_ROWS_AT_A_TIME, len(rows), _ROWS_AT_A_TIME):
                await asyncio.sleep(0)  # a very long journal must not hold up the other partitions
                decoded += decode_rows(ledger, month, rows[start : start + _ROWS_AT_A_TIME])
            ledger.attach(month, decoded)

    async def frozen_invoices(self, wanted: list[tuple[str, int]], changes: Changes) -> list[Invoice]:
        """The stored invoices of these numbers and months, where there is one."""
        archives = await self._archives([number for number, _ in wanted], changes)
        singles = await self._store.get([keys.invoice_of_format_1(number, month) for number, month in wanted])
        found = (
            invoice_in(archives[number], period_of(month))
            or (decode_invoice(single) if single and not is_name(number) else None)
            for (number, month), single in zip(wanted, singles, strict=True)
        )
        return list(filter(None, found))

    async def file(self, invoices: Iterable[tuple[Invoice, bytes]], changes: Changes) -> None:
        """Store final invoices, each given with its JSON."""
        by_account: dict[str, dict[str, bytes]] = defaultdict(dict)
        for invoice, json in invoices:
            by_account[invoice.account][invoice.period] = json
        for number, archive in (await self._archives(list(by_account), changes)).items():
            changes.archive(number, with_invoices(archive, by_account[number], today()))

    def trim(self) -> None:
        """After a commit. The accounts that were loaded first go first: keeping count of use would cost more."""
        for number in list(islice(self.cached, max(len(self.cached) - self._capacity, 0))):
            del self.cached[number]
            self.with_journals.pop(number, None)
        if self.journal_rows > self._capacity:
            self._drop_journals()

    def clear(self) -> None:
        self.cached, self.with_journals, self.journal_rows = {}, {}, 0

    async def _archives(self, numbers: list[str], changes: Changes) -> dict[str, bytes | None]:
        stored = await self._store.get([keys.INVOICES + number for number in numbers]) if numbers else []
        return {number: changes.archive_of(number, archive) for number, archive in zip(numbers, stored, strict=True)}

    def _drop_journals(self) -> None:
        """All but the longest, so that one very busy account is not read again for every batch."""
        longest = max(self.with_journals.values(), key=_rows_of, default=None)
        self.with_journals, self.journal_rows = {longest.number: longest} if longest else {}, 0


def _rows_of(ledger: Ledger) -> int:
    return sum(len(journal.entries) for journal in ledger.journals.values())
