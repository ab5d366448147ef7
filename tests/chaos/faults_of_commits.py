"""Faults that would break a commit off half-way."""

import redis

from state import keys
from tests.support.failover import RedisCluster, ask
from tests.support.waiting import wait_until


def move_slot(masters, source, target, slot):
    """The steps of `redis-cli --cluster reshard`, a few keys at a time."""
    source_id, target_id = (ask(node, "CLUSTER", "MYID") for node in (source, target))
    ask(target, "CLUSTER", "SETSLOT", slot, "IMPORTING", source_id)
    ask(source, "CLUSTER", "SETSLOT", slot, "MIGRATING", target_id)
    while names := ask(source, "CLUSTER", "GETKEYSINSLOT", slot, 2):
        ask(source, "MIGRATE", "127.0.0.1", target.port, "", 0, 5000, "KEYS", *names)
    for node in (target, *(master for master in masters if master is not target)):
        ask(node, "CLUSTER", "SETSLOT", slot, "NODE", target_id)


def resharded(trial):
    cluster = trial.start(RedisCluster)
    trial.site.environment |= cluster.environment
    worker, masters = trial.at_work(), [master for master, _ in cluster.shards]
    for partition in (*range(4), *range(4)):
        slot = ask(masters[0], "CLUSTER", "KEYSLOT", keys.partition_base(trial.site.prefix, partition))
        source = next(master for master in masters if ask(master, "CLUSTER", "COUNTKEYSINSLOT", slot))
        move_slot(masters, source, masters[masters.index(source) - 1], slot)
        trial.progress(worker, 50)


def right_withdrawn(trial):
    with redis.Redis.from_url(trial.stack.redis.url) as client:
        user = "ACL", "SETUSER", trial.site.prefix
        client.execute_command(*user, "on", ">secret", f"~{trial.site.prefix}:*", "+@all", "-@dangerous")
        worker = trial.at_work("--redis", trial.stack.redis.url.replace("://", f"://{trial.site.prefix}:secret@"))
        client.execute_command(*user, "-rpush")
        wait_until(lambda: "may not run RPUSH" in worker.get("/readyz")[1])
        assert worker.metric("tarifa_refused_partitions")
        client.execute_command(*user, "+rpush")


def torn(trial):
    """Only the first key of a command is tried beforehand, so a right to some numbers and not others tears it."""
    prefix, base = trial.site.prefix, keys.partition_base(trial.site.prefix, 0)
    with redis.Redis.from_url(trial.stack.redis.url) as client:
        user = "ACL", "SETUSER", prefix
        client.execute_command(*user, "on", ">secret", f"~{prefix}:*", "+@all", "-@dangerous")
        worker = trial.at_work("--redis", trial.stack.redis.url.replace("://", f"://{prefix}:secret@"))
        writable = f"{prefix}:[^{{]*", f"{prefix}:{{[^0]*", f"{base}[^c]*", f"{base}c:*[1-9]"
        client.execute_command(*user, "resetkeys", f"%R~{prefix}:*", *(f"~{pattern}" for pattern in writable))
        wait_until(lambda: "broke off half-way" in worker.get("/readyz")[1])
        trial.progress(worker, 20)  # in the other partitions
        assert "broke off half-way" in trial.site.tarifa("bill", "--live", "--month", "2026-06").stderr
        assert worker.stop() == 0
        client.delete(*client.keys(f"{base}*"))
        trial.site.start_worker()


FAULTS = {
    "Redis Cluster resharded, each partition's slot twice": resharded,
    "A Redis right withdrawn, then granted": right_withdrawn,
    "A commit torn, then its partition rebuilt": torn,
}
