"""Bringing a Redis that is older than a repartition up to it. A worker cannot, since it places by the new count."""

import asyncio
from dataclasses import dataclass
from functools import partial

from state import keys
from state.invoices import today
from state.layout import Layout, Repartition, is_blank, of_different_moments
from state.mover import Mover
from state.opening import open_for_worker, uses_history
from state.postgres import PostgresHistory
from state.store import RedisStore
from state.stored import StoredForOwner
from state.unmoved import RedisUnmoved
from streams.committed import CommittedEvents
from streams.control import Releases
from streams.inbox import BATCH_RECORDS
from streams.kafka import KafkaSettings
from streams.outbox import OutputBatch
from streams.partition import Log, Partition
from streams.topics import PartitionCounts
from streams.upkeep import packed_catalog

CACHED_ACCOUNTS = 120_000

_TOPICS = "events", "rated", "notifications", "rejected", "invoices"


@dataclass(frozen=True)
class Rebuild:
    kafka: KafkaSettings
    layout: Layout
    releases: Releases
    history: PostgresHistory | None

    async def up_to(self, move: Repartition, index: int) -> None:
        layout, end = self.layout, move.offsets[index]
        await self._make_claimable(move, index)
        await open_for_worker(self.history, in_use=await uses_history(layout.client, layout.prefix, move.was))
        store = RedisStore(layout.client, layout.prefix, index, move.was, layout.log_id, has_history=bool(self.history))
        topics = PartitionCounts(layout.prefix, dict.fromkeys(_TOPICS, move.was))
        mover = self.history and Mover(RedisUnmoved(store), self.history, partial(packed_catalog, self.releases))
        async with CommittedEvents(self.kafka, layout.prefix, index) as events:
            log, stored = _PublishedLog(end, await events.bounds()), StoredForOwner(self.history)
            partition = Partition(index, topics, store, log, self.releases, CACHED_ACCOUNTS, asyncio.Lock(), stored)
            async for records in events.read(await partition.take(), end):
                while records:
                    del records[: (await partition.process(records[:BATCH_RECORDS])).records]
                while mover and await mover.move_some(today()):  # or years of journals would pile up in Redis
                    pass
            await partition.pass_over(end)

    async def _make_claimable(self, move: Repartition, index: int) -> None:
        head = (await self.layout.heads(index + 1))[index]
        if is_blank(head):
            await self.layout.client.delete(self.layout.base(index) + keys.HEAD)
        elif int(head["offset"]) > move.offsets[index]:
            raise of_different_moments(self.layout.prefix)
        elif "was" in head:  # a backup that caught an earlier attempt, which was refused
            await self.layout.lock(index, move.was, int(head["offset"]))
            await self.layout.unlock(index, partitions=move.was)


class _PublishedLog(Log):
    """A log all of whose effects are out already, so that nothing is left to publish."""

    def __init__(self, published: int, bounds: tuple[int, int]) -> None:
        self._published = published
        self._bounds = bounds

    async def fence(self) -> None:
        pass

    async def published(self) -> int:
        return self._published

    async def bounds(self) -> tuple[int, int]:
        return self._bounds

    async def publish(self, output_batches: list[OutputBatch], offset: int | None) -> None:
        pass
