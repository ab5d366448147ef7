"""Creating the worker's topics."""

from collections.abc import Mapping
from dataclasses import dataclass

from streams.kafka import KafkaSettings, Topics, ensure_topics

DEFAULT_PARTITIONS = 4
DAY_MS = 86_400_000

# Records are keyed by account, so compaction, were it the broker's default, would keep only each account's last.
UNCOMPACTED = {"cleanup.policy": "delete"}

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
    counts = await ensure_topics(kafka, {topics.events: (partitions, _KEPT), topics.catalogs: (1, _KEPT)})
    outputs = dict.fromkeys((topics.rated, topics.notifications, topics.rejected), UNCOMPACTED)
    outputs[topics.invoices] = _INVOICES
    counts |= await ensure_topics(kafka, {name: (counts[topics.events], config) for name, config in outputs.items()})
    return PartitionCounts(prefix, {name.removeprefix(f"{prefix}."): count for name, count in counts.items()})


async def create_topics(kafka: KafkaSettings, prefix: str) -> int:
    """For a producer. Returns the partition count of the events topic."""
    return (await prepare_topics(kafka, prefix)).counts["events"]
