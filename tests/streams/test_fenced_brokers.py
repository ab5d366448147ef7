"""Starting beside brokers that answer, but that their controller has taken out of service."""

import asyncio

import pytest
from aiokafka.conn import create_conn
from aiokafka.protocol.metadata import MetadataRequest

from rater.model.errors import TarifaError
from streams import brokers
from streams.kafka import KafkaSettings, TopicNotCreated, ensure_topics
from tarifa.stack import Kafka
from tests.support.brokers import KafkaCluster
from tests.support.waiting import eventually

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def lapsing_kafka(tmp_path_factory):
    """Its heartbeats are too rare, so it is fenced for five seconds in every eight."""
    settings = {"broker.heartbeat.interval.ms": 8000, "broker.session.timeout.ms": 3000}
    with Kafka(tmp_path_factory.mktemp("lapsing-kafka"), settings=settings) as running:
        yield running
        running.kill()  # an orderly stop would wait for several heartbeats


async def newly_fenced(broker):
    connection = await create_conn("127.0.0.1", broker.port)

    async def listed():
        return bool((await connection.send(MetadataRequest([]))).brokers)

    async def unlisted():
        return not await listed()

    try:
        await eventually(listed)
        await eventually(unlisted)
    finally:
        connection.close()


async def test_a_fenced_broker_is_waited_for(lapsing_kafka, prefix, caplog):
    await newly_fenced(lapsing_kafka)
    assert await ensure_topics(KafkaSettings(lapsing_kafka.address), {prefix: (2, {})}) == {prefix: 2}
    assert caplog.text.count("has no broker in service. Waiting") == 1


async def test_a_broker_that_stays_fenced_is_named(lapsing_kafka, prefix, monkeypatch):
    monkeypatch.setattr(brokers, "WAIT_SECONDS", 0)
    await newly_fenced(lapsing_kafka)
    with pytest.raises(TarifaError, match=f"Kafka at {lapsing_kafka.address} has no broker in service. Check"):
        await ensure_topics(KafkaSettings(lapsing_kafka.address), {prefix: (1, {})})


async def test_a_topic_waits_for_the_brokers_of_its_replicas(tmp_path, prefix, caplog, monkeypatch):
    cluster = KafkaCluster(tmp_path)
    *early, late = cluster.brokers
    settings, plans = KafkaSettings(early[0].address), {prefix: (2, {})}
    try:
        await asyncio.gather(*(asyncio.to_thread(broker.start) for broker in early))
        with monkeypatch.context() as impatient:
            impatient.setattr(brokers, "WAIT_SECONDS", 2)
            with pytest.raises(TopicNotCreated, match=f"would not create the topic {prefix}.*3 time"):
                await ensure_topics(settings, plans)

        caplog.clear()
        creating = asyncio.create_task(ensure_topics(settings, plans))
        await eventually(lambda: "Waiting" in caplog.text)
        await asyncio.to_thread(late.start)
        assert await creating == {prefix: 2}
    finally:
        cluster.__exit__()
