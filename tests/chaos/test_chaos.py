"""The short form of `make chaos`: a smaller load, and one fault of each kind."""

import pytest

from tarifa.stack import Stack
from tests.chaos.run import try_fault

pytestmark = pytest.mark.slow

SHORT = [
    "SIGKILL after the Redis commit",
    "SIGKILL inside the transaction",
    "SIGSTOP after the Redis commit, woken after a takeover",
    "Workers join, leave and die",
    "Kafka killed and started",
    "Redis out of memory, then freed",
    "Connection cut between commit and reply",
    "Redis restored from a backup, worker running",
    "Redis emptied, worker stopped",
    "Feed with librdkafka's partitioner, two workers",
    "Feed with aborted transactions",
    "Redis Cluster master killed",
    "Master behind Sentinel killed",
    "Bill run: SIGKILL after the Redis commit",
    "Bill run: Redis emptied during it",
]


@pytest.fixture(scope="module")
def own_stack(tmp_path_factory):
    with Stack(tmp_path_factory.mktemp("chaos")) as running:
        yield running


@pytest.mark.parametrize("fault", SHORT)
def test_nothing_is_lost_doubled_or_wrong(fault, own_stack):
    result = try_fault(fault, own_stack, size=6000)
    assert (result.lost, result.doubled, result.wrong) == ([], [], [])
    assert result.records_out > 6000
