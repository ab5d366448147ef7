import time
import uuid

import msgspec
import pytest

from rater.ledger.sealing import QUIET_DAYS
from rater.model.calendar import DAY
from streams.internal import Tick, internal_header
from tests.support.worker import Installation
from tests.tarifa.web.cast import EVENTS, LATER_EVENTS, TOKEN
from tests.tarifa.web.client import Client


@pytest.fixture(scope="package")
def site(stack):
    with Installation(stack.kafka.address, stack.redis.url, f"test-{uuid.uuid4().hex[:8]}") as running:
        running.start_worker("--partitions", "3", env={"TARIFA_TOKEN": TOKEN})
        running.send(EVENTS)
        running.settle()
        pass_days(running, QUIET_DAYS + 1)
        running.send(LATER_EVENTS)
        running.settle()
        yield running


def pass_days(site, days):
    """Each tick in the log counts as a day. These lead up to today, where the worker's own clock is."""
    ticks = [msgspec.json.encode(Tick(time.time_ns() // 1000 - ago * DAY)) for ago in reversed(range(days))]
    for partition in site.ends("events"):
        site.send(ticks, partition=partition, headers=internal_header(site.prefix))


@pytest.fixture(scope="package")
def worker(site):
    return site.workers[0]


@pytest.fixture(scope="package")
def api(worker):
    return Client(worker.url)
