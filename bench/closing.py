"""The sections on the bill run: closing 100,000 accounts, and three million."""

import json
import time
from decimal import Decimal
from unittest.mock import patch

from bench import report
from bench.checks import charges_by_file, verify_charges, verify_invoices
from bench.deployment import deployment, wait
from bench.live import RATE, LiveTraffic, percentile
from bench.processes import peak_mib
from bench.workloads import DAY, SEED, month_start
from streams.topics import DEFAULT_PARTITIONS
from tarifa.demo.population import Population

SAMPLED_ACCOUNTS = 10_000
MONTHLY_EVENTS = 4  # an invoice is made from a month's counters, so more events would only lengthen the preparation
ACCOUNTS_TO_A_LATE_EVENT = 5
WARM_SECONDS = 2


class Sample:
    """Keeps the events of some of the accounts, since billing all of them from a file would take too long."""

    def __init__(self, accounts):
        self.numbers, self.events = set(), []
        self._every = max(accounts // SAMPLED_ACCOUNTS, 1)

    def of_snapshots(self, snapshots):
        for index, (key, payload) in enumerate(snapshots):
            if index % self._every == 0:
                self.numbers.update([key, *map(str.encode, json.loads(payload).get("lines", []))])
                self.events.append((key, payload))
            yield key, payload

    def of_usage(self, usage):
        for message in usage:
            if message[0] in self.numbers:
                self.events.append(message)
            yield message

    def verify(self, site, months, accounts, later=()):
        """`later` events are of months that are not closed."""
        later = [message for message in later if message[0] in self.numbers]
        verify_charges(site, charges_by_file(site.build, self.events, later), self.numbers)
        verify_invoices(site, list(map(_period, months)), accounts, self.numbers, self.events)


def close(setting):
    """Three bill runs of 100,000 accounts: the first, one with adjustments due, and one under live traffic."""
    accounts = setting.scaled(100_000)
    population, sample, monthly = Population(accounts, SEED), Sample(accounts), accounts * MONTHLY_EVENTS

    def usage(month, count):
        return sample.of_usage(population.usage(count, month_start(month), month_start(month + 1), 0.1))

    with deployment(setting) as site:
        site.start_worker()
        site.rate(sample.of_snapshots(population.snapshots(month_start(0))))
        site.rate(usage(0, monthly))
        report.heading(f"The first close: {accounts:,} accounts, {setting.build.name}")
        _judged_close(site, 0, accounts, monthly)

        site.rate(usage(1, monthly), usage(0, accounts // ACCOUNTS_TO_A_LATE_EVENT))
        report.heading(f"The second close, after a late event for every {ACCOUNTS_TO_A_LATE_EVENT} accounts")
        _judged_close(site, 1, accounts, monthly, adjusted=True)

        site.rate(usage(2, accounts), usage(1, accounts // ACCOUNTS_TO_A_LATE_EVENT))
        report.heading(f"The third close, with {RATE:,} live events/s")
        live = population.usage(900 * RATE, month_start(3), month_start(3) + 5 * DAY, 0.1)
        with LiveTraffic(site, live) as traffic:
            time.sleep(WARM_SECONDS)
            start = time.monotonic()
            _close(site, 2, accounts, accounts, adjusted=True)
            end = time.monotonic()
        delays = traffic.delays_ms(start, end)
        report.figure(percentile(delays, 50), "ms of live latency at p50")
        report.at_most(1000, percentile(delays, 99), "ms at p99")
        site.drain()
        sample.verify(site, range(3), accounts, traffic.sent)


def full_width(setting):
    """3,000,000 accounts, 3,000,000 events and a close, on two workers. Only when named."""
    accounts = events = setting.scaled(3_000_000)
    with patch("tarifa.demo.population.MOST_SUBSCRIBERS", accounts):  # the demo's limit; it has numbers for these
        population, sample = Population(accounts, SEED), Sample(accounts)
    usage = population.usage(events, month_start(0) + 1.375 * DAY, month_start(0) + 1.5 * DAY, 0.1)
    steps = {
        f"Opening {accounts:,} accounts": (accounts, sample.of_snapshots(population.snapshots(month_start(0)))),
        f"Rating {events:,} events": (events, sample.of_usage(usage)),
    }
    with deployment(setting) as site:
        workers = [site.start_worker(wait=False) for _ in range(2)]
        wait(lambda: all(w.is_ready() and w.metric("tarifa_partitions_owned") < DEFAULT_PARTITIONS for w in workers))
        for name, (count, messages) in steps.items():
            report.heading(f"{name}, {setting.build.name}")
            started, cpu = time.monotonic(), site.rate(messages)
            report.figure(time.monotonic() - started, "s by the clock, with making and sending them")
            report.figure(count / cpu.total, "for each CPU-s of the workers and their stores")
            _memory(site, accounts)
        report.heading("Closing them")
        report.figure(accounts / _cost_of_close(site, 0, accounts, events).total, "accounts/CPU-s, stores included")
        _memory(site, accounts)
        sample.verify(site, [0], accounts)


def _close(site, month, accounts, events, adjusted):
    started = time.monotonic()
    *unsettled, run = site.command("close", "--month", _period(month))
    assert run["invoices"] == accounts and run["rated"] + len(unsettled) == events, f"something is missing from {run}"
    assert bool(Decimal(run["adjustments"])) == adjusted, run
    report.figure(time.monotonic() - started, "s by the clock")


def _cost_of_close(site, month, accounts, events, adjusted=False):
    """The CPU of the workers and their stores, when they have nothing else to do."""
    before = site.cpu()
    _close(site, month, accounts, events, adjusted)
    site.drain()
    cpu = site.cpu() - before
    report.figure(cpu.total, f"CPU-s: {', '.join(f'{who} {spent:.1f}' for who, spent in cpu.items())}")
    return cpu


def _judged_close(site, month, accounts, events, adjusted=False):
    stored, cpu = _stored(site), _cost_of_close(site, month, accounts, events, adjusted)
    for store, size in _stored(site).items():
        report.figure((size - stored[store]) / accounts, f"B more for an account in {store}")
    report.at_least(5000, accounts / cpu.total, "accounts/CPU-s of the worker and its stores")


def _stored(site):
    return {"Redis": site.redis_info()["used_memory"]} | (
        {"PostgreSQL": site.postgres_bytes()} if site.postgres else {}
    )


def _memory(site, accounts):
    report.figure(max(peak_mib(worker.process.pid) for worker in site.workers), "MiB at a worker's peak")
    report.figure(peak_mib(site.redis.pid), "MiB at Redis's peak")
    for store, size in _stored(site).items():
        report.figure(size / 2**20, f"MiB of data in {store}, or {size / accounts:,.0f} B an account")


def _period(month):
    return f"{month_start(month):%Y-%m}"
