"""One fault, met under load, and the audit afterwards."""

import json
import random
import threading
import uuid
from dataclasses import dataclass
from datetime import datetime

import tarifa
from tarifa.demo.population import Population
from tests.support.audit import audit
from tests.support.traffic import traffic
from tests.support.waiting import wait_until
from tests.support.worker import Installation

START, END = datetime.fromisoformat("2026-05-28T00:00:00+02:00"), datetime.fromisoformat("2026-06-12T00:00:00+02:00")
MONTH = "2026-06"


@dataclass
class Result:
    events_in: int
    records_out: int
    lost: list
    doubled: list
    wrong: list


def wait_until_unready(worker):
    wait_until(lambda: worker.get("/readyz")[0] == 503)


def content(invoice):
    """Without what tells an issued invoice from an open one, and from a file's."""
    return {name: value for name, value in invoice.items() if name not in ("id", "final", "issued", "catalog")}


def workload(size, seed):
    """Realistic traffic across a month's end, a tenth of it late and a twentieth repeated, with awkward accounts."""
    population, chance = Population(max(size // 100, 1), seed), random.Random(seed)
    pairs = [*population.snapshots(START), *population.usage(size, START, END, late_share=0.1)]
    events = [json.loads(payload) for _, payload in pairs]
    for extra in [*traffic(seed, accounts=6, events=400, customers=True), *chance.sample(events, size // 20)]:
        events.insert(chance.randrange(len(events)), extra)
    return events


class Trial:
    """The feed runs in the background, and the rest of it is sent at once when the faults are over.

    `stack` is shared with the other trials, so a fault leaves its servers running. `checks` are further audits:
    functions that are called at the end, and return a list of what is wrong.
    """

    def __init__(self, stack, directory, events, cleanup, rate=2000):
        self.stack, self.directory, self.events, self.cleanup = stack, directory, events, cleanup
        self.use_kafka(stack.kafka.address)
        self.checks = [self._wrong_invoices]
        self.sending = {}
        self._rate = rate
        self._released = threading.Event()
        self._feeder = threading.Thread(target=self._feed, daemon=True)
        self._failure = None

    def start(self, kind):
        """A server or a rig of this trial's own, such as `RedisCluster` or `Postgres`. It is stopped at the end."""
        return self.cleanup.enter_context(kind(self.directory / kind.__name__))

    def use_kafka(self, address):
        """Call it before all else, since it makes `site` anew."""
        prefix = f"chaos-{uuid.uuid4().hex[:8]}"
        self.site = self.cleanup.enter_context(Installation(address, self.stack.redis.url, prefix))

    def at_work(self, *arguments, **sending):
        """Start a worker and the load, and return the worker once it is rating."""
        worker = self.site.start_worker(*arguments)
        self.load(**sending)
        self.progress(worker)
        return worker

    def doomed_worker(self, point, signal_name, nth=25, once=""):
        """A worker that signals itself. See doomed.py for the points."""
        doom = {"DOOM": f"{point}:{signal_name}:{nth}", "DOOM_ONCE": once}
        return self.site.start_worker(env=doom, module="tests.chaos.doomed")

    def load(self, **sending):
        self.sending = sending
        self._feeder.start()

    def progress(self, worker, events=300):
        """Wait until a worker has rated some more, so that a fault meets it at work."""
        before = worker.metric("tarifa_events_total")
        wait_until(lambda: worker.metric("tarifa_events_total") >= before + events)

    def drain(self):
        """Send the rest of the load, and wait until all of it is rated."""
        self._released.set()
        self._feeder.join()
        assert self._failure is None, self._failure
        self.site.settle()

    def finish(self):
        self.drain()
        for worker in self.site.workers:
            if worker.alive:
                wait_until(worker.is_ready)
        records = self.site.records()
        verdict = audit(records, tarifa.rate(self.events), self.events)
        wrong = verdict.wrong + [fault for check in self.checks for fault in check()]
        return Result(len(self.events), len(records), verdict.lost, verdict.doubled, wrong)

    def _feed(self):
        """At full rate at first, then ever slower, so that there is traffic however long a fault lasts."""
        try:
            sent, step = 0, self._rate // 20
            while sent < len(self.events) and not self._released.wait(0.05):
                left = len(self.events) * 4 // 5 - sent
                count = max(min(step, left // 50), 1)
                self.site.send(self.events[sent : sent + count], **self.sending)
                sent += count
            self.site.send(self.events[sent:], **self.sending)
        except Exception as failure:
            self._failure = failure

    def _wrong_invoices(self):
        """The counters in Redis must bill what the file does."""
        done = self.site.tarifa("bill", "--live", "--month", MONTH)
        assert done.returncode == 0, done.stderr
        live = {invoice["account"]: content(invoice) for invoice in map(json.loads, done.stdout.splitlines())}
        filed = {r["account"]: content(r) for r in tarifa.bill(self.events, MONTH) if r["type"] == "invoice"}
        return [
            f"the invoice of {number}" for number in live.keys() | filed.keys() if live.get(number) != filed.get(number)
        ]
