"""A partition's accounts in memory. It has one writer, so what is cached stays true until a commit fails."""

import asyncio
from collections import defaultdict
from collections.abc import Iterable
from itertools import islice

from rater.ledger.context import Context
from rater.ledger.fast_path import fast_path_terms, only_journals
from rater.ledger.journal import Journal
from rater.ledger.ledger import Ledger, Need, Steps
from rater.model.invoices import Invoice
from state import keys, segments
from state.cached import Cached
from state.chains import Chain
from state.changes import Changes
from state.current import decode_current, read_current
from state.format import decode_ledger, encode
from state.invoices import today, with_invoices
from state.saving import save
from state.store import Store
from state.stored import InvoiceInRedis, StoredForOwner

_ROWS_WORTH_KEEPING = 256
_LONG_JOURNAL_ROWS = 5000
_MOST_LONG_ROWS = 400_000
_ROWS_AT_A_TIME = 150
_JOURNALS_AT_A_TIME = 100


class Accounts:
    """Holds about `capacity` accounts, and as many rows of journals."""

    def __init__(self, store: Store, capacity: int, stored: StoredForOwner | None = None) -> None:
        self.cached: dict[str, Cached] = {}
        self.with_journals: dict[str, Ledger] = {}  # these stay open, and their events cannot take the fast path
        self.journal_rows = 0
        self._store = store
        self._stored = stored or StoredForOwner(None)
        self._capacity = capacity
        self._unloaded: list[str] = []
        self._fetched: dict[Chain, list[bytes]] = {}  # the values of journals, as the last commit left them

    def new_changes(self) -> Changes:
        return Changes(has_history=self._stored.history is not None)

    def want(self, number: str) -> Cached:
        """It is blank until the next `load`."""
        self._unloaded.append(number)
        return self.cached.setdefault(number, Cached())

    async def load(self) -> None:
        """Begins a batch."""
        numbers, self._unloaded, self._fetched = self._unloaded, [], {}
        values = await self._store.load(numbers) if numbers else []
        for number, profile, stored, packed in zip(numbers, values[::3], values[1::3], values[2::3], strict=True):
            if profile and stored:
                account, id_filter = self.cached[number], packed or b""
                if (current := read_current(profile, stored, id_filter)).filter_bytes != len(id_filter):
                    raise self._store.damaged(number)
                account.profile, account.current = profile, encode(current)
                account.id_filter = id_filter + current.tail_hashes
            elif profile or stored:
                raise self._store.damaged(number)

    def open(self, number: str, context: Context) -> Ledger:
        """The whole ledger, for what cannot take the fast path. It must be given to `save` afterwards."""
        if ledger := self.with_journals.get(number):
            ledger.context = context
            return ledger
        account = self.cached[number]
        if account.profile:
            state = decode_current(account.current).state
            ledger = decode_ledger(context, number, account.profile, state, account.id_filter)
            ledger.account.terms = account.terms
            return ledger
        return Ledger.new(context, number)

    def save(self, ledger: Ledger, changes: Changes) -> Steps[None]:
        account = self.cached[ledger.number]
        yield from save(ledger, account, changes)
        # A few rows are soon read again, and without them in memory the account can take the fast path.
        journals = ledger.journals
        if journals and journals.keys() <= {ledger.state.month} and _rows_of(ledger) < _ROWS_WORTH_KEEPING:
            ledger.journals = {}
        # An account that a sweep has only passed through may never need its terms.
        account.terms = ledger.account.terms and fast_path_terms(ledger, ledger.state.counters.latest)
        account.only_journals = only_journals(ledger)
        self.with_journals.pop(ledger.number, None)  # so that the last used comes last
        if ledger.journals:
            self.with_journals[ledger.number] = ledger
            self.journal_rows += 1
        else:
            account.stored_rows = None

    async def supply(self, need: Need, changes: Changes, likely: Iterable[tuple[str, int]] = ()) -> None:
        """If that takes a round trip, it also fetches some of the journals that are `likely` to be needed next."""
        ledger, months, after = need
        number, account = ledger.number, self.cached[ledger.number]
        if needed := list(self._unfetched(((number, month) for month in months), changes)):
            chains = list({*needed, *islice(self._unfetched(likely, changes), _JOURNALS_AT_A_TIME)})
            found = dict(zip(chains, await self._store.journals(chains), strict=True))
            self._fetched |= await self._stored.journals(found, needed)
        for month in months:
            current = decode_current(account.current)
            earlier = [] if (number, month) in changes.emptied else self._fetched.get(Chain("journal", number, month))
            values = [*(earlier or ()), *changes.journals.get((number, month), ())] if month in current.packed else []
            values = [value for value in values if segments.reaches_past(value, after)] if after else values
            count = await _attach(ledger, month, values, current.tail_of(month))
            self.journal_rows += count
            account.stored_rows = {**(account.stored_rows or {}), month: count}

    async def frozen_invoices(self, wanted: list[tuple[str, int]], changes: Changes) -> list[Invoice]:
        """The stored invoices of these numbers and months, where there is one."""
        chains, found = [Chain("invoice", number, month) for number, month in wanted], {}
        for chain, held in zip(chains, await self._store.invoices(chains), strict=True):
            held = InvoiceInRedis(None, held.single, None) if chain.number in changes.forgotten else held
            found[chain] = held._replace(archive=changes.archives.get(chain.number, held.archive))
        return await self._stored.invoices(found)

    async def file(self, invoices: Iterable[tuple[Invoice, bytes]], changes: Changes) -> None:
        """Store final invoices, each given with its JSON."""
        by_account: dict[str, dict[str, bytes]] = defaultdict(dict)
        for invoice, json in invoices:
            by_account[invoice.account][invoice.period] = json
        stored = await self._store.get([keys.INVOICES + number for number in by_account]) if by_account else []
        for count, ((number, by_period), archive) in enumerate(zip(by_account.items(), stored, strict=True), 1):
            if archive is None:
                changes.had_no_archive.add(number)
            archive = changes.archives.get(number, None if number in changes.forgotten else archive)
            changes.archives[number] = with_invoices(archive, by_period, today())
            if count % 500 == 0:
                await asyncio.sleep(0)

    def trim(self) -> None:
        """After a commit. The accounts that were loaded first go first: keeping count of use would cost more."""
        self._fetched = {}
        for number in list(islice(self.cached, max(len(self.cached) - self._capacity, 0))):
            del self.cached[number]
            self.with_journals.pop(number, None)
        if self.journal_rows > self._capacity:
            self._drop_journals()

    def clear(self) -> None:
        self.cached, self.with_journals, self.journal_rows = {}, {}, 0

    def _unfetched(self, journals: Iterable[tuple[str, int]], changes: Changes) -> Iterable[Chain]:
        for number, month in journals:
            chain, ledger = Chain("journal", number, month), self.with_journals.get(number)
            at_hand = (
                chain in self._fetched or (number, month) in changes.emptied or (ledger and month in ledger.journals)
            )
            if not at_hand and month in decode_current(self.cached[number].current).packed:
                yield chain

    def _drop_journals(self) -> None:
        """All but the long ones that were used last, so that a very busy account is not read again for every batch."""
        long = [ledger for ledger in self.with_journals.values() if _rows_of(ledger) >= _LONG_JOURNAL_ROWS]
        while len(long) > 1 and sum(map(_rows_of, long)) > _MOST_LONG_ROWS:
            del long[0]
        kept = {ledger.number: ledger for ledger in long}
        for number in self.with_journals.keys() - kept.keys():
            self.cached[number].stored_rows = None
        self.with_journals, self.journal_rows = kept, 0


async def _attach(ledger: Ledger, month: int, values: list[bytes], tail: list[segments.StoredRow]) -> int:
    """With pauses, since a very long journal must not hold up the other partitions. Returns how many rows it had."""
    journal, count, rows = Journal(month, ()), 0, list[segments.StoredRow]()
    for value in values:
        rows += segments.unpack(value)
        if len(rows) >= _ROWS_AT_A_TIME:
            for row in segments.in_full(ledger, month, rows):
                journal.add(row)
            count, rows = count + len(rows), []
            await asyncio.sleep(0)
    for row in segments.in_full(ledger, month, rows + tail):
        journal.add(row)
    ledger.attach(journal)
    return count + len(rows) + len(tail)


def _rows_of(ledger: Ledger) -> int:
    return sum(len(journal.entries) for journal in ledger.journals.values())
