import asyncio

import pytest
from redis.exceptions import ConnectionError as RedisConnectionError

from rater.model.errors import TarifaError
from state.connection import REDIS_ERRORS, connect, eviction_warning
from tarifa.stack import Redis, free_port
from tests.support.failover import RedisCluster, RedisSentinel, Sentinel, ask
from tests.support.waiting import eventually

pytestmark = pytest.mark.slow

COUNT = "return redis.call('INCR', KEYS[1])"


async def count(client, key):
    """The counter's next value, or None while Redis is failing over."""
    try:
        return await client.eval(COUNT, 1, key)
    except REDIS_ERRORS:
        return None


async def refusal(url):
    with pytest.raises(TarifaError) as refused:
        await connect(url)
    message = str(refused.value)
    assert "\n" not in message
    assert "sesame" not in message
    return message


async def test_replies_are_bytes_from_the_database_that_the_url_names(stack, prefix):
    async with await connect(f"{stack.redis.url}/3") as third, await connect(stack.redis.url) as default:
        await third.set(prefix, "é")
        assert await third.get(prefix) == "é".encode()
        assert await default.get(prefix) is None


async def test_a_command_whose_reply_is_lost_is_not_sent_again(stack, prefix):
    async with await connect(stack.redis.url) as client, await connect(stack.redis.url) as other:

        async def cut_once_waiting():
            waiting = [c for c in await other.client_list() if c["name"] == prefix and c["cmd"] == "blpop"]
            return waiting and await other.client_kill_filter(_id=waiting[0]["id"])

        await client.client_setname(prefix)
        reply = asyncio.ensure_future(client.blpop([prefix], timeout=5))
        await eventually(cut_once_waiting)
        with pytest.raises(RedisConnectionError):
            await reply


async def test_tls_and_a_password(secured_redis, prefix):
    async with await connect(secured_redis.url) as client:
        assert await count(client, prefix) == 1


async def test_a_wrong_or_missing_password_is_named_but_not_shown(secured_redis):
    assert "refused the login" in await refusal(secured_redis.url.replace("sesame", "sesame2"))
    assert "refused the login" in await refusal(f"redis://{secured_redis.address}")


async def test_a_certificate_from_an_unknown_ca_is_refused(secured_redis):
    assert "certificate verify failed" in await refusal(secured_redis.url.partition("?")[0])


async def test_an_absent_server_is_named():
    address = f"127.0.0.1:{free_port()}"
    assert f"Redis at {address} cannot be reached" in await refusal(f"redis://:sesame@{address}")
    assert f"No Sentinel at {address}" in await refusal(f"redis+sentinel://:sesame@{address}/billing")


@pytest.mark.parametrize(
    ("url", "remedy"),
    [
        ("127.0.0.1:6379", "begins with one of redis://"),
        ("redis://", "not of the form"),
        ("redis://127.0.0.1:port", "not of the form"),
        ("redis://127.0.0.1:1/first", "not of the form"),
        ("redis://:open/sesame@127.0.0.1:1", "percent-encoded"),
        ("redis+sentinel://127.0.0.1:1", "ends with the service"),
        ("redis://127.0.0.1:1?pasword=sesame", "may hold only"),
        ("redis://127.0.0.1:1?ssl_ca_certs=ca.pem", "Begin it with rediss"),
    ],
)
async def test_a_bad_url_is_explained_but_not_quoted(url, remedy):
    assert remedy in await refusal(url)


async def test_only_a_redis_that_evicts_earns_a_warning(stack, tmp_path):
    async with await connect(stack.redis.url) as client:
        assert await eviction_warning(client) is None
    with Redis(tmp_path, settings={"maxmemory-policy": "allkeys-lru"}) as cache:
        async with await connect(cache.url) as client:
            assert "allkeys-lru" in await eviction_warning(client)


async def test_a_cluster_is_detected_and_followed_through_a_failover(tmp_path):
    keys = ["b", "c", "a"]  # one on each shard, in order
    with RedisCluster(tmp_path) as cluster:
        async with await connect(cluster.shards[0][0].url) as client:
            assert [await count(client, key) for key in keys] == [1, 1, 1]
            ask(cluster.shards[2][0], "CONFIG", "SET", "maxmemory-policy", "volatile-lru")
            assert "volatile-lru" in await eviction_warning(client)
            await eventually(lambda: ask(cluster.shards[0][1], "DBSIZE"))

            cluster.fail_over(key="b")

            assert [await eventually(lambda key=key: count(client, key)) for key in keys] == [2, 2, 2]
        async with await connect(cluster.url) as newcomer:  # whose first address is now dead
            assert await count(newcomer, "b") == 3


async def test_sentinel_is_followed_through_a_failover(tmp_path):
    with RedisSentinel(tmp_path) as rig:
        assert "names a master for payroll" in await refusal(rig.url.replace("billing", "payroll"))
        async with await connect(rig.url) as client:
            assert await count(client, "calls") == 1
            await eventually(lambda: ask(rig.replica, "DBSIZE"))

            rig.fail_over()
            rig.sentinels[0].kill()

            assert await eventually(lambda: count(client, "calls")) == 2


@pytest.mark.parametrize("spelling", ["open+sesame==", "open%2Bsesame%3D%3D"])
async def test_a_sentinels_login_may_hold_a_plus(stack, tmp_path, spelling):
    settings = {
        "user default": "off",
        "user watcher": "on >open+sesame== +@all",
        "sentinel monitor": f"billing 127.0.0.1 {stack.redis.port} 1",
    }
    with Sentinel(tmp_path, settings=settings) as sentinel:
        url = f"redis+sentinel://{sentinel.address}/billing?sentinel_username=watcher&sentinel_password={spelling}"
        async with await connect(url) as client:
            assert await client.ping()
        assert "sentinel_password" in await refusal(url + "2")


async def test_a_redis_without_info_is_used_with_a_warning(tmp_path):
    with Redis(tmp_path, settings={"rename-command INFO": '""'}) as server:
        async with await connect(server.url) as client:
            assert "is not checked" in await eviction_warning(client)
