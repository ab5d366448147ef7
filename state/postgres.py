"""The history in PostgreSQL. The tables are in schema.sql. Each statement takes many rows, as arrays."""

import asyncio
import time
from collections import defaultdict
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable, Mapping, Sequence
from contextlib import asynccontextmanager
from typing import Any

from rater.ledger.retention import INVOICE_DAYS
from state.chains import Chain, Link
from state.history import GRACE_DAYS, PATIENCE_SECONDS, History, Listed, Review, Tally, Writing
from state.placement import hash_of_key
from state.postgres_connections import Connections, Session

_TABLES = {"journal": "tarifa_journals", "invoice": "tarifa_invoices"}

# OFFSET 0 keeps the planner to one look-up in the index for each, even on a table that it has not yet analysed.
_SELECT = """
SELECT wanted.account, wanted.month, held.* FROM unnest($2::text[], $3::int[]) AS wanted (account, month), LATERAL (
    SELECT name, previous, {last} FROM {table}
    WHERE installation = $1 AND account = wanted.account AND month = wanted.month OFFSET 0
) AS held"""
_INSERT = """
INSERT INTO {table} AS held (installation, written, account, month, name, previous, content)
SELECT $1, $2, * FROM unnest($3::text[], $4::int[], $5::bigint[], $6::bigint[], $7::bytea[])
ON CONFLICT (installation, account, month, name)
DO UPDATE SET written = excluded.written, previous = excluded.previous, content = excluded.content"""
_ABSENT = """
SELECT account, month FROM unnest($2::text[], $3::int[], $4::bigint[]) AS last (account, month, name)
WHERE NOT EXISTS (
    SELECT FROM tarifa_journals
    WHERE installation = $1 AND account = last.account AND month = last.month AND name = last.name OFFSET 0
)"""
_DELETE = """
DELETE FROM {table} AS held USING unnest($3::text[], $4::int[], $5::bigint[]) AS unneeded (account, month, name)
WHERE installation = $1 AND written < $2
    AND (held.account, held.month, held.name) = (unneeded.account, unneeded.month, unneeded.name)"""
_REVIEW = """
INSERT INTO tarifa_reviews AS held (installation, due, account, month, hash)
SELECT $1, $2, * FROM unnest($3::text[], $4::int[], $5::int[])
ON CONFLICT (installation, account, month) DO UPDATE SET due = excluded.due WHERE held.due <> excluded.due"""
_MONTHS = """
SELECT account, month FROM tarifa_journals WHERE installation = $1 AND account = ANY ($2::text[])
UNION SELECT account, month FROM tarifa_invoices WHERE installation = $1 AND account = ANY ($2::text[])"""
_CONCLUDE = """
WITH done AS (SELECT * FROM unnest($2::text[], $3::int[], $4::int[], $5::int[]) AS done (account, month, due, next)),
put_off AS (
    UPDATE tarifa_reviews AS held SET due = done.next FROM done WHERE installation = $1 AND done.next IS NOT NULL
        AND (held.account, held.month, held.due) = (done.account, done.month, done.due)
)
DELETE FROM tarifa_reviews AS held USING done WHERE installation = $1 AND done.next IS NULL
    AND (held.account, held.month, held.due) = (done.account, done.month, done.due)"""
_DUE = (
    "SELECT account, month, due FROM tarifa_reviews WHERE installation = $1 AND due <= $2 AND hash % $3 = $4 LIMIT $5"
)
_KEEP_CATALOG = """
INSERT INTO tarifa_catalogs AS held VALUES ($1, $2, $3, $4)
ON CONFLICT (installation, version) DO UPDATE SET last_day = greatest(held.last_day, excluded.last_day)"""


