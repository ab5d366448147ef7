"""The catalogs topic: every catalog that was ever in use, and in which order.

A partition changes release at a marked offset of the events topic. So every worker prices an offset
alike, whatever catalog it was started with, and so does a rebuild years later.
"""

import asyncio
import logging
from collections.abc import AsyncIterator
from secrets import token_hex
from typing import Any

import msgspec
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition
from msgspec.structs import replace

from rater.catalog import Catalog
from rater.catalog.differences import first_differences
from rater.ledger.context import Differences
from rater.model.errors import TarifaError
from state.compatibility import require_compatible, require_still_offered
from state.connection import Client
from state.format import FORMAT, decode_catalog, encode_catalog, require_readable
from state.layout import Layout, Repartition, Stage
from state.reader import Reader
from state.store import changed_partition_count, unfinished_repartition
from streams.kafka import KafkaSettings, Topics

logger = logging.getLogger(__name__)

DEFAULT_OPEN_MONTHS = 4

_RELEASE_KEY = b"edition"
_CHUNK_BYTES = 512 * 1024
_MOST_CATALOGS = 3
_MOST_COMPARED = 100  # releases back. An account whose catalog is older still is replayed in full.


class CatalogRelease(msgspec.Struct, frozen=True):
    """All the settings that decide what is sent."""

    format: int
    catalog: str
    chunks: list[int]  # the offsets of the packed catalog's pieces
    open_months: int
    partitions: int
    nonce: str  # the first release's tells this log from any other
    number: int = 0  # its own offset
    compared_with: str | None = None  # the catalog that was the newest before
    differences: dict[str, int] = {}  # from when each product may be rated otherwise than by that one
    moved_at: list[int] = []  # if it raises the partition count: the offset at which each old partition then stood


