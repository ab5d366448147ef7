"""The notifier and `redeliver`, between a real Kafka and a real HTTP endpoint."""

import asyncio
import json
import os
import sys
from contextlib import asynccontextmanager, suppress
from subprocess import PIPE
from types import SimpleNamespace

import aiohttp
import pytest
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition
from click.testing import CliRunner
from confluent_kafka.admin import AdminClient

from rater.model.errors import TarifaError
from streams.kafka import KafkaSettings, Topics, admin_client, ensure_topics
from streams.notifier import metrics, service
from streams.notifier.dead_letters import DeadLetters
from streams.notifier.webhook import Webhook
from tarifa.cli import main
from tarifa.stack import free_port
from tests.support.waiting import eventually
from tests.support.webhook import SECRET, Endpoint

pytestmark = pytest.mark.slow

NEW_SECRET = "whsec_" + "bmV3" * 8


def notification(name, kind="throttle"):
    """`a2` is the second notification of account a."""
    account = f"+3630123{ord(name[0]):04}"
    return json.dumps({"id": name, "kind": kind, "account": account}).encode()


class Site:
    """A notifications topic of two partitions, an endpoint, and ways to run the notifier between them."""

    def __init__(self, kafka, prefix, endpoint):
        self.kafka, self.topics, self.endpoint = kafka, Topics(prefix), endpoint
        self.environment = {
            "TARIFA_KAFKA": kafka.address,
            "TARIFA_PREFIX": prefix,
            "TARIFA_WEBHOOK": endpoint.url,
            "TARIFA_WEBHOOK_SECRET": SECRET,
        }

    async def publish(self, *messages, partition=0, abort=False):
        async with AIOKafkaProducer(transactional_id=self.topics.prefix, **self.kafka.client_options()) as to:
            await to.begin_transaction()
            for message in messages:
                body = notification(message) if isinstance(message, str) else message
                await to.send(self.topics.notifications, body, key=b"key", partition=partition)
            await to.flush()
            await (to.abort_transaction() if abort else to.commit_transaction())

    async def committed(self):
        async with admin_client(self.kafka) as admin:
            offsets = await admin.list_consumer_group_offsets(f"{self.topics.prefix}.notifier.default")
        return sum(position.offset for position in offsets.values())

    async def commits(self, offset):
        async def reached():
            with suppress(TarifaError):  # a new broker has no group coordinator at first
                return await self.committed() == offset

        await eventually(reached)

    async def accepts(self, *names):
        await eventually(lambda: set(names) <= set(self.endpoint.accepted))

    async def dead_letters(self, count):
        options = self.kafka.client_options()
        async with AIOKafkaConsumer(self.topics.dead_letters, auto_offset_reset="earliest", **options) as read:
            letters = [await asyncio.wait_for(read.getone(), 60) for _ in range(count)]
        return {letter.value: dict(letter.headers)["reason"].decode() for letter in letters}

    @asynccontextmanager
    async def notifier(self, name="default", kinds=()):
        async with Webhook(self.endpoint.url, SECRET) as webhook:
            task = asyncio.create_task(service.notify(self.kafka, self.topics, name, webhook, kinds))
            try:
                yield
            finally:
                task.cancel()
                with suppress(asyncio.CancelledError):
                    await task

    @asynccontextmanager
    async def process(self, *arguments):
        process = await asyncio.create_subprocess_exec(
            sys.executable,
            "-m",
            "tarifa",
            *arguments,
            env=os.environ | self.environment,
            stdout=PIPE,
            stderr=PIPE,
        )
        try:
            yield process
        finally:
            if process.returncode is None:
                process.kill()
            await process.wait()

    async def redeliver(self, *arguments):
        async with self.process("redeliver", *arguments) as process:
            said, complained = await process.communicate()
        return process.returncode, (said or complained.splitlines()[-1]).decode().strip()


@pytest.fixture
async def site(stack, prefix, monkeypatch):
    monkeypatch.setattr(service, "GRACE_SECONDS", 1)
    kafka = KafkaSettings(stack.kafka.address)
    await ensure_topics(kafka, {Topics(prefix).notifications: (2, {})})
    async with Endpoint() as endpoint:
        yield Site(kafka, prefix, endpoint)


async def test_a_stalled_account_holds_back_its_own_notifications_and_the_offset_but_no_other(site):
    site.endpoint.answers["a2"] = [503, resume := asyncio.Event()]
    await site.publish("a1", "a2", "b1", "a3", "b2")
    async with site.notifier():
        await site.accepts("a1", "b1", "b2")
        await site.commits(1)
        assert site.endpoint.attempts("a3") == []

        resume.set()
        await site.commits(5)
    assert [name for name in site.endpoint.accepted if name[0] == "a"] == ["a1", "a2", "a3"]


