"""The sections on one busy account whose events come out of order: what it costs, and what the others feel."""

import json
import time
from itertools import count

from aiokafka.partitioner import murmur2

from bench import report
from bench.checks import charges_by_file, verify_charges
from bench.deployment import deployment, wait
from bench.live import RATE, LiveTraffic, health_checks, percentile
from bench.workloads import DAY, SEED, Caller, month_start
from streams.topics import DEFAULT_PARTITIONS
from tarifa.demo.population import Population

JUNE, JULY, AUGUST = map(month_start, range(3))
CANCELS, LATE_CALLS = 300, 500
SMALL_RUNS = 3  # at least, where a run lasts a tenth of a second
WARM_SECONDS = 2
IN_ORDER, DISORDER = "CPU-ms to rate the account in order", "CPU-ms for this"


# A case gives an account's events in order, and then those that disturb it.


def _early_cancels(caller, calls):
    june = caller.calls(calls, JUNE, JULY)
    return june, caller.cancels(june[:CANCELS], JULY - DAY)


def _day_late(caller, calls):
    return caller.calls(calls, JUNE, JULY), caller.calls(LATE_CALLS, JULY - 2 * DAY, JULY - DAY)


def _day_late_after_snapshot(caller, calls):
    june, late = _day_late(caller, calls)
    nightly = [caller.snapshot(JUNE + night * DAY) for night in range(1, 30)]
    return sorted(nightly + june, key=lambda message: json.loads(message[1])["time"]), late


def _day_late_across_months(caller, calls):
    in_order = caller.calls(calls, JUNE, JULY) + caller.calls(calls // 30, JULY, JULY + DAY)
    return in_order, caller.calls(LATE_CALLS, JULY - DAY, JULY)


CASES = {
    f"{CANCELS} early cancels": _early_cancels,
    f"{LATE_CALLS} day-late calls": _day_late,
    f"{LATE_CALLS} day-late calls after an unchanged nightly snapshot": _day_late_after_snapshot,
    f"{LATE_CALLS} day-late calls across a month's end": _day_late_across_months,
}


def disorder(setting):
    """Early cancels, day-late calls and July before June, at 2,000 and at 100,000 calls a month."""
    with deployment(setting) as site:
        site.start_worker()
        accounts = _Accounts(site)
        accounts.disturbed(_early_cancels, 2000)  # what a worker does only once must not count for the first case
        for calls, runs in ((2000, max(setting.runs, SMALL_RUNS)), (max(setting.scaled(100_000), 2000), setting.runs)):
            for name, case in CASES.items():
                _judge(name, calls, [accounts.disturbed(case, calls) for _ in range(runs)])
            _judge("July's file before June's", calls, [accounts.swapped(calls) for _ in range(runs)])
        verify_charges(site, charges_by_file(site.build, accounts.sent))


def isolation(setting):
    """Other partitions' latency, /healthz and SIGTERM, while an account of 100,000 calls a month is re-rated."""
    caller, calls = Caller(0), max(setting.scaled(100_000), 2 * CANCELS)
    june, july = caller.calls(calls, JUNE, JULY), caller.calls(calls, JULY, AUGUST)
    troubles = {
        "June's file after July's": june,
        f"{CANCELS} early cancels": caller.cancels(june[:CANCELS], JULY - DAY),
        f"{LATE_CALLS} late calls of June's last day": caller.calls(LATE_CALLS, JULY - DAY, JULY),
    }
    last_cancels = caller.cancels(june[CANCELS : 2 * CANCELS], JULY - DAY)
    busy = _partition(caller.number.encode())
    snapshots, live = _elsewhere(busy, Population(setting.scaled(10_000), SEED))
    sent = [caller.snapshot(JUNE), *snapshots, *july]
    with deployment(setting) as site:
        worker = site.start_worker()
        site.rate(sent)
        for name, messages in troubles.items():
            report.heading(f"During {name}, at {calls:,} calls a month, with {RATE:,} events/s on other partitions")
            sent += messages + _beside(site, worker, busy, messages, live)
        report.heading(f"SIGTERM during {CANCELS} more cancels")
        report.at_most(10, _seconds_to_stop(site, worker, busy, last_cancels), "s to exit")
        site.start_worker(wait=False)
        site.drain()
        verify_charges(site, charges_by_file(site.build, sent, last_cancels))


class _Accounts:
    """Every run has an account of its own."""

    def __init__(self, site):
        self.sent = []
        self._site, self._serials = site, count()

    def disturbed(self, case, calls):
        in_order, disturbance = case(self._open(), calls)
        return {IN_ORDER: self._cost(in_order), DISORDER: self._cost(disturbance)}

    def swapped(self, calls):
        """Both files count, in either order."""
        orderly, swapped = (
            [caller.calls(calls, JUNE, JULY), caller.calls(calls, JULY, AUGUST)]
            for caller in (self._open(), self._open())
        )
        return {IN_ORDER: sum(map(self._cost, orderly)), DISORDER: sum(map(self._cost, reversed(swapped)))}

    def _open(self):
        caller = Caller(next(self._serials))
        self._cost([caller.snapshot(JUNE)])
        return caller

    def _cost(self, messages):
        self.sent += messages
        return 1000 * self._site.rate(messages).total


def _judge(name, calls, runs):
    figures = report.medians(f"{name}, at {calls:,} calls a month", runs)
    report.at_most(2, figures[DISORDER] / figures[IN_ORDER], "times the cost in order")


def _elsewhere(busy, population):
    """The snapshots and the usage of the accounts that have nothing to do with one partition."""
    snapshots = [m for m in population.snapshots(JUNE) if _partition(m[0]) != busy and b'"lines"' not in m[1]]
    numbers = {number for number, _ in snapshots}
    return snapshots, (m for m in population.usage(1200 * RATE, JUNE, JUNE + 8 * DAY, 0.1) if m[0] in numbers)


def _beside(site, worker, busy, messages, live):
    """Returns the live events that were sent."""
    others = set(range(DEFAULT_PARTITIONS)) - {busy}
    with LiveTraffic(site, live, partitions=others) as traffic, health_checks(worker) as answers:
        time.sleep(WARM_SECONDS)
        start = time.monotonic()
        site.send(messages)
        wait(lambda: site.is_drained(only=busy), 0.1)
        end = time.monotonic()
    report.figure(end - start, "s by the clock")
    report.at_most(1000, percentile(traffic.delays_ms(start, end), 99), "ms for other partitions at p99")
    report.at_most(1000, max(answers), "ms for the slowest /healthz")
    return traffic.sent


def _seconds_to_stop(site, worker, busy, cancels):
    before = site.cpu()
    site.send(cancels)
    wait(lambda: (site.cpu() - before)["worker"] > 0.1 or site.is_drained(only=busy))
    if site.is_drained(only=busy):
        print("  The cancels were done before the signal could be sent.")
    started = time.monotonic()
    assert worker.stop() == 0
    return time.monotonic() - started


def _partition(key):
    return (murmur2(key) & 0x7FFFFFFF) % DEFAULT_PARTITIONS
