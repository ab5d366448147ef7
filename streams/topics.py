"""Creating the worker's topics."""

from collections.abc import Mapping
from dataclasses import dataclass

from streams.kafka import KafkaSettings, TopicPlan, Topics, ensure_topics

DEFAULT_PARTITIONS = 4

# Redis can be rebuilt only from a log that reaches back, so Kafka is not to trim these by default.
_KEPT = {"retention.ms": "-1"}


@dataclass(frozen=True)
class PartitionCounts:
    prefix: str
    counts: Mapping[str, int]  # of partitions, by topic without the prefix


async def prepare_topics(kafka: KafkaSettings, prefix: str, partitions: int = DEFAULT_PARTITIONS) -> PartitionCounts:
    """Create the topics that are missing. Outputs get as many partitions as the events topic really has."""
    topics = Topics(prefix)
    counts = await ensure_topics(kafka, {topics.events: (partitions, _KEPT), topics.catalogs: (1, _KEPT)})
    like_events: TopicPlan = counts[topics.events], {}
    counts |= await ensure_topics(
        kafka, dict.fromkeys((topics.rated, topics.notifications, topics.rejected), like_events)
    )
    return PartitionCounts(prefix, {name.removeprefix(f"{prefix}."): count for name, count in counts.items()})


async def create_topics(kafka: KafkaSettings, prefix: str) -> int:
    """For a producer. Returns the partition count of the events topic."""
    return (await prepare_topics(kafka, prefix)).counts["events"]
