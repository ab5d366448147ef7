"""Raising the partition count.

A release in the catalogs topic records the new count, and the offset of each partition from which it holds. That one
record decides the matter. All that follows from it can be done again: after an interruption, or years later for a Redis
that has been emptied.
"""

from collections.abc import Callable
from dataclasses import dataclass

from aiokafka.admin import AIOKafkaAdminClient, NewPartitions

from rater.model.errors import TarifaError
from state.errors import torn
from state.format import FORMAT
from state.layout import HeadFields, Layout, Repartition, Stage, of_different_moments, placed_by
from state.repartitioning import move_accounts
from streams import standstill
from streams.control_log import ControlLog
from streams.kafka import KafkaSettings, Topics, led_topics
from streams.rebuild import Rebuild
from streams.releases import CatalogRelease, repartitions_in
from streams.standstill import NotAtRest

# Is told what is going on, and how many of how many partitions are done.
Watcher = Callable[[str, int, int], None]


@dataclass(frozen=True)
class Repartitioner:
    kafka: KafkaSettings
    admin: AIOKafkaAdminClient
    log: ControlLog
    layout: Layout
    rebuild: Rebuild
    watcher: Watcher

    async def raise_to(self, partitions: int) -> bool:
        """Returns whether there was anything to do."""
        releases = await self.log.releases.known()
        if partitions < (least := max(releases[-1].partitions, await self._topic_count())):
            raise TarifaError(f"{self._topic} has {least} partitions, and Kafka can only add to them.")
        finished = [await self._finish(move) for move in repartitions_in(releases)]
        if partitions > releases[-1].partitions:
            return await self._finish(await self._decide(releases, partitions))
        return await self._give_up(partitions) or any(finished)

    async def _decide(self, releases: list[CatalogRelease], partitions: int) -> Repartition:
        newest, was = releases[-1], releases[-1].partitions
        if newest.format < FORMAT:
            raise TarifaError("The workers ran an earlier release of Tarifa. Upgrade them, and let them catch up.")
        await standstill.require_no_workers(self.admin, self.layout.prefix)
        await self._grow_topic(partitions, validate_only=True)
        heads = await self.layout.heads(was)
        if not all(head and placed_by(head) == was for head in heads):
            raise NotAtRest(f"Redis lacks some of the partitions of {self.layout.prefix} (check --redis)")
        for index, head in enumerate(heads):
            if "torn" in head:
                raise torn(self.layout.base(index), head["torn"])
        # Locked first and checked then, so that not even a worker that was frozen can commit after the check.
        offsets = [int(head["offset"]) for head in heads]
        for index, offset in enumerate(offsets):
            await self.layout.lock(index, was, offset)
        try:
            await self._require_at_rest(heads, releases)
        except TarifaError:
            await self._give_up(was)
            raise
        return await self.log.releases.publish_repartition(newest, offsets, partitions)

    async def _require_at_rest(self, heads: list[HeadFields], releases: list[CatalogRelease]) -> None:
        await standstill.require_all_published(self.admin, self.layout, heads)
        grown_by_hand, ends = await self._topic_count() > len(heads), await self.log.ends(len(heads))
        for index, head in enumerate(heads):
            place = self.kafka, self.layout.prefix, index, int(head["offset"])
            if grown_by_hand:
                await standstill.require_only_events(*place)
            else:
                await standstill.require_no_lag(*place, ends[index])
            if int(head.get("edition", releases[0].number)) != releases[-1].number:
                raise NotAtRest(f"Partition {index} has not taken up the newest catalog")

    async def _give_up(self, partitions: int) -> bool:
        """Undo the locks of a repartition that was never decided. Returns whether there were any."""
        locked = {index: head for index, head in enumerate(await self.layout.heads(partitions)) if "was" in head}
        for index, head in locked.items():
            await self.layout.lock(index, partitions, int(head["offset"]))
            await self.layout.unlock(index, partitions=partitions)
        return bool(locked)

    async def _finish(self, move: Repartition) -> bool:
        await self._grow_topic(move.partitions)
        stages = await self.layout.stages(move)
        if min(stages) == Stage.AFTER:
            return False
        if max(stages) - min(stages) > 1:
            raise of_different_moments(self.layout.prefix)
        await standstill.require_no_workers(self.admin, self.layout.prefix)
        for index, stage in enumerate(stages[: move.was]):
            if stage == Stage.BEFORE:
                self.watcher("Rebuilding Redis as far as the move", index, move.was)
                await self.rebuild.up_to(move, index)
        await move_accounts(self.layout, move, lambda done: self.watcher("Moving the accounts", done, move.was))
        return True

    async def _grow_topic(self, partitions: int, *, validate_only: bool = False) -> None:
        """The output topics keep their counts, so that an account's records stay in one partition, in order."""
        if await self._topic_count() < partitions:
            await self.admin.create_partitions({self._topic: NewPartitions(partitions)}, validate_only=validate_only)
            if not validate_only:
                await led_topics(self.admin, {self._topic: partitions})

    async def _topic_count(self) -> int:
        return (await led_topics(self.admin, {self._topic: 1}))[self._topic]

    @property
    def _topic(self) -> str:
        return Topics(self.layout.prefix).events