class PostgresHistory(History):
    def __init__(self, url: str, prefix: str, log_id: Callable[[], Awaitable[str]]) -> None:
        self.tally = Tally()
        self.on_call: Callable[[str, float], None] = lambda operation, seconds: None
        self._connections = Connections(url, prefix, log_id)
        # Apart, so that moving a backlog keeps no event waiting for its journal.
        self._room = {"read": asyncio.Semaphore(4), "write": asyncio.Semaphore(2)}

    async def open(self, *, create: bool, seconds: float = PATIENCE_SECONDS) -> None:
        """Make sure that this is the installation's database."""
        async with self._connections.session(seconds, self._room["read"], create=create) as (connection, _):
            await connection.execute("SELECT")

    def close(self) -> None:
        self._connections.close()

    async def links(self, chains: Sequence[Chain], seconds: float) -> dict[Chain, list[Link]]:
        return await self._select(chains, "content", Link, "read", seconds)

    async def listed(self, chains: Sequence[Chain]) -> dict[Chain, list[Listed]]:
        return await self._select(chains, "written", Listed, "write", PATIENCE_SECONDS)

    async def catalog(self, version: str) -> bytes | None:
        async with self._session("read") as (connection, installation):
            query = "SELECT content FROM tarifa_catalogs WHERE installation = $1 AND version = $2"
            content: bytes | None = await connection.fetchval(query, installation, version)
            return content

    async def write(self, writing: Writing) -> list[Chain]:
        day, links = writing.day, sorted(writing.links.items())  # in one order, or two writers could deadlock
        async with self._session("write") as (connection, installation), connection.transaction():
            lasts = [(chain.number, chain.month, some[0].previous) for chain, some in links if some[0].previous]
            absent = await connection.fetch(_ABSENT, installation, *_columns(lasts)) if lasts else []
            for kind, table in _TABLES.items():
                if rows := [(*chain[1:], *link) for chain, some in links if chain.kind == kind for link in some]:
                    await connection.execute(_INSERT.format(table=table), installation, day, *_columns(rows))
            months = set(writing.reviews)
            if writing.reviewed_whole:
                months.update(map(tuple, await connection.fetch(_MONTHS, installation, writing.reviewed_whole)))
            if reviews := [(number, month, hash_of_key(number.encode())) for number, month in sorted(months)]:
                await connection.execute(_REVIEW, installation, day + GRACE_DAYS + 1, *_columns(reviews))
            for version, content in sorted(writing.catalogs.items()):
                await connection.execute(_KEEP_CATALOG, installation, version, day + INVOICE_DAYS, content)
        self.tally.written += sum(len(some) for _, some in links)
        return [Chain("journal", *row) for row in absent]

    async def due(self, day: int, partition: int, partitions: int, most: int) -> list[Review]:
        async with self._session("write") as (connection, installation):
            return [
                Review(*row) for row in await connection.fetch(_DUE, installation, day, partitions, partition, most)
            ]

    async def conclude(
        self, reviews: Mapping[Review, int | None], unneeded: Sequence[tuple[Chain, int]], day: int
    ) -> None:
        deleted = 0
        async with self._session("write") as (connection, installation), connection.transaction():
            for kind, table in _TABLES.items():
                if rows := [(*chain[1:], name) for chain, name in unneeded if chain.kind == kind]:
                    query = _DELETE.format(table=table)
                    status = await connection.execute(query, installation, day - GRACE_DAYS, *_columns(rows))
                    deleted += int(status.split()[-1])
            await connection.execute(_CONCLUDE, installation, *_columns((*one, due) for one, due in reviews.items()))
            query = "DELETE FROM tarifa_catalogs WHERE installation = $1 AND last_day < $2"
            await connection.execute(query, installation, day)
        self.tally.deleted += deleted

    async def _select(
        self, chains: Sequence[Chain], last: str, row_type: Callable[..., Any], operation: str, seconds: float
    ) -> dict[Chain, list[Any]]:
        found = defaultdict(list)
        async with self._session(operation, seconds) as (connection, installation):
            for kind in {chain.kind for chain in chains}:
                query = _SELECT.format(table=_TABLES[kind], last=last)
                wanted = _columns(chain[1:] for chain in chains if chain.kind == kind)
                for number, month, *row in await connection.fetch(query, installation, *wanted):
                    found[Chain(kind, number, month)].append(row_type(*row))
        return found

    @asynccontextmanager
    async def _session(self, operation: str, seconds: float = PATIENCE_SECONDS) -> AsyncIterator[Session]:
        started = time.perf_counter()
        try:
            async with self._connections.session(seconds, self._room[operation]) as session:
                yield session
        finally:
            self.on_call(operation, time.perf_counter() - started)


def _columns(rows: Iterable[tuple[Any, ...]]) -> list[tuple[Any, ...]]:
    return list(zip(*rows, strict=True))
