"""One partition's share of Kafka: its transactional producer, and its offsets."""

import asyncio
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import repeat
from typing import Any

from aiokafka import AIOKafkaProducer, TopicPartition
from aiokafka.errors import KafkaError

from streams.faust_internals import Feed, abandon, failure_of, fill
from streams.kafka import KafkaSettings
from streams.outbox import OutputBatch

PATIENCE_SECONDS = 20
_BATCH_BYTES = 512 * 1024  # half of a broker's usual limit, which leaves room for the largest rejection


class KafkaLog:
    def __init__(self, kafka: KafkaSettings, prefix: str, partition: int, feed: Feed) -> None:
        self._kafka = kafka
        self._prefix = prefix
        self._partition = partition
        self._feed = feed
        self._producer: AIOKafkaProducer = None

    async def fence(self) -> None:
        await self.close()
        self._producer = AIOKafkaProducer(
            **self._kafka.client_options(),
            transactional_id=f"{self._feed.group}.{self._partition}",
            max_batch_size=_BATCH_BYTES,
            retry_backoff_ms=20,
            request_timeout_ms=PATIENCE_SECONDS * 1000,
        )
        async with asyncio.timeout(PATIENCE_SECONDS):
            await self._producer.start()

    async def published(self) -> int | None:
        async with asyncio.timeout(PATIENCE_SECONDS):
            return await self._feed.committed(self._partition)

    async def bounds(self) -> tuple[int, int]:
        async with asyncio.timeout(PATIENCE_SECONDS):
            return await self._feed.bounds(self._partition)

    async def publish(self, output_batches: Iterable[OutputBatch], offset: int | None) -> None:
        # When aiokafka's sender dies, as it does on being fenced, some of its callers wait for ever.
        transaction, failure = asyncio.ensure_future(self._transact(output_batches, offset)), failure_of(self._producer)
        try:
            await asyncio.wait([transaction, failure], timeout=PATIENCE_SECONDS, return_when=asyncio.FIRST_COMPLETED)
        finally:
            transaction.cancel()
        if not transaction.done() or transaction.exception():
            # With its sender dead, aiokafka may also fail an assertion of its own. The sender has the real cause.
            causes = (task.exception() for task in (failure, transaction) if task.done() and not task.cancelled())
            raise KafkaError(f"the transaction did not commit: {next(filter(None, causes), 'no answer')!r}")

    async def close(self) -> None:
        """An open transaction is left to the next fence, which aborts it."""
        producer, self._producer = self._producer, None
        if producer:
            with suppress(KafkaError, TimeoutError):
                await abandon(producer)

    async def _transact(self, output_batches: Iterable[OutputBatch], offset: int | None) -> None:
        producer = self._producer
        await producer.begin_transaction()
        deliveries = [
            await producer.send_batch(batch, f"{self._prefix}.{records.topic}", partition=records.partition)
            for records in output_batches
            for batch in self._filled(records)
        ]
        if offset is not None:
            offsets = {TopicPartition(self._feed.topic, self._partition): offset}
            deliveries.append(asyncio.ensure_future(producer.send_offsets_to_transaction(offsets, self._feed.group)))
        # aiokafka would commit even though a batch had been refused, so each is waited for.
        await asyncio.gather(*deliveries)
        await producer.commit_transaction()

    def _filled(self, records: OutputBatch) -> Iterator[Any]:
        """As few of the producer's batches as hold the records."""
        keys, values, headers, now_ms = records.keys, records.values, records.headers, time.time_ns() // 1_000_000
        while values:
            batch = self._producer.create_batch()
            taken = fill(batch, keys, values, headers or repeat([]), now_ms)
            keys, values, headers = keys[taken:], values[taken:], headers[taken:]
            yield batch
