"""A close beside a partition that is as slow as it can be. The dice would hardly ever make one so."""

import asyncio
import json

from rater.catalog import load_catalog
from rater.model.calendar import parse_period
from state.placement import partition_of
from streams import bill_run
from streams.partition import Partition
from streams.topics import PartitionCounts
from tests.simulation import fakes
from tests.simulation.world import NOW, OUTPUTS
from tests.support.events import LOCAL, account, call

QUICK, SLOW = 0, 1
HOLDER = next(number for n in range(10) if partition_of((number := f"+361234567{n}").encode(), 2) == QUICK)
LINE = next(line for n in range(10) if partition_of((line := f"+361999887{n}").encode(), 2) == SLOW)


def finish(steps):
    for _ in steps.__await__():
        pass


def calls_on_the_invoice():
    """The line's call must be forwarded to the slow partition, and transferred from there to the account."""
    kafka, redis, releases = fakes.Kafka(), fakes.Redis(), fakes.Releases(4, 2)
    releases.publish(load_catalog())
    topics = PartitionCounts("sim", dict.fromkeys(("events", *OUTPUTS), 2))
    owners = [
        Partition(index, topics, fakes.Store(redis, index), fakes.Log(kafka, index), releases, 10, asyncio.Lock())
        for index in range(2)
    ]
    for owner in owners:
        finish(owner.take())
    for event in (account(HOLDER, "bazis-plusz", access="isdn2", lines=[LINE]), call(LINE, LOCAL, 60)):
        kafka.append("events", QUICK, json.dumps(event).encode())

    def work(index):
        while records := kafka.fetch(index, owners[index].offset):
            finish(owners[index].process(records))
        finish(owners[index].pass_over(kafka.ends["events", index]))

    closing = bill_run.close_month(fakes.Cluster(kafka, redis, 2), parse_period("2016-06"), NOW, 0)
    for step, _ in enumerate(closing.__await__()):
        if step > 5:  # the command first notes where the logs end
            work(SLOW if step % 200 == 199 else QUICK)
    [invoice] = (json.loads(record.value) for record in kafka.logs["invoices", QUICK])
    return [line["description"] for line in invoice["lines"] if line["kind"] == "usage"]


def test_a_close_waits_for_an_event_that_is_still_on_its_way():
    assert calls_on_the_invoice() == ["Calls (1)"]


def test_without_the_wait_it_would_be_missed(monkeypatch):
    async def at_once(cluster):
        pass

    monkeypatch.setattr(bill_run, "settle", at_once)
    assert calls_on_the_invoice() == []
