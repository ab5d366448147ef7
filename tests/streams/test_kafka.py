import asyncio
import os
import signal
from dataclasses import replace

import confluent_kafka
import pytest
import uvloop
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer
from confluent_kafka.admin import AdminClient, ConfigResource

from rater.model.errors import TarifaError
from streams.kafka import SASL_MECHANISMS, KafkaSettings, check_connection, ensure_topics
from tarifa.stack import free_port
from tests.support.secured import Certificates

pytestmark = pytest.mark.slow


async def first_value(settings, topic):
    async with AIOKafkaConsumer(
        topic, auto_offset_reset="earliest", isolation_level="read_committed", **settings.client_options()
    ) as consumer:
        return (await asyncio.wait_for(consumer.getone(), 60)).value


async def round_trip(settings, topic):
    await ensure_topics(settings, {topic: (1, {})})
    producer = AIOKafkaProducer(transactional_id=topic, **settings.client_options())
    async with producer, producer.transaction():
        await producer.send(topic, b"hello")
    return await first_value(settings, topic)


async def refusal(settings):
    with pytest.raises(TarifaError) as refused:
        await ensure_topics(settings, {})
    message = str(refused.value)
    assert "\n" not in message
    assert "sesame" not in message
    return message


async def test_missing_topics_are_created_and_existing_ones_left_as_they_are(stack, prefix):
    settings = KafkaSettings(stack.kafka.address)
    old, new = f"{prefix}.old", f"{prefix}.new"
    await ensure_topics(settings, {old: (2, {})})

    counts = await ensure_topics(settings, {old: (5, {}), new: (3, {"cleanup.policy": "compact"})})

    assert counts == {old: 2, new: 3}
    admin = AdminClient({"bootstrap.servers": stack.kafka.address})
    (config,) = admin.describe_configs([ConfigResource("topic", new)]).values()
    assert config.result()["cleanup.policy"].value == "compact"


async def test_workers_that_race_to_create_a_topic_agree_on_it(stack, prefix):
    settings = KafkaSettings(stack.kafka.address)
    answers = await asyncio.gather(*(ensure_topics(settings, {prefix: (n, {})}) for n in (1, 2, 3, 5)))
    assert len({answer[prefix] for answer in answers}) == 1


async def test_a_topic_that_kafka_will_not_create_is_named(stack, prefix):
    with pytest.raises(TarifaError, match=f"would not create the topic {prefix}.*no.such.setting"):
        await ensure_topics(KafkaSettings(stack.kafka.address), {prefix: (1, {"no.such.setting": "1"})})


@pytest.mark.parametrize("codec", ["gzip", "snappy", "lz4", "zstd"])
async def test_another_clients_compressed_batches_can_be_read(stack, prefix, codec):
    settings = KafkaSettings(stack.kafka.address)
    await ensure_topics(settings, {prefix: (1, {})})
    producer = confluent_kafka.Producer({"bootstrap.servers": settings.address, "compression.type": codec})
    producer.produce(prefix, b"call " * 1000)
    producer.flush()
    assert await first_value(settings, prefix) == b"call " * 1000


async def test_one_live_broker_among_those_named_is_enough(stack, prefix):
    settings = KafkaSettings(f"127.0.0.1:{free_port()},{stack.kafka.address}")
    assert await ensure_topics(settings, {prefix: (1, {})}) == {prefix: 1}


async def test_an_absent_broker_is_named():
    address = f"127.0.0.1:{free_port()}"
    assert f"Kafka at {address} cannot be reached" in await refusal(KafkaSettings(address))


@pytest.mark.parametrize("mechanism", SASL_MECHANISMS)
async def test_tls_with_a_login(secured_kafka, prefix, mechanism):
    login = secured_kafka.login(mechanism)
    assert await round_trip(login, prefix) == b"hello"
    assert "refused the login of billing" in await refusal(replace(login, password="sesame2"))
    assert "sesame" not in repr(login)


async def test_tls_with_a_client_certificate(secured_kafka, prefix):
    files = secured_kafka.certificates
    anonymous = KafkaSettings(secured_kafka.mutual_address, ca_file=files.ca)
    assert await round_trip(replace(anonymous, cert_file=files.client), prefix) == b"hello"
    assert "TLS and SASL options" in await refusal(anonymous)


async def test_options_that_do_not_match_the_port_are_named(secured_kafka, tmp_path):
    login = secured_kafka.login()
    assert "not trusted" in await refusal(replace(login, ca_file=Certificates(tmp_path).ca))
    assert "TLS and SASL options" in await refusal(replace(login, ca_file=None))
    assert "TLS and SASL options" in await refusal(replace(login, sasl=None))
    assert "does not offer SASL" in await refusal(replace(login, address=secured_kafka.address, ca_file=None))


@pytest.mark.parametrize("option", ["ca_file", "cert_file"])
async def test_a_file_that_holds_no_certificate_is_named(stack, tmp_path, option):
    notes = tmp_path / "notes.txt"
    notes.write_text("not a certificate")
    with pytest.raises(TarifaError, match=r"notes\.txt is not a PEM"):
        await check_connection(KafkaSettings(stack.kafka.address, **{option: notes}))


@pytest.mark.parametrize("run", [asyncio.run, uvloop.run])
def test_a_client_stops_though_the_broker_never_ends_the_tls_session(secured_kafka, run):
    async def stop_beside_a_frozen_broker():
        consumer = AIOKafkaConsumer(**secured_kafka.login().client_options())
        await consumer.start()
        await consumer.topics()
        os.kill(secured_kafka.pid, signal.SIGSTOP)
        try:
            await asyncio.wait_for(consumer.stop(), 20)  # the event loop alone would wait for 30 s
        finally:
            os.kill(secured_kafka.pid, signal.SIGCONT)

    run(stop_beside_a_frozen_broker())
