"""`tarifa repartition` on real servers."""

import asyncio
import signal
from urllib.parse import quote

import pytest
import redis
from confluent_kafka.admin import AdminClient, NewPartitions

from rater.model.calendar import period_of
from state.layout import Layout
from state.placement import partition_of
from streams.kafka import KafkaSettings
from streams.releases import KafkaReleases
from tarifa.commands.repartition import _repartition
from tests.support.api_server import api_server
from tests.support.events import FIXED, LOCAL, account, call
from tests.support.failover import RedisCluster
from tests.support.waiting import wait_until

pytestmark = pytest.mark.slow


class Interrupted(Exception):
    pass


def interrupt(site, partitions, owner, method, when=lambda *_: True, nth=1):
    """Run the command in this process, and end it just after the `nth` such call."""
    original, seen = getattr(owner, method), []

    async def interrupted(*arguments, **options):
        result = await original(*arguments, **options)
        seen.append(bool(when(*arguments)))
        if sum(seen) == nth:
            raise Interrupted
        return result

    kafka, url = KafkaSettings(site.environment["TARIFA_KAFKA"]), site.environment["TARIFA_REDIS"]
    with pytest.MonkeyPatch.context() as patch, pytest.raises(Interrupted):
        patch.setattr(owner, method, interrupted)
        asyncio.run(_repartition(kafka, url, None, site.prefix, partitions))


def of(command):
    return lambda layout, partition, name, *_: name == command


def is_import(layout, script, partition, *arguments):
    return bool(arguments) and isinstance(arguments[0], bytes)


@pytest.fixture
def client(stack):
    with redis.Redis.from_url(stack.redis.url) as connected:
        yield connected


def backup(client, prefix):
    return {key: (client.dump(key), max(client.pexpiretime(key), 0)) for key in client.scan_iter(f"{prefix}:*")}


def restore(client, prefix, copy, part=""):
    for key in client.scan_iter(f"{prefix}:{part}*"):
        client.delete(key)
    for key, (value, expiry) in copy.items():
        if key.startswith(f"{prefix}:{part}".encode()):
            client.restore(key, expiry, value, absttl=True)


def contents(client, prefix, partitions):
    """What the accounts hold, whichever partition it is in. Each number must be in its own."""
    found = {}
    for index in range(partitions):
        base = f"{prefix}:{{{index}}}:"
        for key in client.scan_iter(f"{base}?:*"):
            value = client.lrange(key, 0, -1) if client.type(key) == b"list" else client.dump(key)
            found[key.decode().removeprefix(base)] = value, client.pexpiretime(key)
        members = {(name, number): None for name in ("accounts", "unpriced") for number in client.smembers(base + name)}
        members |= {("waiting", number): day for number, day in client.zrange(base + "waiting", 0, -1, withscores=True)}
        assert {partition_of(number, partitions) for _, number in members} <= {index}
        found |= members
    return found


def test_interrupted_at_every_step_it_loses_nothing_and_nobody_sees_half_of_it(growing, site, client):
    invoices, held = growing.begin().live_invoices(), contents(client, site.prefix, 2)
    assert {name[0] for name in held} >= {"accounts", "unpriced", "waiting", "p", "c", "i", "j"}
    number = min(name[2:] for name in held if name[0] == "i" and partition_of(name[2:].encode(), 5) > 1)
    path = f"/v1/accounts/{quote(number, safe='')}/invoice?month={period_of(growing.month)}"
    with api_server(site) as api:
        wait_until(api.is_ready)
        answer = api.get(path)
        assert answer[0] == 200
        interrupt(site, 5, Layout, "lock")
        assert "being moved" in growing.worker_refusal()
        interrupt(site, 5, KafkaReleases, "publish_repartition")
        site.send(growing.after[:100])  # by the old count, since the topic has not grown yet
        interrupt(site, 5, Layout, "lock", nth=4)
        site.send(growing.after[100:200], partition=1)
        interrupt(site, 5, Layout, "run", is_import, nth=2)
        for command in ("DEL", "SADD", "SREM", "ZADD", "SET"):
            interrupt(site, 5, Layout, "apply", of(command))
        assert "Run `tarifa repartition --partitions 5` again" in growing.worker_refusal()
        assert api.get(path)[0] == 503
        assert "being moved" in site.tarifa("close", "--dry-run", "--month", "2016-01").stderr
        interrupt(site, 5, Layout, "set_field", nth=2)
        interrupt(site, 5, Layout, "unlock", nth=4)
        assert "interrupted" in growing.worker_refusal()
        assert "take a backup" in growing.repartition(5)
        assert api.get(path) == answer
    assert contents(client, site.prefix, 5) == held
    assert growing.live_invoices() == invoices
    assert "Nothing was changed" in growing.repartition(5)
    assert [len(site.ends(topic)) for topic in ("events", "rated", "invoices")] == [5, 2, 2]
    site.start_worker()
    site.send(growing.after[200:], keyed=False)
    growing.audit()


