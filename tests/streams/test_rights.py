"""Each command, as a user who has only the rights that docs/servers.md gives it. The rights are read from that page."""

import asyncio
import json
import re
import subprocess
import sys

import pytest

from streams.kafka import KafkaSettings, ensure_topics
from streams.topics import create_topics, prepare_topics
from tarifa.stack import Redis, free_port
from tests.support.api_server import api_server
from tests.support.brokers import GuardedKafka
from tests.support.events import FIXED, LOCAL, MOBILE, account, call, data, write_catalog
from tests.support.failover import RedisCluster, ask
from tests.support.waiting import eventually, wait_until
from tests.support.webhook import SECRET, Endpoint
from tests.support.worker import ROOT, Installation

pytestmark = pytest.mark.slow

PAGE = (ROOT / "docs/servers.md").read_text()
COLUMNS = [
    ("TOPIC", "READ"),
    ("TOPIC", "WRITE"),
    ("TOPIC", "DESCRIBE"),
    ("TOPIC", "ALTER"),
    ("GROUP", "READ"),
    ("TRANSACTIONAL_ID", "WRITE"),
]


def kafka_rights(command, prefix):
    cells = re.search(rf"^\| `{command}` \|(.*)\|$", PAGE.partition("### In Kafka")[2], re.M)[1].split("|")
    return [
        (kind, f"{prefix}.{name.replace('NAME', 'default')}", operation)
        for (kind, operation), cell in zip(COLUMNS, cells, strict=True)
        for name in re.findall("`(.*?)`", cell)
    ]


def add_redis_user(servers, role, prefix):
    """Returns the start of a URL that logs in as that user."""
    rules = re.search(rf"^ACL SETUSER {role} on >PASSWORD (.*)$", PAGE, re.M)[1].replace("tarifa", prefix).split()
    for server in servers:
        ask(server, "ACL", "SETUSER", f"{prefix}-{role}", "on", ">sesame", *rules)
    return f"redis://{prefix}-{role}:sesame@"


@pytest.fixture(scope="module")
def kafka(tmp_path_factory):
    with GuardedKafka(tmp_path_factory.mktemp("guarded-kafka")) as running:
        yield running


@pytest.fixture(scope="module")
def redis(tmp_path_factory):
    with Redis(tmp_path_factory.mktemp("guarded-redis")) as running:
        yield running


@pytest.fixture
def site(kafka, redis, prefix):
    with Installation(kafka.address, redis.url, prefix) as installation:
        yield installation


def last_words(worker):
    assert worker.process.wait(90) == 2
    return worker.log().splitlines()[-1]


