"""A worker with --history, on real servers."""

import json
import uuid
from datetime import datetime, timedelta
from urllib.parse import quote

import pytest
import redis

import tarifa
from state import keys
from state.placement import partition_of
from tarifa.stack import Postgres
from tests.support.audit import audit
from tests.support.events import FIXED, LOCAL, account, call, write_catalog
from tests.support.waiting import wait_until
from tests.support.worker import Installation

pytestmark = pytest.mark.slow

OTHERS = [f"+36123456{n:02}" for n in range(10, 30)]
NEIGHBOUR = next(n for n in OTHERS if partition_of(n.encode(), 2) == partition_of(FIXED.encode(), 2))
STRANGER = next(n for n in OTHERS if partition_of(n.encode(), 2) != partition_of(FIXED.encode(), 2))


def calls(number, count, start="2016-06-02T00:00:00"):
    times = (datetime.fromisoformat(start) + timedelta(minutes=70 * n) for n in range(count))
    return [call(number, LOCAL, 200, time.isoformat()) | {"id": str(uuid.uuid4())} for time in times]


@pytest.fixture
def site(stack, prefix):
    with Installation(stack.kafka.address, stack.redis.url, prefix, {"TARIFA_PARTITIONS": "2"}) as installation:
        yield installation


@pytest.fixture
def in_redis(stack, prefix):
    """The names of the journals and archives that Redis has."""
    with redis.Redis.from_url(stack.redis.url) as client:
        yield lambda: client.keys(f"{prefix}:*}}:[ji]:*")


def rate(site, events):
    site.send(events)
    site.settle()
    return events


def shown(site, *arguments):
    done = site.tarifa("account", FIXED, "--format", "jsonl", *arguments)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def refusal(site, *arguments):
    done = site.tarifa(*arguments)
    assert done.returncode == 2, done.stderr
    return done.stderr


def test_switched_on_later_it_takes_idle_accounts_too_and_is_then_required(site, postgres, in_redis):
    worker, history = site.start_worker(), ("--history", postgres.url)
    events = rate(site, [account(FIXED, "szazperces"), *calls(FIXED, 130)])
    assert site.tarifa("close", "--month", "2016-06").returncode == 0
    before = shown(site, "--events")
    assert len(in_redis()) == 2 and worker.stop() == 0

    worker = site.start_worker(*history)
    wait_until(lambda: not in_redis())
    assert shown(site, "--events", *history) == before
    assert json.loads(site.tarifa("bill", "--live", "--month", "2016-06", *history).stdout) == before["invoice"]
    events += rate(site, [call(FIXED, LOCAL, 6000, "2016-06-01T10:00:00"), events[5]])
    assert not audit(site.records(), tarifa.rate(events), events).faults
    assert worker.metric("tarifa_history_written_total") >= 3 and worker.metric("tarifa_history_up") == 1

    assert "Give --history" in refusal(site, "bill", "--live", "--month", "2016-06")
    without = site.start_worker(wait=False)
    assert without.process.wait(60) == 2 and "Give --history" in without.log()
    postgres.sql(f'CREATE DATABASE "{site.prefix}"')
    assert "holds nothing of" in refusal(site, "account", FIXED, "--history", postgres.url_of(site.prefix))
    postgres.sql(f"UPDATE tarifa_installations SET log = 'another' WHERE prefix = '{site.prefix}'")
    assert "another installation" in refusal(site, "account", FIXED, *history)


def test_a_sealed_month_stays_itemised_after_its_catalog_has_left_redis(site, stack, postgres, in_redis, tmp_path):
    site.environment["TARIFA_HISTORY"] = postgres.url
    worker = site.start_worker("--open-months", "1")
    rate(site, [account(FIXED, "szazperces"), *calls(FIXED, 70)])
    before = shown(site, "--events")
    for month in ("2016-06", "2016-07"):
        assert site.tarifa("close", "--month", month).returncode == 0
    for price in ("77", "78"):
        (tmp_path / price).mkdir()
        catalog = write_catalog(tmp_path / price, f'plans.szazperces.rates.fixed.changes.2016-06-01 = "{price}"')
        assert site.tarifa("rerate", "--month", "2016-08", "--catalog", catalog).returncode == 0
        site.settle()
    wait_until(lambda: not in_redis())
    with redis.Redis.from_url(stack.redis.url) as client:
        assert not client.exists(keys.catalog_key(site.prefix, before["catalog"]))
    after = shown(site, "--events", "--month", "2016-06")
    assert after["events"] == before["events"] and after["invoice"]["final"]
    assert shown(site, "--events", "--month", "2016-07")["events"] == []
    status, answer = worker.get(f"/v1/accounts/{quote(FIXED)}/events?month=2016-06&limit=100")
    assert status == 200 and json.loads(answer)["events"] == before["events"]
    for view in ("account", "statement"):
        status, page = worker.get(f"/?number={quote(FIXED)}&month=2016-06&view={view}")
        assert status == 200 and "70 events in the month" in page


def test_while_it_is_away_only_the_partition_of_an_event_that_needs_it_waits(site, in_redis, tmp_path):
    with Postgres(tmp_path) as postgres:
        worker = site.start_worker("--history", postgres.url)
        events = rate(site, [*(account(n, "szazperces") for n in (FIXED, NEIGHBOUR, STRANGER)), *calls(FIXED, 100)])
        wait_until(lambda: not in_redis())
        postgres.kill()
        assert worker.stop() == 0
        worker = site.start_worker("--history", postgres.url)
        events += rate(site, calls(FIXED, 100, "2016-06-10T00:00:00"))
        wait_until(lambda: worker.metric("tarifa_history_up") == 0 and worker.metric("tarifa_history_unmoved") == 1)
        assert worker.is_ready()

        earlier, repeat, elsewhere = calls(NEIGHBOUR, 1), events[10:11], calls(STRANGER, 20)
        site.send(earlier + repeat)
        wait_until(lambda: "PostgreSQL cannot be reached" in worker.get("/readyz")[1])
        site.send(elsewhere)
        events += earlier + elsewhere
        wait_until(lambda: not audit(site.records(), tarifa.rate(events), events).faults)
        assert worker.metric("tarifa_history_waiting_partitions") == 1

        postgres.start()
        site.settle()
        wait_until(lambda: not in_redis() and worker.is_ready() and worker.metric("tarifa_history_up") == 1)
        assert not audit(site.records(), tarifa.rate(events), events).faults
