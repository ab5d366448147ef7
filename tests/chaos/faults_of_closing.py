"""Faults during a bill run and after it. May is closed in peace, and then June meets the fault."""

import json
import signal
from collections import Counter
from decimal import Decimal
from functools import partial

import redis

import tarifa
from tests.chaos.doomed import POINTS
from tests.chaos.faults import is_frozen
from tests.chaos.trial import MONTH, content
from tests.support.waiting import wait_until

FIRST_MONTH = "2026-05"


def closing(trial, month=MONTH):
    return trial.site.started("close", "--month", month)


def report_of(command):
    printed, complaint = command.communicate(timeout=180)
    assert command.returncode in (0, 1), complaint
    return [json.loads(line) for line in printed.splitlines()]


def close(trial, month=MONTH):
    with closing(trial, month) as command:
        return report_of(command)


def rate_and_close_may(trial):
    worker = trial.at_work()
    trial.drain()
    close(trial, FIRST_MONTH)
    assert worker.stop() == 0


def doomed_in_the_run(trial, point, signal_name):
    """It signals itself in the second batch that issues invoices, so that some are out and some are not."""
    rate_and_close_may(trial)
    return trial.doomed_worker(point, signal_name, nth=2, once="issuing")


def audit(trial, report):
    """Have the trial check the invoices that are out now, and that they and the report are the same at its end."""
    published = _invoices(trial)
    trial.checks.append(partial(_wrong_issues, trial, report, published))


def _invoices(trial):
    return sorted(trial.site.records("invoices"), key=lambda invoice: invoice["id"])  # partitions come in any order


def _wrong_issues(trial, report, published):
    wrong = [] if close(trial) == report else ["closing again prints another report"]
    if _invoices(trial) != published:
        wrong.append("the invoices topic has changed")
    june = [invoice for invoice in published if invoice["period"] == MONTH]
    if (report[-1]["invoices"], Decimal(report[-1]["total"])) != (len(june), sum(Decimal(i["total"]) for i in june)):
        wrong.append("the report is not that of the invoices")
    times = Counter((invoice["account"], invoice["period"]) for invoice in published)
    wrong += [f"the invoice {key} is doubled" for key, count in times.items() if count > 1]
    issued = {(invoice["account"], invoice["period"]): content(invoice) for invoice in published}
    billed = (record for month in (FIRST_MONTH, MONTH) for record in tarifa.bill(trial.events, month))
    filed = {(r["account"], r["period"]): content(r) for r in billed if r["type"] == "invoice"}
    wrong += [f"the invoice {key} is lost or wrong" for key in issued | filed if issued.get(key) != filed.get(key)]
    stored = map(json.loads, trial.site.tarifa("bill", "--live", "--month", MONTH).stdout.splitlines())
    if {invoice["id"]: invoice for invoice in stored} != {invoice["id"]: invoice for invoice in june}:
        wrong.append("the stored invoices are not those that were published")
    return wrong if june else ["nothing was issued"]


def worker_killed(trial, point):
    worker = doomed_in_the_run(trial, point, "SIGKILL")
    with closing(trial) as command:
        assert worker.process.wait(120) == -signal.SIGKILL
        trial.site.start_worker()
        audit(trial, report_of(command))


def command_killed(trial):
    worker = doomed_in_the_run(trial, "after the transaction", "SIGSTOP")
    with closing(trial) as command:
        wait_until(lambda: is_frozen(worker))
        assert command.poll() is None
    worker.signal(signal.SIGCONT)
    audit(trial, close(trial))


def rebalanced(trial):
    sleeper = doomed_in_the_run(trial, "after the Redis commit", "SIGSTOP")
    with closing(trial) as command:
        wait_until(lambda: is_frozen(sleeper))
        heir = trial.site.start_worker(wait=False)
        wait_until(lambda: heir.metric("tarifa_partitions_owned") == 4)
        sleeper.signal(signal.SIGCONT)
        report = report_of(command)
    wait_until(lambda: heir.is_ready() & sleeper.is_ready() and sleeper.metric("tarifa_partitions_owned") == 2)
    audit(trial, report)


def _empty_redis(trial):
    with redis.Redis.from_url(trial.stack.redis.url) as client:
        client.flushall()


def redis_emptied_during(trial):
    worker = doomed_in_the_run(trial, "after the Redis commit", "SIGSTOP")
    with closing(trial) as command:
        wait_until(lambda: is_frozen(worker))
        _empty_redis(trial)
        worker.signal(signal.SIGCONT)
        audit(trial, report_of(command))
    assert "rebuilding it" in worker.log()


def redis_emptied_after(trial):
    rate_and_close_may(trial)
    worker = trial.site.start_worker()
    audit(trial, close(trial))
    _empty_redis(trial)
    wait_until(lambda: "rebuilding it" in worker.log())
    close(trial)  # it waits for every partition's rebuild


FAULTS = {
    **{f"Bill run: SIGKILL {point}": partial(worker_killed, point=point) for point in list(POINTS)[1:]},
    "Bill run: the command killed, and run again": command_killed,
    "Bill run: a frozen worker loses its partitions, and wakes": rebalanced,
    "Bill run: Redis emptied during it": redis_emptied_during,
    "Bill run: Redis emptied after it": redis_emptied_after,
}
