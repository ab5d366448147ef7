"""Who gets in, and how the server behaves when something is slow or gone. All sockets are on loopback."""

import asyncio
import threading
from base64 import b64encode
from contextlib import asynccontextmanager

import pytest
from aiohttp.test_utils import TestServer
from prometheus_client import CollectorRegistry

from state.connection import connect
from state.reader import Reader
from tarifa.stack import Redis
from tarifa.web import guard, inquiries
from tarifa.web.access import Access
from tarifa.web.server import application
from tests.support.events import FIXED
from tests.support.waiting import PATIENCE_SECONDS
from tests.tarifa.web.cast import TOKEN
from tests.tarifa.web.client import request

ACCOUNT = f"/v1/accounts/{FIXED}"
PAGE = f"/?number={FIXED}"
PRIVATE = [
    *(("GET", ACCOUNT), ("GET", f"{ACCOUNT}/events"), ("GET", f"{ACCOUNT}/invoice"), ("POST", f"{ACCOUNT}/quote")),
    *(("GET", PAGE), ("GET", "/")),
]
OPEN = ["/metrics", "/healthz", "/readyz", "/openapi.json"]


def basic(login):
    return f"Basic {b64encode(login.encode()).decode()}"


@pytest.fixture
def serve(site):
    """A server that owns no partition, and believes that it listens on `host`."""

    @asynccontextmanager
    async def serving(host="127.0.0.1", token=None, redis_url=site.environment["TARIFA_REDIS"]):
        redis = await connect(redis_url)
        app = application(Access.of(host, token), CollectorRegistry(), lambda: None, Reader(redis, site.prefix, 3))
        async with redis, TestServer(app, host="127.0.0.1") as server:
            url = f"http://127.0.0.1:{server.port}"
            yield lambda path, method="GET", **headers: asyncio.to_thread(request, url, path, method, None, headers)

    return serving


@pytest.mark.parametrize(("method", "path"), PRIVATE)
def test_nothing_of_an_account_is_shown_without_the_token(worker, method, path):
    answer = request(worker.url, path, method)

    assert answer.status == 401
    assert answer.headers["WWW-Authenticate"].startswith("Bearer" if path.startswith("/v1") else "Basic")
    assert FIXED[1:] not in answer.text


@pytest.mark.parametrize(
    "wrong",
    ["", "Bearer", "Bearer x", f"Bearer {TOKEN[:-1]}", f"Bearer {TOKEN}x", TOKEN, "Basic é!", basic(f"{TOKEN}:")],
)
def test_a_wrong_token_is_refused(worker, wrong):
    assert request(worker.url, ACCOUNT, headers={"Authorization": wrong}).problem == (401, "unauthorized")


@pytest.mark.parametrize("right", [f"Bearer {TOKEN}", f"bearer {TOKEN}", basic(f"anyone:{TOKEN}"), basic(f":{TOKEN}")])
@pytest.mark.parametrize("path", [ACCOUNT, PAGE])
def test_the_token_opens_under_any_host_name_and_nothing_is_cached(worker, right, path):
    answer = request(worker.url, path, headers={"Authorization": right, "Host": "billing.example"})
    assert (answer.status, answer.headers["Cache-Control"]) == (200, "no-store")


@pytest.mark.parametrize("path", OPEN)
def test_probes_need_no_token(worker, path):
    assert request(worker.url, path).status == 200


def test_the_log_holds_neither_token_nor_number(worker, api):
    assert api.ask(FIXED).status == 200
    assert request(worker.url, f"{ACCOUNT}?{'x' * 9000}", headers={"Authorization": f"Bearer {TOKEN}"}).status == 400

    log = worker.log()
    assert "aiohttp.server" in log  # it quotes the request that it could not parse
    assert FIXED[3:] not in log
    assert TOKEN.rpartition("é")[2] not in log


@pytest.mark.parametrize(
    ("host", "token", "closed"),
    [
        *((host, None, False) for host in ("127.0.0.1", "127.8.9.1", "::1", "localhost")),
        *((host, None, True) for host in ("0.0.0.0", "::", "192.0.2.1", "worker-1", "localhost.example")),
        *(("0.0.0.0", token, True) for token in ("", " \n")),
        ("0.0.0.0", "x", False),
    ],
)
def test_beyond_loopback_a_token_is_needed(host, token, closed):
    assert Access.of(host, token).closed is closed


async def test_beyond_loopback_without_a_token_accounts_are_closed_and_the_log_says_so(serve, caplog):
    async with serve("0.0.0.0", token="") as ask:
        assert {(await ask(path, method, Authorization="Bearer ")).status for method, path in PRIVATE} == {403}
        assert {(await ask(path)).status for path in OPEN} == {200}
    assert "Set TARIFA_TOKEN" in caplog.text


async def test_without_a_token_only_a_loopback_host_is_answered(serve, api):
    async with serve() as ask:
        for host in ("localhost", "LOCALHOST:6066", "127.0.0.1:6066", "[::1]:6066"):
            assert (await ask(ACCOUNT, Host=host)).json == api.get(FIXED)
        for host in ("billing.example", "127.0.0.1.example:6066", "localhost@billing.example", "localhost:1:2", ""):
            assert {(await ask(path, method, Host=host)).status for method, path in PRIVATE} <= {400, 403}
        assert (await ask(ACCOUNT, Host="billing.example")).problem == (403, "forbidden")
        assert (await ask("/metrics", Host="billing.example")).status == 200


async def test_an_empty_or_absent_redis_is_a_problem_to_retry(serve, tmp_path):
    with Redis(tmp_path) as redis:
        async with serve(redis_url=redis.url) as ask:
            empty = await ask(ACCOUNT)
            redis.kill()
            gone, page = await ask(ACCOUNT), await ask(PAGE)

    assert empty.problem == gone.problem == (503, "unavailable")
    assert "holds nothing" in empty.json["detail"]
    assert gone.headers["Retry-After"] == "5"
    assert (page.status, "Redis did not answer" in page.text) == (503, True)


async def test_a_long_month_does_not_hold_up_the_event_loop(serve, monkeypatch):
    begun, may_end, itemise = threading.Event(), threading.Event(), inquiries.itemise

    def long_itemise(*arguments):
        begun.set()
        assert may_end.wait(PATIENCE_SECONDS)
        return itemise(*arguments)

    monkeypatch.setattr(inquiries, "itemise", long_itemise)
    async with serve() as ask:
        long = asyncio.create_task(ask(f"{ACCOUNT}/events"))
        assert await asyncio.to_thread(begun.wait, PATIENCE_SECONDS)
        meanwhile = await ask(ACCOUNT)
        may_end.set()
        assert (meanwhile.status, (await long).status) == (200, 200)


async def test_a_request_that_gets_no_turn_is_told_to_retry(serve, monkeypatch):
    monkeypatch.setattr(guard, "AT_ONCE", 0)
    monkeypatch.setattr(guard, "PATIENCE_SECONDS", 0)
    async with serve() as ask:
        assert (await ask(ACCOUNT)).problem == (503, "unavailable")


async def test_a_fault_is_logged_and_not_shown(serve, monkeypatch, caplog):
    monkeypatch.setattr(inquiries, "balances", lambda *_: {}["inner detail"])
    async with serve() as ask:
        answer = await ask(ACCOUNT)

    assert answer.problem == (500, "internal")
    assert "inner detail" in caplog.text
    assert "inner detail" not in answer.text