class KafkaReleases:
    def __init__(self, kafka: KafkaSettings, prefix: str) -> None:
        self._kafka = kafka
        self._prefix = prefix
        self._topic = Topics(prefix).catalogs
        self._releases: dict[int, CatalogRelease] = {}
        self._catalogs: dict[str, Catalog] = {}
        self._read_to = 0
        self._lock = asyncio.Lock()

    async def known(self) -> list[CatalogRelease]:
        async with self._lock:
            async for record in self._records(self._read_to):
                if record.key == _RELEASE_KEY:
                    require_readable(msgspec.json.decode(record.value)["format"], self._topic)
                    release = msgspec.json.decode(record.value, type=CatalogRelease)
                    if self._follows_on(release):
                        self._releases[record.offset] = replace(release, number=record.offset)
                self._read_to = record.offset + 1
        return list(self._releases.values())

    async def newest(self) -> CatalogRelease:
        if releases := await self.known():
            return releases[-1]
        raise TarifaError(f"No worker has run with the prefix {self._prefix}. Check --kafka and --prefix.")

    async def release(self, number: int | None) -> tuple[CatalogRelease, Catalog]:
        if not self._releases or (number is not None and number not in self._releases):
            await self.known()
        release = self._releases.get(min(self._releases, default=0) if number is None else number)
        if release is None:
            raise TarifaError(f"{self._topic} has lost the catalog at offset {number}. Restore the topic.")
        async with self._lock:
            if release.catalog not in self._catalogs:
                self._keep(decode_catalog(await self._packed(release), release.catalog))
            return release, self._catalogs[release.catalog]

    def up_to(self, release: CatalogRelease) -> list[CatalogRelease]:
        return [known for known in self._releases.values() if known.number <= release.number]

    async def publish(
        self, catalog: Catalog, open_months: int, partitions: int, reader: Reader | None = None
    ) -> CatalogRelease:
        """Make these settings the newest release, unless they are. With a `reader`, mind what its accounts hold."""
        releases = await self.known()
        release = CatalogRelease(FORMAT, catalog.version, [], open_months, partitions, token_hex(8))
        if releases:
            newest = releases[-1]
            if newest.partitions != partitions:
                raise changed_partition_count(self._prefix, newest.partitions, partitions)
            if (newest.format, newest.catalog, newest.open_months) == (FORMAT, catalog.version, open_months):
                self._keep(catalog)
                return newest
            running = (await self.release(newest.number))[1]
            require_compatible(running, catalog)
            if reader:
                await require_still_offered(reader, running, catalog)
            release = replace(release, compared_with=running.version, differences=first_differences(running, catalog))
            change = {"catalog": catalog.version, "was": newest.catalog, "open_months": open_months}
            logger.info("publishing a new catalog release, which all workers will rate by", extra=change)
        self._keep(catalog)
        async with AIOKafkaProducer(**self._kafka.client_options(), enable_idempotence=True) as producer:
            earlier = (known.chunks for known in releases if known.catalog == catalog.version)
            release = replace(release, chunks=next(earlier, None) or await self._send_chunks(producer, catalog))
            await producer.send_and_wait(self._topic, msgspec.json.encode(release), _RELEASE_KEY, partition=0)
        return await self.newest()

    async def publish_repartition(self, newest: CatalogRelease, offsets: list[int], partitions: int) -> Repartition:
        """The same settings with more partitions, from these offsets on."""
        release = CatalogRelease(
            FORMAT, newest.catalog, newest.chunks, newest.open_months, partitions, token_hex(8), moved_at=offsets
        )
        async with AIOKafkaProducer(**self._kafka.client_options(), enable_idempotence=True) as producer:
            sent = await producer.send_and_wait(self._topic, msgspec.json.encode(release), _RELEASE_KEY, partition=0)
        if (move := Repartition(sent.offset, offsets, partitions)) not in repartitions_in(await self.known()):
            raise unfinished_repartition(self._prefix)
        return move

    def _follows_on(self, release: CatalogRelease) -> bool:
        """One that lost a race with a repartition is for a count that no longer holds, and everyone passes it over."""
        newest = next(reversed(self._releases.values()), release)
        return (len(release.moved_at) or release.partitions) == newest.partitions

    def _keep(self, catalog: Catalog) -> None:
        self._catalogs.setdefault(catalog.version, catalog)
        if len(self._catalogs) > _MOST_CATALOGS:
            del self._catalogs[next(iter(self._catalogs))]

    async def _send_chunks(self, producer: AIOKafkaProducer, catalog: Catalog) -> list[int]:
        packed, key = encode_catalog(catalog), catalog.version.encode()
        chunks = (packed[start : start + _CHUNK_BYTES] for start in range(0, len(packed), _CHUNK_BYTES))
        return [(await producer.send_and_wait(self._topic, chunk, key, partition=0)).offset for chunk in chunks]

    async def _packed(self, release: CatalogRelease) -> bytes:
        records = self._records(release.chunks[0], release.chunks[-1] + 1)
        return b"".join([record.value async for record in records if record.offset in release.chunks])

    async def _records(self, start: int, end: int | None = None) -> AsyncIterator[Any]:
        partition = TopicPartition(self._topic, 0)
        async with AIOKafkaConsumer(
            **self._kafka.client_options(), fetch_max_wait_ms=50, auto_offset_reset="none"
        ) as consumer:
            consumer.assign([partition])
            consumer.seek(partition, start)
            if (await consumer.beginning_offsets([partition]))[partition] > start:
                raise TarifaError(f"Kafka has trimmed {self._topic}, which must be kept whole. Restore the topic.")
            end = end or (await consumer.end_offsets([partition]))[partition]
            while await consumer.position(partition) < end:
                yield await consumer.getone()


def differences_up_to(history: list[CatalogRelease]) -> Differences:
    """How the last release's catalog differs from each before it, by adding up the steps in between."""
    table: dict[str, dict[str, int]] = {history[-1].catalog: {}}
    for release in reversed(history[-_MOST_COMPARED:]):
        if release.catalog in table and release.compared_with and release.compared_with not in table:
            later, step = table[release.catalog], release.differences
            table[release.compared_with] = later | {key: min(at, later.get(key, at)) for key, at in step.items()}
    return table


def repartitions_in(releases: list[CatalogRelease]) -> list[Repartition]:
    return [Repartition(one.number, one.moved_at, one.partitions) for one in releases if one.moved_at]


async def require_moved(client: Client, prefix: str, releases: list[CatalogRelease]) -> None:
    """Refuse a Redis that has not been through the last repartition, in every partition."""
    for move in repartitions_in(releases)[-1:]:
        if min(await Layout(client, prefix, releases[0].nonce).stages(move)) < Stage.AFTER:
            raise not_moved(move.partitions)


def not_moved(partitions: int) -> TarifaError:
    return TarifaError(
        f"Redis does not hold the accounts as they were moved to {partitions} partitions: it is empty, or older than "
        f"that, or the move was interrupted. Run `tarifa repartition --partitions {partitions}` again, which rebuilds "
        "it as far as the move, and then start the workers."
    )
