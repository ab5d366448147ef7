"""Prints the median of three runs of each measure, then the ratios. Arguments choose sections by name."""

import os
import platform
import statistics
import sys
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

from bench import drain, files
from bench.latency import latency
from bench.memory import memory as redis_memory
from bench.processes import hardware
from bench.workloads import Workload
from tarifa.stack import Stack

RUNS = int(os.environ.get("RUNS", 3))
SPEED, CLOCK = "events/CPU-s", "events/s by the clock"
BASELINE_EVENTS = 50_000

standard = Workload(accounts=100_000, events=1_000_000)


def measure(name, run, runs=RUNS):
    runs = [run() for _ in range(runs)]
    medians = {figure: statistics.median(each[figure] for each in runs) for figure in runs[0]}
    print(f"\n{name}")
    for figure, median in medians.items():
        print(f"  {median:>10,.0f}  {figure}  ({', '.join(f'{each[figure]:,.0f}' for each in runs)})", flush=True)
    return medians


def ratio(value, meaning):
    print(f"  {value:>10.2f}  {meaning}", flush=True)


@cache
def backlog(stack):
    return measure("Backlog: 100,000 accounts, 1,000,000 events, 10% late", lambda: drain.tarifa(stack, standard))


def yardsticks(stack):
    speed = backlog(stack)[SPEED]
    baseline = measure("Baseline", lambda: drain.yardstick(stack, "bench.baseline", standard.usage[:BASELINE_EVENTS]))
    ratio(speed / baseline[SPEED], "Tarifa, times the baseline (target: at least 25)")
    ceiling = measure("Ceiling", lambda: drain.yardstick(stack, "bench.ceiling", standard.usage))
    ratio(speed / ceiling[SPEED], "Tarifa's share of the ceiling")


def uncached(stack):
    speed, workload = backlog(stack)[SPEED], Workload(accounts=1_000_000, events=1_000_000)
    figures = measure("Backlog: 1,000,000 accounts", lambda: drain.tarifa(stack, workload))
    ratio(figures[SPEED] / speed, "of the rate with 100,000 (target: at least 0.5, under 1,024 MiB)")


def small_cache(stack):
    flags = "--cached-accounts", "4000"
    measure("Backlog: 4% cached, as of three million lines by default", lambda: drain.tarifa(stack, standard, *flags))


def lateness(stack):
    speed, workload = backlog(stack)[SPEED], Workload(standard.accounts, standard.events, late_share=0)
    figures = measure("Backlog: none late", lambda: drain.tarifa(stack, workload))
    ratio(figures[SPEED] / speed, "times the CPU when 10% are late (target: at most 1.5)")


def month(stack):
    workload = Workload(accounts=1000, events=900_000)
    measure("Backlog: a whole month of 1,000 accounts, whose limits run out", lambda: drain.tarifa(stack, workload))


def months_turn(stack):
    workload = Workload(accounts=20_000, events=200_000, months_before=4, monthly_before=10)
    measure("Backlog: a month's turn, when each account closes one", lambda: drain.tarifa(stack, workload))


def two_workers(stack):
    speed = backlog(stack)[SPEED]
    figures = measure("Backlog: two workers", lambda: drain.tarifa(stack, standard, workers=2))
    ratio(speed / figures[SPEED], "times one worker's CPU for an event")


def busy_account(stack):
    for events in (25_000, 50_000, 100_000, 200_000):
        workload = Workload(accounts=1, events=events, days=30, plan="mozaik-m")
        measure(f"One account, {events:,} events in a month, 10% late", lambda w=workload: drain.tarifa(stack, w))


def latencies(stack):
    for rate in (2000, 5000):
        measure(
            f"Latency at {rate:,} events/s (target at 2,000: p50 50, p99 150)",
            lambda r=rate: latency(stack, standard, r),
        )


def memory(stack):
    """Once each, since it does not vary."""
    for name, workload in {
        "1,000 accounts after their first month": Workload(accounts=1000, events=900_000),
        "120 accounts after 28 months, so with four open and 24 closed": Workload(
            120, 108_000, months_before=27, monthly_before=900
        ),
    }.items():
        title = f"Redis memory (target: at most 100 B a row and 1,024 B an account): {name}"
        measure(title, lambda w=workload: redis_memory(stack, w), runs=1)


def file_mode(stack):
    clock, large = backlog(stack)[CLOCK], Workload(accounts=100_000, events=10_000_000)
    with files.file_of(standard) as name:
        figures = measure("tarifa rate: 1,000,000 events", lambda: files.rate(standard, name))
    ratio(figures[CLOCK] / clock, "times the worker's rate by the clock (target: at least 2)")
    ratio(figures[CLOCK] / backlog(stack)[SPEED], "times the worker's events/CPU-s")
    with files.file_of(large) as name:
        more = measure("tarifa rate: 10,000,000 events", lambda: files.rate(large, name))
    ratio(more[CLOCK] / figures[CLOCK], "of the rate on 1,000,000 (target: at least 0.8, under 1,024 MiB)")


SECTIONS = {
    section.__name__: section
    for section in (
        backlog,
        yardsticks,
        uncached,
        small_cache,
        lateness,
        month,
        months_turn,
        two_workers,
        busy_account,
        latencies,
        memory,
        file_mode,
    )
}


def main(names):
    if not set(names) <= SECTIONS.keys():
        sys.exit(f"The sections are {', '.join(SECTIONS)}.")
    print(f"{hardware()}, Python {platform.python_version()}; the median, and each run")
    with TemporaryDirectory(prefix="tarifa-bench-") as directory, Stack(Path(directory)) as stack:
        for name in names or SECTIONS:
            SECTIONS[name](stack)


if __name__ == "__main__":
    main(sys.argv[1:])
