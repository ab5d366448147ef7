"""The worker's topics, on a real Kafka."""

import re

import pytest
from confluent_kafka.admin import AdminClient, ConfigResource

from rater.model.errors import TarifaError
from streams.kafka import KafkaSettings, ensure_topics
from streams.topic_settings import _broker_risks, _Topic
from streams.topics import prepare_topics, worker_topics

pytestmark = pytest.mark.slow


async def test_an_installation_that_has_no_invoices_topic_gains_one_that_keeps_them_two_years(stack, prefix):
    kafka, earlier = KafkaSettings(stack.kafka.address), ("events", "rated", "notifications", "rejected")
    await ensure_topics(kafka, {f"{prefix}.{name}": (3, {}) for name in earlier})

    assert (await prepare_topics(kafka, prefix)).counts["invoices"] == 3

    admin = AdminClient({"bootstrap.servers": kafka.address})
    (config,) = admin.describe_configs([ConfigResource("topic", f"{prefix}.invoices")]).values()
    assert int(config.result()["retention.ms"].value) == 731 * 24 * 3600 * 1000


async def start_on(stack, prefix, topic, config):
    kafka = KafkaSettings(stack.kafka.address)
    await ensure_topics(kafka, {f"{prefix}.{topic}": (1, config)})
    await worker_topics(kafka, prefix, 1)


@pytest.mark.parametrize(
    ("topic", "config", "complaint"),
    [
        *((topic, {"cleanup.policy": "compact"}, "is compacted") for topic in ("events", "catalogs", "invoices")),
        ("rated", {"cleanup.policy": "delete,compact"}, "is compacted"),
        ("catalogs", {"retention.ms": "604800000"}, "keeps records for 7 days"),
        ("catalogs", {"retention.bytes": str(2**30)}, "keeps 1,024 MiB"),
    ],
)
async def test_a_setting_that_loses_data_is_refused(stack, prefix, topic, config, complaint):
    with pytest.raises(TarifaError, match=f"{prefix}.{topic} {complaint}.*Set its"):
        await start_on(stack, prefix, topic, config)


@pytest.mark.parametrize(
    ("topic", "config", "warnings"),
    [
        ("events", {}, []),
        ("catalogs", {"retention.ms": str(2**63 - 1)}, []),
        ("rated", {"retention.ms": "604800000"}, []),
        ("events", {"retention.ms": "604800000"}, ["7 days.*backup", "LogAppendTime"]),
        ("events", {"retention.ms": "604800000", "message.timestamp.type": "LogAppendTime"}, ["7 days.*backup"]),
        ("events", {"retention.bytes": str(2**30)}, ["1,024 MiB.*backup"]),
        ("invoices", {"retention.ms": "604800000"}, ["7 days.*never sent again"]),
        ("rejected", {"max.message.bytes": "102400"}, ["100 KiB.*max.message.bytes"]),
    ],
)
async def test_a_risky_setting_earns_a_warning_and_a_sound_one_none(stack, prefix, caplog, topic, config, warnings):
    await start_on(stack, prefix, topic, config)
    said = [record.message for record in caplog.records if record.name.startswith("streams")]
    assert len(said) == len(warnings)
    assert all(re.search(f"{prefix}.{topic} .*{warning}", line) for warning, line in zip(warnings, said, strict=True))


async def test_a_refused_worker_says_it_in_one_line_and_publishes_nothing(stack, site):
    await ensure_topics(
        KafkaSettings(stack.kafka.address), {f"{site.prefix}.events": (1, {"cleanup.policy": "compact"})}
    )
    worker = site.start_worker(wait=False)
    assert worker.process.wait(90) == 2
    [line] = worker.log().splitlines()
    assert "Set its cleanup.policy to delete" in line
    assert site.ends("catalogs") == {0: 0}


@pytest.mark.parametrize(
    ("replicas", "config", "remedy"),
    [
        (1, {}, "replication factor"),
        (3, {"min.insync.replicas": "1"}, "min.insync.replicas to 2"),
        (3, {"min.insync.replicas": "2", "unclean.leader.election.enable": "true"}, "enable to false"),
    ],
)
def test_weak_replication_in_a_cluster_earns_a_warning(replicas, config, remedy):
    [warning] = _broker_risks(_Topic("tarifa.events", config, replicas), brokers=3)
    assert remedy in warning
