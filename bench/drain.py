"""Draining a backlog: Tarifa, the baseline and the ceiling."""

import signal
import subprocess
import sys
import time
from collections import Counter
from contextlib import ExitStack
from tempfile import NamedTemporaryFile, TemporaryDirectory

from bench.deployment import deployment, open_accounts, wait
from bench.processes import cpu_seconds, peak_mib
from streams.topics import DEFAULT_PARTITIONS

SPEED, TOGETHER, CLOCK = "events/CPU-s", "events/CPU-s of the worker and its stores", "events/s by the clock"
TURN_SECONDS = 0.4


def tarifa(setting, workload, *flags, workers=1):
    with deployment(setting) as site:
        open_accounts((site, workload))
        if workers > 1:  # they must have shared the partitions out before there is a backlog, so they are held still
            running = [site.start_worker(*flags) for _ in range(workers)]
            wait(lambda: all(w.metric("tarifa_partitions_owned") == DEFAULT_PARTITIONS / workers for w in running))
            _signal(running, signal.SIGSTOP)
            site.send(workload.usage)
            _signal(running, signal.SIGCONT)
        else:
            site.send(workload.usage)
            running = [_assigned(site, *flags)]
        before, started = site.cpu(), time.monotonic()
        site.drain()
        figures = _figures(workload, site.cpu() - before, time.monotonic() - started, running)
        if workers > 1:
            figures["% rated by the first"] = 100 * running[0].metric("tarifa_events_total") / workload.events
        workload.verify(site)
        return figures


def in_turn(setting, contenders):
    """Each contender is a build and a workload. Returns the figures of each.

    Only one worker runs at a time, for a fraction of a second. So a busy minute of the host slows all of them alike.
    """
    with ExitStack() as held:
        loads = {held.enter_context(deployment(setting, build)): workload for build, workload in contenders}
        open_accounts(*loads.items())
        for site, workload in loads.items():
            site.send(workload.usage)
        before, seconds, figures = _start_and_hold(loads), Counter(), {}
        while unfinished := [site for site in loads if site not in figures]:
            for site in unfinished:
                worker = site.workers[-1]
                seconds[site] += _take_turn(worker)
                if site.is_drained():
                    figures[site] = _figures(loads[site], site.cpu() - before[site], seconds[site], [worker])
                    worker.kill()
        for site, workload in loads.items():
            workload.verify(site)
        return [figures[site] for site in loads]


def yardstick(setting, module, messages):
    """The baseline or the ceiling."""
    with deployment(setting) as site, TemporaryDirectory() as directory, NamedTemporaryFile("w+") as log:
        site.send(messages)
        command = [sys.executable, "-m", module, *["worker"] * (module == "bench.baseline")]
        with subprocess.Popen(command, env=site.environment, cwd=directory, stdout=log, stderr=log) as process:
            try:
                wait(lambda: log.seek(0) or "assigned" in log.read())
                before = cpu_seconds(process.pid)
                wait(lambda: sum(site.ends("rated").values()) >= len(messages), 0.1)
                spent = cpu_seconds(process.pid) - before
                time.sleep(1)  # for the last transaction to end
            finally:
                process.kill()
        assert sum(1 for _ in site.messages("rated")) == len(messages)
        return {SPEED: len(messages) / spent}


def _figures(workload, cpu, seconds, workers):
    return {
        TOGETHER: workload.events / cpu.total,
        SPEED: workload.events / cpu["worker"],
        **{f"events/{store} CPU-s": workload.events / cpu[store] for store in cpu if store != "worker"},
        CLOCK: workload.events / seconds,
        "worker MiB": max(peak_mib(worker.process.pid) for worker in workers),
    }


def _assigned(site, *flags):
    worker = site.start_worker(*flags, wait=False)
    wait(lambda: _is_assigned(worker))
    return worker


def _is_assigned(worker):
    assert worker.alive, "the worker has exited"
    return '"assigned"' in worker.log()


def _start_and_hold(sites):
    """Stops each new worker as soon as it has its partitions. Returns each deployment's CPU at that moment."""
    workers, held = {site: site.start_worker(wait=False) for site in sites}, {}
    while len(held) < len(workers):
        for site, worker in workers.items():
            if site not in held and _is_assigned(worker):
                worker.signal(signal.SIGSTOP)
                held[site] = site.cpu()
        time.sleep(0.005)
    return held


def _take_turn(worker):
    started = time.monotonic()
    worker.signal(signal.SIGCONT)
    time.sleep(TURN_SECONDS)
    worker.signal(signal.SIGSTOP)
    return time.monotonic() - started


def _signal(workers, number):
    for worker in workers:
        worker.signal(number)
