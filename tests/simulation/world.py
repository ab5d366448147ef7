"""One seed's run: the real commit protocol and ledgers, with a dice for everything else.

The dice picks the traffic, its order, duplicates and partitions, the batch sizes, the cache size, and which
owner takes its next step. Between any two steps an owner may die, or a second one may start while the first
lives on, and Redis may go back to any earlier state.
"""

import asyncio
import json
import random
from dataclasses import dataclass

import msgspec

import tarifa
from rater.catalog import load_catalog
from rater.ledger.context import Context
from rater.ledger.sealing import invoice_for
from rater.model.calendar import parse_period
from state import keys
from state.format import decode_ledger
from state.placement import partition_of
from state.store import Displaced
from streams.internal import RerateAll, UseRelease, internal_header
from streams.partition import Partition
from streams.topics import PartitionCounts
from tests.simulation import fakes
from tests.support.audit import audit
from tests.support.traffic import traffic

OUTPUTS = ("rated", "notifications", "rejected")


@dataclass
class Run:
    partition: int
    steps: object


class World:
    def __init__(self, seed, corrected_catalog):
        self.chance = chance = random.Random(seed)
        self.events = traffic(seed, accounts=chance.randint(1, 4), events=chance.choice([30, 80, 160]))
        self.partitions = chance.randint(1, 3)
        self.topics = PartitionCounts(
            "sim", dict.fromkeys(("events", *OUTPUTS), self.partitions) | {"rated": chance.randint(1, 3)}
        )
        self.kafka, self.redis, self.releases = fakes.Kafka(), fakes.Redis(), fakes.Releases()
        self.releases.publish(load_catalog())
        self.correction = corrected_catalog if chance.random() < 0.25 else None
        self.runs = []

    def faults(self):
        """Play the seed, and return what is wrong with the outcome."""
        self._play()
        records = self._outputs(self.kafka)
        expected = tarifa.rate(self.events, catalog=self.correction and self.correction[0])
        return [*audit(records, expected, self.events).faults, *self._invoice_faults(), *self._replay_faults(records)]

    def _play(self):
        chance, arrivals = self.chance, self._arrivals()
        keyed_share = chance.choice([0, 0.8, 1])
        # The correction is published, and perhaps withdrawn and published again.
        moments = sorted(chance.sample(range(len(arrivals)), chance.choice([1, 3]))) if self.correction else []
        for count, event in enumerate(arrivals):
            home = partition_of(event["subscriber"].encode(), self.partitions)
            partition = home if chance.random() < keyed_share else chance.randrange(self.partitions)
            self.kafka.append("events", partition, json.dumps(event).encode())
            if count in moments:
                self._publish(load_catalog() if moments.index(count) == 1 else self.correction[1])
            for _ in range(chance.choice([0, 0, 3, 20])):
                self._step_with_faults()
        self._drain()
        rerate = msgspec.json.encode(RerateAll(parse_period(self.events[-1]["time"][:7])))
        for partition in range(self.partitions) if self.correction else ():
            self.kafka.append("events", partition, rerate, internal_header("sim"))
        self._drain()

    def _publish(self, catalog):
        """Partitions that are not told at once hear of it from their next owner."""
        self.releases.publish(catalog)
        marker = msgspec.json.encode(UseRelease(len(self.releases.published) - 1))
        for partition in range(self.partitions):
            if self.chance.random() < 0.5:
                self.kafka.append("events", partition, marker, internal_header("sim"))

    def _arrivals(self):
        chance, events = self.chance, self.events
        disorder = chance.choice([0, 3, 20, 10_000])
        arrivals = [
            event for _, event in sorted(enumerate(events), key=lambda pair: pair[0] + chance.uniform(0, disorder))
        ]
        for event in chance.sample(events, len(events) // 8):
            arrivals.insert(chance.randint(0, len(arrivals)), event)
        return arrivals

    def _step_with_faults(self):
        chance = self.chance
        luck = chance.random()
        unowned = sorted(set(range(self.partitions)) - {run.partition for run in self.runs})
        if unowned or luck < 0.02:
            self._start(unowned[0] if unowned else chance.randrange(self.partitions))
        elif luck < 0.04:
            self.runs.pop(chance.randrange(len(self.runs))).steps.close()
        elif luck < 0.05:
            self.redis.back_up()
        elif luck < 0.055:
            self.redis.restore(chance)
        else:
            self._step(chance.choice(self.runs))

    def _start(self, partition):
        self.runs.append(Run(partition, self._own(partition, self.kafka, self.redis)))
        self._step(self.runs[-1])

    def _step(self, run):
        try:
            run.steps.send(None)
        except (Displaced, fakes.Fenced):
            self.runs.remove(run)

    def _drain(self):
        """No more faults, but the owners that were under way still get their turns."""
        for partition in range(self.partitions):
            self._start(partition)
        for _ in range(200_000):
            for partition in set(range(self.partitions)) - {run.partition for run in self.runs}:
                self._start(partition)
            self._step(self.chance.choice(self.runs))
            if self._is_settled():
                return
        raise AssertionError("the stream never settled")

    def _is_settled(self):
        for partition in range(self.partitions):
            log, head = self.kafka.logs["events", partition], self.redis.partitions[partition]
            end = log[-1].offset + 1 if log else 0
            if not head.get("offset", 0) == self.kafka.committed.get(partition, 0) >= end:
                return False
            if head.get("edition", 0) != len(self.releases.published) - 1:
                return False
        return True

    async def _own(self, index, kafka, redis, source=None):
        chance = self.chance
        store, log = fakes.Store(redis, index), fakes.Log(kafka, index)
        partition = Partition(
            index, self.topics, store, log, self.releases, chance.choice([1, 2, 1000]), asyncio.Lock()
        )
        offset = await partition.take()
        while True:
            if records := (source or kafka).fetch(index, offset):
                await partition.process(records[: chance.choice([1, 2, 7, 1000])])
                offset = partition.offset
            elif source:
                return
            else:
                end = kafka.ends["events", index]
                await partition.rest()
                if end > partition.offset and chance.random() < 0.5:
                    await partition.pass_over(end)

    def _numbers(self):
        return {number.decode() for data in self.redis.partitions.values() for number in data.get(keys.ACCOUNTS, ())}

    def _outputs(self, kafka):
        logs = [kafka.logs[topic, partition] for topic in OUTPUTS for partition in range(3)]
        return [json.loads(record.value) for log in logs for record in log]

    def _invoice_faults(self):
        """The counters in Redis must give the file's invoices."""
        catalog = self.releases.published[-1][1]
        ledgers = []
        for number in sorted(self._numbers()):
            data = self.redis.partitions[partition_of(number.encode(), self.partitions)]
            ledgers.append(
                decode_ledger(
                    Context(catalog), number, data[keys.PROFILE + number], data[keys.MONTH_STATE + number], None
                )
            )
        for period in sorted({event["time"][:7] for event in self.events})[-3:]:
            billed = tarifa.bill(self.events, period, catalog=self.correction and self.correction[0])
            live = filter(None, (invoice_for(ledger, parse_period(period)) for ledger in ledgers))
            if json.loads(msgspec.json.encode(list(live))) != [r for r in billed if r["type"] == "invoice"]:
                yield f"wrong: the invoices of {period}"

    def _replay_faults(self, records):
        """The same log, cut into other batches, must give the same records to the byte."""
        kafka, redis = fakes.Kafka(), fakes.Redis()
        for partition in range(self.partitions):
            steps = self._own(partition, kafka, redis, source=self.kafka)
            for _ in steps.__await__():
                pass
        if sorted(map(json.dumps, self._outputs(kafka))) != sorted(map(json.dumps, records)):
            yield "wrong: a replay of the log sends other records"
