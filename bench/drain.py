"""Draining a backlog: Tarifa, the baseline and the ceiling."""

import asyncio
import signal
import subprocess
import sys
import time
import uuid
from contextlib import contextmanager
from tempfile import NamedTemporaryFile, TemporaryDirectory

import redis
from confluent_kafka import Consumer, TopicPartition
from confluent_kafka.admin import AdminClient

from bench.processes import cpu_seconds, peak_mib
from streams.kafka import KafkaSettings
from streams.topics import DEFAULT_PARTITIONS, prepare_topics
from tests.support.worker import ROOT, Installation

PATIENCE_SECONDS = 900


@contextmanager
def installation(stack):
    """A new prefix on an empty Redis, with the worker's own defaults."""
    prefix = f"bench-{uuid.uuid4().hex[:4]}"
    with Installation(stack.kafka.address, stack.redis.url, prefix, {"TARIFA_SESSION_SECONDS": "10"}) as site:
        topics = asyncio.run(prepare_topics(KafkaSettings(stack.kafka.address), prefix))
        yield site
    admin = AdminClient(site.client)
    for deleted in admin.delete_topics([f"{prefix}.{topic}" for topic in topics.counts]).values():
        deleted.result()
    with redis.Redis.from_url(stack.redis.url, socket_timeout=120) as client:
        client.flushall()


def open_accounts(site, workload):
    """By a worker that is then stopped, so that the one measured starts with nothing cached."""
    worker = site.start_worker()
    site.send(workload.snapshots)
    wait_for_commits(site)
    for month in workload.history():
        site.send(month)
        wait_for_commits(site)
    assert worker.stop() == 0


def wait_for_commits(site):
    ends = site.ends("events")
    places = [TopicPartition(f"{site.prefix}.events", partition) for partition in ends]
    with Consumer({**site.client, "group.id": f"{site.prefix}.worker", "enable.auto.commit": False}) as consumer:
        # A few offsets at the end may be markers; `settle` is exact, but too heavy to poll with.
        _wait(lambda: all(ends[p.partition] - max(p.offset, 0) < 50 for p in consumer.committed(places)), 0.1)
    site.settle()


def tarifa(stack, workload, *flags, workers=1):
    with installation(stack) as site:
        open_accounts(site, workload)
        running = [site.start_worker(*flags) for _ in range(workers)] if workers > 1 else []
        _wait(lambda: all(w.metric("tarifa_partitions_owned") == DEFAULT_PARTITIONS / workers for w in running))
        if running:  # they must have shared the partitions out before there is a backlog, so they are held still
            with _frozen(running):
                site.send(workload.usage)
        else:
            site.send(workload.usage)
            running = [site.start_worker(*flags, wait=False)]
            _wait(lambda: '"assigned"' in running[0].log())
        pids = [worker.process.pid for worker in running]
        before, redis_before, started = sum(map(cpu_seconds, pids)), cpu_seconds(stack.redis.pid), time.monotonic()
        wait_for_commits(site)
        figures = {
            "events/CPU-s": workload.events / (sum(map(cpu_seconds, pids)) - before),
            "events/s by the clock": workload.events / (time.monotonic() - started),
            "events/Redis CPU-s": workload.events / (cpu_seconds(stack.redis.pid) - redis_before),
            "worker MiB": max(map(peak_mib, pids)),
        }
        if workers > 1:
            figures["% rated by the first"] = 100 * running[0].metric("tarifa_events_total") / workload.events
        workload.verify(site)
        return figures


def yardstick(stack, module, messages):
    """The baseline or the ceiling."""
    with installation(stack) as site, TemporaryDirectory() as directory, NamedTemporaryFile("w+") as log:
        site.send(messages)
        command = [sys.executable, "-m", module, *["worker"] * (module == "bench.baseline")]
        environment = site.environment | {"PYTHONPATH": str(ROOT)}
        with subprocess.Popen(command, env=environment, cwd=directory, stdout=log, stderr=log) as process:
            try:
                _wait(lambda: log.seek(0) or "assigned" in log.read())
                before = cpu_seconds(process.pid)
                _wait(lambda: sum(site.ends("rated").values()) >= len(messages), 0.1)
                spent = cpu_seconds(process.pid) - before
                time.sleep(1)  # for the last transaction to end
            finally:
                process.kill()
        assert sum(1 for _ in site.messages("rated")) == len(messages)
        return {"events/CPU-s": len(messages) / spent}


@contextmanager
def _frozen(workers):
    for worker in workers:
        worker.signal(signal.SIGSTOP)
    yield
    for worker in workers:
        worker.signal(signal.SIGCONT)


def _wait(condition, interval_seconds=0.01):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not condition():
        assert time.monotonic() < deadline, "the run is stuck"
        time.sleep(interval_seconds)