async def test_what_a_worker_aborted_is_never_delivered(site):
    await site.publish("a1", abort=True)
    await site.publish("a2")
    async with site.notifier():
        await site.accepts("a2")
    assert site.endpoint.accepted == ["a2"]


async def test_each_named_webhook_gets_the_kinds_it_asked_for(site):
    await site.publish(notification("a1", "threshold"), "a2", notification("a3", "release"))
    async with site.notifier(kinds=["throttle", "release"]):
        await site.commits(3)
    async with site.notifier("sms", kinds=["threshold"]):
        await site.accepts("a1")
    assert site.endpoint.accepted == ["a2", "a3", "a1"]


async def test_a_successor_delivers_what_was_unsettled_and_nothing_before_it(site):
    site.endpoint.answers["a2"] = [asyncio.Event()]
    await site.publish("a1", "a2", "a3")
    async with site.notifier():
        await eventually(lambda: site.endpoint.attempts("a2"))
    assert await site.committed() == 1
    async with site.notifier():
        await site.accepts("a3")
    assert site.endpoint.accepted == ["a1", "a2", "a3"]


async def test_a_second_notifier_joins_and_leaves_without_loss_or_disorder(site):
    for partition, account in enumerate("ab"):
        site.endpoint.answers[f"{account}2"] = [asyncio.Event()]
        await site.publish(f"{account}1", f"{account}2", f"{account}3", partition=partition)
    async with site.notifier():
        await eventually(lambda: site.endpoint.attempts("a2") and site.endpoint.attempts("b2"))
        async with site.notifier():
            await site.accepts("a3", "b3")
        await site.publish("a4", partition=0)
        await site.publish("b4", partition=1)
        await site.accepts("a4", "b4")
    by_account = sorted(site.endpoint.accepted, key=lambda name: name[0])
    assert by_account == ["a1", "a2", "a3", "a4", "b1", "b2", "b3", "b4"]


async def test_a_full_backlog_stops_the_reading_of_its_partition_alone(site, monkeypatch):
    monkeypatch.setattr(service, "BACKLOG_LIMIT", 2)
    site.endpoint.answers["a1"] = [resume := asyncio.Event()]
    await site.publish("a1", "a2")
    async with site.notifier():
        await eventually(lambda: site.endpoint.requests)
        await site.publish("b1")
        await site.publish("c1", partition=1)
        await site.accepts("c1")
        assert site.endpoint.accepted == ["c1"]
        assert metrics.PENDING.collect()[0].samples[0].value >= 2
        assert metrics.OLDEST_PENDING_SECONDS.collect()[0].samples[0].value > 0

        resume.set()
        await site.accepts("a2", "b1")


async def test_refusals_are_dead_lettered_and_replayed_until_they_are_accepted(site):
    site.endpoint.answers |= {"a1": [400], "b1": [404, 422]}
    await site.publish("a1", "a2", "b1", b"\xff not JSON", None)
    async with site.notifier():
        await site.commits(5)
    assert site.endpoint.accepted == ["a2"]
    assert await site.dead_letters(4) == {
        notification("a1"): "HTTP 400",
        notification("b1"): "HTTP 404",
        b"\xff not JSON": "not a notification",
        b"": "not a notification",
    }

    assert await site.redeliver("--webhook-name=sms") == (0, "0 delivered, 0 refused again, 0 unreadable")
    assert await site.redeliver() == (1, "1 delivered, 1 refused again, 2 unreadable")
    status, complaint = await site.redeliver(f"--webhook=http://127.0.0.1:{free_port()}")
    assert (status, "The webhook does not answer" in complaint) == (2, True)
    assert await site.redeliver() == (0, "1 delivered, 0 refused again, 0 unreadable")
    assert site.endpoint.accepted == ["a2", "a1", "b1"]


async def test_the_commands_over_tls_and_sasl_with_metrics_clean_logs_and_sigterm(secured_kafka, prefix):
    address = f"127.0.0.1:{free_port()}"
    async with Endpoint() as endpoint, aiohttp.ClientSession(f"http://{address}") as http:
        site = Site(secured_kafka.login(), prefix, endpoint)
        site.environment |= secured_kafka.environment
        endpoint.answers["+36301234567-1"] = [500, 400]
        async with site.process("notifier", f"--http={address}", "--kind=throttle") as notifier:
            logs = await notifier.stderr.readline()  # its first words come once it has made the topic
            await site.publish("a1", "+36301234567-1", notification("a2", "threshold"))
            await site.commits(3)
            assert (await http.get("/healthz")).status == 200
            exported = await (await http.get("/metrics")).text()
            notifier.terminate()
            logs += (await notifier.communicate())[1]
        assert await site.redeliver() == (0, "1 delivered, 0 refused again, 0 unreadable")

    assert notifier.returncode == 0
    assert 'tarifa_notifier_notifications_total{kind="throttle",outcome="delivered"} 1.0' in exported
    assert 'tarifa_notifier_notifications_total{kind="throttle",outcome="dead_lettered"} 1.0' in exported
    assert 'tarifa_notifier_notifications_total{kind="threshold",outcome="filtered"} 1.0' in exported
    assert 'tarifa_notifier_requests_total{result="5xx"} 1.0' in exported
    assert "will retry a notification" in [json.loads(line)["message"] for line in logs.splitlines()]
    assert b"301234567" not in logs


