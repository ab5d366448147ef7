"""Faults of workers, of Redis, of a single broker and of the feed."""

import json
import shutil
import signal
from functools import partial
from pathlib import Path

import redis

from tests.chaos.doomed import POINTS
from tests.chaos.proxy import CuttingProxy
from tests.chaos.trial import wait_until_unready
from tests.support.failover import RedisCluster, RedisSentinel
from tests.support.waiting import wait_until


def is_frozen(worker):
    return Path(f"/proc/{worker.process.pid}/stat").read_text().rpartition(")")[2].split()[0] == "T"


def killed(trial, point):
    worker = trial.doomed_worker(point, "SIGKILL")
    trial.load(keyed=False)
    assert worker.process.wait(120) == -signal.SIGKILL
    trial.site.start_worker()


def frozen(trial, point):
    sleeper = trial.doomed_worker(point, "SIGSTOP")
    trial.load()
    wait_until(lambda: is_frozen(sleeper))
    heir = trial.site.start_worker()
    wait_until(lambda: heir.metric("tarifa_partitions_owned") == 4)
    trial.progress(heir, 20)
    sleeper.signal(signal.SIGCONT)
    wait_until(lambda: heir.is_ready() & sleeper.is_ready() and sleeper.metric("tarifa_partitions_owned") == 2)


def joining_and_leaving(trial):
    first = trial.at_work()
    second, third = trial.site.start_worker(), trial.site.start_worker()
    trial.progress(third, 10)
    assert first.stop() == 0
    trial.progress(second, 10)
    third.kill()


def kafka_restarted(trial, how):
    worker = trial.at_work()
    getattr(trial.stack.kafka, how)()
    wait_until_unready(worker)
    trial.stack.kafka.start()


def redis_restarted(trial):
    worker = trial.at_work()
    trial.stack.redis.kill()
    wait_until_unready(worker)
    trial.stack.redis.start()


def redis_full(trial):
    worker = trial.at_work()
    with redis.Redis.from_url(trial.stack.redis.url) as client:
        client.config_set("maxmemory", 1)
        try:
            wait_until(lambda: "maxmemory" in worker.log())
            wait_until_unready(worker)
        finally:
            client.config_set("maxmemory", 0)


def reply_lost(trial):
    proxy = CuttingProxy(trial.stack.redis.port)
    worker = trial.site.start_worker("--redis", proxy.url)
    trial.load()
    trial.progress(worker)
    proxy.cuts_wanted = 5
    wait_until(lambda: proxy.cuts == 5)


def redis_restored(trial, backup, running, before=lambda worker: None):
    """`before` waits for whatever else is to be lost with it."""
    worker, server = trial.at_work(), trial.stack.redis
    copy = trial.directory / "backup"
    if backup:
        server.stop()
        shutil.copytree(server.directory / "appendonlydir", copy)
        server.start()
        wait_until(worker.is_ready)
        trial.progress(worker, 100)
    before(worker)
    if not running:
        assert worker.stop() == 0
    server.kill()
    shutil.rmtree(server.directory / "appendonlydir")
    if backup:
        copy.rename(server.directory / "appendonlydir")
    server.start()
    worker = worker if running else trial.site.start_worker()
    wait_until(lambda: "rebuilding it" in worker.log())


def misplaced(trial, **sending):
    worker = trial.at_work(**sending)
    trial.site.start_worker()
    assert worker.metric("tarifa_events_total", outcome="forwarded")


def aborted_transactions(trial):
    """Each would add a charge, and so a record that the file does not have."""
    trial.at_work()
    producer = trial.site.producer(**{"transactional.id": f"{trial.site.prefix}.upstream"})
    producer.init_transactions(60)
    calls = [event for event in trial.events if event["type"] == "call"]
    for start in range(0, 1000, 100):
        producer.begin_transaction()
        for event in calls[start : start + 100]:
            payload = json.dumps(event | {"id": f"aborted-{event['id']}"})
            producer.produce(f"{trial.site.prefix}.events", payload, event["subscriber"])
        assert producer.flush(60) == 0
        producer.abort_transaction(60)


def failed_over(trial, kind):
    rig = trial.start(kind)
    trial.site.environment |= rig.environment
    worker = trial.at_work()
    rig.fail_over(*[f"{trial.site.prefix}:{{0}}:head"] * (kind is RedisCluster))
    wait_until(lambda: worker.metric("tarifa_recoveries_total"))


FAULTS = {
    **{f"SIGKILL {point}": partial(killed, point=point) for point in POINTS},
    **{f"SIGSTOP {point}, woken after a takeover": partial(frozen, point=point) for point in list(POINTS)[1:4]},
    "Workers join, leave and die": joining_and_leaving,
    "Kafka stopped and started": partial(kafka_restarted, how="stop"),
    "Kafka killed and started": partial(kafka_restarted, how="kill"),
    "Redis killed and started": redis_restarted,
    "Redis out of memory, then freed": redis_full,
    "Connection cut between commit and reply": reply_lost,
    "Redis restored from a backup, worker running": partial(redis_restored, backup=True, running=True),
    "Redis restored from a backup, worker stopped": partial(redis_restored, backup=True, running=False),
    "Redis emptied, worker running": partial(redis_restored, backup=False, running=True),
    "Redis emptied, worker stopped": partial(redis_restored, backup=False, running=False),
    "Feed with no keys, two workers": partial(misplaced, keyed=False),
    "Feed with librdkafka's partitioner, two workers": partial(misplaced, partitioner="consistent_random"),
    "Feed with aborted transactions": aborted_transactions,
    "Redis Cluster master killed": partial(failed_over, kind=RedisCluster),
    "Master behind Sentinel killed": partial(failed_over, kind=RedisSentinel),
}
