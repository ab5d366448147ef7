"""How far `redeliver` has got, kept where it does not expire.

Kafka forgets an idle group's offsets after 7 days by default, and dead letters are kept for 30.
"""

import logging
import time
from contextlib import suppress
from typing import Self

import msgspec
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, ConsumerRecord, TopicPartition

from streams.kafka import KafkaSettings, TopicNotCreated, ensure_topics

log = logging.getLogger(__name__)


class Bookmark(msgspec.Struct, frozen=True):
    offset: int = 0  # of the first letter that has not been offered
    time_ms: int = 0  # no letter before it is newer, which tells them from those of a topic that was made anew

    def is_past(self, letter: ConsumerRecord) -> bool:
        return bool(letter.offset < self.offset and letter.timestamp <= self.time_ms)


class Bookmarks:
    """One for each partition of the dead-letter topic, in a compacted topic that all names share."""

    def __init__(self, kafka: KafkaSettings, topic: str, name: str, producer: AIOKafkaProducer) -> None:
        self._kafka = kafka
        self._topic: str | None = topic
        self._name = name
        self._producer = producer
        self._latest: dict[bytes, Bookmark] = {}

    async def load(self) -> Self:
        try:
            await ensure_topics(self._kafka, {str(self._topic): (1, {"cleanup.policy": "compact"})})
        except TopicNotCreated as error:
            log.warning(f"{error} Without it, letters are posted again once the consumer group's offsets expire.")
            self._topic = None
            return self
        async with AIOKafkaConsumer(auto_offset_reset="earliest", **self._kafka.client_options()) as consumer:
            consumer.assign([partition := TopicPartition(self._topic, 0)])
            end = (await consumer.end_offsets([partition]))[partition]
            while await consumer.position(partition) < end:
                for record in (await consumer.getmany(timeout_ms=200)).get(partition, ()):
                    with suppress(msgspec.DecodeError):
                        self._latest[record.key] = msgspec.json.decode(record.value or b"{}", type=Bookmark)
        return self

    def of(self, partition: int) -> Bookmark:
        return self._latest.get(self._key(partition), Bookmark())

    async def move(self, partition: int, offset: int, letter_ms: int = 0) -> None:
        if self._topic:
            bookmark = Bookmark(offset, max(time.time_ns() // 1_000_000, letter_ms, self.of(partition).time_ms))
            self._latest[key := self._key(partition)] = bookmark
            await self._producer.send_and_wait(self._topic, msgspec.json.encode(bookmark), key, partition=0)

    def _key(self, partition: int) -> bytes:
        return f"{self._name}/{partition}".encode()
