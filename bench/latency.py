"""From produce to a read_committed consumer, at a steady rate."""

import json
import time
from contextlib import ExitStack

from bench import report
from bench.checks import charges_by_file, verify_charges
from bench.deployment import deployment, open_accounts
from bench.live import RATE, LiveTraffic, percentile
from bench.workloads import DAY, MONTH_START, Workload

WARM_SECONDS, MEASURED_SECONDS, SPARE_SECONDS = 5, 15, 10
THROTTLE_EVERY = 100


def latency(setting):
    """Latency at 2,000 events/s, in turn with the last release, without and with PostgreSQL."""
    for build, figures in _medians(setting, setting.builds, RATE):
        if build != setting.release:
            report.at_most(50, figures["rated p50 ms"], "ms at p50")
            report.at_most(120, figures["rated p99 ms"], "ms at p99")


def peak_latency(setting):
    """Latency at 5,000 events/s."""
    list(_medians(setting, [setting.build], 5000))


def _medians(setting, builds, rate):
    workload = Workload(setting.scaled(100_000), rate * (WARM_SECONDS + MEASURED_SECONDS + SPARE_SECONDS))
    snapshots, heavy = zip(*map(_throttled_account, range(workload.events // THROTTLE_EVERY)), strict=True)
    workload.snapshots += snapshots
    workload.usage[::THROTTLE_EVERY] = heavy
    runs = [_in_turn(setting, builds, workload, rate) for _ in range(setting.runs)]
    for build, figures in zip(builds, zip(*runs, strict=True), strict=True):
        yield build, report.medians(f"Latency at {rate:,} events/s, {build.name}", figures)


def _in_turn(setting, builds, workload, rate):
    with ExitStack() as held:
        sites = [held.enter_context(deployment(setting, build)) for build in builds]
        open_accounts(*((site, workload) for site in sites))
        return [_play(site, workload, rate, max(MEASURED_SECONDS * min(setting.size, 1), 3)) for site in sites]


def _play(site, workload, rate, seconds):
    worker = site.start_worker()
    with LiveTraffic(site, workload.usage, rate) as traffic:
        time.sleep(WARM_SECONDS)
        before, start = site.cpu(), time.monotonic()
        time.sleep(seconds)
        busy, end = (site.cpu() - before)["worker"] / seconds, time.monotonic()
    site.drain()
    worker.kill()
    verify_charges(site, charges_by_file(site.build, workload.snapshots, traffic.sent))
    delays = {kind: traffic.delays_ms(start, end, kind) for kind in ("rated", "throttle")}
    assert len(delays["throttle"]) >= rate * seconds // THROTTLE_EVERY - 1, "a throttle is missing"
    figures = {f"{kind} p{p} ms": percentile(delays[kind], p) for kind in delays for p in (50, 99)}
    return figures | {"worker % of a core": 100 * busy}


def _throttled_account(serial):
    number = f"+3650{serial:07}"
    account = {"type": "account", "id": "a", "subscriber": number, "time": MONTH_START.isoformat(), "plan": "like"}
    time = (MONTH_START + DAY).isoformat()
    usage = {"type": "data", "id": f"heavy-{serial}", "subscriber": number, "time": time, "bytes": 1 << 30}
    return [(number.encode(), json.dumps(event).encode()) for event in (account, usage)]
