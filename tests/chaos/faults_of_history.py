"""Faults of PostgreSQL, and of the workers and the Redis beside it."""

import re
import shutil
import signal
import subprocess
from contextlib import contextmanager
from functools import partial

import redis

from tarifa.stack import Postgres, programs
from tests.chaos.faults import is_frozen, redis_restored
from tests.chaos.trial import MONTH
from tests.support.waiting import wait_until

# No test can fill a disk without rights that it should not have, so a trigger fails each write as a full one does.
FILL = """
CREATE FUNCTION no_room() RETURNS trigger LANGUAGE plpgsql AS
    $$ BEGIN RAISE disk_full USING MESSAGE = 'No space left on device'; END $$;
CREATE TRIGGER no_room BEFORE INSERT ON tarifa_journals EXECUTE FUNCTION no_room()"""


def with_history(trial):
    postgres = trial.start(Postgres)
    trial.site.environment["TARIFA_HISTORY"] = postgres.url
    trial.checks.append(partial(history_faults, trial))
    return postgres


def history_faults(trial):
    """Everything must reach PostgreSQL in the end; and a dry run reads each journal back from there."""
    with redis.Redis.from_url(trial.stack.redis.url) as client:
        wait_until(lambda: not client.keys(f"{trial.site.prefix}:*}}:[ji]:*"))
    dearer = trial.directory / "dearer"
    dearer.mkdir()
    (dearer / "tax.toml").write_text('taxes.vat = { percent = "27" }')
    done = trial.site.tarifa("rerate", "--dry-run", "--month", MONTH, "--catalog", dearer)
    return [done.stderr] if done.returncode else []


def moving(worker, rows=1):
    before = worker.metric("tarifa_history_written_total")
    wait_until(lambda: worker.metric("tarifa_history_written_total") >= before + rows)


def at_work(trial):
    postgres, worker = with_history(trial), trial.at_work()
    moving(worker, 10)
    return postgres, worker


def killed(trial):
    postgres, worker = at_work(trial)
    postgres.kill()
    wait_until(lambda: worker.metric("tarifa_history_up") == 0 or worker.metric("tarifa_history_waiting_partitions"))
    postgres.start()


@contextmanager
def locked(postgres):
    """Every statement about journals hangs."""
    psql = programs.postgres(int((postgres.data / "PG_VERSION").read_text()), postgres.data) / "psql"
    with subprocess.Popen([psql, "-XqAt", postgres.url], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as session:
        session.stdin.write(b"BEGIN; LOCK tarifa_journals; SELECT 'locked';\n")
        session.stdin.flush()
        assert session.stdout.readline() == b"locked\n"
        yield


def slow(trial):
    postgres, worker = at_work(trial)
    with locked(postgres):
        wait_until(lambda: "did not answer" in worker.get("/readyz")[1])
        assert worker.get("/healthz")[0] == 200


def full(trial):
    postgres, worker = at_work(trial)
    postgres.sql(FILL)
    wait_until(lambda: "No space left" in worker.log() and worker.metric("tarifa_history_up") == 0)
    trial.progress(worker, 100)
    assert worker.is_ready()
    postgres.sql("DROP TRIGGER no_room ON tarifa_journals")


def restored(trial):
    """The loss is reported, and mended as the message says."""
    postgres, worker = at_work(trial)
    postgres.stop()
    shutil.copytree(postgres.data, backup := trial.directory / "postgres-backup")
    postgres.start()
    moving(worker, 20)
    postgres.stop()
    shutil.rmtree(postgres.data)
    backup.rename(postgres.data)
    postgres.start()
    wait_until(lambda: "restored from an older backup" in worker.get("/readyz")[1])
    assert not re.search(r"\+\d{7}", worker.get("/readyz")[1] + worker.log())
    assert worker.metric("tarifa_history_missing_total") and worker.stop() == 0
    with redis.Redis.from_url(trial.stack.redis.url) as client:
        client.delete(*client.keys(f"{trial.site.prefix}:*"))
    trial.site.start_worker()


def killed_while_moving(trial, point):
    with_history(trial)
    worker = trial.doomed_worker(point, "SIGKILL", nth=3)
    trial.load()
    assert worker.process.wait(120) == -signal.SIGKILL
    trial.site.start_worker()


def fenced_while_moving(trial):
    with_history(trial)
    sleeper = trial.doomed_worker("before state.postgres.PostgresHistory.write", "SIGSTOP", nth=3)
    trial.load()
    wait_until(lambda: is_frozen(sleeper))
    heir = trial.site.start_worker()
    wait_until(lambda: heir.metric("tarifa_partitions_owned") == 4)
    moving(heir)
    sleeper.signal(signal.SIGCONT)
    wait_until(lambda: heir.is_ready() & sleeper.is_ready() and sleeper.metric("tarifa_partitions_owned") == 2)


def redis_put_back(trial, backup):
    with_history(trial)
    redis_restored(trial, backup, running=True, before=partial(moving, rows=10))


def switched_on(trial):
    worker = trial.at_work()
    trial.progress(worker, len(trial.events) // 3)
    assert worker.stop() == 0
    with_history(trial)
    moving(trial.site.start_worker())


FAULTS = {
    "PostgreSQL killed and started": killed,
    "PostgreSQL answers nothing for a while": slow,
    "PostgreSQL full, then freed": full,
    "PostgreSQL restored from an older backup, then mended": restored,
    "SIGKILL after writing to PostgreSQL": partial(
        killed_while_moving, point="after state.postgres.PostgresHistory.write"
    ),
    "SIGSTOP before writing to PostgreSQL, woken after a takeover": fenced_while_moving,
    "Redis restored beside PostgreSQL": partial(redis_put_back, backup=True),
    "Redis emptied beside PostgreSQL": partial(redis_put_back, backup=False),
    "PostgreSQL switched on under load": switched_on,
}