def test_a_redis_that_is_older_than_two_moves_is_refused_and_then_rebuilt(growing, site, client, postgres):
    site.environment["TARIFA_HISTORY"] = postgres.url
    growing.begin()
    old = backup(client, site.prefix)
    for partitions, events in ((3, growing.after[:200]), (6, growing.after[200:])):
        growing.repartition(partitions)
        worker = site.start_worker()
        site.send(events)
        site.settle()
        if partitions == 3:
            growing.stop(worker)
    invoices = growing.live_invoices()
    wait_until(lambda: any(client.scan_iter(f"{site.prefix}:*:h:*")))  # so PostgreSQL is in use

    restore(client, site.prefix, {})  # under a running worker
    assert worker.process.wait(90) == 2
    assert "Run `tarifa repartition --partitions 6` again" in worker.log()
    growing.repartition(6)
    growing.stop(rebuilt(growing))
    assert growing.live_invoices() == invoices

    restore(client, site.prefix, old, part="{1}")
    assert "tarifa repartition" in growing.worker_refusal()
    assert "gone back in time" in growing.refusal(6)
    restore(client, site.prefix, old)
    growing.repartition(6)
    rebuilt(growing)
    assert growing.live_invoices() == invoices
    growing.audit()


def rebuilt(growing):
    worker = growing.site.start_worker()
    assert growing.close(growing.month) == growing.report  # it waits for every partition
    return worker


def test_writes_that_redis_lost_during_the_move_are_noticed(growing, site, client):
    growing.begin()
    interrupt(site, 3, Layout, "lock", nth=5)
    locked = backup(client, site.prefix)
    interrupt(site, 3, Layout, "apply", of("SREM"))
    restore(client, site.prefix, locked, part="{2}")
    assert "lost writes" in growing.refusal(3)
    assert "tarifa repartition" in growing.worker_refusal()


def test_it_refuses_what_is_not_at_rest_and_leaves_it_working(growing, site):
    assert "No worker has run" in growing.refusal(3)
    worker = site.start_worker("--partitions", "2")
    site.send([account(FIXED, "alap")])
    assert "Workers are running" in growing.refusal(3)
    assert "can only add" in growing.refusal(1)
    growing.stop(worker)
    site.send([call(FIXED, LOCAL, 60)])
    assert "has a lag of 1" in growing.refusal(3)

    doom = {"DOOM": "after the Redis commit:SIGKILL:1", "DOOM_ONCE": "issuing"}
    doomed = site.start_worker(env=doom, module="tests.chaos.doomed")
    with site.started("close", "--month", "2016-06"):
        assert doomed.process.wait(90) == -signal.SIGKILL
    assert "bill run for 2016-06 is under way" in refusal_once_the_group_is_empty(growing)

    growing.stop(site.start_worker())
    site.send([call(FIXED, LOCAL, 60)])
    doomed = site.start_worker(env=doom | {"DOOM_ONCE": ""}, module="tests.chaos.doomed", wait=False)
    assert doomed.process.wait(90) == -signal.SIGKILL
    assert "not published yet" in refusal_once_the_group_is_empty(growing)

    growing.stop(site.start_worker())
    assert (len(site.ends("events")), len(site.records("rated")), len(site.records("invoices"))) == (2, 2, 1)


def refusal_once_the_group_is_empty(growing):
    return wait_until(lambda: "Workers are running" not in (said := growing.refusal(3)) and said)


def test_a_topic_that_was_grown_by_hand_is_caught_up_with_on_a_redis_cluster(growing, site, tmp_path):
    with RedisCluster(tmp_path) as cluster:
        site.environment |= cluster.environment
        growing.begin()
        admin = AdminClient(site.client)
        admin.create_partitions([NewPartitions(f"{site.prefix}.events", 4)])[f"{site.prefix}.events"].result()
        site.send(growing.after)
        assert "run `tarifa repartition --partitions 4`" in growing.worker_refusal()
        growing.repartition(4)
        site.start_worker()
        growing.audit()
