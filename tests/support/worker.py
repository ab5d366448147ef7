"""Real workers on real servers, fed and drained by another client than their own: librdkafka."""

import json
import os
import signal
import subprocess
import sys
import tempfile
import urllib.error
import urllib.request
from contextlib import contextmanager
from pathlib import Path

from confluent_kafka import Consumer, KafkaError, KafkaException, Producer, TopicPartition

from tarifa.stack import free_port
from tests.support.waiting import wait_until

ROOT = Path(__file__).parents[2]
_loopback = urllib.request.build_opener(urllib.request.ProxyHandler({}))


class Worker:
    def __init__(self, arguments, environment, module="tarifa", subcommand="worker"):
        self.url = f"http://127.0.0.1:{free_port()}"
        self._log = tempfile.NamedTemporaryFile(prefix="tarifa-worker-", suffix=".log")  # noqa: SIM115
        command = [sys.executable, "-m", module, subcommand, "--http", self.url.removeprefix("http://"), *arguments]
        self.process = subprocess.Popen(command, env=environment, cwd=ROOT, stdout=self._log, stderr=self._log)

    @property
    def alive(self):
        return self.process.poll() is None

    def log(self):
        return Path(self._log.name).read_text()

    def get(self, path):
        """Status and body; 0 if nothing answers."""
        try:
            with _loopback.open(self.url + path, timeout=10) as response:
                return response.status, response.read().decode()
        except urllib.error.HTTPError as error:
            return error.code, error.read().decode()
        except OSError:
            return 0, ""

    def is_ready(self):
        assert self.alive, f"the worker exited with {self.process.returncode}:\n{self.log()}"
        return self.get("/readyz")[0] == 200

    def metric(self, name, **labels):
        """The sum of the samples that have these labels."""
        wanted = [f'{label}="{value}"' for label, value in labels.items()]
        samples = (line.rsplit(" ", 1) for line in self.get("/metrics")[1].splitlines())
        return sum(
            float(v) for series, v in samples if series.split("{")[0] == name and all(w in series for w in wanted)
        )

    def signal(self, number):
        self.process.send_signal(number)

    def stop(self):
        """SIGTERM; returns the exit status."""
        self.signal(signal.SIGTERM)
        self.signal(signal.SIGCONT)
        return self.process.wait(60)

    def kill(self):
        self.process.kill()
        self.process.wait()


class Installation:
    """One prefix: its workers, its topics and its commands."""

    def __init__(self, kafka, redis_url, prefix, environment=None):
        self.prefix = prefix
        self.workers = []
        inherited = {name: value for name, value in os.environ.items() if not name.startswith("TARIFA_")}
        own = {"TARIFA_KAFKA": kafka, "TARIFA_REDIS": redis_url, "TARIFA_PREFIX": prefix, "TARIFA_SESSION_SECONDS": "3"}
        self.environment = inherited | own | (environment or {})
        self.client = {"bootstrap.servers": kafka, "log_level": 0, "reconnect.backoff.max.ms": 200}
        self._producers = {}
        self._observer = Consumer({**self.client, "group.id": "observer", "isolation.level": "read_uncommitted"})

    def __enter__(self):
        return self

    def __exit__(self, failure, *_):
        for worker in self.workers:
            if failure:
                print(
                    f"--- worker, status {worker.process.poll()}, {worker.get('/readyz')}\n{worker.log()}",
                    file=sys.stderr,
                )
            worker.kill()
        self._observer.close()

    def start_worker(self, *arguments, env=None, wait=True, module="tarifa"):
        worker = Worker(arguments, self.environment | (env or {}), module)
        self.workers.append(worker)
        if wait:
            wait_until(worker.is_ready)
        return worker

    def tarifa(self, *arguments):
        command = [sys.executable, "-m", "tarifa", *map(str, arguments)]
        return subprocess.run(command, env=self.environment, capture_output=True, text=True, timeout=120)

    @contextmanager
    def started(self, *arguments):
        """A command that runs meanwhile, and is killed at the end of the block."""
        command = [sys.executable, "-m", "tarifa", *arguments]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        with subprocess.Popen(command, env=self.environment, text=True, **pipes) as process:
            try:
                yield process
            finally:
                process.kill()

    def producer(self, partitioner="murmur2_random", **settings):
        return Producer({**self.client, "partitioner": partitioner, "enable.idempotence": True, **settings})

    def send(self, events, keyed=True, partitioner="murmur2_random", **fields):
        """Events are dictionaries, pairs of key and payload, or bare payloads."""
        if partitioner not in self._producers:
            settings = {"sticky.partitioning.linger.ms": 0, "delivery.report.only.error": True, "on_delivery": _refuse}
            self._producers[partitioner] = self.producer(partitioner, **settings)
        producer = self._producers[partitioner]
        for count, event in enumerate(events):
            key, value = as_message(event)
            producer.produce(f"{self.prefix}.events", value, key if keyed else None, **fields)
            if count % 50_000 == 49_999:
                producer.flush(120)
        assert producer.flush(120) == 0

    def settle(self):
        """Wait until every record of the events topic has been rated and published."""
        with self._consumer(f"{self.prefix}.worker") as consumer:
            wait_until(lambda: self._is_settled(consumer))

    def messages(self, topic):
        """Everything committed to a topic, each partition in order."""
        with self._consumer("drain") as consumer:
            ends = self.ends(topic)
            consumer.assign([TopicPartition(f"{self.prefix}.{topic}", partition, -2) for partition in ends])
            while ends:
                batch = consumer.consume(10_000, 0.02)
                yield from (message for message in batch if not message.error())
                for message in batch:
                    if message.error() and message.offset() >= ends.get(message.partition(), 0):
                        ends.pop(message.partition(), None)

    def records(self, *topics):
        topics = topics or ("rated", "notifications", "rejected")
        return [json.loads(message.value()) for topic in topics for message in self.messages(topic)]

    def _consumer(self, group):
        settings = {
            "group.id": group,
            "enable.auto.commit": False,
            "enable.partition.eof": True,
            "fetch.wait.max.ms": 20,
        }
        return Consumer({**self.client, **settings, "isolation.level": "read_committed", "fetch.queue.backoff.ms": 10})

    def ends(self, topic):
        """Past open transactions too, which a read_committed consumer would not be told of."""
        name = f"{self.prefix}.{topic}"
        partitions = self._observer.list_topics(name, timeout=10).topics[name].partitions
        return {p: self._observer.get_watermark_offsets(TopicPartition(name, p), timeout=10)[1] for p in partitions}

    def _is_settled(self, consumer):
        try:
            ends = self.ends("events")
            places = consumer.committed([TopicPartition(f"{self.prefix}.events", p) for p in ends], timeout=5)
            if any(ends[place.partition] - max(place.offset, 0) > 5000 for place in places):
                return False
            # What is left must be only the markers of transactions, and aborted records.
            consumer.assign([TopicPartition(p.topic, p.partition, max(p.offset, -2)) for p in places])
            reached = {}
            while len(reached) < len(ends):
                message = consumer.poll(2)
                if message is None or not message.error() or message.error().code() != KafkaError._PARTITION_EOF:
                    return False
                reached[message.partition()] = message.offset()
            return reached == ends == self.ends("events")
        except KafkaException:
            return False


def as_message(event):
    if isinstance(event, dict):
        return event["subscriber"], json.dumps(event)
    return event if isinstance(event, tuple) else (None, event)


def _refuse(error, _):
    assert error is None, error
