"""A command's way to the workers: it writes Tarifa's own records to the events topic."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition
from aiokafka.errors import KafkaError

from rater.model.errors import TarifaError
from streams.internal import Internal, internal_header
from streams.kafka import KafkaSettings, Topics, admin_client, explained
from streams.outbox import to_json
from streams.releases import KafkaReleases


class ControlLog:
    """`topics` are those that exist."""

    def __init__(
        self,
        kafka: KafkaSettings,
        prefix: str,
        topics: set[str],
        producer: AIOKafkaProducer,
        consumer: AIOKafkaConsumer,
    ) -> None:
        self._topics = topics
        self.releases = KafkaReleases(kafka, prefix)
        self._prefix = prefix
        self._topic = Topics(prefix).events
        self._producer = producer
        self._consumer = consumer

    def require_invoices_topic(self) -> None:
        """A partition that could not publish its invoices would stop rating too."""
        if (topic := Topics(self._prefix).invoices) not in self._topics:
            raise TarifaError(f"The topic {topic} does not exist. Create it, or let a worker do so when it starts.")

    async def send(self, partition: int, message: Internal) -> None:
        headers = internal_header(self._prefix)
        await self._producer.send_and_wait(self._topic, to_json(message), partition=partition, headers=headers)

    async def ends(self, partitions: int) -> list[int]:
        """Open transactions included."""
        wanted = [TopicPartition(self._topic, index) for index in range(partitions)]
        ends = await self._consumer.end_offsets(wanted)
        return [ends[partition] for partition in wanted]


@asynccontextmanager
async def control_log(kafka: KafkaSettings, prefix: str) -> AsyncIterator[ControlLog]:
    async with admin_client(kafka) as admin:
        topics = set(await admin.list_topics())
    if Topics(prefix).catalogs not in topics:
        raise TarifaError(f"No worker has run with the prefix {prefix}. Check --kafka and --prefix.")
    try:
        async with (
            AIOKafkaProducer(**kafka.client_options(), enable_idempotence=True) as producer,
            AIOKafkaConsumer(**kafka.client_options()) as consumer,
        ):
            yield ControlLog(kafka, prefix, topics, producer, consumer)
    except KafkaError as error:
        cause = explained(error)
        raise TarifaError(f"Kafka at {kafka.address} failed: {cause}. It is safe to run this again.") from None
