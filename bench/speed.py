"""The sections on how fast a backlog drains."""

from functools import cache

from bench import drain, files, report
from bench.drain import CLOCK, SPEED, TOGETHER
from bench.setting import PLAIN, WITH_HISTORY
from bench.workloads import EVENTS_A_MONTH, Workload

BASELINE_EVENTS = 50_000


def backlog(setting):
    """A backlog of 100,000 accounts, in turn with the last release, without and with PostgreSQL."""
    _against_release(setting, "Backlog", _standard(setting), {PLAIN: 1.25, WITH_HISTORY: 1})


def month(setting):
    """The same for a whole month of 1,000 accounts, so that packing is counted."""
    accounts = setting.scaled(1000)
    workload = Workload(accounts, accounts * EVENTS_A_MONTH)
    _against_release(setting, "A whole month", workload, {PLAIN: 1, WITH_HISTORY: 1})


def shuffled(setting):
    """A wholly shuffled month, in turn with the same month in order."""
    accounts = setting.scaled(250)
    orders = [Workload(accounts, accounts * EVENTS_A_MONTH, late_share=0, shuffled=mixed) for mixed in (False, True)]
    runs = [drain.in_turn(setting, [(setting.build, workload) for workload in orders]) for _ in range(setting.runs)]
    in_order = report.medians(f"A month in order: {_size(orders[0])}", [run[0] for run in runs])
    mixed = report.medians("The same month, wholly shuffled", [run[1] for run in runs])
    report.at_least(0.5, mixed[TOGETHER] / in_order[TOGETHER], "of the rate in order")


def yardsticks(setting):
    """The backlog against a toy rater, and against the most that the Kafka client allows."""
    speed, usage = _alone(setting)[SPEED], _standard(setting).usage
    few = usage[: setting.scaled(BASELINE_EVENTS)]
    baseline = measure(setting, "Baseline", lambda: drain.yardstick(setting, "bench.baseline", few))
    report.at_least(25, speed / baseline[SPEED], "Tarifa, times the baseline")
    ceiling = measure(setting, "Ceiling", lambda: drain.yardstick(setting, "bench.ceiling", usage))
    report.figure(speed / ceiling[SPEED], "Tarifa's share of the ceiling")


def uncached(setting):
    """A backlog of 1,000,000 accounts."""
    speed, count = _alone(setting)[SPEED], setting.scaled(1_000_000)
    figures = _drained(setting, "Backlog, mostly uncached", Workload(count, count))
    report.at_least(0.5, figures[SPEED] / speed, "of the rate with a tenth of the accounts")
    report.at_most(1024, figures["worker MiB"], "MiB")


def small_cache(setting):
    """The backlog with 4% of its accounts cached, as of three million lines by default."""
    _drained(setting, "Backlog, 4% cached", _standard(setting), "--cached-accounts", str(setting.scaled(4000)))


def lateness(setting):
    """The backlog with no event late."""
    speed, standard = _alone(setting)[SPEED], _standard(setting)
    figures = _drained(setting, "Backlog, none late", Workload(standard.accounts, standard.events, late_share=0))
    report.at_most(1.5, figures[SPEED] / speed, "times the CPU when 10% are late")


def months_turn(setting):
    """A backlog in which one event in ten opens a new month of an account that has four."""
    accounts = setting.scaled(20_000)
    _drained(setting, "A month's turn", Workload(accounts, 10 * accounts, months_before=4, monthly_before=10))


def two_workers(setting):
    """The backlog, shared by two workers."""
    speed = _alone(setting)[SPEED]
    figures = _drained(setting, "Backlog, two workers", _standard(setting), workers=2)
    report.figure(speed / figures[SPEED], "times one worker's CPU for an event")


def busy_account(setting):
    """One account with 25,000 to 200,000 events in a month."""
    for events in (25_000, 50_000, 100_000, 200_000):
        _drained(setting, "One account's month", Workload(1, setting.scaled(events), days=30, plan="mozaik-m"))


def file_mode(setting):
    """`tarifa rate` on 1,000,000 and 10,000,000 events."""
    worker, standard = _alone(setting), _standard(setting)
    figures = _from_file(setting, standard)
    report.at_least(2, figures[CLOCK] / worker[CLOCK], "times the worker's rate by the clock")
    more = _from_file(setting, Workload(standard.accounts, 10 * standard.events))
    report.at_least(0.8, more[CLOCK] / figures[CLOCK], "of the rate on a tenth of the events")
    report.at_most(1024, more[files.MEMORY], "MiB")


def measure(setting, name, run):
    return report.medians(name, [run() for _ in range(setting.runs)])


def _against_release(setting, name, workload, targets):
    builds = setting.builds
    runs = [drain.in_turn(setting, [(build, workload) for build in builds]) for _ in range(setting.runs)]
    speeds = {}
    for build, figures in zip(builds, zip(*runs, strict=True), strict=True):
        speeds[build] = report.medians(f"{name}, {build.name}: {_size(workload)}", figures)[TOGETHER]
        if setting.release and build in targets:
            report.at_least(targets[build], speeds[build] / speeds[setting.release], f"times {setting.release.name}")


@cache
def _standard(setting):
    return Workload(setting.scaled(100_000), setting.scaled(1_000_000))


@cache
def _alone(setting):
    return _drained(setting, "Backlog", _standard(setting))


def _drained(setting, name, workload, *flags, workers=1):
    title = f"{name}: {_size(workload)}"
    return measure(setting, title, lambda: drain.tarifa(setting, workload, *flags, workers=workers))


def _from_file(setting, workload):
    with files.file_of(workload) as name:
        return measure(setting, f"tarifa rate: {_size(workload)}", lambda: files.rate(workload, name))


def _size(workload):
    return f"{workload.events:,} events of {workload.accounts:,} account{'s' * (workload.accounts > 1)}"
