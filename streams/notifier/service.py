"""The notifier's loop: read notifications, hand them to their lanes, commit what is settled."""

import asyncio
import logging
from collections.abc import Collection
from contextlib import suppress

from aiokafka import AIOKafkaConsumer, ConsumerRebalanceListener, ConsumerRecord, TopicPartition
from aiokafka.errors import CommitFailedError, IllegalStateError, KafkaError

from rater.model.errors import TarifaError
from streams.kafka import BROKER_DEFAULT, UNCOMPACTED, KafkaSettings, Topics, ensure_topics, explained
from streams.notifier import metrics
from streams.notifier.backlog import Backlog, age_seconds
from streams.notifier.dead_letters import DeadLetters
from streams.notifier.envelope import read_envelope
from streams.notifier.webhook import Webhook
from streams.topic_settings import check_topics

log = logging.getLogger(__name__)

BACKLOG_LIMIT = 10_000  # a partition is not read further while this many of its notifications wait
POLL_MS = 200
GRACE_SECONDS = 3


async def notify(
    kafka: KafkaSettings, topics: Topics, name: str, webhook: Webhook, kinds: Collection[str] = ()
) -> None:
    """Deliver notifications of these kinds (or all) until cancelled. Notifiers of one name share the work."""
    await ensure_topics(kafka, {topics.notifications: (BROKER_DEFAULT, UNCOMPACTED)})
    consumer = AIOKafkaConsumer(
        group_id=f"{topics.prefix}.notifier.{name}",
        isolation_level="read_committed",  # what a worker aborted was never raised
        enable_auto_commit=False,
        auto_offset_reset="earliest",
        heartbeat_interval_ms=1000,
        max_poll_records=1000,
        **kafka.client_options(),
    )
    try:
        async with DeadLetters(kafka, topics, name) as dead_letters:
            await check_topics(kafka, topics, [topics.notifications, topics.dead_letters])
            await _Notifier(consumer, webhook, dead_letters, kinds).run(topics.notifications)
    except* KafkaError as failures:
        raise TarifaError(f"Kafka failed the notifier: {explained(failures.exceptions[0])}.") from failures
    finally:
        with suppress(TimeoutError):
            await asyncio.wait_for(consumer.stop(), GRACE_SECONDS)


class _Notifier(ConsumerRebalanceListener):  # type: ignore[misc]
    def __init__(
        self, consumer: AIOKafkaConsumer, webhook: Webhook, dead_letters: DeadLetters, kinds: Collection[str]
    ) -> None:
        self._consumer = consumer
        self._webhook = webhook
        self._dead_letters = dead_letters
        self._kinds = kinds
        self._tasks = asyncio.TaskGroup()
        self._backlogs: dict[TopicPartition, Backlog] = {}
        self._committed: dict[TopicPartition, int] = {}
        metrics.PENDING.set_function(lambda: sum(map(len, self._backlogs.values())))
        metrics.OLDEST_PENDING_SECONDS.set_function(
            lambda: max((backlog.age_seconds for backlog in self._backlogs.values()), default=0)
        )

    async def run(self, topic: str) -> None:
        self._consumer.subscribe([topic], listener=self)
        await self._consumer.start()
        async with self._tasks:
            try:
                while True:
                    await self._read()
                    await self._commit(self._backlogs)
            finally:
                await self._hand_over()

    def on_partitions_assigned(self, assigned: Collection[TopicPartition]) -> None:
        log.info("delivering", extra={"partitions": sorted(each.partition for each in assigned)})

    async def on_partitions_revoked(self, revoked: Collection[TopicPartition]) -> None:
        await self._hand_over()

    async def _read(self) -> None:
        for partition, backlog in self._backlogs.items():
            (self._consumer.pause if len(backlog) >= BACKLOG_LIMIT else self._consumer.resume)(partition)
        for partition, records in (await self._consumer.getmany(timeout_ms=POLL_MS)).items():
            if partition not in self._backlogs:
                self._backlogs[partition] = Backlog(self._settle, self._tasks)
            for record in records:
                self._sort(record, self._backlogs[partition])

    def _sort(self, record: ConsumerRecord, backlog: Backlog) -> None:
        envelope = read_envelope(record.value)
        if envelope and self._kinds and envelope.kind not in self._kinds:
            metrics.count_settled(envelope.kind, "filtered")
            backlog.skip(record)
        else:
            backlog.add(record, envelope.account if envelope else None)

    async def _settle(self, record: ConsumerRecord) -> None:
        envelope = read_envelope(record.value)
        if envelope is None:
            await self._dead_letter(record, None, "not a notification")
        elif (answer := await self._webhook.deliver(envelope.id, record.value)).accepted:
            metrics.count_settled(envelope.kind, "delivered")
            metrics.LATENCY_SECONDS.observe(age_seconds(record))
        else:
            await self._dead_letter(record, envelope.kind, answer.description)

    async def _dead_letter(self, record: ConsumerRecord, kind: str | None, reason: str) -> None:
        await self._dead_letters.keep(record, reason)
        metrics.count_settled(kind, "dead_lettered")
        details = {"reason": reason, "partition": record.partition, "offset": record.offset}
        log.warning("dead-lettered a notification", extra=details)

    async def _commit(self, backlogs: dict[TopicPartition, Backlog]) -> None:
        offsets = {partition: backlog.resume_offset for partition, backlog in backlogs.items()}
        if not offsets or offsets == self._committed:
            return
        # If the partitions have moved or Kafka is away, the cost is only that some are delivered twice.
        with suppress(CommitFailedError, IllegalStateError, TimeoutError):
            async with asyncio.timeout(GRACE_SECONDS):
                await self._consumer.commit(offsets)
            self._committed = offsets

    async def _hand_over(self) -> None:
        """Stop posting before another notifier starts, or an account's notifications could cross."""
        backlogs, self._backlogs = self._backlogs, {}
        await asyncio.gather(*(backlog.close(GRACE_SECONDS) for backlog in backlogs.values()))
        await self._commit(backlogs)
