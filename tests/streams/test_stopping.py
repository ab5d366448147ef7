"""SIGTERM, when the worker cannot finish what it is doing."""

import pytest

from tests.support.events import FIXED, LOCAL, account, call
from tests.support.waiting import wait_until

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("doing", ["computing", "waiting"])
def test_a_stuck_worker_exits_and_its_heir_rates_the_events_once(site, doing):
    worker = site.start_worker(env={"STUCK": doing}, module="tests.chaos.stuck")
    site.send([account(FIXED, "alap"), call(FIXED, LOCAL, 60)])
    wait_until(lambda: '"stuck"' in worker.log())
    assert worker.stop() == 0
    assert "stopped without waiting" in worker.log()
    site.start_worker()
    site.settle()
    assert [record["charge"] for record in site.records()] == ["20.24"]
