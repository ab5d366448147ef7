"""What Redis and PostgreSQL hold after each of four open months, and how soon a month is read back from them."""

import json
import time
from collections import Counter
from contextlib import ExitStack
from statistics import median

from bench import report
from bench.checks import charges_by_file, verify_charges
from bench.deployment import deployment, wait
from bench.live import cause_of, follow
from bench.setting import PLAIN, WITH_HISTORY
from bench.workloads import DAY, EVENTS_A_MONTH, MONTH_START, Workload

OPEN_MONTHS = 4
PROBED_ACCOUNTS = 15


def memory(setting):
    """Bytes in Redis and PostgreSQL over four open months; then a month's statement, and a late event in it."""
    accounts = max(setting.scaled(120), PROBED_ACCOUNTS)
    workload = Workload(
        accounts, accounts * EVENTS_A_MONTH, months_before=OPEN_MONTHS - 1, monthly_before=EVENTS_A_MONTH
    )
    months = [*map(list, workload.history()), workload.usage]
    with ExitStack() as held:
        sites = [held.enter_context(deployment(setting, build)) for build in setting.builds if build != setting.release]
        for site in sites:
            site.start_worker(wait=False)
            site.send(workload.snapshots)
        for site in sites:
            site.drain()
        for count, month in enumerate(months, 1):
            for site in sites:
                site.send(month)
            for site in sites:
                site.drain()
                _sizes(site, accounts, count)
        for site in sites:
            assert site.workers[-1].stop() == 0
        for site in sites:
            _read_back(site, workload, months)


def _sizes(site, accounts, months):
    events, used = accounts * months * EVENTS_A_MONTH, site.redis_bytes()
    report.heading(f"{accounts:,} accounts at the end of open month {months}, {site.build.name}")
    kinds = ", ".join(f"{kind} {size / accounts:,.0f}" for kind, size in used.most_common() if size >= accounts)
    if site.build == PLAIN:
        report.figure(used.total() / accounts, f"B of Redis for a line ({kinds})")
        report.at_most(40, used.total() / events, "B of Redis for an event, with its share of the account")
    else:
        assert site.postgres_bytes(), "the worker has written nothing to PostgreSQL"
        report.at_most(8000, used.total() / accounts, f"B of Redis for a line ({kinds})")
        report.at_most(45, site.postgres_bytes() / events, "B of PostgreSQL for an event, indexes included")


def _read_back(site, workload, months):
    """By a new worker, which has nothing in memory. The first account of each kind of request only warms it up."""
    worker, counts = site.start_worker(), Counter(number for number, _ in workload.usage)
    alone = [number for number, snapshot in workload.snapshots if b'"lines"' not in snapshot]
    typical = sorted(alone, key=lambda number: abs(counts[number] - EVENTS_A_MONTH))[:PROBED_ACCOUNTS]
    report.heading(f"Reading back a month of about {median(counts[n] for n in typical):,.0f} events, {site.build.name}")
    judge = report.at_most if site.build == WITH_HISTORY else lambda _, *figure: report.figure(*figure)

    expected = workload.expected(site.build)
    statements = [_statement(worker, number, counts[number], expected) for number in typical]
    judge(50, median(statements[1:]), "ms for its statement")

    late = [_late_event(number, workload.usage) for number in typical]
    with follow(site, "rated", "rejected") as consumer:
        producer = site.producer(**{"linger.ms": 0})
        outcomes = [_time_late(site, producer, consumer, message) for message in late]
    replays = [(clock, cpu) for clock, cpu, revised in outcomes[1:] if revised]
    assert replays, "no late event changed a later charge"
    judge(50, median(clock for clock, _ in replays), f"ms from a late event to its last revision ({len(replays)} did)")
    report.figure(median(cpu for _, cpu in replays), "CPU-ms for it, stores included")
    verify_charges(site, charges_by_file(site.build, workload.snapshots, *months, late))
    worker.kill()


def _statement(worker, number, count, expected):
    """The milliseconds until the first 1,000 events have come, each with the lines of its charge."""
    started = time.monotonic()
    status, body = worker.get(f"/v1/accounts/{number.decode()}/events?month={MONTH_START:%Y-%m}&limit=1000")
    spent = time.monotonic() - started
    assert status == 200, body
    events = json.loads(body)["events"]
    assert len(events) == min(count, 1000), "the statement lacks events"
    assert all(expected[event["id"]] == (event.get("reason") or event["charge"]) for event in events)
    return 1000 * spent


def _late_event(number, usage):
    """One of the account's own calls again, but three hours long and at the month's start, to use up free minutes."""
    own = [json.loads(payload) for key, payload in usage if key == number]
    model = next((event for event in own if event.get("to", "").startswith("+3630") and "seconds" in event), own[0])
    late = {"id": f"late-{model['id']}", "time": (MONTH_START + DAY / 24).isoformat(), "seconds": 3 * 3600}
    return number, json.dumps(model | late).encode()


def _time_late(site, producer, consumer, message):
    """The milliseconds until its last record, those of CPU, and whether any later charge was revised."""
    arrivals, before, started = [], site.cpu(), time.monotonic()

    def receive():
        if record := consumer.poll(0.3):
            arrivals.append((time.monotonic(), cause_of(record.value())))
        return arrivals and not record and site.is_drained()

    producer.produce(f"{site.prefix}.events", message[1], message[0])
    wait(receive, 0)
    cpu = site.cpu() - before
    return 1000 * (arrivals[-1][0] - started), 1000 * cpu.total, any(cause.revision for _, cause in arrivals)
