"""The seeded workloads."""

import json
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from itertools import pairwise
from random import Random
from uuid import UUID
from zoneinfo import ZoneInfo

from bench.checks import charges_by_file, verify_charges
from tarifa.demo.population import Population

SEED = 1
MONTH_START = datetime(2026, 6, 1, tzinfo=ZoneInfo("Europe/Budapest"))
EVENTS_A_DAY = 30
EVENTS_A_MONTH = 30 * EVENTS_A_DAY
DAY = timedelta(days=1)


@dataclass
class Workload:
    """`events` at the pace of thirty a day for each account, unless `days` says otherwise."""

    accounts: int
    events: int
    late_share: float = 0.1
    days: float | None = None
    plan: str | None = None
    months_before: int = 0  # rated beforehand, with `monthly_before` events for each account
    monthly_before: int = 0
    shuffled: bool = False

    @cached_property
    def population(self):
        return Population(self.accounts, SEED, **({"plan": self.plan} if self.plan else {}))

    @cached_property
    def snapshots(self):
        return list(self.population.snapshots(month_start(-self.months_before)))

    @cached_property
    def usage(self):
        usage = list(self.stream())
        if self.shuffled:
            Random(SEED).shuffle(usage)
        return usage

    def stream(self):
        span = timedelta(days=self.days or self.events / self.accounts / EVENTS_A_DAY)
        start = MONTH_START + (timedelta(days=1, hours=9) if span < timedelta(days=20) else timedelta())
        return self.population.usage(self.events, start, start + span, self.late_share)

    def history(self):
        """The usage of each earlier month."""
        starts = map(month_start, range(-self.months_before, 1))
        each = self.accounts * self.monthly_before
        return (self.population.usage(each, *month, self.late_share) for month in pairwise(starts))

    def expected(self, build):
        """By the same checkout's `tarifa rate`, since releases differ in their tariffs."""
        if build.source not in self._expected:
            self._expected[build.source] = charges_by_file(build, self.snapshots, *self.history(), self.usage)
            count = self.events + self.accounts * self.months_before * self.monthly_before
            assert len(self._expected[build.source]) == count, "the file's records are not one for each event"
        return self._expected[build.source]

    def verify(self, site):
        verify_charges(site, self.expected(site.build))

    @cached_property
    def _expected(self):
        return {}


class Caller:
    """One fixed line that only makes calls, on a plan whose free minutes run out, so that their order matters."""

    CALLED = ("+3612345678", "+3622345678", "+36305550001", "+36305550002", "+36305550003", "+36205550004")

    def __init__(self, serial):
        self.number = f"+3615{200_000 + serial}"
        self._chance = Random(serial)

    def snapshot(self, time, **says):
        return self.event("account", time, **({"plan": "hoppa-2012"} | says))

    def calls(self, count, start, end):
        """Evenly spread, and in order."""
        step, draw = (end - start) / count, self._chance
        times = (start + step * (index + draw.random()) for index in range(count))
        return [self.event("call", at, to=draw.choice(self.CALLED), seconds=draw.randint(1, 400)) for at in times]

    def cancels(self, targets, time):
        return [self.event("cancel", time, target=json.loads(payload)["id"]) for _, payload in targets]

    def event(self, type, time, **fields):
        id = str(UUID(int=self._chance.getrandbits(128), version=4))
        head = {"type": type, "id": id, "subscriber": self.number, "time": time.isoformat(timespec="seconds")}
        return self.number.encode(), json.dumps(head | fields).encode()


def month_start(months_on):
    """Of the month that comes so many after that of `MONTH_START`."""
    year, month = divmod(MONTH_START.year * 12 + MONTH_START.month - 1 + months_on, 12)
    return MONTH_START.replace(year, month + 1)
