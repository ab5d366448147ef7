"""`tarifa demo` as a newcomer runs it, and its live feed."""

import json
import os
import re
import signal
import socket
import subprocess
import sys
from collections import Counter
from contextlib import contextmanager
from datetime import datetime
from decimal import Decimal
from urllib.request import ProxyHandler, build_opener

import msgspec
import pytest

import tarifa
from tarifa.commands.demo import SEED
from tarifa.demo import live
from tarifa.demo.exhibits import exhibits
from tarifa.demo.month import EVENTS_A_SUBSCRIBER
from tarifa.demo.outcome import Outcome, Published
from tarifa.demo.population import Population
from tarifa.demo.stories import as_message, script
from tarifa.stack import free_port
from tests.support.worker import Installation

pytestmark = pytest.mark.slow

DEMO = [sys.executable, "-m", "tarifa", "demo"]


@contextmanager
def demo(directory, *flags):
    # The demo must not hand a real installation's settings to its own worker.
    environment = os.environ | {"TMPDIR": str(directory), "TARIFA_CATALOG": "no-such-directory", "COLUMNS": "80"}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with subprocess.Popen([*DEMO, *flags], cwd=directory, env=environment, **pipes) as process:
        try:
            yield process
        finally:
            process.terminate()


def read_through(process, text):
    output = ""
    while text not in output:
        line = process.stdout.readline()
        assert line, f"the demo ended before {text!r}:\n{output}"
        output += line
    return output


def assert_nothing_is_left(directory, output):
    ports = re.findall(r"ready on 127\.0\.0\.1:(\d+)", output)
    assert ports
    for port in ports:
        with pytest.raises(ConnectionRefusedError):
            socket.create_connection(("127.0.0.1", int(port))).close()
    assert list(directory.iterdir()) == []


def parsed(messages):
    return [json.loads(value) for _, value in messages]


def planted():
    stories = script().stories
    return parsed(as_message(event) for story in stories for event in (story.snapshot(script().start), *story.usage()))


def test_the_demo_tells_each_story_agrees_with_a_file_and_cleans_up(tmp_path):
    with demo(tmp_path, "--subscribers=60") as process:
        output = process.stdout.read()
        assert process.wait() == 0, output
    assert_nothing_is_left(tmp_path, output)
    assert "\x1b" not in output
    assert [story.title for story in script().stories if story.title not in output] == []
    for evidence in (r"100-hours .* 0 left", r"quota .* 0 left", r'"kbps": 32', r"\n +1 +8 minutes included"):
        assert re.search(evidence, output), output

    population, start, end = Population(60, SEED), script().start, script().end
    simulated = parsed([*population.snapshots(start), *population.usage(60 * EVENTS_A_SUBSCRIBER, start, end)])
    rated = [record for record in tarifa.rate(simulated + planted()) if record["type"] == "rated"]
    assert f" {len(rated):,} events rated" in output
    assert f" {sum(Decimal(record['charge']) for record in rated):,} HUF charged" in output
    (number,) = re.findall(r"Invoice for (\+\d+), 2016-06", output)
    (invoice,) = (record for record in tarifa.bill(planted(), "2016-06") if record.get("account") == number)
    assert re.search(rf"Total +{invoice['total']}", output)

    invoices = [record for record in tarifa.bill(simulated + planted(), "2016-06") if record["type"] == "invoice"]
    assert f" {len(invoices)} invoices issued" in output
    assert f" {sum(Decimal(record['total']) for record in invoices):,} HUF billed" in output
    with_late_call = tarifa.bill(planted() + parsed([as_message(script().late_call())]), "2016-06")
    (owed,) = (Decimal(record["total"]) for record in with_late_call if record.get("account") == number)
    assert f"still says {invoice['total']}" in output
    assert re.search(rf"adjustment .* {owed - Decimal(invoice['total'])}", output.partition(f"{number}, 2016-07")[2])


