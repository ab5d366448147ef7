"""Every use of what Faust and aiokafka do not promise. Both are pinned, and tests pin these assumptions.

Faust's own path costs far more for each record than rating does, acknowledges an event whose agent
failed, and reads aborted transactions. So here its agent is handed whole fetches, Faust neither
commits nor seeks, and the consumer reads only what is committed.
"""

import asyncio
import logging
from collections.abc import AsyncIterable, Awaitable, Callable, Coroutine, Iterable
from dataclasses import dataclass
from itertools import count, repeat, takewhile
from typing import Any, TypeVar

import aiokafka
import faust
from aiokafka import TopicPartition
from aiokafka.consumer import fetcher
from aiokafka.coordinator.assignors.roundrobin import RoundRobinPartitionAssignor
from aiokafka.errors import IllegalStateError, OffsetOutOfRangeError
from aiokafka.producer import sender
from faust.app.base import BootStrategy
from faust.transport.drivers import aiokafka as driver
from faust.types import TP

from streams.kafka import KafkaSettings

T = TypeVar("T")

# A subclass of a Faust service would log its every start and stop under this module's name.
logging.getLogger(__name__).setLevel(logging.WARNING)

# How long aiokafka waits when the broker has not quite finished the transaction before. Its 20 ms
# would be nearly half of the whole latency.
sender.BACKOFF_OVERRIDE = 0.003

# The bytes that a fetch waits for, and for how many ms at most. Under steady traffic an answer for every few records
# would keep the broker and the worker busier than the transactions do, and so delay them.
_AT_ONCE, _GATHERED = (1, 100), (32 * 1024, 15)
_STEADY_RECORDS = 4


def _unwrapped(value: bytes) -> bytes:
    """As a consumer's `value_deserializer`, asks for records as aiokafka's parser makes them."""
    return value


class _PartitionRecords(fetcher.PartitionRecords):  # type: ignore[misc]
    """Copying each record into a `ConsumerRecord` costs several times what parsing it does."""

    def __iter__(self) -> Any:
        return self._records_iterator

    def _consumer_record(self, tp: TopicPartition, record: Any) -> Any:
        return record if self._value_deserializer is _unwrapped else super()._consumer_record(tp, record)


fetcher.PartitionRecords = _PartitionRecords


@dataclass(frozen=True)
class Fetch:
    """Records of one partition. With none, the offset that was asked for is not in the log."""

    partition: int
    reading: int  # which call of `read_from` this follows
    start: int  # where the fetch before it ended, so that a lost one is noticed
    records: list[Any]
    size: int  # of their values, in bytes