async def test_an_absent_kafka_or_a_taken_port_is_one_line(site):
    absent, taken = f"127.0.0.1:{free_port()}", f"127.0.0.1:{site.endpoint.port}"
    for http, complaint in ((f"127.0.0.1:{free_port()}", "cannot be reached"), (taken, "Cannot serve HTTP")):
        async with site.process("notifier", f"--kafka={absent}", f"--http={http}") as notifier:
            (line,) = (await notifier.communicate())[1].decode().splitlines()
        assert (notifier.returncode, complaint in line) == (2, True)


@pytest.mark.parametrize(
    ("argument", "complaint"),
    [
        ("--webhook=127.0.0.1/sesame", "http:// or https://"),
        ("--webhook=http://127.0.0.1:sesame", "http:// or https://"),
        ("--webhook-secret=sesame", "at least 24 bytes"),
        (f"--webhook-secret={'open sesame! ' * 4}", "at least 24 bytes"),
        ("--kind=invoice", "'threshold', 'throttle', 'block', 'release'"),
    ],
)
def test_a_bad_option_is_explained_but_not_quoted(argument, complaint):
    absent = f"127.0.0.1:{free_port()}"
    environment = {
        "TARIFA_KAFKA": absent,
        "TARIFA_WEBHOOK": f"http://{absent}",
        "TARIFA_WEBHOOK_SECRET": SECRET,
    }
    result = CliRunner().invoke(main, ["notifier", argument], env=environment)
    assert result.exit_code == 2
    assert complaint in result.stderr
    assert "sesame" not in result.stderr


def forget_offsets(site):
    """As Kafka does once a group has been idle for `offsets.retention.minutes`."""
    admin = AdminClient({"bootstrap.servers": site.kafka.address})
    [deleted] = admin.delete_consumer_groups([f"{site.topics.prefix}.redeliver.default"]).values()
    deleted.result()


async def bury(site, *names):
    async with DeadLetters(site.kafka, site.topics, "default") as letters:
        for name in names:
            await letters.keep(SimpleNamespace(key=None, value=notification(name)), "HTTP 400")


async def replay(site):
    async with Webhook(site.endpoint.url, SECRET) as webhook, DeadLetters(site.kafka, site.topics, "default") as kept:
        await kept.redeliver(webhook)


async def test_delivered_letters_are_not_posted_again_when_the_groups_offsets_expire(site):
    site.endpoint.answers["b1"] = [400]
    await bury(site, "a1", "b1")
    await replay(site)
    for later in (["c1"], []):
        forget_offsets(site)
        await bury(site, *later)
        await replay(site)
    assert site.endpoint.accepted == ["a1", "b1", "c1"]


async def test_what_an_earlier_release_replayed_is_remembered_from_the_first_replay_on(site):
    await bury(site, "a1")
    group = f"{site.topics.prefix}.redeliver.default"
    async with AIOKafkaConsumer(group_id=group, enable_auto_commit=False, **site.kafka.client_options()) as earlier:
        earlier.assign([partition := TopicPartition(site.topics.dead_letters, 0)])
        await earlier.commit({partition: 1})
    await replay(site)
    forget_offsets(site)
    await replay(site)
    assert site.endpoint.requests == []


async def test_a_dead_letter_topic_that_was_made_anew_is_replayed_from_its_start(site):
    await bury(site, "a1", "a2")
    await replay(site)
    forget_offsets(site)
    async with admin_client(site.kafka) as admin:
        await admin.delete_topics([site.topics.dead_letters])

        async def is_gone():
            return site.topics.dead_letters not in await admin.list_topics()

        await eventually(is_gone)
    await bury(site, "b1")
    await replay(site)
    assert site.endpoint.accepted == ["a1", "a2", "b1"]


async def test_both_secrets_of_the_variable_sign_and_a_named_accounts_spend_block_arrives(site):
    block = {"id": "a1", "kind": "block", "account": "id:Győr east/2", "scope": "spend"}
    site.endpoint.answers["a1"] = [400]
    await site.publish(body := json.dumps(block).encode())
    async with site.notifier():
        await site.commits(1)
    for secrets in (f"{SECRET} {NEW_SECRET}", f"{NEW_SECRET} {SECRET}"):
        site.environment["TARIFA_WEBHOOK_SECRET"] = secrets
        assert await site.redeliver() == (0, "1 delivered, 0 refused again, 0 unreadable")
        await bury(site, "a2")
    assert site.endpoint.attempts("a1")[-1].body == body
