"""Keeping one partition going for as long as it is assigned: whatever fails, take it over again."""

import asyncio
import logging
import time
from collections.abc import Callable
from contextlib import suppress

from aiokafka.errors import KafkaError

from state.connection import REDIS_ERRORS
from state.store import Displaced
from streams.faust_internals import Feed, Fetch
from streams.inbox import BATCH_RECORDS, Inbox, LostPlace
from streams.metrics import Metrics
from streams.partition import Partition
from streams.routing import LogRecord
from streams.transactions import KafkaLog

logger = logging.getLogger(__name__)

# A transaction costs the same however little it holds, so under a light load events gather for a moment.
GATHER_SECONDS = 0.015
REST_SECONDS = 1
TICK_CHECK_SECONDS = 60

_PASSING = (Displaced, LostPlace, KafkaError, TimeoutError, *REDIS_ERRORS)


class Owner:
    """`task` ends after `stop`, or with an error that trying again cannot mend."""

    def __init__(
        self, index: int, new_partition: Callable[[], Partition], log: KafkaLog, feed: Feed, metrics: Metrics
    ) -> None:
        self.index = index
        self.partition: Partition | None = None  # while it is held
        self.offset: int | None = None  # the next to rate, as last known
        self._new_partition = new_partition
        self._log = log
        self._feed = feed
        self._metrics = metrics
        self._inbox = Inbox()
        self._stopping = False
        self._changed = asyncio.Event()
        self.task = asyncio.create_task(self._run())

    @property
    def ready(self) -> bool:
        return self.partition is not None and not self.partition.rebuilding

    def deliver(self, fetch: Fetch) -> None:
        """It never waits for room, which would hold up the fetches of the other partitions."""
        self._inbox.add(fetch)
        self._changed.set()
        self._regulate()

    async def stop(self, patience_seconds: float) -> None:
        """Let the batch under way finish. If it cannot, the next owner finds it in the outbox or the log."""
        self._stopping = True
        self._changed.set()
        await asyncio.wait([self.task], timeout=patience_seconds if self.partition else 0)
        self.task.cancel()
        await asyncio.wait([self.task])

    def _regulate(self) -> None:
        self._feed.hold_back(self.index, self._inbox.is_full())

    async def _run(self) -> None:
        failures = 0
        try:
            while not self._stopping:
                try:
                    partition = self._new_partition()
                    self.offset = self._inbox.fetched_to = await partition.take()
                    self._inbox.reading = await self._feed.read_from(self.index, self._inbox.fetched_to)
                    self.partition, failures = partition, 0
                    await self._serve(partition)
                except _PASSING as error:
                    failures += 1
                    await self._recover(error, failures)
        finally:
            self._let_go()
            await self._log.close()

    async def _serve(self, partition: Partition) -> None:
        self._metrics.observe_takeover(self.index, partition)
        next_tick = time.monotonic() + TICK_CHECK_SECONDS
        while not self._stopping:
            self._changed.clear()
            records = self._inbox.next_batch()
            self._regulate()
            if records:
                await self._process(partition, records)
            elif not await self._fetch_within(REST_SECONDS):
                await self._rest(partition)
            if time.monotonic() > next_tick:
                await partition.tick(time.time_ns() // 1000)
                next_tick = time.monotonic() + TICK_CHECK_SECONDS
        await partition.rest()

    async def _process(self, partition: Partition, records: list[LogRecord]) -> None:
        started = time.monotonic()
        done = await partition.process(records)
        self._inbox.remove(done.records)
        self.offset = partition.offset
        self._metrics.observe(done)
        if done.batch.instruction:
            self._metrics.observe_bill_runs(self.index, partition)
        if len(self._inbox.records) < BATCH_RECORDS // 10:
            await asyncio.sleep(started + GATHER_SECONDS - time.monotonic())

    async def _rest(self, partition: Partition) -> None:
        await partition.rest()
        position = await self._feed.quiet_position(self.index, self._inbox.reading, self._inbox.fetched_to)
        if position is not None and position > partition.offset:
            await partition.pass_over(position)
            self.offset = position

    async def _fetch_within(self, seconds: float) -> bool:
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                await self._changed.wait()
        return self._changed.is_set()

    async def _recover(self, error: Exception, failures: int) -> None:
        self._let_go()
        self._metrics.recoveries.inc()
        cause = f"{type(error).__name__}: {error}"
        logger.warning(
            "cannot commit; taking the partition over again", extra={"partition": self.index, "cause": cause}
        )
        await self._feed.pause(self.index)
        # If another worker has the partition now, this leaves the group time to say so.
        await asyncio.sleep(min(0.5 * failures, 3))

    def _let_go(self) -> None:
        self.partition, self._inbox = None, Inbox()
        self._metrics.forget_bill_runs(self.index)
        self._regulate()
