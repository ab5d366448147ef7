"""The background work that a history needs: moving what the batches have packed, and deleting what nothing needs."""

import asyncio
import logging
import time
from functools import partial

from aiokafka.errors import KafkaError

from state.connection import REDIS_ERRORS
from state.errors import Displaced, HistoryError, Refused
from state.format import encode_catalog
from state.history import History
from state.invoices import today
from state.janitor import review_some
from state.mover import Mover
from state.store import RedisStore
from state.unmoved import RedisUnmoved
from streams.control import Releases
from streams.owner import Owner
from streams.partition import Partition

logger = logging.getLogger(__name__)

MOVE_SECONDS = 1
REVIEW_SECONDS = 600


class Upkeep:
    """For one partition. `task` runs until it is cancelled."""

    def __init__(self, owner: Owner, store: RedisStore, history: History, releases: Releases) -> None:
        self._owner = owner
        self._partitions = store.partitions
        self._redis = RedisUnmoved(store)
        self._history = history
        self._packed_catalog = partial(packed_catalog, releases)
        self._held: Partition | None = None
        self._mover = Mover(self._redis, history, self._packed_catalog)
        self._next_review = 0.0
        self._failure: str | None = None
        self.task = asyncio.create_task(self._run())

    @property
    def waiting(self) -> int:
        return self._mover.waiting

    @property
    def failing(self) -> bool:
        return self._failure is not None

    async def _run(self) -> None:
        while True:
            try:
                has_more = await self._step()
            except (HistoryError, Refused) as error:
                if str(error) != self._failure:
                    logger.warning("cannot move history to PostgreSQL; it stays in Redis", extra={"cause": str(error)})
                self._failure, has_more = str(error), False
            except (Displaced, KafkaError, *REDIS_ERRORS):  # the owner meets the same, and reports it
                has_more = False
            await asyncio.sleep(0 if has_more else MOVE_SECONDS)

    async def _step(self) -> bool:
        partition = self._owner.partition
        if partition and partition is not self._held:  # Redis may be another by now
            self._held, self._mover = partition, Mover(self._redis, self._history, self._packed_catalog)
        has_more = await self._mover.move_some(today())
        if self._mover.waiting:
            self._failure = None
        is_whole = partition and partition is self._owner.partition and not partition.rebuilding
        if is_whole and not has_more and (self._failure or time.monotonic() > self._next_review):
            has_more = await review_some(self._redis, self._history, self._owner.index, self._partitions, today())
            self._next_review, self._failure = 0 if has_more else time.monotonic() + REVIEW_SECONDS, None
        return has_more


async def packed_catalog(releases: Releases, version: str) -> bytes:
    """From Kafka, since Redis keeps only the latest."""
    known = releases.up_to(await releases.newest())
    _, catalog = await releases.release(next(one.number for one in known if one.catalog == version))
    return await asyncio.to_thread(encode_catalog, catalog)
