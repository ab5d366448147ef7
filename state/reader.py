"""Reading accounts from Redis without owning them: for the HTTP API and the commands."""

import asyncio
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import msgspec

from rater.catalog import Catalog
from rater.ledger.context import Context
from rater.ledger.ledger import Ledger
from rater.ledger.sealing import invoice_for
from rater.model.calendar import period_of
from rater.model.errors import TarifaError
from rater.model.invoices import Invoice
from state import keys, scripts
from state.connection import Client
from state.format import decode_catalog, decode_ledger, decode_profile, decode_rows, require_readable
from state.invoices import invoice_in
from state.placement import partition_of

_MOST_CATALOGS = 4

T = TypeVar("T")


class Reader:
    """Each ledger that it gives is a private copy, under the catalog that priced it. Changing one changes nothing."""

    def __init__(self, client: Client, prefix: str, partitions: int) -> None:
        self._client: Any = client
        self._prefix = prefix
        self._partitions = partitions
        self._catalogs: dict[str, Catalog] = {}
        self._thread = ThreadPoolExecutor(max_workers=1, thread_name_prefix="reader")

    @classmethod
    async def open(cls, client: Client, prefix: str) -> "Reader":
        head = await cls(client, prefix, 0)._head("format", "partitions")
        require_readable(int(head[0]), "Redis")
        return cls(client, prefix, int(head[1]))

    async def aside(self, work: Callable[..., T], *arguments: Any) -> T:
        """Do long work off the event loop, which also rates. One thread, since each would take its share of the GIL."""
        return await asyncio.get_running_loop().run_in_executor(self._thread, work, *arguments)

    async def current_catalog(self) -> Catalog:
        (version,) = await self._head("catalog")
        return await self.catalog(version.decode())

    async def catalog(self, version: str) -> Catalog:
        if version not in self._catalogs:
            packed = await self._client.get(keys.catalog_key(self._prefix, version))
            if packed is None:
                raise TarifaError(
                    f"Redis lacks catalog {version}. If a worker is rebuilding it, wait until that is ready."
                )
            catalog = await self.aside(decode_catalog, packed, version)
            if len(self._catalogs) >= _MOST_CATALOGS:
                self._catalogs.clear()
            self._catalogs[version] = catalog
        return self._catalogs[version]

    async def numbers(self) -> AsyncIterator[str]:
        """Every number with a ledger: accounts, further lines, and those that wait for an account."""
        for partition in range(self._partitions):
            key = keys.partition_base(self._prefix, partition) + keys.ACCOUNTS
            for number in sorted({number async for number in self._client.sscan_iter(key, count=5000)}):
                yield number.decode()

    async def ledger(self, number: str, wanted: Callable[[int], bool] = lambda month: False) -> Ledger | None:
        """As of one commit, with the journals of the open months that are `wanted`."""
        base, months = self._base(number), list[int]()
        while True:
            names = [keys.JOURNAL + number + keys.of_month(month) for month in months]
            profile, state, *journals = await scripts.READ.run(self._client, base + keys.HEAD, base, number, *names)
            if profile is None:
                return None
            stored = decode_profile(profile)
            if months == (months := list(filter(wanted, stored.months))):
                break
        ledger = decode_ledger(Context(await self.catalog(stored.catalog)), number, profile, state, None)
        for month, rows in zip(months, journals, strict=True):
            await self.aside(_attach, ledger, month, rows)
        return ledger

    async def invoice(self, ledger: Ledger, month: int) -> Invoice | None:
        """So far, if the month is open. None if the account was not in force, or the invoice has expired."""
        if not ledger.profile.first_rated <= month < ledger.profile.first_open:
            return invoice_for(ledger, month)
        key = self._base(ledger.number) + keys.INVOICES + ledger.number
        archive, of_format_1 = await self._client.mget(key, key + keys.of_month(month))
        found = invoice_in(archive, period_of(month))
        return found or (msgspec.json.decode(of_format_1, type=Invoice) if of_format_1 else None)

    def _base(self, number: str) -> str:
        return keys.partition_base(self._prefix, partition_of(number.encode(), self._partitions))

    async def _head(self, *fields: str) -> list[bytes]:
        values: list[bytes] = await self._client.hmget(keys.partition_base(self._prefix, 0) + keys.HEAD, fields)
        if not all(values):
            raise TarifaError(
                f"Redis holds nothing under the prefix {self._prefix}. "
                "Check --redis and --prefix, and that a worker has run."
            )
        return values


def _attach(ledger: Ledger, month: int, rows: list[bytes]) -> None:
    ledger.attach(month, decode_rows(ledger, month, rows))
