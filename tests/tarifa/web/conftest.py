import uuid

import pytest

from tests.support.worker import Installation
from tests.tarifa.web.cast import EVENTS, TOKEN
from tests.tarifa.web.client import Client


@pytest.fixture(scope="package")
def site(stack):
    with Installation(stack.kafka.address, stack.redis.url, f"test-{uuid.uuid4().hex[:8]}") as running:
        running.start_worker("--partitions", "3", env={"TARIFA_TOKEN": TOKEN})
        running.send(EVENTS)
        running.settle()
        yield running


@pytest.fixture(scope="package")
def worker(site):
    return site.workers[0]


@pytest.fixture(scope="package")
def api(worker):
    return Client(worker.url)
