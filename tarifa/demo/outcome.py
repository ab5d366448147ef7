"""What came out of the topics and reached the webhook, gathered as any consumer would."""

import asyncio
from collections import Counter, defaultdict
from collections.abc import AsyncIterator, Collection
from contextlib import asynccontextmanager
from decimal import Decimal
from typing import Any

import msgspec
from aiohttp import web
from aiokafka import AIOKafkaConsumer, TopicPartition

from rater.model.errors import TarifaError
from rater.model.invoices import Invoice
from rater.model.records import Notification, Rated, Rejected
from streams.kafka import KafkaSettings, Topics
from streams.notifier.receiver import Receiver
from tarifa.stack.ports import LOOPBACK

CLOSE_SECONDS = 2

Published = Rated | Notification | Rejected

_decode = msgspec.json.Decoder(Published).decode


class Outcome:
    """Totals of all records, and the records themselves for the `watched` numbers."""

    def __init__(self, watched: Collection[str]) -> None:
        self.rated = 0
        self.revisions = 0
        self.charged = Decimal(0)
        self.currency = ""
        self.plans: set[str] = set()
        self.rejections: Counter[str] = Counter()
        self.notifications: set[str] = set()
        self.records: dict[tuple[str, str], list[Published]] = defaultdict(list)  # by subscriber and event id
        self.posted: dict[str, dict[str, Any]] = {}  # to the webhook, by notification id
        self.invoices: dict[str, Invoice | None] = {}
        self._watched = watched

    @property
    def answered(self) -> int:
        """How many events have been rated or turned away."""
        return self.rated + self.rejections.total()

    def add(self, record: Published) -> None:
        if isinstance(record, Notification):
            self.notifications.add(record.id)
            return
        if isinstance(record, Rated):
            self.rated += record.revision == 0
            self.revisions += record.revision > 0
            self.charged += Decimal(record.delta)
            self.currency = record.currency
            self.plans.add(record.plan)
        # A further line's first events may outrun its account's snapshot. They are rated when that arrives.
        elif record.reason != "unknown_subscriber":
            self.rejections[record.reason] += 1
        if record.id and record.subscriber and record.subscriber in self._watched:
            self.records[record.subscriber, record.id].append(record)


class Tap:
    """Reads the committed records of the output topics into an `Outcome`."""

    def __init__(self, consumer: AIOKafkaConsumer, kafka: KafkaSettings, outcome: Outcome) -> None:
        self._consumer = consumer
        self._kafka = kafka
        self._outcome = outcome

    async def read(self) -> None:
        for messages in (await self._consumer.getmany(timeout_ms=100)).values():
            for message in messages:
                self._outcome.add(_decode(message.value))

    async def read_to_end(self) -> None:
        """A transaction becomes visible one partition at a time, so the ends are asked for with open ones included."""
        async with AIOKafkaConsumer(**self._kafka.client_options()) as uncommitted:
            ends: dict[TopicPartition, int] = await uncommitted.end_offsets(list(self._consumer.assignment()))
        for partition, end in ends.items():
            while await self._consumer.position(partition) < end:
                await self.read()


@asynccontextmanager
async def tapping(kafka: KafkaSettings, topics: Topics, outcome: Outcome) -> AsyncIterator[Tap]:
    names = (topics.rated, topics.notifications, topics.rejected)
    options = {"isolation_level": "read_committed", "auto_offset_reset": "earliest", "fetch_max_wait_ms": 100}
    consumer = AIOKafkaConsumer(*names, **options, **kafka.client_options())
    try:
        await consumer.start()
        yield Tap(consumer, kafka, outcome)
    finally:
        # In a task of its own: with Kafka away, `stop` raises a CancelledError that would hide the real failure.
        await asyncio.wait([asyncio.create_task(consumer.stop())], timeout=CLOSE_SECONDS)


class _Recorder(Receiver):
    def __init__(self, secret: str, outcome: Outcome) -> None:
        super().__init__(secret)
        self._outcome = outcome

    def note(self, notification: dict[str, Any]) -> None:
        super().note(notification)
        self._outcome.posted[notification["id"]] = notification


@asynccontextmanager
async def receiving(port: int, secret: str, outcome: Outcome) -> AsyncIterator[None]:
    """Serves the example receiver, and notes each notification that it accepts."""
    runner = web.AppRunner(_Recorder(secret, outcome).app, access_log=None, shutdown_timeout=1)
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, LOOPBACK, port).start()
        except OSError as error:
            raise TarifaError(f"The receiver cannot listen on {LOOPBACK}:{port} ({error.strerror}).") from None
        yield
    finally:
        await runner.cleanup()
