"""The worker's topics, on a real Kafka."""

from confluent_kafka.admin import AdminClient, ConfigResource

from streams.kafka import KafkaSettings, ensure_topics
from streams.topics import prepare_topics


async def test_an_installation_that_has_no_invoices_topic_gains_one_that_keeps_them_two_years(stack, prefix):
    kafka, earlier = KafkaSettings(stack.kafka.address), ("events", "rated", "notifications", "rejected")
    await ensure_topics(kafka, {f"{prefix}.{name}": (3, {}) for name in earlier})

    assert (await prepare_topics(kafka, prefix)).counts["invoices"] == 3

    admin = AdminClient({"bootstrap.servers": kafka.address})
    (config,) = admin.describe_configs([ConfigResource("topic", f"{prefix}.invoices")]).values()
    assert int(config.result()["retention.ms"].value) == 731 * 24 * 3600 * 1000
