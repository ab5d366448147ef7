"""Reading a stretch of the events topic as a worker would see it, without joining the workers' group."""

import time
from collections.abc import AsyncIterator

from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.errors import KafkaError

from streams.kafka import KafkaSettings, Topics
from streams.routing import LogRecord

PATIENCE_SECONDS = 60


class CommittedEvents:
    """A context manager, for one partition."""

    def __init__(self, kafka: KafkaSettings, prefix: str, partition: int) -> None:
        self._place = TopicPartition(Topics(prefix).events, partition)
        self._consumer = AIOKafkaConsumer(
            **kafka.client_options(), isolation_level="read_committed", auto_offset_reset="none", fetch_max_wait_ms=50
        )

    async def __aenter__(self) -> "CommittedEvents":
        await self._consumer.start()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._consumer.stop()

    async def bounds(self) -> tuple[int, int]:
        """The end is where the first open transaction begins, if there is one."""
        places = [self._place]
        first, end = await self._consumer.beginning_offsets(places), await self._consumer.end_offsets(places)
        return first[self._place], end[self._place]

    async def read(self, start: int, end: int) -> AsyncIterator[list[LogRecord]]:
        if start >= end:
            return
        self._consumer.assign([self._place])
        self._consumer.seek(self._place, start)
        position, moved = start, time.monotonic()
        while position < end:
            fetched = (await self._consumer.getmany(timeout_ms=100)).get(self._place, [])
            if records := [record for record in fetched if record.offset < end]:
                yield records
            if position != (position := await self._consumer.position(self._place)):
                moved = time.monotonic()
            elif time.monotonic() - moved > PATIENCE_SECONDS:
                raise KafkaError(f"offset {position} of partition {self._place.partition} did not arrive")
