"""One seed's run: the real commit protocol, ledgers and bill run, with a dice for everything else.

The dice picks the traffic, its order, duplicates and partitions, the batch sizes, the cache size, when months are
closed, and who takes the next step. Between any two steps an owner or a `close` command may die, a second owner may
start while the first lives on, and Redis may tear a commit or go back to any earlier state. Most worlds have
PostgreSQL, from the start or from some moment on. It may be away, slow or full, or go back to a backup.
"""

import asyncio
import json
import random
from dataclasses import dataclass
from datetime import datetime, timedelta
from types import SimpleNamespace

from rater.ledger.retention import INVOICE_DAYS
from rater.model.calendar import DAY, parse_period
from state.errors import Displaced, HistoryError, Refused
from state.history import GRACE_DAYS
from state.invoices import today
from state.janitor import review_some
from state.mover import Mover
from state.placement import partition_of
from state.stored import StoredForOwner
from streams.bill_run import close_month
from streams.internal import RerateAll, Tick, UseRelease
from streams.partition import Partition
from streams.topics import PartitionCounts
from tests.simulation import auditor, fake_history, fakes, storage
from tests.support.traffic import traffic

OUTPUTS = ("rated", "notifications", "rejected", "invoices")
NOW = fakes.RECEIVED_MS * 1000


@dataclass
class Run:
    partition: int
    steps: object


@dataclass
class Closing:
    month: int
    steps: object


