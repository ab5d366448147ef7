"""Batches on a real Redis. The fast path must leave no trace of having been taken."""

import asyncio
import json
import random
from datetime import datetime, timedelta

import pytest
from aiokafka.record.default_records import DefaultRecord

from rater.catalog import load_catalog
from rater.engine.codec import Codec
from rater.ledger.context import Context
from rater.ledger.id_filter import HASH_BYTES, LONGEST_SCAN
from rater.ledger.ledger import Need
from state.accounts import Accounts
from state.cached import Cached
from state.connection import connect
from state.current import decode_current
from state.store import RedisStore
from streams import batch as batches
from streams.batch import Batch
from streams.outbox import Outbox
from streams.routing import Router
from tarifa.demo.population import Population
from tests.support.events import FIXED, LOCAL, MOBILE, account, call, cancel, data
from tests.support.traffic import traffic

ONE_EACH = dict.fromkeys(("events", "rated", "notifications", "rejected", "invoices"), 1)


class Site:
    """One partition, without Kafka. What ledgers tell each other goes to the end of the log."""

    def __init__(self, redis, prefix):
        self.redis, self.prefix, self.store = redis, prefix, RedisStore(redis, prefix, 0, 1, "log")
        self.accounts, self.codec = Accounts(self.store, capacity=10_000), Codec(load_catalog())
        self.log, self.offset, self.records = [], 0, []

    def append(self, values, headers=None):
        for value, named in zip(values, headers or [[]] * len(values), strict=True):
            self.log.append(DefaultRecord(len(self.log), 2_000_000_000_000, 0, None, value, named))

    async def rate(self, events, turn=None):
        self.append([event if isinstance(event, bytes) else json.dumps(event).encode() for event in events])
        await self.store.claim()
        while self.offset < len(self.log):
            batch = Batch(self.accounts, Context(load_catalog(), 4), Outbox("site", ONE_EACH, 0))
            arrivals = Router("site", 0, 1, self.accounts, self.codec).read(self.log[self.offset :][:500])
            self.offset += await batch.rate(arrivals, turn or asyncio.Lock())
            await self.store.commit(self.offset, 0, batch.changes.commands(), b"")
            self.accounts.trim()
            for output_batch in batch.outbox.output_batches():
                if output_batch.topic == "events":
                    self.append(output_batch.values, output_batch.headers)
                else:
                    self.records += map(json.loads, output_batch.values)

    async def stored(self):
        found = {}
        for key in await self.redis.keys(f"{self.prefix}:*:p:*"):
            number = key.decode().partition("}:p:")[2]
            self.accounts.clear()
            account = self.accounts.want(number)
            await self.accounts.load()
            ledger = self.accounts.open(number, Context(load_catalog(), 4))
            await self.accounts.supply(Need(ledger, ledger.profile.months), self.accounts.new_changes())
            journals = {month: journal.entries for month, journal in ledger.journals.items()}
            found[number] = account.profile, decode_current(account.current).state, account.id_filter, journals
        return found


@pytest.fixture
async def new_site(stack, prefix):
    redis = await connect(stack.redis.url)
    yield lambda name="": Site(redis, prefix + name)
    await redis.aclose()


@pytest.fixture
def fast(monkeypatch):
    """The ids of the events that took the fast path."""
    ids, post = [], Cached.post

    def noted(account, event, *arguments):
        if (posted := post(account, event, *arguments)) == "rated":
            ids.append(event.id)
        return posted

    monkeypatch.setattr(Cached, "post", noted)
    return ids


def ordinary_traffic():
    population, start = Population(60, seed=7), datetime.fromisoformat("2026-06-01T00:00:00+02:00")
    usage = population.usage(12_000, start + timedelta(days=26), start + timedelta(days=36), late_share=0.1)
    return [payload for _, payload in (*population.snapshots(start), *usage)]


def awkward_traffic():
    events, chance = traffic(seed=3, accounts=30, events=3000), random.Random(3)
    return [event for _, event in sorted(enumerate(events + events[::9]), key=lambda e: e[0] + chance.uniform(0, 30))]


@pytest.mark.parametrize(("make", "least_fast"), [(ordinary_traffic, 10_000), (awkward_traffic, 50)])
async def test_usage_on_the_fast_path_is_sent_and_stored_as_the_ledger_would(
    new_site, fast, monkeypatch, make, least_fast
):
    quick, slow, events = new_site("-quick"), new_site("-slow"), make()
    await quick.rate(events)
    assert len(fast) >= least_fast
    monkeypatch.setattr(Cached, "post", lambda *_: False)
    await slow.rate(events)
    assert quick.records == slow.records
    assert await quick.stored() == await slow.stored() != {}


async def test_what_has_to_leave_the_fast_path_is_counted_once(new_site, fast):
    site, day = new_site(), "2016-06-{:02}T10:00:00".format
    first, small, late, over = (data(MOBILE, mb << 20, day(at)) for mb, at in [(1, 2), (1, 9), (1, 8), (600, 10)])
    await site.rate([account(MOBILE, "mozaik-xs"), first, small, late, small, over])
    assert fast == [small["id"], late["id"]]
    rated = [record for record in site.records if record["type"] == "rated"]
    assert [record["id"] for record in rated] == [first["id"], small["id"], late["id"], over["id"]]
    assert [record["kind"] for record in site.records if "kind" in record] == ["threshold", "throttle"]