class Feed:
    """The events topic, through a Faust app. A partition gives nothing until `read_from` says where to begin."""

    def __init__(
        self,
        kafka: KafkaSettings,
        topic: str,
        group: str,
        session_seconds: float,
        on_fetch: Callable[[Fetch], None],
        on_assignment: Callable[[set[int]], Awaitable[None]],
    ) -> None:
        self.topic = topic
        self.group = group
        self.joined = False
        self._on_assignment = on_assignment
        self._app = app = _App(group, kafka, session_seconds)

        async def rate(fetches: AsyncIterable[Fetch]) -> None:
            async for fetch in fetches:
                on_fetch(fetch)

        app.agent(app.topic(topic, schema=_AsItIs(), acks=False), name="rate")(rate)
        app.on_partitions_revoked.connect(self._revoked)
        app.on_partitions_assigned.connect(self._assigned)

    @property
    def failure(self) -> BaseException | None:
        services = self._app, self._app.consumer, self._thread, self._app._fetcher
        crash = next((service.crash_reason for service in services if service.crash_reason), None)
        # After an error that it cannot retry, aiokafka leaves the group alone until `getmany` has raised it.
        # Faust goes around `getmany`, so the worker would never rejoin.
        return crash or getattr(getattr(self._thread._consumer, "_coordinator", None), "_pending_exception", None)

    async def run(self) -> None:
        await self._app.start()

    async def stop(self) -> None:
        await self._app.stop()

    async def read_from(self, partition: int, offset: int) -> int:
        """Returns the number that the fetches from here on will carry as their `reading`."""
        return await self._in_thread(self._thread.read_from(self._tp(partition), offset))

    async def pause(self, partition: int) -> None:
        await self._in_thread(self._thread.pause(self._tp(partition)))

    def hold_back(self, partition: int, held: bool) -> None:
        """While it is held back, a partition gives no more than what is on its way. Pausing would discard a fetch."""
        held_back = self._thread.held_back
        if held:
            held_back.add(partition)
        elif partition in held_back:
            held_back.remove(partition)
            self._thread.thread_loop.call_soon_threadsafe(self._thread.look_again)

    async def committed(self, partition: int) -> int | None:
        offset: int | None = await self._in_thread(self._consumer.committed(self._tp(partition)))
        return offset

    async def bounds(self, partition: int) -> tuple[int, int]:
        """The first offset, and the end of what is committed."""
        tp = self._tp(partition)
        first = await self._in_thread(self._consumer.beginning_offsets([tp]))
        return first[tp], (await self.ends([partition]))[partition]

    async def ends(self, partitions: Iterable[int]) -> dict[int, int]:
        ends = await self._in_thread(self._consumer.end_offsets(list(map(self._tp, partitions))))
        return {tp.partition: end for tp, end in ends.items()}

    async def quiet_position(self, partition: int, reading: int | None, fetched_to: int) -> int | None:
        """How far the consumer has read, if it has met no record since `fetched_to`."""
        return await self._in_thread(self._thread.quiet_position(self._tp(partition), reading, fetched_to))

    def partition_count(self) -> int:
        return len(self._consumer.partitions_for_topic(self.topic) or ())

    @property
    def _thread(self) -> "_Thread":
        consumer: Any = self._app.consumer
        thread: _Thread = consumer._thread
        return thread

    @property
    def _consumer(self) -> Any:
        return self._thread._ensure_consumer()

    def _tp(self, partition: int) -> TopicPartition:
        return TopicPartition(self.topic, partition)

    async def _in_thread(self, call: Coroutine[Any, Any, T]) -> T:
        return await asyncio.wrap_future(asyncio.run_coroutine_threadsafe(call, self._thread.thread_loop))

    async def _revoked(self, *_: Any, **__: Any) -> None:
        self.joined = False
        await self._on_assignment(set())

    async def _assigned(self, *_: Any, **__: Any) -> None:
        await self._on_assignment({tp.partition for tp in self._consumer.assignment()})
        self.joined = True


def fill(batch: Any, keys: list[bytes | None], values: list[bytes], headers: Iterable[Any], now_ms: int) -> int:
    """Append as many records as fit a producer's batch, and return how many."""
    # The batch's own `append` checks and wraps each record in Python; the builder under it is compiled.
    appended = map(batch._builder.append, count(batch._relative_offset), repeat(now_ms), keys, values, headers)
    taken = len(list(takewhile(bool, appended)))
    batch._relative_offset += taken
    return taken


def failure_of(producer: aiokafka.AIOKafkaProducer) -> asyncio.Future[None]:
    """Ends when the producer can send no more."""
    task: asyncio.Future[None] = producer._sender.sender_task
    return task


async def abandon(producer: aiokafka.AIOKafkaProducer) -> None:
    """Close a producer without flushing. `stop` would wait for a broker that may never answer."""
    producer._closed = True
    task = producer._sender.sender_task
    async with asyncio.timeout(5):
        # Cancelled once, the sender waits for its requests; cancelled again, it gives them up.
        while task and not task.done():
            task.cancel()
            await asyncio.sleep(0.001)
        await producer.client.close()


class _AsItIs(faust.Schema[Any, Any]):
    def loads_key(self, *_: Any, **__: Any) -> None:
        return None

    def loads_value(self, app: Any, message: Any, **_: Any) -> Any:
        return message.value


@dataclass(frozen=True)
class _Wanted:
    """The partitions to take records of. aiokafka asks each time that it looks, so they may change meanwhile."""

    active: set[TP]
    held_back: set[int]

    def __contains__(self, tp: TP) -> bool:
        return tp in self.active and tp.partition not in self.held_back


