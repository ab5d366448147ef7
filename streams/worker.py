"""The worker: it joins the group, gives each assigned partition an owner, and says how it is doing."""

import asyncio
import gc
import logging
from collections.abc import Callable
from contextlib import AbstractAsyncContextManager
from dataclasses import dataclass, field
from functools import partial

from aiokafka.errors import KafkaError
from prometheus_client import CollectorRegistry

from rater.catalog import Catalog
from rater.model.calendar import parse_period
from rater.model.errors import TarifaError
from state.connection import REDIS_ERRORS, Client, connect, eviction_warning, probe, require_keys
from state.opening import open_for_worker, uses_history
from state.postgres import PostgresHistory
from state.reader import Reader
from state.store import RedisStore, changed_partition_count
from state.stored import StoredForOwner
from streams.faust_internals import Feed, Fetch
from streams.history_metrics import HistoryMetrics
from streams.kafka import KafkaSettings, Topics, explained
from streams.metrics import Metrics
from streams.owner import Owner
from streams.partition import Partition
from streams.releases import KafkaReleases, require_moved
from streams.stopping import stop_request
from streams.topics import PartitionCounts, worker_topics
from streams.transactions import KafkaLog
from streams.upkeep import Upkeep

logger = logging.getLogger(__name__)

WATCH_SECONDS = 0.5
PROBE_SECONDS = 3
FINISH_SECONDS = 10  # for a batch under way, at a rebalance
# On a signal. Together they leave a second before the deadline in streams/stopping.py.
LAST_BATCH_SECONDS = 5
LEAVE_GROUP_SECONDS = 2

# Serves HTTP while the worker runs. It is given the metrics, a way to ask why the worker is not ready, and a reader.
Serve = Callable[[CollectorRegistry, Callable[[], str | None], Reader], AbstractAsyncContextManager[None]]


@dataclass(frozen=True)
class Settings:
    kafka: KafkaSettings
    redis_url: str = field(repr=False)
    prefix: str
    partitions: int
    open_months: int
    cached_accounts: int
    session_seconds: float
    history_url: str | None = field(default=None, repr=False)


async def run_worker(settings: Settings, catalog: Catalog, serve: Serve) -> None:
    """Until SIGTERM or SIGINT. Raises a `TarifaError` for what only the operator can mend."""
    stopping = stop_request()
    redis = await connect(settings.redis_url)
    try:
        await require_keys(redis, settings.prefix)
        if warning := await eviction_warning(redis):
            logger.warning(warning)
        topics = await worker_topics(settings.kafka, settings.prefix, settings.partitions)
        worker = Worker(settings, topics, redis)
        reader = Reader(redis, settings.prefix, topics.counts["events"], worker.history)
        async with serve(worker.metrics.registry, worker.not_ready_reason, reader):
            await worker.run(catalog, reader, stopping)
    except KafkaError as error:
        raise TarifaError(f"Kafka at {settings.kafka.address} failed: {explained(error)}.") from None
    finally:
        await redis.aclose()


