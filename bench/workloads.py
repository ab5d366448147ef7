"""The seeded workloads, and the check of what comes out of them."""

import subprocess
import sys
from collections import Counter
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from itertools import pairwise
from tempfile import NamedTemporaryFile

import msgspec

from tarifa.demo.population import Population

SEED = 1
MONTH_START = datetime.fromisoformat("2026-06-01T00:00:00+02:00")
EVENTS_A_DAY = 30


class Outcome(msgspec.Struct, gc=False):
    type: str
    id: str
    revision: int = 0
    charge: str = ""
    reason: str = ""


_outcome = msgspec.json.Decoder(Outcome).decode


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

    @cached_property
    def population(self):
        return Population(self.accounts, SEED, **({"plan": self.plan} if self.plan else {}))

    @cached_property
    def snapshots(self):
        return list(self.population.snapshots(self._month_starts()[0]))

    @cached_property
    def usage(self):
        return list(self.stream())

    def stream(self):
        span = timedelta(days=self.days or self.events / self.accounts / EVENTS_A_DAY)
        start = MONTH_START + (timedelta(days=1, hours=9) if span < timedelta(days=20) else timedelta())
        return self.population.usage(self.events, start, start + span, self.late_share)

    def history(self):
        """The usage of each earlier month."""
        each = self.accounts * self.monthly_before
        return (self.population.usage(each, *month, self.late_share) for month in pairwise(self._month_starts()))

    def _month_starts(self):
        counted = MONTH_START.year * 12 + MONTH_START.month - 1
        return [MONTH_START.replace(at // 12, at % 12 + 1) for at in range(counted - self.months_before, counted + 1)]

    @cached_property
    def expected(self):
        """By `tarifa rate`."""
        with NamedTemporaryFile(suffix=".jsonl") as file:
            write(file, self.snapshots, *self.history(), self.usage)
            command = [sys.executable, "-m", "tarifa", "rate", file.name]
            with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
                return _final(process.stdout)

    def verify(self, site):
        """Every event's last revision, or its rejection, must be the file's; and no revision may come twice."""
        got = _final(message.value() for topic in ("rated", "rejected") for message in site.messages(topic))
        assert "future_time" not in got.values(), "the workload is dated after today"
        count = self.events + self.accounts * self.months_before * self.monthly_before
        assert len(got) == count and got == self.expected, "the worker's records differ from the file's"


def write(file, *sources):
    for source in sources:
        file.writelines(payload + b"\n" for _, payload in source)
    file.flush()


def _final(lines):
    rated, rejected, sent = {}, {}, Counter()
    for record in map(_outcome, lines):
        if record.type == "rated":
            sent[record.id] += 1
            rated[record.id] = max(rated.get(record.id, (-1,)), (record.revision, record.charge))
        elif record.type == "rejected":
            rejected[record.id] = record.reason
    assert all(sent[event] == revision + 1 for event, (revision, _) in rated.items()), "a revision is lost or doubled"
    return rejected | {event: charge for event, (_, charge) in rated.items()}
