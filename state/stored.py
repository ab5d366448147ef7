"""Journals and invoices, put together from what Redis has of them and what PostgreSQL has."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from rater.model.invoices import Invoice
from rater.model.names import is_name
from state import keys
from state.chains import Chain, Pointer
from state.errors import HistoryError, history_lacks, history_needed
from state.history import PATIENCE_SECONDS, History, contents
from state.invoices import decode_invoice, invoice_in, today

# While a batch waits, its partition's next records pile up, and in the end keep the other partitions from theirs.
BATCH_PATIENCE_SECONDS = 1


class JournalInRedis(NamedTuple):
    pointer: bytes | None  # to its first values, if those have moved
    values: list[bytes]


class InvoiceInRedis(NamedTuple):
    """The places that an invoice may be in. The first that has it is right."""

    archive: bytes | None
    single: bytes | None  # as format 1 kept it
    pointer: bytes | None


def journal_keys(base: str, chain: Chain) -> tuple[bytes, ...]:
    names = keys.journal(chain.number, chain.month), keys.POINTERS + chain.number
    return *((base + name).encode() for name in names), chain.field


def invoice_keys(base: str, chain: Chain) -> tuple[bytes, ...]:
    _, number, month = chain
    names = keys.INVOICES + number, keys.invoice_of_format_1(number, month), keys.POINTERS + number
    return *((base + name).encode() for name in names), chain.field


class Stored:
    """Follows pointers into the history, for a reader."""

    def __init__(self, history: History | None) -> None:
        self.history = history

    async def journals(
        self, found: Mapping[Chain, JournalInRedis], needed: Sequence[Chain]
    ) -> dict[Chain, list[bytes]]:
        """The values of each. One that cannot be had is left out, unless it is `needed`."""
        lasts = {chain: Pointer.decode(held.pointer).name for chain, held in found.items() if held.pointer}
        moved = await self._follow(lasts, [chain for chain in needed if chain in lasts]) if lasts else {}
        whole = (chain for chain in found if chain in moved or chain not in lasts)
        return {chain: [*moved.get(chain, ()), *found[chain].values] for chain in whole}

    async def invoices(self, found: Mapping[Chain, InvoiceInRedis]) -> list[Invoice]:
        """In the same order, without those that were never stored or have expired."""
        invoices, lasts = {}, {}
        for chain, (archive, single, pointer) in found.items():
            if invoice := invoice_in(archive, chain.period):
                invoices[chain] = invoice
            elif pointer and not Pointer.decode(pointer).has_expired(today()):
                lasts[chain] = Pointer.decode(pointer).name
            elif single and not is_name(chain.number):
                invoices[chain] = decode_invoice(single)
        for chain, (json,) in (await self._follow(lasts, list(lasts)) if lasts else {}).items():
            invoices[chain] = decode_invoice(json)
        return [invoices[chain] for chain in found if chain in invoices]

    async def _follow(self, lasts: dict[Chain, int], needed: list[Chain]) -> dict[Chain, list[bytes]]:
        return await self._fetch(lasts, needed, PATIENCE_SECONDS)

    async def _fetch(self, lasts: dict[Chain, int], needed: list[Chain], seconds: float) -> dict[Chain, list[bytes]]:
        if self.history is None:
            raise history_needed()
        found = await contents(self.history, lasts, seconds)
        if lost := [chain for chain in needed if chain not in found]:
            raise history_lacks(str(lost[0]))
        return found


class StoredForOwner(Stored):
    """A batch waits only a moment for PostgreSQL. Then its partition lets go, and waits before it is taken again.

    This outlives the partition, and keeps what it had been waiting for, so that even a very slow server is enough.
    """

    def __init__(self, history: History | None) -> None:
        super().__init__(history)
        self.trouble: str | None = None  # why the partition is waiting, if it is
        self._awaited: tuple[dict[Chain, int], list[Chain]] | None = None
        self._arrived: dict[tuple[Chain, int], list[bytes]] = {}

    async def wait(self, *, rebuilding: bool) -> None:
        """Raises if what the last batch needed still cannot be had. A Redis that was put back names other rows."""
        if self._awaited and not rebuilding:
            lasts, needed = self._awaited
            try:
                found = await self._fetch(lasts, needed, PATIENCE_SECONDS)
            except HistoryError as error:
                self.trouble = str(error)
                raise
            self._arrived |= {(chain, lasts[chain]): values for chain, values in found.items()}
        self._awaited = self.trouble = None

    def note_progress(self) -> None:
        """A whole batch has been rated."""
        self._arrived = {}

    async def _follow(self, lasts: dict[Chain, int], needed: list[Chain]) -> dict[Chain, list[bytes]]:
        found = {chain: self._arrived[chain, last] for chain, last in lasts.items() if (chain, last) in self._arrived}
        if all(chain in found for chain in needed):
            return found
        try:
            return await self._fetch(lasts, needed, BATCH_PATIENCE_SECONDS)
        except HistoryError as error:
            self._awaited, self.trouble = (lasts, needed), str(error)
            raise
