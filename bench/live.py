"""Steady traffic beside whatever else goes on, timed from produce to a read_committed consumer."""

import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from math import ceil
from threading import Event

import msgspec
from confluent_kafka import Consumer, TopicPartition

RATE = 2000
ANSWER_SECONDS = 120


class Cause(msgspec.Struct, gc=False):
    id: str
    revision: int = 0
    kind: str = "rated"
    event: str = ""


cause_of = msgspec.json.Decoder(Cause).decode


class LiveTraffic:
    """Sends from a thread for the length of a `with` block. Leaving it waits until every event has a record.

    Delays count from when each event was due, so a stall of this process is not hidden.
    """

    def __init__(self, site, messages, rate=RATE, partitions=None):
        self.sent = []
        self._site, self._messages, self._rate, self._partitions = site, iter(messages), rate, partitions
        self._due, self._unanswered, self._delays = {}, set(), defaultdict(list)
        self._ending, self._thread = Event(), ThreadPoolExecutor(1)

    def __enter__(self):
        self._producer = self._site.producer(**{"linger.ms": 2})
        self._producer.list_topics(f"{self._site.prefix}.events", timeout=10)
        self._consumer = follow(self._site, "rated", "rejected", "notifications", partitions=self._partitions)
        self._playing = self._thread.submit(self._play)
        return self

    def __exit__(self, failure, *_):
        self._ending.set()
        self._thread.shutdown()
        self._consumer.close()
        if not failure:
            self._playing.result()

    def delays_ms(self, start, end, kind="rated"):
        """Of the events that were due between two readings of `time.monotonic`."""
        return [1000 * delay for due, delay in self._delays[kind] if start <= due < end]

    def _play(self):
        started, topic = time.monotonic(), f"{self._site.prefix}.events"
        while not self._ending.is_set():
            while (due := started + len(self.sent) / self._rate) <= time.monotonic():
                key, payload = message = next(self._messages)
                self._producer.produce(topic, payload, key)
                self.sent.append(message)
                self._due[id := cause_of(payload).id] = due
                self._unanswered.add(id)
            self._receive()
        deadline = time.monotonic() + ANSWER_SECONDS
        while self._unanswered:
            assert time.monotonic() < deadline, f"{len(self._unanswered):,} live events have no record"
            self._receive()

    def _receive(self):
        arrived = self._consumer.consume(1000, 0.002)
        now = time.monotonic()
        self._producer.poll(0)
        for cause in (cause_of(message.value()) for message in arrived):
            if cause.kind == "rated" and cause.id in self._unanswered:
                self._unanswered.remove(cause.id)
            elif cause.kind == "rated" or cause.event not in self._due:
                continue
            due = self._due[cause.event or cause.id]
            self._delays[cause.kind].append((due, now - due))


def follow(site, *topics, partitions=None):
    """A consumer of what is published from now on."""
    settings = {"group.id": "live", "isolation.level": "read_committed", "fetch.wait.max.ms": 100}
    consumer = Consumer({**site.client, **settings, "enable.auto.commit": False})
    ends = [(topic, index, end) for topic in topics for index, end in site.ends(topic).items()]
    chosen = (place for place in ends if partitions is None or place[1] in partitions)
    consumer.assign([TopicPartition(f"{site.prefix}.{topic}", index, end) for topic, index, end in chosen])
    return consumer


@contextmanager
def health_checks(worker):
    """Asks for /healthz twenty times a second. Yields a list that fills with the answer times, in ms."""
    times, ending = [], Event()

    def ask():
        while not ending.wait(0.05):
            started = time.monotonic()
            status, _ = worker.get("/healthz")
            times.append(1000 * (time.monotonic() - started) if status == 200 else float("inf"))

    with ThreadPoolExecutor(1) as thread:
        asking = thread.submit(ask)
        try:
            yield times
        finally:
            ending.set()
    asking.result()


def percentile(values, percent):
    return sorted(values)[ceil(len(values) * percent / 100) - 1]
