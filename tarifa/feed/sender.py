"""Events to Kafka. An event counts as sent only once Kafka has acknowledged it."""

import asyncio
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager, suppress

from aiokafka import AIOKafkaProducer
from aiokafka.errors import KafkaError

from rater.model.errors import TarifaError
from streams.kafka import KafkaSettings, Topics, admin_client
from streams.topics import create_topics

# An idempotent producer retries for ever, so the giving up is done here.
PATIENCE_SECONDS = 60
CLOSE_SECONDS = 2

# Kafka takes a megabyte. Far less shows the worker that an event is too long.
MOST_BYTES_SENT = 256 * 1024

Message = tuple[bytes | None, bytes]  # a key and an event


class Sender:
    def __init__(self, producer: AIOKafkaProducer, topic: str, address: str) -> None:
        self._producer = producer
        self._topic = topic
        self._address = address

    async def send(self, messages: Sequence[Message]) -> None:
        try:
            async with asyncio.timeout(PATIENCE_SECONDS):
                sent = [await self._producer.send(self._topic, event[:MOST_BYTES_SENT], key) for key, event in messages]
                outcomes = await asyncio.gather(*sent, return_exceptions=True)
        except TimeoutError:
            raise self._failure(f"no answer in {PATIENCE_SECONDS} s") from None
        except KafkaError as error:
            raise self._failure(error) from error
        for outcome in outcomes:
            if isinstance(outcome, BaseException):
                raise self._failure(outcome) from outcome

    def _failure(self, cause: object) -> TarifaError:
        return TarifaError(
            f"Kafka at {self._address} did not take every event for {self._topic} ({cause}). "
            "When it is well, feed the same files again: what did arrive is not charged twice."
        )


@asynccontextmanager
async def connected(kafka: KafkaSettings, prefix: str) -> AsyncIterator[Sender]:
    topic = Topics(prefix).events
    async with admin_client(kafka) as admin:
        exists = topic in await admin.list_topics()
    if not exists:  # asked first, as a feeder may have the right to write this topic and no other
        await create_topics(kafka, prefix)
    producer = AIOKafkaProducer(**kafka.client_options(), enable_idempotence=True, linger_ms=5, max_batch_size=1 << 18)
    try:
        await _start(producer, kafka)
        yield Sender(producer, topic, kafka.address)
    finally:
        with suppress(TimeoutError, KafkaError):  # all that was not acknowledged has been reported
            await asyncio.wait_for(producer.stop(), CLOSE_SECONDS)


async def _start(producer: AIOKafkaProducer, kafka: KafkaSettings) -> None:
    try:
        await asyncio.wait_for(producer.start(), PATIENCE_SECONDS)
    except (TimeoutError, KafkaError) as error:
        raise TarifaError(f"Kafka at {kafka.address} did not accept a producer: {error!r}") from error
