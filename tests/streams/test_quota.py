"""Publishing to a broker that is slow on purpose."""

import asyncio
import gc
import os
import signal
import weakref
from contextlib import suppress

import pytest
from aiokafka.errors import KafkaError

from streams import transactions
from streams.kafka import KafkaSettings
from streams.outbox import OutputBatch
from streams.topics import prepare_topics
from tarifa.stack import Kafka
from tests.support.brokers import set_producer_quota
from tests.support.waiting import eventually
from tests.support.worker import Installation

pytestmark = pytest.mark.slow


class Group:
    """All that publishing asks of a feed."""

    def __init__(self, prefix):
        self.topic, self.group = f"{prefix}.events", f"{prefix}.worker"


@pytest.fixture(scope="module")
def slow_kafka(tmp_path_factory):
    # One test freezes it. Were it fenced for that, the next would find its partitions without a leader.
    settings = {"quota.window.num": 2, "broker.session.timeout.ms": 120_000}
    with Kafka(tmp_path_factory.mktemp("slow-kafka"), settings=settings) as running:
        set_producer_quota(running, 2_000_000)
        yield running


@pytest.fixture
async def log(slow_kafka, prefix, monkeypatch):
    kafka = KafkaSettings(slow_kafka.address)
    await prepare_topics(kafka, prefix, partitions=1)
    log = transactions.KafkaLog(kafka, prefix, 0, Group(prefix))
    await log.fence()
    await log.publish([], 0)  # a new broker takes a while over its first
    monkeypatch.setattr(log, "_patience", 3)
    yield log
    await log.close()


async def test_an_outbox_gets_out_however_long_it_takes_while_it_moves(log, slow_kafka, prefix):
    values, started = [os.urandom(60_000) for _ in range(300)], asyncio.get_running_loop().time()
    await log.publish([OutputBatch("rejected", 0, [None] * len(values), values)], 1)
    assert asyncio.get_running_loop().time() - started > 3, "the quota did not hold it back beyond its patience"
    with Installation(slow_kafka.address, "", prefix) as site:
        assert [message.value() for message in site.messages("rejected")] == values


async def test_a_silent_broker_is_given_up_and_then_given_longer(log, slow_kafka):
    async def fenced():
        """As an owner does, try again while the broker is finding its feet."""
        with suppress(KafkaError, TimeoutError):
            await log.fence()
            return True

    os.kill(slow_kafka.pid, signal.SIGSTOP)
    try:
        for seconds in (3, 6):
            with pytest.raises(KafkaError, match=f"nothing was acknowledged for {seconds} s"):
                await log.publish([OutputBatch("rated", 0, [None], [b"1"])], 1)
            await log.close()
            os.kill(slow_kafka.pid, signal.SIGCONT)
            await eventually(fenced)
            os.kill(slow_kafka.pid, signal.SIGSTOP)
    finally:
        os.kill(slow_kafka.pid, signal.SIGCONT)


async def test_a_failed_attempt_does_not_keep_its_outbox_in_memory(log):
    class Outbox(list):
        pass

    outbox = Outbox([OutputBatch("rated", 0, [None] * 2, [b"x" * 2_000_000, b"1"])])
    held = weakref.ref(outbox)
    gc.disable()  # as good as, in a worker
    try:
        with suppress(KafkaError):
            await log.publish(outbox, 1)
        del outbox
        await log.close()
        assert held() is None
    finally:
        gc.enable()
