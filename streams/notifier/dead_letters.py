"""Notifications that the webhook refused: keeping them, and offering them again."""

import asyncio
from collections import Counter
from collections.abc import AsyncGenerator
from contextlib import aclosing, suppress
from typing import Literal, Self

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, ConsumerRecord, TopicPartition
from aiokafka.errors import KafkaError

from rater.model.errors import TarifaError
from streams.kafka import DAY_MS, UNCOMPACTED, KafkaSettings, Topics, ensure_topics, explained
from streams.notifier.bookmarks import Bookmark, Bookmarks
from streams.notifier.envelope import read_envelope
from streams.notifier.webhook import Webhook

RETENTION_DAYS = 30
REDELIVERY_ATTEMPTS = 3
CLOSE_SECONDS = 3

Outcome = Literal["delivered", "refused", "unreadable"]


class DeadLetters:
    """One notifier's share of the dead-letter topic. A header on each letter says whose it is."""

    def __init__(self, kafka: KafkaSettings, topics: Topics, name: str) -> None:
        self._kafka = kafka
        self._topic = topics.dead_letters
        self._bookmarks_topic = topics.redelivered
        self._name = name
        self._group = f"{topics.prefix}.redeliver.{name}"
        self._owner = ("notifier", name.encode())

    async def __aenter__(self) -> Self:
        config = {**UNCOMPACTED, "retention.ms": str(RETENTION_DAYS * DAY_MS)}
        counts = await ensure_topics(self._kafka, {self._topic: (1, config)})
        self._partitions = [TopicPartition(self._topic, number) for number in range(counts[self._topic])]
        self._producer = AIOKafkaProducer(enable_idempotence=True, **self._kafka.client_options())
        await self._producer.start()
        return self

    async def __aexit__(self, *_: object) -> None:
        # With Kafka away this would wait for ever. A letter left unsent has not been committed either.
        with suppress(TimeoutError):
            await asyncio.wait_for(self._producer.stop(), CLOSE_SECONDS)

    async def keep(self, record: ConsumerRecord, reason: str) -> None:
        """Returns once Kafka has the letter."""
        headers = [self._owner, ("reason", reason.encode())]
        await self._producer.send_and_wait(self._topic, record.value or b"", record.key, headers=headers)

    async def redeliver(self, webhook: Webhook) -> Counter[Outcome]:
        """Offer each waiting letter to the webhook, oldest first."""
        outcomes: Counter[Outcome] = Counter()
        try:
            async with aclosing(self._waiting()) as letters:
                async for letter in letters:
                    outcomes[await self._offer(letter, webhook)] += 1
        except KafkaError as error:
            raise TarifaError(f"Kafka failed while dead letters were replayed: {explained(error)}.") from error
        return outcomes

    async def _offer(self, letter: ConsumerRecord, webhook: Webhook) -> Outcome:
        envelope = read_envelope(letter.value)
        if envelope is None:
            return "unreadable"
        answer = await webhook.deliver(envelope.id, letter.value, attempts=REDELIVERY_ATTEMPTS)
        if answer.accepted:
            return "delivered"
        if answer.status is None:
            raise TarifaError(
                f"The webhook does not answer ({answer.description}). "
                "The remaining dead letters are kept: run this again when it is back."
            )
        await self.keep(letter, answer.description)
        return "refused"

    async def _waiting(self) -> AsyncGenerator[ConsumerRecord, None]:
        """Our letters since the last replay. Each is committed when the caller comes back for the next."""
        consumer = AIOKafkaConsumer(
            group_id=self._group,
            enable_auto_commit=False,
            auto_offset_reset="earliest",
            **self._kafka.client_options(),
        )
        bookmarks = await Bookmarks(self._kafka, self._bookmarks_topic, self._name, self._producer).load()
        async with consumer:
            consumer.assign(self._partitions)
            # The ends are fixed now, or a letter refused again would come round for ever.
            for partition, end in (await consumer.end_offsets(self._partitions)).items():
                # The group's offset comes first while it lasts, so that an operator can set it back on purpose.
                if (offset := await consumer.committed(partition)) is not None:
                    await bookmarks.move(partition.partition, offset)
                done = bookmarks.of(partition.partition) if offset is None else Bookmark()
                while await consumer.position(partition) < end:
                    letter = await consumer.getone(partition)
                    if done.is_past(letter):
                        continue
                    if self._owner in letter.headers:
                        yield letter
                    await bookmarks.move(letter.partition, letter.offset + 1, letter.timestamp)
                    await consumer.commit({partition: letter.offset + 1})
