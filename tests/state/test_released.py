"""Every format that was ever released opens, whole."""

import asyncio
import json
from decimal import Decimal

import pytest
import redis
from confluent_kafka import Consumer, TopicPartition

import tarifa
from state.format import FORMAT
from streams.counts import without_counts
from streams.kafka import KafkaSettings
from streams.outbox import unpack
from streams.topics import prepare_topics
from tests.state.released import CORRECTION, DIRECTORY, PREFIX, load
from tests.support.audit import audit
from tests.support.events import FIXED, write_catalog
from tests.support.worker import Installation


@pytest.fixture(params=range(1, FORMAT + 1))
def released(request):
    return load(DIRECTORY / f"{request.param}.json.gz")


@pytest.fixture
def site(stack, prefix, released):
    asyncio.run(prepare_topics(KafkaSettings(stack.kafka.address), prefix))
    with Installation(stack.kafka.address, stack.redis.url, prefix) as installation:
        restore_topic(installation, released, "catalogs")
        yield installation


def restore_topic(site, released, topic):
    producer = site.producer()
    for partition, key, value, headers in released["topics"][topic]:
        renamed = [(name, text.replace(PREFIX.encode(), site.prefix.encode())) for name, text in headers or ()]
        producer.produce(f"{site.prefix}.{topic}", value, key, partition, headers=renamed)
    assert producer.flush(30) == 0


def carry_on(site, released, tmp_path):
    """The stored invoices can be read, and later events revise the stored state rightly."""
    catalog = write_catalog(tmp_path, CORRECTION)
    site.start_worker("--catalog", str(catalog))
    site.settle()
    for month, invoices in released["invoices"].items():
        assert totals(site.tarifa("bill", "--live", "--month", month).stdout) == totals(invoices) != {}
    site.send(released["after"])
    site.settle()
    events, records = released["before"] + released["after"], site.records()
    assert audit(released["records"] + records, tarifa.rate(events, catalog=catalog), events).faults == []
    assert {record["type"] for record in records} == {"rated", "notification"}


def totals(lines):
    return {invoice["account"]: invoice["total"] for invoice in map(json.loads, lines.splitlines())}


def restore_redis(stack, site, released):
    with redis.Redis.from_url(stack.redis.url) as client:
        for key, (command, *arguments) in released["redis"].items():
            key = key.replace(PREFIX, site.prefix, 1)
            client.execute_command(command, key, *arguments)
            if key.endswith(":head"):
                client.hset(key, "offset", 0)  # the events topic is new here


def test_redis_opens(stack, site, released, tmp_path):
    restore_redis(stack, site, released)
    carry_on(site, released, tmp_path)


@pytest.mark.parametrize("released", [1], indirect=True)
def test_invoices_that_had_a_key_each_stay_beside_those_closed_since(stack, site, released, tmp_path):
    restore_redis(stack, site, released)
    site.start_worker("--catalog", str(write_catalog(tmp_path, CORRECTION)))
    site.settle()
    assert site.tarifa("close", "--month", "2016-09").returncode == 0
    for month in ("2016-01", "2016-06"):
        live = json.loads(site.tarifa("bill", "--live", "--month", month, "--subscriber", FIXED).stdout)
        assert live.pop("final") and all(line.pop("kind") for line in live["lines"])
        assert live in map(json.loads, released["invoices"][month].splitlines())
    with redis.Redis.from_url(stack.redis.url) as client:
        assert client.keys(f"{site.prefix}:*:j:{FIXED}:2016-06") == []
        assert {client.hget(head, "format") for head in client.keys(f"{site.prefix}:*:head")} == {b"%d" % FORMAT}


@pytest.mark.parametrize("released", [1, 2], indirect=True)
def test_a_month_that_an_earlier_release_closed_is_issued_as_it_stands(stack, site, released, tmp_path):
    restore_redis(stack, site, released)
    dearer = CORRECTION + '\nplans.szazperces.rates.fixed.price = "99"'
    site.start_worker("--catalog", str(write_catalog(tmp_path, dearer)))
    assert site.tarifa("close", "--month", "2016-01").returncode == 0
    issued = {invoice["account"]: invoice["total"] for invoice in site.records("invoices")}
    assert issued == totals(released["invoices"]["2016-01"]) != {}


def test_redis_is_rebuilt_from_the_topics(site, released, tmp_path):
    restore_topic(site, released, "events")
    ends = [TopicPartition(f"{site.prefix}.events", partition, end) for partition, end in site.ends("events").items()]
    with Consumer({**site.client, "group.id": f"{site.prefix}.worker"}) as consumer:
        consumer.commit(offsets=ends, asynchronous=False)
    carry_on(site, released, tmp_path)


def test_an_outbox_opens(released):
    [output_batch], _ = without_counts(unpack(released["outbox"]))
    assert json.loads(bytes(output_batch.values[0])) in released["records"]


@pytest.mark.parametrize("released", range(3, FORMAT + 1), indirect=True)
def test_what_was_billed_is_remembered(stack, site, released, tmp_path):
    restore_redis(stack, site, released)
    carry_on(site, released, tmp_path)
    assert site.tarifa("close", "--month", "2016-07").returncode == 0
    issued = [*map(json.loads, released["invoices"]["2016-06"].splitlines()), *site.records("invoices")]
    events = released["before"] + released["after"]
    owed = [r for month in ("2016-06", "2016-07") for r in tarifa.bill(events, month, catalog=tmp_path) if "total" in r]
    assert sum(Decimal(invoice["total"]) for invoice in issued) == sum(Decimal(invoice["total"]) for invoice in owed)
