"""Reading accounts from Redis without owning them: for the HTTP API and the commands."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, TypeVar

import msgspec

from rater.catalog import Catalog
from rater.ledger.billing import invoice_so_far, is_closed
from rater.ledger.context import Context
from rater.ledger.intake import catch_up, is_current
from rater.ledger.journal import Journal
from rater.ledger.ledger import Ledger, NotLoaded, complete
from rater.ledger.outputs import Outputs
from rater.ledger.profile import Profile, decode_state
from rater.ledger.sealing import invoice_for
from rater.model.bill_run import Unsettled
from rater.model.errors import TarifaError
from rater.model.invoices import Invoice
from state import keys, scripts, segments
from state.chains import Chain, Pointer
from state.connection import Client
from state.current import read_current
from state.errors import damaged, history_lacks, history_needed
from state.format import decode_catalog, decode_profile, require_readable
from state.history import History
from state.invoices import today
from state.partition_state import PartitionState, decode_partition_state
from state.placement import partition_of
from state.store import built_from_other_topics, changed_partition_count, unfinished_repartition
from state.stored import InvoiceInRedis, JournalInRedis, Stored, invoice_keys

# Accounts are read under their partition's catalog, so there are two only while partitions change over.
_MOST_CATALOGS = 2
_AT_A_TIME = 8

T = TypeVar("T")
Wanted = Callable[[int], bool]


class Progress(NamedTuple):
    """How one partition stands."""

    published: int  # the offset before which every record is rated, and what came of it is in Kafka
    state: PartitionState
    numbers: int
    unsettled: list[Unsettled]


def no_journal(month: int) -> bool:
    return False


def all_journals(month: int) -> bool:
    return True


class Reader:
    """Each ledger that it gives is a private copy. Changing one changes nothing."""

    def __init__(self, client: Client, prefix: str, partitions: int, history: History | None = None) -> None:
        self.partitions = partitions
        self._client: Any = client
        self._prefix = prefix
        self._stored = Stored(history)
        self._sealed_by: dict[str, Catalog] = {}  # the catalog of the sealed month that was read last
        self._contexts: dict[str, Context] = {}
        self._loading = asyncio.Lock()
        self._thread = ThreadPoolExecutor(max_workers=1, thread_name_prefix="reader")

    @classmethod
    async def open(cls, client: Client, prefix: str, history: History | None = None) -> "Reader":
        reader = cls(client, prefix, 0, history)
        await reader._head()
        return reader

    async def require_built_from(self, log_id: str) -> None:
        """An empty Redis passes, since a worker may be about to rebuild it."""
        found, partitions = await self._client.hmget(self._base_of(0) + keys.HEAD, ["log", "partitions"])
        if found and found.decode() != log_id:
            raise built_from_other_topics(self._prefix)
        if partitions and int(partitions) != self.partitions:
            raise changed_partition_count(self._prefix, int(partitions), self.partitions)

    async def aside(self, work: Callable[..., T], *arguments: Any) -> T:
        """Do long work off the event loop, which also rates. One thread, since each would take its share of the GIL."""
        return await asyncio.get_running_loop().run_in_executor(self._thread, work, *arguments)

    async def current_catalog(self) -> Catalog:
        (version,) = await self._head("catalog")
        return (await self._context(version.decode(), self._base_of(0))).catalog

    async def catalog(self, version: str) -> Catalog | None:
        """Redis keeps only the catalogs in use, and the one before."""
        packed = await self._client.get(keys.catalog_key(self._prefix, version))
        return await self.aside(decode_catalog, packed, version) if packed else None

    async def numbers(self) -> AsyncIterator[str]:
        """Every number with a ledger: accounts, further lines, and those in suspense."""
        for partition in range(self.partitions):
            await self.progress(partition)  # which refuses a torn commit, as that may have left numbers out
            key = self._base_of(partition) + keys.ACCOUNTS
            for number in sorted({number async for number in self._client.sscan_iter(key, count=5000)}):
                yield number.decode()

    async def progress(self, partition: int, unsettled_of: int | None = None) -> Progress:
        base = self._base_of(partition)
        listed = [] if unsettled_of is None else [keys.UNSETTLED + keys.of_month(unsettled_of)]
        published, state, count, rows = await scripts.PROGRESS.run(self._client, base + keys.HEAD, base, *listed)
        unsettled = [msgspec.json.decode(row, type=Unsettled) for row in rows]
        return Progress(int(published), decode_partition_state(state), count, unsettled)

    async def ledger(self, number: str, wanted: Wanted = no_journal) -> Ledger | None:
        """As of one commit, with the journals that are `wanted`.

        It is under the newest catalog and has no replay due, even if the worker has not yet got round to that.
        """
        ledger = await self.stored_ledger(number, wanted)
        if ledger and (ledger.profile.replay or not is_current(ledger)):
            try:
                await self.aside(complete, catch_up(ledger, Outputs()))
            except NotLoaded:
                return await self.ledger(number, all_journals)
        return ledger

    def ledgers(self, numbers: Sequence[str], wanted: Wanted = no_journal) -> AsyncIterator[Ledger]:
        return _several_at_a_time(partial(self.ledger, wanted=wanted), numbers)

    def stored_ledgers(self, numbers: Sequence[str]) -> AsyncIterator[Ledger]:
        return _several_at_a_time(self.stored_ledger, numbers)

    async def stored_ledger(self, number: str, wanted: Wanted = no_journal) -> Ledger | None:
        """As the worker left it, which may be under an earlier catalog than its context's."""
        months = list[int]()
        while True:
            (version, partition_state, stored, current), journals = await self._read(number, months)
            if stored is None and current is None:
                return None
            if stored is None or current is None:
                raise damaged(self._base(number), number)
            profile = decode_profile(stored)
            if months == (months := list(filter(wanted, profile.months))):
                break
        base, account = self._base(number), read_current(stored, current, b"")
        context = decode_partition_state(partition_state).applied_to(await self._context(version.decode(), base))
        context = context if profile.upgraded else replace(context, legacy=True)
        ledger = Ledger(context, number, profile, decode_state(account.state))
        packed = {chain: found for chain, found in journals.items() if chain.month in account.packed}
        values = await self._stored.journals(packed, list(packed))
        for chain in journals:
            await self.aside(_attach, ledger, chain.month, values.get(chain, []), account.tail_of(chain.month))
        return ledger

    async def sealed_ledger(self, number: str, month: int) -> Ledger | None:
        """With one sealed month's journal, under the catalog that rated it. None if that was not kept."""
        _, found = await self._read(number, [month])
        [(chain, (pointer, _))] = found.items()
        if pointer and Pointer.decode(pointer).has_expired(today()):
            return None
        values = (await self._stored.journals(found, [chain]))[chain]
        if not values or (sealed := segments.seal_in(values[-1])) is None:
            return None
        profile = Profile(sealed.catalog, sealed.snapshots, [month], first_open=month, upgraded=True)
        ledger = Ledger(Context(await self._sealing_catalog(sealed.catalog)), number, profile, sealed.opening)
        await self.aside(_attach, ledger, month, values, [])
        return ledger

    async def invoice(self, ledger: Ledger, month: int) -> Invoice | None:
        """As issued if the month is closed, as frozen if it is only sealed, and otherwise so far.

        None if the account had nothing to pay for, or the invoice has expired.
        """
        profile = ledger.profile
        if month >= profile.first_open and not is_closed(ledger, month):
            return invoice_so_far(ledger, month)
        if not profile.upgraded and month < profile.first_rated:  # the legacy rules stored no invoice for these
            return invoice_for(ledger, month)
        return await self.stored_invoice(ledger.number, month)

    async def stored_invoice(self, number: str, month: int) -> Invoice | None:
        base, chain = self._base(number), Chain("invoice", number, month)
        names = scripts.packed(invoice_keys(base, chain))
        [found] = await scripts.READ_INVOICES.run(self._client, base + keys.HEAD, base, "", "", *names)
        return next(iter(await self._stored.invoices({chain: InvoiceInRedis(*found)})), None)

    async def _read(self, number: str, months: list[int]) -> tuple[list[Any], dict[Chain, JournalInRedis]]:
        base, chains = self._base(number), [Chain("journal", number, month) for month in months]
        names: list[Any] = [name for chain in chains for name in (keys.journal(number, chain.month), chain.field)]
        found = await scripts.READ.run(self._client, base + keys.HEAD, base, number, *names)
        return found[:4], {chain: JournalInRedis(*held) for chain, held in zip(chains, found[4:], strict=True)}

    async def _sealing_catalog(self, version: str) -> Catalog:
        if context := self._contexts.get(version):
            return context.catalog
        if (catalog := self._sealed_by.get(version) or await self.catalog(version)) is None:
            if self._stored.history is None:
                raise history_needed()
            if (packed := await self._stored.history.catalog(version)) is None:
                raise history_lacks(f"catalog {version}")
            catalog = await self.aside(decode_catalog, packed, version)
        self._sealed_by = {version: catalog}
        return catalog

    async def _context(self, version: str, base: str) -> Context:
        async with self._loading:
            if version not in self._contexts:
                head = await self._client.hmget(base + keys.HEAD, ["catalog", "differences"])
                if (catalog := await self.catalog(version)) is None:
                    raise TarifaError(
                        f"Redis lacks catalog {version}. If a worker is rebuilding it, wait until that is ready."
                    )
                # Without the differences every month is replayed, which is slower and as right.
                differences = msgspec.json.decode(head[1]) if head[1] and head[0].decode() == version else {}
                if len(self._contexts) >= _MOST_CATALOGS:
                    del self._contexts[next(iter(self._contexts))]
                self._contexts[version] = Context(catalog, differences=differences)
            return self._contexts[version]

    def _base(self, number: str) -> str:
        return self._base_of(partition_of(number.encode(), self.partitions))

    def _base_of(self, partition: int) -> str:
        return keys.partition_base(self._prefix, partition)

    async def _head(self, *fields: str) -> list[bytes]:
        """It also notes the partition count, which a repartition changes under a reader that keeps running."""
        values: list[bytes] = await self._client.hmget(self._base_of(0) + keys.HEAD, ["format", "partitions", *fields])
        if not all(values):
            raise TarifaError(
                f"Redis holds nothing under the prefix {self._prefix}. "
                "Check --redis and --prefix, and that a worker has run."
            )
        require_readable(int(values[0]), "Redis")
        if not int(values[1]):
            raise unfinished_repartition(self._prefix)
        self.partitions = int(values[1])
        return values[2:]


async def _several_at_a_time(
    read: Callable[[str], Awaitable[Ledger | None]], numbers: Sequence[str]
) -> AsyncIterator[Ledger]:
    for start in range(0, len(numbers), _AT_A_TIME):
        for ledger in filter(None, await asyncio.gather(*map(read, numbers[start : start + _AT_A_TIME]))):
            yield ledger


def _attach(ledger: Ledger, month: int, values: list[bytes], tail: list[segments.StoredRow]) -> None:
    rows = [row for value in values for row in segments.unpack(value)]
    ledger.attach(Journal(month, segments.in_full(ledger, month, rows + tail)))
