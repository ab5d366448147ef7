"""One installation under measurement, with a Redis of its own, and a PostgreSQL if its build has one."""

import asyncio
import json
import subprocess
import sys
import time
import uuid
from collections import Counter
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import redis
from confluent_kafka import Consumer, TopicPartition
from confluent_kafka.admin import AdminClient

from bench.processes import cpu_seconds
from streams.kafka import KafkaSettings
from streams.topics import DEFAULT_PARTITIONS, prepare_topics
from tarifa.stack import Postgres, Redis
from tests.support.worker import Installation

PATIENCE_SECONDS = 1800
MOST_MARKERS = 50
# Uncommitted, since a worker that is held still may be in the middle of a transaction.
_OBSERVING = {
    "isolation.level": "read_uncommitted",
    "enable.auto.commit": False,
    "enable.partition.eof": True,
    "fetch.wait.max.ms": 5,
}
SLOT_BYTES = 16  # a key's share of Redis's own table, which MEMORY USAGE leaves out
_TABLE_BYTES = "SELECT coalesce(sum(pg_total_relation_size(relid)), 0) FROM pg_stat_user_tables"


class Cpu(dict):
    """CPU-seconds, by who spent them."""

    def __sub__(self, earlier):
        return Cpu({who: seconds - earlier[who] for who, seconds in self.items()})

    @property
    def total(self):
        return sum(self.values())


class Deployment(Installation):
    def __init__(self, kafka, build, cache, postgres):
        history = {"TARIFA_HISTORY": postgres.url} if postgres else {}
        environment = {"TARIFA_SESSION_SECONDS": "10", **build.environment, **history}
        super().__init__(kafka.address, cache.url, f"bench-{uuid.uuid4().hex[:8]}", environment)
        self.build, self.redis, self.postgres = build, cache, postgres
        self._keys = redis.Redis.from_url(cache.url, socket_timeout=120)
        self._observing = Consumer({**self.client, "group.id": f"{self.prefix}.worker", **_OBSERVING})

    def __exit__(self, *failure):
        self._observing.close()
        self._keys.close()
        super().__exit__(*failure)

    def cpu(self):
        """So far, of the running workers and of the stores."""
        servers = {"Redis": self.redis, "PostgreSQL": self.postgres}
        workers = sum(cpu_seconds(worker.process.pid) for worker in self.workers if worker.alive)
        return Cpu(worker=workers, **{name: cpu_seconds(server.pid) for name, server in servers.items() if server})

    def rate(self, *sources):
        """Send events, and wait for all their effects. Returns the CPU that went into that."""
        before = self.cpu()
        for source in sources:
            self.send(source)
        self.drain()
        return self.cpu() - before

    def drain(self):
        wait(self.is_drained, 0.05)

    def is_drained(self, only=None):
        """Whether every record of the events topic, or of `only` one partition, has been rated and published."""
        assert any(worker.alive for worker in self.workers), "no worker is running"
        topic, ends = f"{self.prefix}.events", self._ends(only)
        places = self._observing.committed([TopicPartition(topic, index) for index in ends])
        behind = [place for place in places if max(place.offset, 0) < ends[place.partition]]
        if any(place.offset < max(ends[place.partition] - MOST_MARKERS, 0) for place in behind):
            return False
        if any(map(self._has_record_from, behind)) or (only is None and self._awaits_moving()):
            return False
        return ends == self._ends(only)

    def _awaits_moving(self):
        """History moves to PostgreSQL in the background, and that is part of the work."""
        lists = (f"{self.prefix}:{{{index}}}:unmoved" for index in range(DEFAULT_PARTITIONS))
        return self.postgres and self._keys.exists(*lists)

    def _ends(self, only):
        return {index: end for index, end in self.ends("events").items() if only in (None, index)}

    def _has_record_from(self, place):
        """What follows a committed offset may be only the markers of transactions."""
        self._observing.assign([place])
        message = self._observing.poll(2)
        self._observing.unassign()
        return message is None or not message.error()

    def command(self, *arguments):
        """Run one of Tarifa's commands, however long it takes. Returns the records that it printed."""
        command = [sys.executable, "-m", "tarifa", *map(str, arguments)]
        done = subprocess.run(command, env=self.environment, capture_output=True, text=True)
        assert done.returncode in (0, 1) and "Traceback" not in done.stderr, done.stderr
        return [json.loads(line) for line in done.stdout.splitlines()]

    def redis_bytes(self):
        """By the kind of key. Left out are the catalogs and the last batch's outbox, which grow with nothing."""
        keys, pipeline, used = self._keys.keys("*:{*}:*"), self._keys.pipeline(transaction=False), Counter()
        for key in keys:
            pipeline.memory_usage(key, samples=0)
        for key, size in zip(keys, pipeline.execute(), strict=True):
            if size and (kind := key.split(b":")[2].decode()) not in ("head", "outbox"):
                used[kind] += size + SLOT_BYTES
        return used

    def redis_info(self):
        return self._keys.info()

    def postgres_bytes(self):
        """Of every table on disk, with its indexes and TOAST."""
        return int(self.postgres.sql(_TABLE_BYTES))


@contextmanager
def deployment(setting, build=None):
    """New topics and empty stores, with the worker's own defaults."""
    build = build or setting.build
    with ExitStack() as held:
        directory = Path(held.enter_context(TemporaryDirectory(dir=setting.directory)))
        cache = held.enter_context(Redis(directory / "redis"))
        postgres = held.enter_context(Postgres(directory / "postgres")) if build.history else None
        site = held.enter_context(Deployment(setting.kafka, build, cache, postgres))
        topics = asyncio.run(prepare_topics(KafkaSettings(setting.kafka.address), site.prefix))
        yield site
    admin = AdminClient(site.client)
    for deleted in admin.delete_topics([f"{site.prefix}.{topic}" for topic in topics.counts]).values():
        deleted.result()


def open_accounts(*loads):
    """Each is a deployment and its workload. The workers are stopped after, so the next start with nothing cached."""
    workers = [site.start_worker(wait=False) for site, _ in loads]
    for site, workload in loads:
        site.send(workload.snapshots)
    for (site, workload), worker in zip(loads, workers, strict=True):
        site.drain()
        for month in workload.history():
            site.rate(month)
        assert worker.stop() == 0


def wait(condition, interval_seconds=0.01):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not condition():
        assert time.monotonic() < deadline, "the run is stuck"
        time.sleep(interval_seconds)
