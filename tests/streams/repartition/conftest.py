"""An installation with two partitions that has rated half of some awkward traffic, and closed a month."""

import json
from decimal import Decimal

import pytest

import tarifa
from rater.model.calendar import parse_period, period_of
from tests.support.audit import audit
from tests.support.events import LOCAL, PREMIUM, account, call
from tests.support.traffic import traffic

STRAYS = [f"+361999{n:04}" for n in range(8)]


class Growing:
    def __init__(self, site):
        self.site = site
        made = traffic(7, accounts=14, events=900, customers=True)
        self.month = parse_period(min(event["time"][:7] for event in made if event["type"] == "account"))
        start, noon = (f"{period_of(self.month)}-{moment}" for moment in ("01T00:00:00+00:00", "15T12:00:00+00:00"))
        # Numbers in suspense and calls that have no price, so that every index has members.
        strays = [call(number, to, 60, noon) for number in STRAYS for to in (LOCAL, PREMIUM)]
        accounts = [account(number, "alap", start) for number in STRAYS]
        # Enough calls to be packed, and afterwards an earlier one, for which they have to be read.
        busy = [call(number, LOCAL, 60, noon) for number in STRAYS[:4] for _ in range(60)]
        late = [call(number, LOCAL, 60, start) for number in STRAYS[:4]]
        self.before, self.after = made[::2] + strays + accounts[:4] + busy, made[1::2] + accounts[4:] + late

    def begin(self):
        worker = self.site.start_worker("--partitions", "2")
        self.site.send(self.before)
        self.report = self.close(self.month)
        self.stop(worker)
        return self

    def stop(self, worker):
        self.site.settle()
        assert worker.stop() == 0

    def repartition(self, partitions):
        done = self.site.tarifa("repartition", "--partitions", partitions)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def refusal(self, partitions):
        done = self.site.tarifa("repartition", "--partitions", partitions)
        assert done.returncode == 2, done.stdout + done.stderr
        return done.stderr

    def worker_refusal(self):
        worker = self.site.start_worker(wait=False)
        assert worker.process.wait(90) == 2
        return worker.log()

    def close(self, month):
        done = self.site.tarifa("close", "--month", period_of(month))
        assert done.returncode in (0, 1), done.stderr
        return done.stdout

    def live_invoices(self):
        done = (self.site.tarifa("bill", "--live", "--month", period_of(self.month + n)) for n in range(2))
        return sorted(line for each in done for line in each.stdout.splitlines())

    def audit(self):
        """With a worker running and all sent: no record is lost or doubled, and the months close to the right sum."""
        assert self.close(self.month) == self.report
        self.close(self.month + 1)
        self.site.settle()
        events = self.before + self.after
        verdict = audit(self.site.records(), tarifa.rate(events), events)
        assert (verdict.lost, verdict.doubled, verdict.wrong) == ([], [], [])
        issued = self.site.records("invoices")
        billed = [r for n in range(2) for r in tarifa.bill(events, period_of(self.month + n)) if r["type"] == "invoice"]
        assert len({invoice["id"] for invoice in issued}) == len(issued)
        assert _totals(issued) == _totals(billed) != {}
        stored = [json.loads(line) for line in self.live_invoices()]
        assert sorted(stored, key=lambda i: i["id"]) == sorted(issued, key=lambda i: i["id"])


def _totals(invoices):
    totals = {}
    for invoice in invoices:
        totals[invoice["account"]] = totals.get(invoice["account"], 0) + Decimal(invoice["total"])
    return {number: total for number, total in totals.items() if total}


@pytest.fixture
def growing(site):
    return Growing(site)
