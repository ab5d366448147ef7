"""`tarifa feed`, as a process, on a real Kafka."""

import json
import signal
import subprocess
import sys
from contextlib import contextmanager

import pytest
from confluent_kafka import OFFSET_BEGINNING, Consumer, Producer, TopicPartition

from rater.model.errors import TarifaError
from streams.kafka import KafkaSettings, ensure_topics
from streams.topics import DEFAULT_PARTITIONS, create_topics
from tarifa.feed import sender
from tarifa.stack import Kafka, free_port
from tests.support.events import FIXED, LOCAL, call
from tests.support.waiting import wait_until

pytestmark = pytest.mark.slow

HEADER = "subscriber;time;to;seconds\n"


def row(seconds, subscriber="615550100"):
    return f"{subscriber};2016.06.07. 8:31;6205550123;{seconds}\n"


@pytest.fixture
def feeding(stack, prefix):
    @contextmanager
    def start(*arguments):
        command = [sys.executable, "-m", "tarifa", "feed", "--kafka", stack.kafka.address, "--prefix", prefix]
        pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
        with subprocess.Popen([*command, *map(str, arguments)], text=True, **pipes) as process:
            try:
                yield process
            finally:
                process.kill()

    return start


@pytest.fixture
def feed(feeding):
    def run(*arguments, input=""):
        with feeding(*arguments) as process:
            records, summary = process.communicate(input)
            return process.returncode, [json.loads(line) for line in records.splitlines()], summary

    return run


@pytest.fixture
def arrived(stack, prefix):
    """Waits until the events topic, which must exist, has so many messages, and returns them."""
    consumer, messages = Consumer({"bootstrap.servers": stack.kafka.address, "group.id": prefix}), []

    def wait_for(count):
        if not consumer.assignment():
            consumer.assign(
                [TopicPartition(f"{prefix}.events", n, OFFSET_BEGINNING) for n in range(DEFAULT_PARTITIONS)]
            )
        wait_until(lambda: messages.extend(consumer.consume(10_000, 0.1)) or len(messages) >= count)
        return messages

    yield wait_for
    consumer.close()


@pytest.fixture
async def topics(stack, prefix):
    await create_topics(KafkaSettings(stack.kafka.address), prefix)


def seconds(messages):
    return [json.loads(message.value())["seconds"] for message in messages]


def test_events_arrive_in_order_keyed_and_placed_as_java_would(feed, arrived, stack, prefix):
    table = HEADER + "".join(row(n, f"6155501{n % 20:02}") for n in range(6000))
    assert feed("-", input=table) == (0, [], f"6,000 rows: 6,000 sent to {prefix}.events.\n")

    messages = list(arrived(6000))
    assert seconds(m for m in messages if m.key() == b"+3615550107") == list(range(7, 6000, 20))
    places, expected = {(m.key(), m.partition()) for m in messages}, set()
    java = Producer({"bootstrap.servers": stack.kafka.address, "partitioner": "murmur2"})
    for key, _ in places:
        java.produce(f"{prefix}.events", b"", key, on_delivery=lambda _, m: expected.add((m.key(), m.partition())))
    java.flush()
    assert places == expected


def test_the_flags_of_a_pbx_file_shape_the_events(feed, arrived, prefix):
    rows = ["when;dialled;length;context;desk", "2016.06.07. 8:31;906205550123;61;outside;7"]
    rows += ["2016.06.07. 8:32;201;5;inside;7"]
    columns = [f"--column={pair}" for pair in ("time=when", "to=dialled", "seconds=length", "label.desk=desk")]
    flags = ["--subscriber", FIXED, "--dial-prefix", "9", "--only", "context=outside", *columns]
    assert feed(*flags, "-", input="\n".join(rows))[:2] == (0, [])
    [event] = (json.loads(message.value()) for message in arrived(1))
    assert (event["subscriber"], event["to"], event["labels"]) == (FIXED, "+36205550123", {"desk": "7"})


def test_every_row_is_accounted_for_and_bad_ones_are_named(feed, arrived, tmp_path, prefix):
    (table := tmp_path / "calls.csv").write_text("June\n" + HEADER + row("soon") + row(5))
    lines = [json.dumps(call("06 1 234 5678", LOCAL, -1)), "x" * 2_000_000]
    status, records, summary = feed(table, "-", input="\n".join(lines))

    assert status == 1
    assert [(record["file"], record["line"]) for record in records] == [(str(table), 3), ("-", 1), ("-", 2)]
    assert summary == (
        f"5 rows: 3 sent to {prefix}.events (2 malformed, which the worker will reject), "
        "1 unreadable, 1 skipped (1 title).\n"
    )
    assert {message.key() for message in arrived(3)} == {b"+3615550100", FIXED.encode(), None}


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM])
def test_following_goes_on_across_rotation_and_ends_cleanly(feeding, arrived, topics, tmp_path, prefix, ending):
    (path := tmp_path / "calls.csv").write_text(HEADER + row(1))
    (quiet := tmp_path / "quiet.csv").touch()
    with feeding("--follow", quiet, path) as process:
        arrived(1)
        path.rename(tmp_path / "calls.1")
        path.write_text(HEADER + row(2) + row(30)[:-2])
        assert seconds(arrived(2)) == [1, 2]
        process.send_signal(ending)
        assert process.communicate() == ("", f"2 rows: 2 sent to {prefix}.events.\n")
        assert process.returncode == 0


def test_a_pipe_is_sent_as_it_comes_and_an_interruption_is_not_success(feeding, arrived, topics):
    with feeding("-") as process:
        print(HEADER + row(1), file=process.stdin, flush=True)
        assert seconds(arrived(1)) == [1]
        process.terminate()
        assert process.wait() == 2
        assert "stopped before the end" in process.stderr.read()


async def test_a_send_that_kafka_refuses_fails_the_command(feed, stack, prefix):
    await ensure_topics(KafkaSettings(stack.kafka.address), {f"{prefix}.events": (1, {"max.message.bytes": "100"})})
    status, _, summary = feed("-", input=HEADER + row(1))
    assert status == 2
    assert f"1 row: 0 sent to {prefix}.events, 1 unconfirmed." in summary
    assert "MessageSizeTooLarge" in summary


async def test_a_kafka_that_dies_fails_the_send_rather_than_hang(tmp_path, prefix, monkeypatch):
    with Kafka(tmp_path) as kafka:
        async with sender.connected(KafkaSettings(kafka.address), prefix) as producer:
            await producer.send([(None, b"{}")])
            kafka.kill()
            monkeypatch.setattr(sender, "PATIENCE_SECONDS", 0.5)
            with pytest.raises(TarifaError, match="did not take every event"):
                await producer.send([(None, b"{}")])


def test_a_file_that_cannot_be_read_fails_the_command_after_those_before_it(feed, tmp_path):
    (letter := tmp_path / "letter.pdf").write_text("%PDF-1.7\n")
    status, _, summary = feed("-", letter, input=HEADER + row(1))
    assert status == 2
    assert "1 sent" in summary and "it is a PDF" in summary


def test_feed_cannot_run_without_its_files_or_its_kafka(feed):
    assert feed("missing.csv") == (2, [], "Error: cannot read missing.csv: No such file or directory\n")
    status, _, summary = feed("-", "--kafka", f"127.0.0.1:{free_port()}")
    assert status == 2
    assert "cannot be reached" in summary