class _Thread(driver.AIOKafkaConsumerThread):
    """Runs in the consumer's own thread, where heartbeats go on while a batch is rated."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self.held_back: set[int] = set()
        self._serial = count(1)
        self._readings: dict[TopicPartition, tuple[int, int]] = {}

    def _create_worker_consumer(self, transport: Any) -> aiokafka.AIOKafkaConsumer:
        app: Any = self.app
        session_ms = int(app.conf.broker_session_timeout * 1000)
        return aiokafka.AIOKafkaConsumer(
            **app.kafka.client_options(),
            client_id=app.conf.id,
            group_id=app.conf.id,
            partition_assignment_strategy=[RoundRobinPartitionAssignor],
            isolation_level="read_committed",
            enable_auto_commit=False,
            value_deserializer=_unwrapped,
            auto_offset_reset="none",  # an offset that is gone must stop the worker, not be jumped over
            fetch_max_wait_ms=_AT_ONCE[1],
            session_timeout_ms=session_ms,
            heartbeat_interval_ms=min(session_ms // 4, 1000),
            rebalance_timeout_ms=30_000,
            metadata_max_age_ms=10_000,
        )

    async def on_partitions_assigned(self, assigned: set[TP], generation_id: int = 0) -> None:
        self._readings.clear()
        for tp in assigned:
            self._ensure_consumer().seek(TopicPartition(*tp), 0)  # any position will do while it is paused
            await self.pause(TopicPartition(*tp))
        await super().on_partitions_assigned(assigned, generation_id)

    async def seek_to_committed(self) -> dict[TP, int]:
        return {}

    def verify_event_path(self, now: float, tp: TP) -> None:
        """Faust's watchdog waits for acknowledgements, and there are none."""

    async def read_from(self, tp: TopicPartition, offset: int) -> int:
        self._ensure_consumer().seek(tp, offset)
        self._ensure_consumer().resume(tp)
        self._readings[tp] = reading = next(self._serial), offset
        return reading[0]

    async def quiet_position(self, tp: TopicPartition, reading: int | None, fetched_to: int) -> int | None:
        position: int = await self._ensure_consumer().position(tp)
        # Looked at second: a fetch moves the position and the reading together, with no await between.
        return position if self._readings.get(tp) == (reading, fetched_to) else None

    async def pause(self, tp: TopicPartition) -> None:
        self._readings.pop(tp, None)
        try:
            self._ensure_consumer().pause(tp)
        except IllegalStateError:
            return  # it is no longer assigned

    def look_again(self) -> None:
        """For records that were passed over, without waiting for the broker to send others."""
        buffered = self._ensure_consumer()._fetcher
        for waiter in buffered._fetch_waiters:
            buffered._notify(waiter)

    async def _fetch_records(
        self, consumer: Any, active_partitions: Any, timeout: Any = None, max_records: Any = None
    ) -> Any:
        try:
            wanted: Any = _Wanted(active_partitions, self.held_back)
            fetched = await super()._fetch_records(consumer, wanted, timeout, max_records)
        except OffsetOutOfRangeError as error:
            fetched = {tp: [] for tp in error.args[0]}
            for tp in fetched:
                consumer.pause(tp)
        pace = _GATHERED if sum(map(len, fetched.values())) >= _STEADY_RECORDS else _AT_ONCE
        consumer._fetcher._fetch_min_bytes, consumer._fetcher._fetch_max_wait_ms = pace
        return {tp: [self._carrier(tp, records)] for tp, records in fetched.items() if tp in self._readings}

    def _carrier(self, tp: Any, records: list[Any]) -> aiokafka.ConsumerRecord:
        """One record for Faust that holds a whole fetch. Its offset only has to rise, or Faust drops it."""
        reading, start = self._readings[tp]
        self._readings[tp] = reading, records[-1].offset + 1 if records else start
        fetch = Fetch(tp.partition, reading, start, records, sum([len(record.value or b"") for record in records]))
        return aiokafka.ConsumerRecord(tp.topic, tp.partition, next(self._serial), 0, 0, None, fetch, None, 0, 0, ())


class _Consumer(driver.Consumer):
    def _new_consumer_thread(self) -> _Thread:
        return _Thread(self, loop=self.loop, beacon=self.beacon)

    def on_buffer_full(self, tp: TP) -> None:
        """Faust would stop fetching for a whole second. Waiting for room in the buffer is enough."""


class _Transport(driver.Transport):
    Consumer = _Consumer


class _Boot(BootStrategy):
    """Only the consumer and the agent: no producer, web server, leader topic or reply topic."""

    def server(self) -> Iterable[Any]:
        return [self.app.consumer, self.app.agents, self.app.topics, self.app.tables]


class _App(faust.App):
    BootStrategy = _Boot

    def __init__(self, group: str, kafka: KafkaSettings, session_seconds: float) -> None:
        self.kafka = kafka
        super().__init__(
            group,
            loop=asyncio.get_running_loop(),
            broker="kafka://",  # unused: the consumer is made from `kafka`
            broker_session_timeout=session_seconds,
            stream_buffer_maxsize=4,
            stream_wait_empty=False,
            stream_recovery_delay=0,
            topic_allow_declare=False,
            topic_disable_leader=True,
            web_enabled=False,
        )

    def _new_transport(self) -> _Transport:
        return _Transport(self.conf.broker_consumer, self, loop=self.loop)

    def _create_directories(self) -> None:
        """There are no tables to keep on disk."""