class World:
    """`catalogs` are pairs of a directory and its catalog: the shipped one, and then corrections of it."""

    def __init__(self, seed, catalogs):
        self.chance = chance = random.Random(seed)
        # A log that an earlier release began holds nothing that only this one can read.
        self.upgrades = chance.random() < 0.15
        accounts, count = chance.randint(1, 4), chance.choice([30, 80, 160])
        self.events = traffic(seed, accounts, count, customers=not self.upgrades and chance.random() < 0.7)
        self.events += self._unchanged_snapshots() if chance.random() < 0.5 else []
        self.events.sort(key=lambda event: event["time"][:19])
        self.partitions = chance.randint(1, 3)
        counts = dict.fromkeys(("events", *OUTPUTS), self.partitions) | {"rated": chance.randint(1, 3)}
        self.topics = PartitionCounts("sim", counts)
        self.kafka, self.redis = fakes.Kafka(), fakes.Redis()
        self.closes = 0 if chance.random() < 0.4 else chance.randint(1, 4)
        open_months = 2 if self.closes and not self.upgrades and chance.random() < 0.25 else 24
        self.releases = fakes.Releases(open_months, self.partitions)
        self.directory, first = catalogs[0]
        self.releases.publish(first, format=2) if self.upgrades else self.releases.publish(first)
        self.shipped = catalogs[0]
        self.correction = chance.choice(catalogs[1:]) if chance.random() < 0.35 else None
        self.runs, self.closing, self.ticks = [], None, 0
        self.sent = []  # the events so far
        self.reports = {}  # by month, what `close` was told
        self.sealed_before = 0
        self.changes_sealed = False  # something has come for a month that may be sealed, so no file can judge it
        self.found = []
        self.postgres, self.day = fake_history.Postgres(), today()
        self.has_history = chance.random() < 0.45
        self.gets_history = not self.has_history and chance.random() < 0.5
        self.upkeep = []  # the movers and janitors at work, of past owners too
        self.stored = {}  # by partition, what a worker keeps from one claim to the next

    def faults(self):
        """Play the seed, and return what is wrong with the outcome."""
        self._play()
        return [*self.found, *auditor.faults(self), *self._replay_faults(), *self._history_faults()]

    def outputs(self, kafka=None):
        logs = [(kafka or self.kafka).logs[topic, partition] for topic in OUTPUTS for partition in range(3)]
        return [json.loads(record.value) for log in logs for record in log]

    def _play(self):
        chance, arrivals = self.chance, self._arrivals()
        keyed_share, plan = chance.choice([0, 0.8, 1]), self._plan(len(arrivals))
        for count, event in enumerate(arrivals):
            home = partition_of(event["subscriber"].encode(), self.partitions)
            partition = home if chance.random() < keyed_share else chance.randrange(self.partitions)
            self._send(partition, event)
            for action in plan.get(count, ()):
                action()
            for _ in range(chance.choice([0, 0, 3, 20])):
                self._step_with_faults()
        if self.closes:
            self._close(quietly=True)
        self._drain()
        for partition in range(self.partitions):
            self.kafka.tell(partition, RerateAll())
        self._drain()

    def _plan(self, length):
        """By the number of events sent, what else happens then."""
        chance, actions = self.chance, []
        if self.correction:  # it is published, and perhaps withdrawn and published again
            order = [self.correction, self.shipped, self.correction][: chance.choice([1, 3])]
            actions += [lambda catalog=catalog: self._publish(*catalog) for catalog in order]
        for action in [lambda: self._close(quietly=chance.random() < 0.5)] * self.closes + [self._tick] * 2:
            actions.insert(chance.randint(0, len(actions)), action)
        if self.gets_history:
            actions.insert(chance.randint(0, len(actions)), self._switch_history_on)
        if self.upgrades:
            actions.insert(0, lambda: self._publish(*self.shipped))
        plan = {}
        for moment, action in zip(sorted(chance.choices(range(length), k=len(actions))), actions, strict=True):
            plan.setdefault(moment, []).append(action)
        return plan

    def _send(self, partition, event):
        self.kafka.append("events", partition, json.dumps(event).encode())
        self.sent.append(event)
        dated = min(event["time"][:7], event.get("period") or "9999-12")
        self.changes_sealed |= parse_period(dated) <= self.sealed_before  # a day's margin for the time zone

    def _publish(self, directory, catalog):
        """Partitions that are not told at once hear of it from their next owner."""
        self.releases.publish(catalog)
        self.directory = directory
        self.changes_sealed |= self.releases.open_months < 24 and bool(self.sealed_before)
        for partition in range(self.partitions):
            if self.chance.random() < 0.5:
                self.kafka.tell(partition, UseRelease(len(self.releases.published) - 1))

    def _switch_history_on(self):
        self.has_history, self.stored = True, {}

    def _tick(self):
        self.ticks += 1
        for partition in range(self.partitions):
            self.kafka.tell(partition, Tick(NOW + self.ticks * DAY))

    def _close(self, quietly):
        """Close the next month. If that is done `quietly` no event arrives meanwhile, so the invariant is exact."""
        self._finish_closing()
        month = max(self.reports) + 1 if self.reports else parse_period(self.events[0]["time"][:7])
        self.sealed_before = month - self.releases.open_months + 2
        self._start_closing(month)
        if quietly:
            self._finish_closing()
            self.found += auditor.billing_faults(self)

    def _start_closing(self, month):
        cluster, newest = fakes.Cluster(self.kafka, self.redis, self.partitions), len(self.releases.published) - 1
        self.closing = Closing(month, close_month(cluster, month, NOW + self.chance.randrange(DAY), newest))

    def _finish_closing(self):
        """Faults grow rarer, or a long rebuild might never get to its end."""
        for step in range(400_000):
            if not self.closing:
                return
            self._step_with_faults(rarity=1 + step // 100)
        raise AssertionError("the bill run never ended")

    def _unchanged_snapshots(self):
        """A CRM sends some of its snapshots again, under new ids and dates."""
        chance, again = self.chance, []
        for snapshot in (event for event in self.events if event["type"] == "account"):
            day = datetime.fromisoformat(snapshot["time"])
            for night in range(chance.choice([0, 1, 3, 6])):
                day += timedelta(hours=chance.choice([1, 24, 24, 24, 200]))
                again.append(snapshot | {"id": f"{snapshot['id']}-{night}", "time": day.isoformat()})
        cancels = [
            {name: target[name] for name in ("subscriber", "time")}
            | {"type": "cancel", "id": f"no-{target['id']}", "target": target["id"]}
            for target in chance.sample(again, len(again) // 6)
        ]
        return again + cancels

    def _arrivals(self):
        chance, events = self.chance, self.events
        disorder = chance.choice([0, 3, 20, 10_000])
        arrivals = [
            event for _, event in sorted(enumerate(events), key=lambda pair: pair[0] + chance.uniform(0, disorder))
        ]
        for event in chance.sample(events, len(events) // 8):
            arrivals.insert(chance.randint(0, len(arrivals)), event)
        return arrivals

    def _step_with_faults(self, rarity=1):
        chance = self.chance
        luck = chance.random() * rarity
        unowned = sorted(set(range(self.partitions)) - {run.partition for run in self.runs})
        if unowned or luck < 0.02:
            self._start(unowned[0] if unowned else chance.randrange(self.partitions))
        elif luck < 0.04:
            self.runs.pop(chance.randrange(len(self.runs))).steps.close()
        elif luck < 0.05:
            self.redis.back_up()
        elif luck < 0.055:
            self.redis.restore(chance)
        elif luck < 0.06 and self.closing:
            self.closing.steps.close()
            self._start_closing(self.closing.month)
        elif luck < 0.085:
            self._storage_fault()
        elif self.closing and chance.random() < 0.3:
            self._step_closing()
        elif self.upkeep and chance.random() < 0.4:
            self._step(chance.choice(self.upkeep))
        else:
            self._step(chance.choice(self.runs))

    def _storage_fault(self):
        chance, luck = self.chance, self.chance.random()
        if luck < 0.1:
            self.redis.tears_after = chance.randrange(6)
        elif luck < 0.35:
            self.postgres.condition = chance.choice(fake_history.CONDITIONS)
        elif luck < 0.5:
            self.postgres.back_up()
        elif luck < 0.55:
            self.postgres.restore()
        elif luck < 0.65 and self.day < today() + 10 * GRACE_DAYS:
            self._let_the_grace_pass()
        elif luck < 0.75 and self.upkeep:
            self.upkeep.pop(chance.randrange(len(self.upkeep))).steps.close()
        else:
            self.postgres.condition = None

    def _let_the_grace_pass(self):
        """No backup of Redis is that old, and no write to PostgreSQL takes that long."""
        self.day += GRACE_DAYS + 1
        self.redis.forget_backups()
        for run in self.upkeep:
            run.steps.close()
        self.upkeep = []

    def _mend(self):
        """What the messages tell an operator to do."""
        self.postgres.condition = None
        self.redis.mend(self.chance)
        while not storage.is_whole(self.redis, self.postgres):
            self._stop_workers()
            self.redis.restore(self.chance)
            self.redis.mend(self.chance)

    def _stop_workers(self):
        for run in (*self.runs, *self.upkeep):
            run.steps.close()
        self.runs, self.upkeep, self.stored = [], [], {}

    def _step_closing(self):
        try:
            self.closing.steps.send(None)
        except Refused:
            self._start_closing(self.closing.month)
        except StopIteration as done:
            self.reports[self.closing.month], self.closing = done.value, None

    def _start(self, partition):
        history = self.postgres if self.has_history else None
        if self.chance.random() < 0.1 or partition not in self.stored:
            self.stored[partition] = StoredForOwner(history)
        self.runs.append(Run(partition, self._own(partition, self.kafka, self.redis, self.stored[partition])))
        self._step(self.runs[-1])

    def _step(self, run):
        try:
            run.steps.send(None)
        except (Displaced, fakes.Fenced, Refused, HistoryError) as error:
            (self.runs if run in self.runs else self.upkeep).remove(run)
            if isinstance(error, Refused | HistoryError) and self.chance.random() < 0.3:
                self._mend()

    def _drain(self):
        """No more faults, but the owners that were under way still get their turns."""
        self.redis.tears_after = None
        self._mend()
        for partition in range(self.partitions):
            self._start(partition)
        for _ in range(200_000):
            for partition in set(range(self.partitions)) - {run.partition for run in self.runs}:
                self._start(partition)
            self._step(self.chance.choice(self.upkeep if self.upkeep and self.chance.random() < 0.2 else self.runs))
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

    async def _own(self, index, kafka, redis, stored, source=None):
        chance = self.chance
        store, log = fakes.Store(redis, index, bool(stored.history)), fakes.Log(kafka, index)
        capacity = chance.choice([1, 2, 1000])
        partition = Partition(index, self.topics, store, log, self.releases, capacity, asyncio.Lock(), stored)
        offset = await partition.take()
        if stored.history:
            self.upkeep = [*self.upkeep[-5:], Run(index, self._keep_up(index, store, partition))]
            self._step(self.upkeep[-1])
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

    async def _keep_up(self, index, store, partition, until_done=False):
        async def packed_catalog(version):
            return version.encode()

        redis = fake_history.Unmoved(store, self.chance)
        mover = Mover(redis, self.postgres, packed_catalog)
        while True:
            if await mover.move_some(self.day) or (until_done and mover.waiting) or partition.rebuilding:
                continue
            if not await review_some(redis, self.postgres, index, self.partitions, self.day) and until_done:
                return

    def _history_faults(self):
        """Left alone, everything moves to PostgreSQL; and once it has expired, nothing of it is left."""
        if not self.has_history:
            return
        catalog = self.releases.published[-1][1]
        journals = storage.journals_in(self.redis, self.postgres, catalog)
        for days in (0, GRACE_DAYS + 1, 2 * INVOICE_DAYS):
            self.day += days
            for index in range(self.partitions):
                _finish(self._finish_upkeep(index))
            if not storage.is_whole(self.redis, self.postgres):
                yield f"lost: PostgreSQL lacks rows that Redis names, {days} days on"
                return
            if left := storage.left_in_redis(self.redis):
                yield f"unmoved: {left}"
            if storage.journals_in(self.redis, self.postgres, catalog) != journals:
                yield f"changed: the journals, {days} days on"
        # Rows of an open month that a restored Redis has left behind go when the month is sealed.
        kept = [chain for chain, rows in self.postgres.rows.items() if rows and chain[1:] not in journals]
        yield from (f"kept for ever: {chain}" for chain in kept)

    async def _finish_upkeep(self, index):
        store = fakes.Store(self.redis, index, True)
        await store.claim()
        await self._keep_up(index, store, SimpleNamespace(rebuilding=False), until_done=True)

    def _replay_faults(self):
        """The same log, cut into other batches, must give the same records to the byte, and the same accounts."""
        kafka, redis = fakes.Kafka(), fakes.Redis()
        for partition in range(self.partitions):
            _finish(self._own(partition, kafka, redis, StoredForOwner(None), source=self.kafka))
        if sorted(map(json.dumps, self.outputs(kafka))) != sorted(map(json.dumps, self.outputs())):
            yield "wrong: a replay of the log sends other records"
        if storage.accounts_in(redis) != storage.accounts_in(self.redis):
            yield "wrong: a replay of the log leaves other accounts"
        catalog = self.releases.published[-1][1]
        if storage.journals_in(redis, None, catalog) != storage.journals_in(self.redis, self.postgres, catalog):
            yield "wrong: a replay of the log leaves other journals"


def _finish(steps):
    for _ in steps.__await__():
        pass
