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
from operator import attrgetter
from typing import Protocol

from rater.catalog import Catalog
from rater.ledger.context import Context
from rater.ledger.messages import Expire, Rerate
from rater.model.errors import TarifaError
from state import keys
from state.accounts import Accounts
from state.store import Head, Store
from streams.batch import Batch
from streams.internal import Internal, RerateAll, ToPartition, UseRelease
from streams.outbox import Outbox, OutputBatch, pack, unpack
from streams.releases import CatalogRelease
from streams.routing import LogRecord, Router
from streams.topics import PartitionCounts

logger = logging.getLogger(__name__)


class Log(Protocol):
    """One partition's share of Kafka."""

    async def fence(self) -> None:
        """End the last owner's transaction one way or the other, and stop it from beginning another."""

    async def published(self) -> int | None:
        """The group's committed offset."""

    async def bounds(self) -> tuple[int, int]: ...

    async def publish(self, output_batches: list[OutputBatch], offset: int | None) -> None:
        """In one transaction."""


class Releases(Protocol):
    async def release(self, number: int | None) -> tuple[CatalogRelease, Catalog]:
        """With no number, the first ever published."""

    async def newest(self) -> CatalogRelease: ...


@dataclass(frozen=True)
class Done:
    records: int
    batch: Batch
    published: bool  # and not only replayed into Redis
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
    ) -> None:
        """`turn` is shared by a worker's partitions, of which one rates at a time."""
        self.accounts = Accounts(store, capacity)
        self.offset = 0
        self.latest_period = ""
        self._index = index
        self._topics = topics
        self._store = store
        self._log = log
        self._releases = releases
        self._turn = turn
        self._published = 0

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
        await self._use_release(head.release)
        if (newest := await self._releases.newest()).number > self._release.number:
            await self._tell([(None, UseRelease(newest.number))])
        return first if untouched else self.offset

    async def process(self, records: Sequence[LogRecord]) -> Done:
        """Make some of the records final, from the first on."""
        if self.rebuilding and records[0].offset >= self._published:
            await self.pass_over(self._published)
        if replaying := self.rebuilding:
            records = records[: bisect_left(records, self._published, key=attrgetter("offset"))]
        # 1 and 2. Load the accounts and rate. A failure here has changed nothing outside this process.
        batch = Batch(self.accounts, self._context, self._new_outbox())
        count = await batch.rate(self._router().read(records), self._turn)
        if batch.instruction:
            await self._obey(batch.instruction, batch.outbox)
        offset, output_batches = records[count - 1].offset + 1, [] if replaying else batch.outbox.output_batches()
        # 3. Commit to Redis, with the records as an outbox. From here the batch is never rated again;
        #    after a failure the next owner publishes the outbox.
        commands, outbox = batch.changes.commands(), pack(output_batches)
        started = time.perf_counter()
        await self._store.commit(offset, self._release.number, commands, outbox)
        commit_seconds = time.perf_counter() - started
        # 4. Publish the records and the offset together, so that the offset tells whether they are out.
        if not replaying:
            await self._log.publish(output_batches, offset)
            self._published = offset
        self.offset, self.latest_period = offset, max(self.latest_period, batch.latest_period)
        self.accounts.trim()
        return Done(count, batch, not replaying, commit_seconds)

    async def pass_over(self, offset: int) -> None:
        """Move on to an offset before which there are only transaction markers and aborted records.

        Otherwise an idle partition would show as lagging, and as having lost events once Kafka trimmed those.
        """
        await self._store.commit(offset, self._release.number, {}, b"")
        if offset > self._published:
            await self._log.publish([], offset)
            self._published = offset
        self.offset = offset

    async def rest(self) -> None:
        """Between batches. Raises if Redis has changed under this owner, or could not take a commit."""
        await self._store.confirm()

    async def expire(self, cutoff: int) -> None:
        """The clock only prompts it: the decision goes through the log, where a rebuild finds it again."""
        if numbers := await self._store.in_suspense_before(cutoff):
            await self._tell([(number, Expire(number, cutoff)) for number in numbers])

    def _router(self) -> Router:
        return Router(
            self._topics.prefix, self._index, self._topics.counts["events"], self.accounts, self._context.codec
        )

    def _new_outbox(self) -> Outbox:
        return Outbox(self._topics.prefix, self._topics.counts, self._index)

    async def _tell(self, messages: list[tuple[str | None, Internal]]) -> None:
        outbox = self._new_outbox()
        outbox.add_messages(messages)
        await self._log.publish(outbox.output_batches(), None)

    async def _use_release(self, number: int | None) -> None:
        self._release, self.catalog = await self._releases.release(number)
        self._context = Context(self.catalog, self._release.open_months)
        await self._store.keep_catalog(self.catalog)

    async def _obey(self, instruction: ToPartition, outbox: Outbox) -> None:
        if isinstance(instruction, RerateAll):
            numbers = await self._store.members(keys.ACCOUNTS)
            outbox.add_messages((number, Rerate(number, instruction.month)) for number in numbers)
        elif instruction.number > self._release.number:
            before = self.catalog.version
            await self._use_release(instruction.number)
            self.accounts.clear()  # their terms are of the old catalog
            # Accounts move to a new catalog at their next event; those that wait for a price, at once.
            if self.catalog.version != before:
                outbox.add_messages((number, Rerate(number)) for number in await self._store.members(keys.UNPRICED))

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
        await self._log.publish(unpack(head.outbox) if head.outbox else [], head.offset)
        self._published = head.offset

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
