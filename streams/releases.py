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

from rater.catalog import Catalog
from rater.model.errors import TarifaError
from state.format import FORMAT, decode_catalog, encode_catalog, require_readable
from state.store import changed_partition_count
from streams.kafka import KafkaSettings, Topics

logger = logging.getLogger(__name__)

DEFAULT_OPEN_MONTHS = 4

_RELEASE_KEY = b"edition"
_CHUNK_BYTES = 512 * 1024
_MOST_CATALOGS = 3


class CatalogRelease(msgspec.Struct, frozen=True):
    """All the settings that decide what is sent."""

    format: int
    catalog: str
    chunks: list[int]  # the offsets of the packed catalog's pieces
    open_months: int
    partitions: int
    nonce: str  # the first edition's tells this log from any other
    number: int = 0  # its own offset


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
                    self._releases[record.offset] = msgspec.structs.replace(release, number=record.offset)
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

    async def publish(self, catalog: Catalog, open_months: int, partitions: int) -> CatalogRelease:
        """Make these settings the newest release, unless they are."""
        releases = await self.known()
        self._keep(catalog)
        if releases:
            newest = releases[-1]
            if newest.partitions != partitions:
                raise changed_partition_count(self._prefix, newest.partitions, partitions)
            if (newest.catalog, newest.open_months) == (catalog.version, open_months):
                return newest
            require_compatible((await self.release(newest.number))[1], catalog)
            change = {"catalog": catalog.version, "was": newest.catalog, "open_months": open_months}
            logger.info("publishing a new release, which all workers will rate by", extra=change)
        async with AIOKafkaProducer(**self._kafka.client_options(), enable_idempotence=True) as producer:
            earlier = (release.chunks for release in releases if release.catalog == catalog.version)
            chunks = next(earlier, None) or await self._send_chunks(producer, catalog)
            release = CatalogRelease(FORMAT, catalog.version, chunks, open_months, partitions, token_hex(8))
            await producer.send_and_wait(self._topic, msgspec.json.encode(release), _RELEASE_KEY, partition=0)
        return await self.newest()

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


def require_compatible(running: Catalog, new: Catalog) -> None:
    """Stored amounts, months and numbers are in the terms of the catalog that wrote them."""

    def terms(catalog: Catalog) -> dict[str, object]:
        operator = catalog.document.operator
        return {"currency": operator.currency, "decimals": operator.decimals, "time zone": operator.time_zone}

    for name, value in terms(new).items():
        if value != terms(running)[name]:
            raise TarifaError(
                f"This catalog's {name} is {value}, and the accounts are kept in {terms(running)[name]}. "
                "Check --catalog, or use another --prefix."
            )