def test_keep_serves_the_page_until_stopped(tmp_path):
    with demo(tmp_path, "--subscribers=1", "--keep") as process:
        output = read_through(process, "Ctrl-C")
        url, number = re.search(r"Open (\S+) and look up \+(\d+)", output).groups()
        with build_opener(ProxyHandler({})).open(f"{url}?number=%2B{number}") as page:
            assert number in page.read().decode()
        process.terminate()
        assert process.wait() == 0
    assert_nothing_is_left(tmp_path, output)


def test_ctrl_c_while_starting_leaves_nothing(tmp_path):
    with demo(tmp_path) as process:
        output = read_through(process, "ready on")
        process.send_signal(signal.SIGINT)
        assert process.stdout.read() == ""
        assert process.wait() == 130
    assert_nothing_is_left(tmp_path, output)


def test_a_server_that_dies_is_named_and_nothing_is_left(tmp_path):
    with demo(tmp_path) as process:
        output = read_through(process, "% ")
        children = subprocess.check_output(["ps", "-ww", "-o", "pid=,args=", "--ppid", str(process.pid)], text=True)
        (kafka,) = (int(line.split()[0]) for line in children.splitlines() if "kafka.Kafka" in line)
        os.kill(kafka, signal.SIGKILL)
        ending = process.stdout.read()
        assert process.wait() == 2, ending
    assert "Error: Kafka has exited. Its log" in ending
    assert "Traceback" not in ending
    assert_nothing_is_left(tmp_path, output)


@pytest.mark.parametrize("story", script().stories, ids=lambda story: story.title)
def test_a_story_that_did_not_come_true_is_an_error(story):
    """Without the rest of its month, the event that a story is about is rated, and nothing remarkable happens."""
    outcome = Outcome({story.subscriber})
    alone = [event for event in planted() if event["type"] == "account" or event["id"] in story.about]
    for record in tarifa.rate(alone):
        if record["type"] == "rated":
            outcome.add(msgspec.convert(record, Published))
    with pytest.raises(tarifa.TarifaError, match=f"{story.title}.* did not come true"):
        exhibits(story, outcome)


@pytest.mark.parametrize(
    "moment", ["2025-03-14T10:00:40+01:00", "2025-03-30T03:00:00+02:00", "2025-05-31T23:59:30+02:00"]
)
def test_a_minute_of_the_feed_is_valid_and_eventful_even_across_a_restart(moment):
    first, messages = int(datetime.fromisoformat(moment).timestamp()), []
    for start, stop in ((first, first + 40), (first + 35, first + 60)):
        population = Population(200, SEED)
        messages += live.opening(population, start)
        messages += (message for second in range(start, stop) for message in live.traffic(population, second))
    records = tarifa.rate(parsed(messages))
    assert {record["reason"] for record in records if record["type"] == "rejected"} == {"no_price"}
    assert {record.get("kind") for record in records} >= {"threshold", "throttle"}
    assert max(datetime.fromisoformat(event["time"]) for event in parsed(messages)).timestamp() <= first + 60


def test_the_feed_stops_by_itself_and_a_restart_only_repeats(stack, prefix):
    with Installation(stack.kafka.address, stack.redis.url, prefix) as installation:
        for _ in range(2):
            done = installation.tarifa("demo", "--feed-only", "--seconds=1", "--subscribers=5")
            assert done.returncode == 0, done.stderr
        payloads = Counter(message.value() for message in installation.messages("events"))
    events = [json.loads(payload) for payload in payloads]
    assert max(payloads.values()) > 1
    assert len({(event["subscriber"], event["id"]) for event in events}) == len(events) > 2 * live.PROMPT_EVENTS


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--seconds=1"], "--seconds needs --feed-only"),
        (["--prefix=mine"], "--prefix needs --feed-only"),
        (["--feed-only", "--keep"], "--keep does not go with --feed-only"),
        (["--subscribers=0"], "--subscribers"),
        (["--feed-only"], "cannot be reached"),
    ],
)
def test_what_cannot_work_names_its_cause(flags, cause):
    environment = os.environ | {"TARIFA_KAFKA": f"127.0.0.1:{free_port()}"}
    done = subprocess.run([*DEMO, *flags], env=environment, capture_output=True, text=True)
    assert done.returncode == 2
    assert cause in done.stderr
    assert "Traceback" not in done.stderr