async def test_the_documented_rights_are_enough_for_every_command(site, kafka, redis, prefix, tmp_path):
    plain = KafkaSettings(kafka.address)
    await prepare_topics(plain, prefix)
    await ensure_topics(plain, {f"{prefix}.{name}": (1, {}) for name in ("dead-letters", "redelivered")})
    for user in kafka.USERS:
        kafka.allow(user, kafka_rights(user, prefix))
    writer, reader = (add_redis_user([redis], role, prefix) + redis.address for role in ("worker", "reader"))
    events = tmp_path / "events.jsonl"
    sent = account(FIXED, "alap"), call(FIXED, LOCAL, 60), account(MOBILE, "like"), data(MOBILE, 1 << 30)
    events.write_text("".join(json.dumps(event) + "\n" for event in sent))

    async def run(user, *arguments):
        site.environment |= kafka.environment(user)
        done = await asyncio.to_thread(site.tarifa, *arguments)
        assert done.returncode == 0, done.stderr
        return done.stdout

    worker = site.start_worker("--redis", writer, env=kafka.environment("worker"))
    assert "Grant DescribeConfigs" in worker.log()
    assert "maxmemory-policy is not checked" in worker.log()
    site.environment["TARIFA_REDIS"] = reader
    await run("feed", "feed", events)
    site.settle()
    dearer = write_catalog(tmp_path, 'plans.alap.rates.local.price = "20"')
    await run("rerate", "rerate", "--month", "2016-06", "--subscriber", FIXED, "--catalog", dearer)
    site.settle()
    assert json.loads(await run("feed", "account", FIXED))["invoice"]["total"] == "4425.00"
    assert len((await run("feed", "bill", "--live", "--month", "2016-06")).splitlines()) == 2
    assert worker.is_ready()
    assert worker.metric("tarifa_recoveries_total") == 0

    assert json.loads(await run("close", "close", "--month", "2016-06"))["invoices"] == 2
    assert len(site.records("invoices")) == 2

    with api_server(site) as api:
        wait_until(api.is_ready)
        assert json.loads(api.get(f"/v1/accounts/{FIXED}/invoice?month=2016-06")[1])["final"]
        site.settle()
        assert worker.stop() == 0
        await run("repartition", "repartition", "--partitions", "5", "--redis", writer)
        assert len(json.loads(api.get(f"/v1/accounts/{FIXED}/events?month=2016-06")[1])["events"]) == 1

    async with Endpoint() as endpoint:
        refused, *others = (record["id"] for record in site.records("notifications"))
        endpoint.answers[refused] = [400]
        site.environment |= {"TARIFA_WEBHOOK": endpoint.url, "TARIFA_WEBHOOK_SECRET": SECRET}
        command = [sys.executable, "-m", "tarifa", "notifier", f"--http=127.0.0.1:{free_port()}"]
        with subprocess.Popen(command, env=site.environment | kafka.environment("notifier")) as notifier:
            try:
                await eventually(lambda: site.ends("dead-letters")[0] and len(endpoint.accepted) == len(others))
            finally:
                notifier.terminate()
        assert notifier.returncode == 0
        assert (await run("redeliver", "redeliver")).startswith("1 delivered")


async def test_a_worker_that_may_not_create_the_invoices_topic_says_so_and_rates(site, kafka, prefix):
    await create_topics(KafkaSettings(kafka.address), prefix)
    rights = kafka_rights("worker", prefix)
    kafka.allow("worker", [right for right in rights if right[0] != "GROUP"])
    stopped = site.start_worker(env=kafka.environment("worker"), wait=False)
    assert "lacks a right on a consumer group" in last_words(stopped)

    kafka.allow("worker", rights)
    worker = site.start_worker(env=kafka.environment("worker"))
    assert re.search(r"would not create the topic \S+invoices", worker.log())
    site.send([account(FIXED, "alap"), call(FIXED, LOCAL, 60)])
    site.settle()
    assert [record["charge"] for record in site.records("rated")] == ["20.24"]


def test_with_the_optional_rights_a_worker_creates_its_topics_and_checks_them(site, kafka, prefix):
    optional = [("TOPIC", f"{prefix}.*", operation) for operation in ("CREATE", "DESCRIBE_CONFIGS")]
    kafka.allow("worker", kafka_rights("worker", prefix) + optional)
    assert '"warning"' not in site.start_worker(env=kafka.environment("worker")).log()
    assert len(site.ends("invoices")) == 4


def test_a_session_that_the_broker_does_not_allow_names_the_flag_and_the_setting(site):
    said = last_words(site.start_worker("--session-seconds", "2", wait=False))
    assert re.search("--session-seconds.*group.min.session.timeout.ms", said)


def test_a_redis_user_for_another_prefix_is_refused_in_one_line(site, redis):
    stranger = add_redis_user([redis], "worker", "another") + redis.address
    assert "The Redis user lacks a right" in last_words(site.start_worker("--redis", stranger, wait=False))


def test_the_same_redis_rights_do_on_a_cluster(site, prefix, tmp_path):
    with RedisCluster(tmp_path) as cluster:
        nodes = [node for shard in cluster.shards for node in shard]
        worker = site.start_worker("--redis", add_redis_user(nodes, "worker", prefix) + nodes[0].address)
        site.send([account(FIXED, "alap"), call(FIXED, LOCAL, 60)])
        site.settle()
        wait_until(worker.is_ready)
        done = site.tarifa("account", FIXED, "--redis", add_redis_user(nodes, "reader", prefix) + nodes[0].address)
        assert json.loads(done.stdout)["invoice"]["total"] == "4420.24"