class Worker:
    def __init__(self, settings: Settings, topics: PartitionCounts, redis: Client) -> None:
        self.metrics = Metrics()
        self._settings = settings
        self._topics = topics
        self._redis = redis
        self._releases = KafkaReleases(settings.kafka, settings.prefix)
        self._log_id = ""
        url = settings.history_url
        self.history = PostgresHistory(url, settings.prefix, self._named_log) if url else None
        self._owners: dict[int, Owner] = {}
        self._stores: dict[int, tuple[RedisStore, StoredForOwner]] = {}
        self._upkeep: list[Upkeep] = []
        self._turn = asyncio.Lock()
        self._closing = False
        self._unreachable: str | None = None
        self._warned: set[str] = set()
        events, group = Topics(settings.prefix).events, f"{settings.prefix}.worker"
        self._feed = Feed(settings.kafka, events, group, settings.session_seconds, self._deliver, self._assign)
        self.metrics.ready.set_function(lambda: self.not_ready_reason() is None)
        self.metrics.partitions.set_function(lambda: len(self._owners))
        self.metrics.cached.set_function(lambda: sum(len(held.accounts.cached) for held in self._held()))
        self.metrics.refused.set_function(lambda: sum(bool(store.trouble) for store, _ in self._stores.values()))
        if self.history:
            self.metrics.registry.register(
                HistoryMetrics(self.history, lambda: self._upkeep, self._waiting_for_history)
            )

    def not_ready_reason(self) -> str | None:
        """Why the worker cannot commit just now, if it cannot."""
        if not self._feed.joined or self._closing:
            return "not in the consumer group"
        for index, (store, stored) in sorted(self._stores.items()):
            if trouble := store.trouble or stored.trouble:
                return f"partition {index} is waiting: {trouble}"
        if waiting := [str(index) for index, owner in sorted(self._owners.items()) if not owner.ready]:
            return f"taking over or rebuilding partition {', '.join(waiting)}"
        return self._unreachable

    async def run(self, catalog: Catalog, reader: Reader, stopping: asyncio.Event) -> None:
        await require_moved(self._redis, self._settings.prefix, await self._releases.known())
        in_use = await uses_history(self._redis, self._settings.prefix, self._topics.counts["events"])
        if in_use:  # before it publishes a release, which a worker that is then refused should not
            await open_for_worker(self.history, in_use=True)
        await self._releases.publish(catalog, self._settings.open_months, self._topics.counts["events"], reader)
        self._log_id = (await self._releases.known())[0].nonce
        if not in_use:
            await open_for_worker(self.history, in_use=False)
        logger.info("started", extra={"catalog": catalog.version, "prefix": self._settings.prefix})
        # Rating makes many objects and no cycles, and a collection would walk every cached account.
        gc.freeze()
        gc.set_threshold(200_000, 50, 1000)
        tasks = [asyncio.create_task(self._feed.run()), asyncio.create_task(self._watch())]
        try:
            while not stopping.is_set():
                self._raise_failures(tasks)
                await asyncio.sleep(0.1)
        finally:
            await self._shut_down(tasks)

    async def _named_log(self) -> str:
        return self._log_id or next((release.nonce for release in await self._releases.known()), "")

    def _waiting_for_history(self) -> int:
        return sum(bool(stored.trouble) for _, stored in self._stores.values())

    def _deliver(self, fetch: Fetch) -> None:
        if owner := self._owners.get(fetch.partition):
            owner.deliver(fetch)

    async def _assign(self, partitions: set[int]) -> None:
        """Every rebalance first takes all partitions away, and with them all that was cached."""
        for upkeep in self._upkeep:
            upkeep.task.cancel()
        owners, self._owners, self._stores, self._upkeep = self._owners, {}, {}, []
        patience = LAST_BATCH_SECONDS if self._closing else FINISH_SECONDS
        await asyncio.gather(*(owner.stop(patience) for owner in owners.values()))
        self.metrics.lag.clear()
        if partitions and not self._closing and not self._partitions_added():
            logger.info("assigned", extra={"partitions": sorted(partitions)})
            capacity = max(self._settings.cached_accounts // len(partitions), 1)
            self._owners = {index: self._owner(index, capacity) for index in partitions}

    def _owner(self, index: int, capacity: int) -> Owner:
        prefix, topics = self._settings.prefix, self._topics
        history, stored = self.history, StoredForOwner(self.history)
        store = RedisStore(self._redis, prefix, index, topics.counts["events"], self._log_id, has_history=bool(history))
        log = KafkaLog(self._settings.kafka, prefix, index, self._feed)
        new_partition = partial(Partition, index, topics, store, log, self._releases, capacity, self._turn, stored)
        owner = Owner(index, new_partition, log, self._feed, self.metrics)
        self._stores[index] = store, stored
        self._upkeep += [Upkeep(owner, store, history, self._releases)] if history else []
        return owner

    def _held(self) -> list[Partition]:
        return [owner.partition for owner in self._owners.values() if owner.partition]

    def _partitions_added(self) -> bool:
        return self._feed.partition_count() > self._topics.counts["events"]

    def _raise_failures(self, tasks: list[asyncio.Task[None]]) -> None:
        for task in [*tasks, *(owner.task for owner in self._owners.values()), *(one.task for one in self._upkeep)]:
            if task.done():
                task.result()
        if failure := self._feed.failure:
            raise failure
        if self._feed.joined and self._partitions_added():
            raise changed_partition_count(
                self._settings.prefix, self._topics.counts["events"], self._feed.partition_count()
            )

    async def _watch(self) -> None:
        """An idle worker would not otherwise know that a server has gone."""
        while True:
            await asyncio.sleep(WATCH_SECONDS)
            if self._feed.joined:
                self._unreachable = await self._probe()
                self._report_catalogs()

    async def _probe(self) -> str | None:
        try:
            async with asyncio.timeout(PROBE_SECONDS):
                await self._measure_lag()
        except (KafkaError, TimeoutError):
            return "Kafka does not answer"
        try:
            async with asyncio.timeout(PROBE_SECONDS):
                await probe(self._redis, self._settings.prefix)
        except REDIS_ERRORS:
            return "Redis does not answer"
        return None

    async def _measure_lag(self) -> None:
        for index, end in (await self._feed.ends(self._owners or [0])).items():
            if (owner := self._owners.get(index)) and owner.offset is not None:
                self.metrics.lag.labels(index).set(max(end - owner.offset, 0))

    def _report_catalogs(self) -> None:
        self.metrics.catalog.clear()
        for partition in self._held():
            self.metrics.catalog.labels(partition.catalog.version).set(1)
            warning = partition.latest_period and partition.catalog.calendar_warning(
                parse_period(partition.latest_period)
            )
            if warning and warning not in self._warned:
                self._warned.add(warning)
                logger.warning(warning)

    async def _shut_down(self, tasks: list[asyncio.Task[None]]) -> None:
        self._closing = True
        await self._assign(set())
        await asyncio.wait([asyncio.create_task(self._feed.stop())], timeout=LEAVE_GROUP_SECONDS)
        for task in tasks:
            task.cancel()
        logger.info("stopped")