async def test_usage_takes_the_fast_path_for_an_account_just_loaded_and_across_its_data_cycles(new_site, fast):
    site, day = new_site(), "2016-06-{:02}T10:00:00".format
    await site.rate([account(MOBILE, "mozaik-xs", cycle_day=10), data(MOBILE, 5 << 20, day(2))])
    site.accounts.clear()
    await site.rate(events := [data(MOBILE, 1 << 20, day(at)) for at in (8, 11, 9)])
    assert fast == [event["id"] for event in events]
    first, *lefts = (record["lines"][0]["left"] >> 20 for record in site.records)
    assert lefts == [first - 1, first + 4, first - 2]


async def test_a_cancel_that_came_first_cancels_usage_that_would_take_the_fast_path(new_site):
    site, kept, mistake = new_site(), call(FIXED, LOCAL, 60), call(FIXED, LOCAL, 60, "2016-06-20T10:00:00")
    await site.rate([account(FIXED, "alap"), kept, cancel(mistake)])
    site.accounts.clear()
    await site.rate([later := call(FIXED, LOCAL, 60, "2016-06-19T10:00:00"), mistake])
    assert [record["id"] for record in site.records] == [kept["id"], later["id"]]


async def test_a_very_busy_account_has_its_repeats_caught(new_site, fast):
    site, start, most_scanned = new_site(), datetime(2016, 6, 2), LONGEST_SCAN // HASH_BYTES
    calls = [call(FIXED, LOCAL, 60, (start + timedelta(minutes=n)).isoformat()) for n in range(most_scanned + 600)]
    await site.rate([account(FIXED, "alap"), *calls])
    assert len(fast) > most_scanned and isinstance(site.accounts.cached[FIXED].id_filter, set)
    await site.rate([calls[0], calls[-1]])
    site.accounts.clear()
    await site.rate([calls[most_scanned]])
    assert [record["id"] for record in site.records] == [event["id"] for event in calls]


async def test_usage_of_an_earlier_day_that_is_only_journalled_behind_a_replay_of_today_is_rated(new_site):
    site, times = new_site(), (datetime(2016, 6, 1) + timedelta(minutes=10 * n) for n in range(1600))
    calls = [call(FIXED, LOCAL, 60, time.isoformat()) for time in times]
    await site.rate([account(FIXED, "alap"), *calls])
    change = account(FIXED, "alap", calls[-2]["time"], alerts=False)  # its replay is long, and so is queued
    today, earlier = call(FIXED, LOCAL, 60, calls[-1]["time"]), call(FIXED, LOCAL, 60, "2016-06-02T10:05:00")
    site.append([json.dumps(change).encode(), json.dumps(today).encode()])
    await site.rate([earlier])
    assert [record["id"] for record in site.records[len(calls) :]] == [earlier["id"], today["id"]]


async def test_a_batch_ends_early_when_it_has_many_records_and_the_next_goes_on(new_site, monkeypatch):
    whole, cut, events = new_site("-whole"), new_site("-cut"), awkward_traffic()[:600]
    await whole.rate(events)
    monkeypatch.setattr(batches, "MOST_RECORDS", 3)
    monkeypatch.setattr(batches, "MOST_JOURNAL_ROWS", 3)
    await cut.rate(events)
    assert sorted(map(json.dumps, cut.records)) == sorted(map(json.dumps, whole.records)) != []


async def test_a_small_batch_does_not_wait_for_its_turn(new_site):
    site = new_site()
    async with (turn := asyncio.Lock()), asyncio.timeout(30):
        await site.rate([account(FIXED, "alap"), only := call(FIXED, LOCAL, 60)], turn)
    assert [record["id"] for record in site.records] == [only["id"]]


async def test_partitions_rate_large_batches_one_at_a_time_and_leave_the_event_loop_free(new_site, fast, monkeypatch):
    monkeypatch.setattr(batches, "MOST_OUT_OF_TURN", 100)
    turn, seen = asyncio.Lock(), set()
    times = [(datetime(2016, 6, 2) + timedelta(minutes=n)).isoformat() for n in range(499)]
    calls = {number: [call(number, LOCAL, 60, time) for time in times] for number in (FIXED, "+3612345679")}
    rating = asyncio.gather(*(new_site(n).rate([account(n, "alap"), *events], turn) for n, events in calls.items()))
    while not rating.done():
        seen.add(len(fast))
        await asyncio.sleep(0)
    one, other = ([event["id"] for event in events[1:]] for events in calls.values())
    assert fast in (one + other, other + one)
    assert len(seen) > 4


async def test_a_busy_accounts_journal_is_read_once_although_another_is_longer(new_site, monkeypatch):
    monkeypatch.setattr(batches, "MOST_JOURNAL_ROWS", 100)
    monkeypatch.setattr("state.accounts._LONG_JOURNAL_ROWS", 300)
    site, reads, journals = new_site(), [], RedisStore.journals
    site.accounts = Accounts(site.store, capacity=100)
    monkeypatch.setattr(RedisStore, "journals", lambda store, wanted: reads.append(wanted) or journals(store, wanted))
    for number, count in (("+3612345679", 600), (FIXED, 400)):
        calls = [call(number, LOCAL, 60, (datetime(2016, 6, 2) + timedelta(hours=n)).isoformat()) for n in range(count)]
        await site.rate([account(number, "alap"), *calls])
        await site.rate(list(map(cancel, calls[:20])))
    assert len(reads) == 2
