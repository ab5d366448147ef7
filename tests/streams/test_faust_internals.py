"""What streams/faust_internals.py assumes of Faust and aiokafka. If an upgrade breaks one, read that file again."""

import asyncio
import inspect
import time
from importlib.metadata import version

import pytest
from aiokafka import AIOKafkaConsumer
from aiokafka.errors import KafkaError
from aiokafka.producer import sender
from aiokafka.record.default_records import DefaultRecord

from streams.faust_internals import Feed
from streams.kafka import KafkaSettings
from streams.outbox import OutputBatch
from streams.topics import prepare_topics
from streams.transactions import KafkaLog
from tests.support.waiting import eventually


class Listening:
    def __init__(self, kafka, prefix):
        self.kafka, self.prefix, self.fetches = kafka, prefix, []
        self.feed = Feed(kafka, f"{prefix}.events", f"{prefix}.worker", 10, self._fetched, self._assigned)

    def values(self, reading):
        return [record.value for fetch in self.fetches if fetch.reading == reading for record in fetch.records]

    async def fenced_log(self):
        log = KafkaLog(self.kafka, self.prefix, 0, self.feed)
        await log.fence()
        return log

    def _fetched(self, fetch):
        self.fetches.append(fetch)

    async def _assigned(self, partitions):
        pass


@pytest.fixture
async def listening(stack, prefix, request):
    kafka = KafkaSettings(stack.kafka.address)
    await prepare_topics(kafka, prefix, partitions=getattr(request, "param", 1))
    listening = Listening(kafka, prefix)
    running = asyncio.create_task(listening.feed.run())
    await eventually(lambda: listening.feed.joined)
    yield listening
    await listening.feed.stop()
    running.cancel()


def test_the_pinned_versions_are_installed():
    assert (version("faust-streaming"), version("aiokafka")) == ("0.15.3", "0.14.0")
    assert "return BACKOFF_OVERRIDE" in inspect.getsource(sender.AddPartitionsToTxnHandler)


async def test_the_agent_gets_whole_unbroken_fetches_from_where_it_asks_and_faust_commits_nothing(listening, site):
    payloads = [b"%d" % number for number in range(20_000)]
    site.send(payloads)
    for offset in (5, 0):  # Faust drops what lies before an offset that it has seen, unless it is kept from knowing
        reading = await listening.feed.read_from(0, offset)
        await eventually(lambda reading=reading, offset=offset: listening.values(reading) == payloads[offset:])
        fetches = [fetch for fetch in listening.fetches if fetch.reading == reading]
        assert [fetch.start for fetch in fetches] == [fetch.records[0].offset for fetch in fetches]
        assert len(fetches) < 100
    assert await listening.feed.committed(0) is None
    assert listening.feed.failure is None


@pytest.mark.parametrize("listening", [2], indirect=True)
async def test_a_partition_that_is_held_back_loses_nothing_and_holds_up_no_other(listening, site):
    feed, producer = listening.feed, site.producer()
    feed.hold_back(0, True)
    held, other = [await feed.read_from(partition, 0) for partition in (0, 1)]
    for count in range(1, 4):
        for partition in (0, 1):
            producer.produce(feed.topic, b"%d" % count, partition=partition)
            assert producer.flush(30) == 0
        await eventually(lambda count=count: len(listening.values(other)) == count)
    assert listening.values(held) == []
    feed.hold_back(0, False)
    await eventually(lambda: listening.values(held) == [b"1", b"2", b"3"])


async def test_fetches_are_gathered_only_while_records_keep_coming(listening, site):
    fetcher = listening.feed._consumer._fetcher
    assert "self._fetch_min_bytes" in inspect.getsource(fetcher._get_actions_per_node)
    assert "self._fetch_max_wait_ms" in inspect.getsource(fetcher._get_actions_per_node)
    site.send([b"one"] * 100)
    await listening.feed.read_from(0, 0)
    await eventually(lambda: fetcher._fetch_min_bytes > 1)
    await eventually(lambda: fetcher._fetch_min_bytes == 1)


async def test_an_offset_that_is_not_in_the_log_gives_an_empty_fetch(listening):
    await listening.feed.read_from(0, 99)
    [fetch] = await eventually(lambda: listening.fetches)
    assert fetch.records == []


async def test_a_fenced_owner_fails_and_publishes_nothing(listening, site):
    earlier, heir = await listening.fenced_log(), await listening.fenced_log()
    for _ in range(2):  # the second time its sender is already dead
        with pytest.raises(KafkaError, match="Fenced"):
            await earlier.publish([OutputBatch("rated", 0, [None], [b'"earlier"'])], 1)
    await heir.publish([OutputBatch("rated", 0, [None], [b'"heir"'])], 2)
    await eventually(heir.published)
    assert (site.records("rated"), await heir.published()) == (["heir"], 2)
    await asyncio.gather(earlier.close(), heir.close())


async def test_a_batch_that_the_broker_refuses_commits_no_offset(listening):
    log = await listening.fenced_log()
    with pytest.raises(KafkaError):
        await log.publish([OutputBatch("rated", 0, [None], [b"x" * 2_000_000])], 1)
    await log.fence()
    assert await log.published() is None
    await log.close()


async def test_the_position_is_given_only_when_no_record_lies_before_it_undelivered(listening, site):
    log, reading = await listening.fenced_log(), await listening.feed.read_from(0, 0)
    await log.publish([OutputBatch("events", 0, [None], [b"one"])], None)
    await log.close()

    async def is_past_the_marker():
        return await listening.feed.quiet_position(0, reading, fetched_to=1) == 2

    await eventually(is_past_the_marker)
    assert await listening.feed.quiet_position(0, reading, fetched_to=0) is None


async def test_an_error_that_stops_aiokafka_from_keeping_the_group_is_a_failure(listening):
    coordinator = listening.feed._consumer._coordinator
    assert "self._pending_exception = exc" in inspect.getsource(coordinator._push_error_to_user)
    assert listening.feed.failure is None
    coordinator._pending_exception = error = KafkaError("heartbeat")
    assert listening.feed.failure is error
    coordinator._pending_exception = None


async def test_records_skip_their_wrapper_only_for_the_feed(listening, site):
    site.send([b"one"])
    await listening.feed.read_from(0, 0)
    [fetch] = await eventually(lambda: listening.fetches)
    assert (type(fetch.records[0]), fetch.records[0].headers) == (DefaultRecord, [])
    options = {**listening.kafka.client_options(), "auto_offset_reset": "earliest"}
    async with AIOKafkaConsumer(listening.feed.topic, **options) as other:
        record = await other.getone()
    assert (record.topic, record.value, record.timestamp) == (listening.feed.topic, b"one", fetch.records[0].timestamp)


async def test_output_batches_fill_several_batches_in_order_and_without_a_gap(listening, site):
    # A small record would still fit after a large one that does not.
    values = [b"%d" % number + b" " * (200_000 if number % 3 == 0 else 0) for number in range(24)]
    headers = [[("number", value[:2])] for value in values]
    output_batches = [
        OutputBatch("rated", 0, [b"key"] * 8, values[at : at + 8], headers[at : at + 8]) for at in (0, 8, 16)
    ]
    log = await listening.fenced_log()
    await log.publish(output_batches, 1)
    await log.close()
    await eventually(lambda: site.ends("rated")[0] > len(values))
    sent = list(site.messages("rated"))
    assert [(m.offset(), m.value(), m.headers()) for m in sent] == list(zip(range(24), values, headers, strict=True))
    assert all(abs(m.timestamp()[1] / 1000 - time.time()) < 600 for m in sent)
