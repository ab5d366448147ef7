"""The commit protocol of one partition: how it is taken over, and how a batch becomes final.

Safety never rests on the consumer group. Whoever took the partition last has fenced all earlier
owners out of both Kafka and Redis, so an owner that wakes up late can only fail.
"""

import asyncio
import logging
import time
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from operator import attrgetter
from typing import Protocol

from rater.catalog import Catalog
from rater.model.errors import TarifaError
from state.accounts import Accounts
from state.errors import HistoryError
from state.store import Head, Store
from state.stored import StoredForOwner
from streams.batch import Batch
from streams.control import Control, Releases
from streams.counts import Counts, with_counts, without_counts
from streams.internal import Tick, ToPartition, UseRelease
from streams.outbox import Outbox, OutputBatch, pack, unpack
from streams.routing import LogRecord, Router
from streams.topics import PartitionCounts

logger = logging.getLogger(__name__)

MOST_BATCH_BYTES = 1536 * 1024  # of the records that it reads


class Log(Protocol):
    """One partition's share of Kafka."""

    async def fence(self) -> None:
        """End the last owner's transaction one way or the other, and stop it from beginning another."""

    async def published(self) -> int | None:
        """The group's committed offset."""

    async def bounds(self) -> tuple[int, int]: ...

    async def publish(self, output_batches: list[OutputBatch], offset: int | None) -> None:
        """In one transaction."""


@dataclass(frozen=True)
class Done:
    records: int
    batch: Batch
    counts: Counts | None  # None if it was only replayed into Redis
    commit_seconds: float


