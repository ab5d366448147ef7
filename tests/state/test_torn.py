"""Whatever would stop a commit half-way is refused beforehand, or else noticed. On a real Redis."""

import pytest
from redis.exceptions import RedisError

from rater.model.errors import TarifaError
from state import keys, scripts
from state.accounts import Accounts
from state.changes import Command
from state.connection import connect
from state.current import Current
from state.errors import Refused
from state.format import encode
from state.reader import Reader
from state.store import RedisStore
from tarifa.stack import Redis
from tests.support.failover import RedisCluster, ask

pytestmark = pytest.mark.slow

NUMBER, BASE = "+3612345678", keys.partition_base("t", 0)
JOURNAL = Command("RPUSH", keys.JOURNAL, keys.of_month(24197))
CHANGES = {
    Command("SET", keys.PROFILE): [NUMBER.encode(), b"profile"],
    JOURNAL: [NUMBER.encode(), b"segment"],
    Command("SADD", keys.ACCOUNTS): [b"", NUMBER.encode()],
}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Redis(tmp_path_factory.mktemp("redis")) as running:
        yield running


@pytest.fixture
async def admin(server):
    client = await connect(server.url)
    await client.flushall()
    await client.execute_command("ACL", "SETUSER", "rater", "reset", "on", ">secret", "~t:*", "+@all", "-@dangerous")
    yield client
    await client.aclose()


@pytest.fixture
async def redis(server, admin):
    client = await connect(server.url.replace("://", "://rater:secret@"))
    yield client
    await client.aclose()


async def claimed(redis):
    store = RedisStore(redis, "t", 0, 1, "log")
    await store.claim()
    return store


async def everything(admin):
    return {key: await admin.dump(key) for key in await admin.keys()}


@pytest.mark.parametrize("command", ["mset", "rpush", "sadd", "set", "hdel", "type"])
async def test_a_missing_right_writes_nothing_and_the_commit_goes_through_once_it_is_granted(admin, redis, command):
    store = await claimed(redis)
    before = await everything(admin)
    await admin.execute_command("ACL", "SETUSER", "rater", f"-{command}")
    with pytest.raises(Refused, match="Nothing was written"):
        await store.commit(7, 0, CHANGES, b"outbox")
    assert await everything(admin) == before and store.trouble
    await admin.execute_command("ACL", "SETUSER", "rater", f"+{command}")
    await store.commit(7, 0, CHANGES, b"outbox")
    assert store.trouble is None


@pytest.mark.parametrize("name", [keys.journal(NUMBER, 24197), keys.ACCOUNTS])
async def test_a_key_of_the_wrong_type_is_named_and_nothing_is_written(admin, redis, name):
    store = await claimed(redis)
    await admin.set(BASE + name, "stray")
    before = await everything(admin)
    with pytest.raises(Refused) as refusal:
        await store.commit(7, 0, CHANGES, b"outbox")
    assert f"{BASE}{name} is a string" in str(refusal.value)
    assert await everything(admin) == before


async def test_any_other_error_marks_the_partition_and_nobody_builds_on_it(admin, redis):
    store, reader = await claimed(redis), Reader(redis, "t", 1)
    unforeseen = CHANGES | {Command("ZADD", keys.EXPIRY, arguments=2): [b"", b"no score", NUMBER.encode()]}
    for attempt in (
        store.commit(7, 0, unforeseen, b"outbox"),
        store.load([NUMBER]),
        claimed(redis),
        reader.stored_ledger(NUMBER),
        reader.stored_invoice(NUMBER, 24197),
        reader.progress(0),
        anext(reader.numbers()),
    ):
        with pytest.raises(TarifaError, match=r"broke off half-way \(ZADD failed.*delete every key that begins"):
            await attempt
    await admin.delete(*await admin.keys("t:*"))
    assert (await RedisStore(redis, "t", 0, 1, "log").claim()).offset == 0


@pytest.mark.parametrize("kind", [keys.PROFILE, keys.CURRENT, keys.ID_FILTER])
async def test_an_account_with_an_overwritten_key_is_not_taken_for_a_new_one(admin, redis, kind):
    values = {keys.PROFILE: b"profile", keys.CURRENT: encode(Current(filter_bytes=4)), keys.ID_FILTER: b"hash"}
    await admin.mset({BASE + other + NUMBER: value for other, value in values.items() if other != kind})
    await admin.sadd(BASE + kind + NUMBER, "stray")
    accounts = Accounts(await claimed(redis), 10)
    accounts.want(NUMBER)
    with pytest.raises(Refused, match="lost or overwritten"):
        await accounts.load()


def test_an_empty_argument_is_not_sent_where_lua_would_misread_it():
    with pytest.raises(ValueError, match="length of 0"):
        scripts.packed([b"key", b""])


async def test_no_script_begins_while_its_slot_migrates(tmp_path):
    with RedisCluster(tmp_path) as cluster:
        redis = await connect(cluster.url)
        store = await claimed(redis)
        await store.commit(3, 0, CHANGES, b"")
        slot, port = redis.keyslot(BASE), redis.get_node_from_key(BASE).port
        masters = sorted((master for master, _ in cluster.shards), key=lambda master: master.port != port)
        source, target = masters[:2]
        ask(target, "CLUSTER", "SETSLOT", slot, "IMPORTING", ask(source, "CLUSTER", "MYID"))
        ask(source, "CLUSTER", "SETSLOT", slot, "MIGRATING", ask(target, "CLUSTER", "MYID"))
        for name in (keys.journal(NUMBER, 24197), keys.HEAD, keys.PROFILE + NUMBER, keys.ACCOUNTS):
            ask(source, "MIGRATE", "127.0.0.1", target.port, BASE + name, 0, 5000)
            with pytest.raises(RedisError):
                await store.commit(7, 0, CHANGES, b"")
        for master in (target, source, masters[2]):
            ask(master, "CLUSTER", "SETSLOT", slot, "NODE", ask(target, "CLUSTER", "MYID"))
        await store.commit(7, 0, CHANGES, b"")
        assert await redis.lrange(BASE + keys.journal(NUMBER, 24197), 0, -1) == [b"segment"] * 2
        await redis.aclose()
