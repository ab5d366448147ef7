"""The Lua scripts, on a real Redis."""

import random

import pytest
from aiokafka.partitioner import DefaultPartitioner
from redis.exceptions import OutOfMemoryError

from rater.model.errors import TarifaError
from state import keys
from state.chains import Chain
from state.changes import Command
from state.connection import connect
from state.placement import partition_of
from state.store import Displaced, Head, RedisStore
from tarifa.stack import Redis

pytestmark = pytest.mark.slow

NUMBER = "+3612345678"
BYTES = bytes(range(256))
CHANGES = {
    Command("SET", keys.PROFILE): [NUMBER.encode(), BYTES],
    Command("RPUSH", keys.JOURNAL, keys.of_month(24197)): [NUMBER.encode(), b"first", NUMBER.encode(), b"second"],
    Command("ZADD", keys.EXPIRY, arguments=2): [b"", b"5", NUMBER.encode()],
}


@pytest.fixture
async def redis(stack):
    client = await connect(stack.redis.url)
    yield client
    await client.aclose()


async def claimed(redis, prefix, partitions=4, log_id="log"):
    store = RedisStore(redis, prefix, 0, partitions, log_id)
    await store.claim()
    return store


async def test_an_archive_that_has_come_back_since_it_was_read_is_not_overwritten(redis, prefix):
    store, number = await claimed(redis, prefix), [NUMBER.encode()]
    changes = {Command("SET", keys.INVOICES): [*number, b"new"], Command("EXISTS", keys.INVOICES, arguments=0): number}
    await store.commit(1, 0, changes, b"")
    with pytest.raises(Displaced):
        await store.commit(2, 0, changes | {Command("SET", keys.INVOICES): [*number, b"newer"]}, b"")
    assert await store.get([keys.INVOICES + NUMBER]) == [b"new"]


async def test_a_commit_stores_state_offset_and_outbox_for_the_next_owner(redis, prefix):
    await (await claimed(redis, prefix)).commit(7, 3, CHANGES, b"outbox")
    heir = RedisStore(redis, prefix, 0, 4, "log")
    assert await heir.claim() == Head(offset=7, release=3, outbox=b"outbox", outbox_from=0)
    assert await heir.load(["+3610000000", NUMBER]) == [None, None, None, BYTES, None, None]
    journals = await heir.journals([Chain("journal", NUMBER, month) for month in (24197, 24198)])
    assert journals == [(None, [b"first", b"second"]), (None, [])]
    assert (await heir.expiring(4), await heir.expiring(5)) == ([], [NUMBER])
    await heir.confirm()
    assert (await heir.claim()).outbox is None


async def test_an_earlier_owner_can_neither_read_nor_write(redis, prefix):
    earlier, heir = await claimed(redis, prefix), await claimed(redis, prefix)
    for attempt in (earlier.commit(7, 0, CHANGES, b""), earlier.load([NUMBER]), earlier.confirm(), earlier.check()):
        with pytest.raises(Displaced):
            await attempt
    assert await heir.load([NUMBER]) == [None] * 3


async def test_an_owner_notices_that_redis_has_gone_back_in_time(redis, prefix):
    store, head = await claimed(redis, prefix), keys.partition_base(prefix, 0) + keys.HEAD
    backup = await redis.dump(head)
    await store.commit(7, 0, {}, b"")
    await redis.restore(head, 0, backup, replace=True)
    with pytest.raises(Displaced):
        await store.commit(9, 0, {}, b"")


async def test_a_full_redis_takes_nothing_of_a_commit(tmp_path):
    with Redis(tmp_path) as server:
        redis = await connect(server.url)
        store = await claimed(redis, "full")
        await redis.config_set("maxmemory", 1)
        with pytest.raises(OutOfMemoryError):
            await store.commit(7, 0, CHANGES, b"outbox")
        assert await redis.keys() == [b"full:{0}:head"]
        await store.check()
        await redis.aclose()


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        ({"partitions": 8}, "has 8 partitions, but its accounts were placed in 4"),
        ({"log_id": "new"}, "other Kafka topics"),
    ],
)
async def test_a_claim_from_another_log_is_refused_and_displaces_nobody(redis, prefix, changed, message):
    owner = await claimed(redis, prefix)
    with pytest.raises(TarifaError, match=message):
        await claimed(redis, prefix, **changed)
    await owner.check()


def test_numbers_are_placed_where_javas_partitioner_puts_them():
    chance, java = random.Random(1), DefaultPartitioner()
    for length in range(1, 400):
        key, partitions = chance.randbytes(length % 20 + 1), list(range(chance.randint(1, 50)))
        assert partition_of(key, len(partitions)) == java(key, partitions, partitions)


async def test_a_commit_of_many_calls_makes_each_one(redis, prefix):
    numbers = [b"+36%d" % number for number in range(1001)]
    changes = {
        Command("SET", keys.PROFILE): [part for number in numbers for part in (number, number * 2)],
        Command("DEL", keys.PROFILE, arguments=0): numbers[1::2],
        Command("APPEND", keys.ID_FILTER): [part for number in numbers for part in (number, b"\0" + number)],
        Command("ZADD", keys.EXPIRY, arguments=2): [part for number in numbers for part in (b"", b"5", number)],
    }
    store = await claimed(redis, prefix)
    await store.commit(7, 0, changes, b"")
    loaded = await store.load([number.decode() for number in numbers])
    assert loaded[::3] == [None if index % 2 else number * 2 for index, number in enumerate(numbers)]
    assert loaded[2::3] == [b"\0" + number for number in numbers]
    assert await store.expiring(6) == sorted(number.decode() for number in numbers)