class Partition:
    """Good until anything raises. Then memory may be ahead of Redis, and a new one must `take` over."""

    def __init__(
        self,
        index: int,
        topics: PartitionCounts,
        store: Store,
        log: Log,
        releases: Releases,
        capacity: int,
        turn: asyncio.Lock,
        stored: StoredForOwner | None = None,
    ) -> None:
        """`turn` is shared by a worker's partitions, of which one rates at a time."""
        stored = stored or StoredForOwner(None)
        self.accounts = Accounts(store, capacity, stored)
        self.control = Control(index, topics.counts["events"], store, releases)
        self.recovered: Counts | None = None  # of the outbox that `take` published
        self.offset = 0
        self.latest_period = ""
        self._index = index
        self._topics = topics
        self._store = store
        self._stored = stored
        self._log = log
        self._releases = releases
        self._turn = turn
        self._published = 0

    @property
    def catalog(self) -> Catalog:
        return self.control.context.catalog

    @property
    def rebuilding(self) -> bool:
        return self.offset < self._published

    async def take(self) -> int:
        """Become the owner, bring Kafka level with Redis, and return the offset to read from."""
        await self._log.fence()
        head = await self._store.claim()
        published = await self._log.published()  # only after the fence can it no longer move
        first, end = await self._log.bounds()
        await self._store.check()  # or these three may be of different moments
        self.offset, self._published = head.offset, published or 0
        untouched = published is None and head.offset == 0
        if not untouched:
            self._require_in_log(first, end)
        if head.offset > self._published:
            await self._publish_outbox(head)
        elif self.rebuilding:
            logger.warning("Redis is behind Kafka; rebuilding it", extra=self._place())
        await self._stored.wait(rebuilding=self.rebuilding)
        await self.control.open(head.release)
        if (newest := await self._releases.newest()).number > self.control.release.number:
            await self._tell(UseRelease(newest.number))
        return first if untouched else self.offset

    async def process(self, records: Sequence[LogRecord]) -> Done:
        """Make some of the records final, from the first on."""
        if self.rebuilding and records[0].offset >= self._published:
            await self.pass_over(self._published)
        if replaying := self.rebuilding:
            records = records[: bisect_left(records, self._published, key=attrgetter("offset"))]
        # 1 and 2. Load the accounts and rate. A failure here has changed nothing outside this process.
        batch = Batch(self.accounts, self.control.context, self._new_outbox())
        try:
            count = await batch.rate(self._router().read(_within_bytes(records)), self._turn)
        except HistoryError:
            if batch.before_need:  # the records before the one that needs PostgreSQL do not wait with it
                self.accounts.clear()
                await self.process(records[: batch.before_need])
                await self.rest()
            raise
        self.control.add_to_run(batch.outputs, batch.changes)
        if batch.received_ms:
            self.control.make_way_for_events()
        if batch.instruction:
            await self._obey(batch.instruction, batch, replaying)
        offset, output_batches = records[count - 1].offset + 1, [] if replaying else batch.outbox.output_batches()
        # 3. Commit to Redis, with the records as an outbox. From here the batch is never rated again;
        #    after a failure the next owner publishes the outbox.
        counts = Counts.of(batch.outputs, batch.outcomes)
        commands, outbox = batch.changes.commands(), pack(with_counts(output_batches, counts))
        started = time.perf_counter()
        await self._store.commit(offset, self.control.release.number, commands, outbox)
        commit_seconds = time.perf_counter() - started
        # 4. Publish the records and the offset together, so that the offset tells whether they are out.
        if not replaying:
            await self._log.publish(output_batches, offset)
            self._published = offset
        self.offset, self.latest_period = offset, max(self.latest_period, batch.latest_period)
        self.accounts.trim()
        self._stored.note_progress()
        return Done(count, batch, None if replaying else counts, commit_seconds)

    async def pass_over(self, offset: int) -> None:
        """Move on to an offset before which there are only transaction markers and aborted records.

        Otherwise an idle partition would show as lagging, and as having lost events once Kafka trimmed those.
        """
        await self._store.commit(offset, self.control.release.number, {}, b"")
        if offset > self._published:
            await self._log.publish([], offset)
            self._published = offset
        self.offset = offset

    async def rest(self) -> None:
        """Between batches. Raises if Redis has changed under this owner, or could not take a commit."""
        await self._store.confirm()

    async def tick(self, now: int) -> None:
        """The clock only prompts it: the day passes through the log, where a rebuild finds it again."""
        if not self.rebuilding and self.control.awaits_tick(now):
            await self._tell(Tick(now))

    def _router(self) -> Router:
        return Router(
            self._topics.prefix, self._index, self._topics.counts["events"], self.accounts, self.control.context.codec
        )

    def _new_outbox(self) -> Outbox:
        return Outbox(self._topics.prefix, self._topics.counts, self._index)

    async def _tell(self, instruction: ToPartition) -> None:
        outbox = self._new_outbox()
        outbox.add_control(self._index, instruction)
        await self._log.publish(outbox.output_batches(), None)

    async def _obey(self, instruction: ToPartition, batch: Batch, rebuilding: bool) -> None:
        release = self.control.release
        await self.control.obey(instruction, batch.changes, batch.outbox, rebuilding=rebuilding)
        if self.control.release is not release:
            self.accounts.clear()  # their terms are of the old catalog

    async def _publish_outbox(self, head: Head) -> None:
        if head.outbox and head.outbox_from != self._published:
            if self._published:  # it may only be stale, if a rival has fenced this owner; then this raises
                await self._log.publish([], self._published)
            raise TarifaError(
                f"Partition {self._index}: Redis has the records of offsets {head.outbox_from} to {head.offset - 1} in "
                f"its outbox, but the consumer group's offset was lost or moved, so it is unknown whether they were "
                f"published. Look in the output topics; then set the offset to {head.offset} if they were, or to "
                f"{head.outbox_from} if not. If the offset is right and Redis was restored, restore an older backup."
            )
        output_batches, counts = without_counts(unpack(head.outbox) if head.outbox else [])
        await self._log.publish(output_batches, head.offset)
        self._published, self.recovered = head.offset, counts

    def _require_in_log(self, first: int, end: int) -> None:
        where = f"Partition {self._index} of {self._topics.prefix}.events"
        if self.offset < first:
            raise TarifaError(
                f"{where} begins at offset {first}, but Redis has rated only up to {self.offset}: the log no longer "
                f"reaches back, and rating on would use wrong counters. Restore a Redis backup from offset {first} or "
                "later, or feed the accounts and the open months' events to a new --prefix."
            )
        if self.offset > end:
            raise TarifaError(
                f"{where} ends at offset {end}, but Redis has rated up to {self.offset}: Kafka has lost events. "
                "Restore the topic, or feed the accounts and the open months' events to a new --prefix."
            )

    def _place(self) -> dict[str, int]:
        return {"partition": self._index, "offset": self.offset, "published": self._published}


def _within_bytes(records: Sequence[LogRecord]) -> Sequence[LogRecord]:
    """One record at least."""
    sizes = list(accumulate([len(record.value or b"") for record in records]))
    return records[: max(bisect_left(sizes, MOST_BATCH_BYTES), 1)]
