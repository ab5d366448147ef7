"""Creating the worker's topics."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass

from streams.kafka import DAY_MS, UNCOMPACTED, KafkaSettings, TopicNotCreated, Topics, ensure_topics
from streams.topic_settings import check_topics

logger = logging.getLogger(__name__)

DEFAULT_PARTITIONS = 4

# Redis can be rebuilt only from a log that reaches back, so Kafka is not to trim these by default.
_KEPT = {**UNCOMPACTED, "retention.ms": "-1", "retention.bytes": "-1"}
# An invoice is published once, so it waits for its reader as long as Tarifa itself keeps it: 24 months.
_INVOICES = {**_KEPT, "retention.ms": str(731 * DAY_MS)}


@dataclass(frozen=True)
class PartitionCounts:
    prefix: str
    counts: Mapping[str, int]  # of partitions, by topic without the prefix


async def prepare_topics(kafka: KafkaSettings, prefix: str, partitions: int = DEFAULT_PARTITIONS) -> PartitionCounts:
    """Create the topics that are missing. Outputs get as many partitions as the events topic really has."""
    topics = Topics(prefix)
    counts = await _for_rating(kafka, topics, partitions)
    return _without_prefix(prefix, counts | await _for_invoices(kafka, topics, counts[topics.events]))


async def worker_topics(kafka: KafkaSettings, prefix: str, partitions: int) -> PartitionCounts:
    """The same, and check their settings. Rating does not wait for an invoices topic that may not be created."""
    topics = Topics(prefix)
    counts = await _for_rating(kafka, topics, partitions)
    try:
        counts |= await _for_invoices(kafka, topics, counts[topics.events])
    except TopicNotCreated as error:
        logger.warning(f"{error} Before you close a month, create it and restart the workers.")
    await check_topics(kafka, topics, counts)
    return _without_prefix(prefix, {topics.invoices: 1} | counts)  # whatever is created later has a first partition


async def create_topics(kafka: KafkaSettings, prefix: str) -> int:
    """For a producer. Returns the partition count of the events topic."""
    topics = Topics(prefix)
    return (await _for_rating(kafka, topics, DEFAULT_PARTITIONS))[topics.events]


async def _for_rating(kafka: KafkaSettings, topics: Topics, partitions: int) -> dict[str, int]:
    counts = await ensure_topics(kafka, {topics.events: (partitions, _KEPT), topics.catalogs: (1, _KEPT)})
    outputs = topics.rated, topics.notifications, topics.rejected
    return counts | await ensure_topics(kafka, dict.fromkeys(outputs, (counts[topics.events], UNCOMPACTED)))


async def _for_invoices(kafka: KafkaSettings, topics: Topics, partitions: int) -> dict[str, int]:
    return await ensure_topics(kafka, {topics.invoices: (partitions, _INVOICES)})


def _without_prefix(prefix: str, counts: Mapping[str, int]) -> PartitionCounts:
    return PartitionCounts(prefix, {name.removeprefix(f"{prefix}."): count for name, count in counts.items()})
