"""`tarifa api` as a process of its own. Its Kafka is a closed port."""

import pytest

from tarifa.stack import Redis, free_port
from tests.support.api_server import api_server
from tests.support.events import FIXED
from tests.support.waiting import wait_until
from tests.tarifa.web.cast import TOKEN
from tests.tarifa.web.client import Client, request


@pytest.fixture(scope="module")
def server(site):
    with api_server(site, TARIFA_TOKEN=TOKEN, TARIFA_KAFKA=f"127.0.0.1:{free_port()}") as running:
        wait_until(running.is_ready)
        yield running


@pytest.mark.parametrize("route", ["", "/events", "/invoice"])
def test_it_answers_as_the_worker_does(server, api, route):
    assert Client(server.url).get(FIXED, route, month="2016-06") == api.get(FIXED, route, month="2016-06")


def test_the_page_needs_the_token(server):
    page = f"/?number=%2B{FIXED[1:]}"
    assert request(server.url, page).status == 401
    assert FIXED[1:] in Client(server.url).send(page).text


def test_its_metrics_name_routes_and_no_number(server):
    labels = {"route": "/v1/accounts/{number}/invoice", "status": 404}
    before = server.metric("tarifa_api_requests_total", **labels)
    assert Client(server.url).ask("+3612000999", "/invoice").status == 404
    assert request(server.url, "/3612000999").status == 404
    assert server.metric("tarifa_api_requests_total", **labels) == before + 1
    assert server.metric("tarifa_api_ready") == 1
    assert "3612000999" not in server.get("/metrics")[1]


def test_it_is_alive_but_not_ready_without_accounts_or_redis_and_stops_cleanly(site, tmp_path):
    with Redis(tmp_path) as redis, api_server(site, TARIFA_REDIS=redis.url) as server:
        wait_until(lambda: "Redis holds nothing" in server.get("/readyz")[1])
        assert server.get(f"/v1/accounts/{FIXED}")[0] == 503
        redis.kill()
        wait_until(lambda: "Redis does not answer" in server.get("/readyz")[1])
        assert (server.get("/healthz")[0], server.metric("tarifa_api_ready")) == (200, 0)
        assert server.stop() == 0
        assert '"stopped"' in server.log()
        assert "Traceback" not in server.log()


def test_a_port_that_is_taken_is_named(site, server):
    done = site.tarifa("api", "--http", server.url.removeprefix("http://"))
    assert done.returncode == 2
    assert "Choose another --http" in done.stderr
