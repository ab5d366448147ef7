"""One partition's share of Kafka: its transactional producer, and its offsets."""

import asyncio
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import repeat
from typing import Any

from aiokafka import AIOKafkaProducer, TopicPartition
from aiokafka.errors import InvalidTransactionTimeout, KafkaConnectionError, KafkaError

from rater.model.errors import TarifaError
from streams.faust_internals import Feed, abandon, failure_of, fill
from streams.kafka import BATCH_BYTES, KafkaSettings, explained
from streams.outbox import OutputBatch

# How long Kafka may acknowledge nothing. A quota can silence a healthy broker for longer, so after
# such a silence the next attempt waits twice as long.
PATIENCE_SECONDS = 20
MOST_PATIENCE_SECONDS = 320

# How long a transaction may last: the first of these that the broker allows. It is fixed at the fence, before
# the outbox's size is known. A dead owner's transaction does not last this long, since the next fence aborts it.
TRANSACTION_SECONDS = (900, 300, 120, 60)


class KafkaLog:
    def __init__(self, kafka: KafkaSettings, prefix: str, partition: int, feed: Feed) -> None:
        self._kafka = kafka
        self._prefix = prefix
        self._partition = partition
        self._feed = feed
        self._producer: AIOKafkaProducer = None
        self._patience: float = PATIENCE_SECONDS
        self._transaction_seconds = TRANSACTION_SECONDS[0]
        self._last_moved = 0.0

    async def fence(self) -> None:
        for self._transaction_seconds in TRANSACTION_SECONDS:
            with suppress(InvalidTransactionTimeout):
                return await self._start_producer()
        raise TarifaError(
            f"Kafka does not allow a transaction of {self._transaction_seconds} s. "
            "Raise transaction.max.timeout.ms on its brokers."
        )

    async def published(self) -> int | None:
        async with asyncio.timeout(PATIENCE_SECONDS):
            return await self._feed.committed(self._partition)

    async def bounds(self) -> tuple[int, int]:
        async with asyncio.timeout(PATIENCE_SECONDS):
            return await self._feed.bounds(self._partition)

    async def publish(self, output_batches: Iterable[OutputBatch], offset: int | None) -> None:
        """It may take as long as it needs, provided that Kafka keeps acknowledging records."""
        started = self._last_moved = time.monotonic()
        # When aiokafka's sender dies, as it does on being fenced, some of its callers wait for ever.
        transaction, failure = asyncio.ensure_future(self._transact(output_batches, offset)), failure_of(self._producer)
        try:
            while not (transaction.done() or failure.done()) and (left := self._patience_left()) > 0:
                await asyncio.wait([transaction, failure], timeout=left, return_when=asyncio.FIRST_COMPLETED)
        finally:
            transaction.cancel()
        if transaction.done() and not transaction.exception():
            self._patience = PATIENCE_SECONDS
            return
        # With its sender dead, aiokafka may also fail an assertion of its own. The sender has the real cause.
        causes = [_cause(task) for task in (failure, transaction) if task.done() and not task.cancelled()]
        cause = next(filter(None, causes), f"nothing was acknowledged for {self._patience} s")
        if self._patience_left() <= 0:
            self._patience = min(2 * self._patience, MOST_PATIENCE_SECONDS)
        if time.monotonic() - started > self._transaction_seconds:
            cause += f"; it may last only {self._transaction_seconds} s, so raise the producer's quota"
        raise KafkaError(f"the transaction did not commit: {cause}")

    async def close(self) -> None:
        """An open transaction is left to the next fence, which aborts it."""
        producer, self._producer = self._producer, None
        if producer:
            with suppress(KafkaError, TimeoutError):
                await abandon(producer)

    async def _start_producer(self) -> None:
        await self.close()
        self._producer = AIOKafkaProducer(
            **self._kafka.client_options(),
            transactional_id=f"{self._feed.group}.{self._partition}",
            transaction_timeout_ms=self._transaction_seconds * 1000,
            max_batch_size=BATCH_BYTES,
            retry_backoff_ms=20,
            # Shorter, and aiokafka would give up on a throttled broker before `publish` does.
            request_timeout_ms=int(self._patience * 1000) + 1000,
        )
        async with asyncio.timeout(PATIENCE_SECONDS):
            try:
                await self._producer.start()
            except AssertionError:  # aiokafka's, when a broker that has just come back does not yet list itself
                raise KafkaConnectionError("Kafka lists no broker") from None

    async def _transact(self, output_batches: Iterable[OutputBatch], offset: int | None) -> None:
        producer = self._producer
        await producer.begin_transaction()
        deliveries = []
        for records in output_batches:
            for batch in self._filled(records):
                # This waits until the batch before is on its way, so only two of a partition's are ever held.
                sent = await producer.send_batch(batch, f"{self._prefix}.{records.topic}", partition=records.partition)
                sent.add_done_callback(self._moved)
                deliveries.append(sent)
        if offset is not None:
            offsets = {TopicPartition(self._feed.topic, self._partition): offset}
            deliveries.append(asyncio.ensure_future(producer.send_offsets_to_transaction(offsets, self._feed.group)))
        # aiokafka would commit even though a batch had been refused, so each is waited for.
        await asyncio.gather(*deliveries)
        await producer.commit_transaction()

    def _moved(self, sent: asyncio.Future[Any]) -> None:
        if not sent.cancelled() and not sent.exception():
            self._last_moved = time.monotonic()

    def _patience_left(self) -> float:
        return self._last_moved + self._patience - time.monotonic()

    def _filled(self, records: OutputBatch) -> Iterator[Any]:
        """As few of the producer's batches as hold the records."""
        keys, values, headers, now_ms = records.keys, records.values, records.headers, time.time_ns() // 1_000_000
        while values:
            batch = self._producer.create_batch()
            taken = fill(batch, keys, values, headers or repeat([]), now_ms)
            keys, values, headers = keys[taken:], values[taken:], headers[taken:]
            yield batch


def _cause(task: asyncio.Future[None]) -> str | None:
    error = task.exception()
    # Its traceback would keep the whole outbox alive, attempt after attempt, until a rare collection.
    return explained(error.with_traceback(None)) if error else None
