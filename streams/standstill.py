"""Whether an installation stands still enough for its accounts to be moved."""

from aiokafka import TopicPartition
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.errors import for_code

from rater.model.calendar import period_of
from rater.model.errors import TarifaError
from state import keys
from state.layout import HeadFields, Layout
from state.partition_state import decode_partition_state
from streams.committed import CommittedEvents
from streams.internal import INTERNAL
from streams.kafka import KafkaSettings, Topics
from streams.routing import LogRecord


class NotAtRest(TarifaError):
    """The workers have something to finish first."""

    def __init__(self, what: str) -> None:
        super().__init__(
            f"{what}. Nothing was changed. Pause the producers, run a worker until it is ready and its lag is 0, "
            "stop it, and run this again."
        )


async def require_no_workers(admin: AIOKafkaAdminClient, prefix: str) -> None:
    (response,) = await admin.describe_consumer_groups([f"{prefix}.worker"])
    code, _, _, _, _, members, *_ = response.groups[0]
    if code:
        raise for_code(code)()
    if members:
        raise TarifaError(
            f"Workers are running: the group {prefix}.worker has {len(members)}. Stop them all, and run this again. "
            "One that was killed counts until its --session-seconds have passed."
        )


async def require_all_published(admin: AIOKafkaAdminClient, layout: Layout, heads: list[HeadFields]) -> None:
    places = [TopicPartition(Topics(layout.prefix).events, index) for index in range(len(heads))]
    committed = await admin.list_consumer_group_offsets(f"{layout.prefix}.worker", partitions=places)
    for index, head in enumerate(heads):
        state = decode_partition_state(await layout.client.get(layout.base(index) + keys.PARTITION_STATE))
        rated, published = int(head["offset"]), max(committed[places[index]].offset, 0)
        if state.runs and not state.runs[-1].finished:
            raise NotAtRest(f"The bill run for {period_of(state.runs[-1].month)} is under way")
        if state.sweeps:
            raise NotAtRest(f"Partition {index} is part of the way through re-rating or expiring its accounts")
        if rated > published:
            raise NotAtRest(f"Partition {index} has rated records that are not published yet")
        if rated < published:
            raise NotAtRest(f"Redis is behind Kafka in partition {index}")


async def require_no_lag(kafka: KafkaSettings, prefix: str, partition: int, offset: int, end: int) -> None:
    """`end` includes open transactions."""
    async with CommittedEvents(kafka, prefix, partition) as events:
        stable = (await events.bounds())[1]
        async for records in events.read(offset, stable):
            raise NotAtRest(f"Partition {partition} has a lag of {end - records[0].offset:,}")
    if stable < end:
        raise NotAtRest(f"Partition {partition} has a transaction that is still open")


async def require_only_events(kafka: KafkaSettings, prefix: str, partition: int, offset: int) -> None:
    """For a topic that was given more partitions by hand, so that no worker can catch up.

    An event finds its account from any partition. A record of Tarifa's own does not.
    """
    async with CommittedEvents(kafka, prefix, partition) as events:
        async for records in events.read(offset, (await events.bounds())[1]):
            if any(map(_is_internal, records)):
                raise TarifaError(
                    f"The events topic was given more partitions while partition {partition} had work under way, which "
                    "can no longer be finished. Copy the events to a new --prefix; see docs/scaling.md."
                )


def _is_internal(record: LogRecord) -> bool:
    return INTERNAL in dict(record.headers or ())
