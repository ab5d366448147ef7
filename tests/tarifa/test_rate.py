"""`tarifa rate` and `tarifa bill` as commands."""

import json
import subprocess
import sys

import pytest
from click.testing import CliRunner

import tarifa
from tarifa.cli import COMMANDS, main
from tarifa.offline import run
from tests.support.events import FIXED, LOCAL, account, call, cancel
from tests.support.traffic import traffic
from tests.support.worker import ROOT

JUNE = str(ROOT / "examples" / "june.jsonl")


def invoke(*arguments, events=(), more=""):
    return CliRunner().invoke(main, arguments, input="".join(json.dumps(event) + "\n" for event in events) + more)


def records(result):
    return [json.loads(line) for line in result.stdout.splitlines()]


def test_in_a_pipe_records_go_to_standard_output_and_the_summary_to_standard_error():
    done = subprocess.run([sys.executable, "-m", "tarifa", "rate", JUNE], capture_output=True, text=True)
    assert (done.returncode, records(done)) == (0, tarifa.rate(JUNE))
    assert done.stderr == "7 rows: 5 rated, 2 account snapshots.\nCharged 176.00 HUF; 3 notifications.\n"


def test_a_rejection_gives_status_1_and_says_where_it_came_from():
    result = invoke("rate", "-", events=[account(FIXED, "alap")], more="\nnonsense\n")
    [rejected] = records(result)
    assert (result.exit_code, rejected["file"], rejected["line"], rejected["payload"]) == (1, "-", 3, "nonsense")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["rate", JUNE, "missing.jsonl"], "cannot read missing.jsonl"),
        (["rate", JUNE, "--catalog", "missing"], "a catalog is a directory"),
        (["bill", JUNE, "--month", "June"], "write it as 2016-06"),
        (["bill", "--month", "2016-06"], "either FILE... or --live"),
    ],
)
def test_what_cannot_run_gives_status_2_and_no_records(arguments, cause):
    result = invoke(*arguments)
    assert (result.exit_code, result.stdout, cause in result.stderr) == (2, "", True)


def test_a_bill_has_the_rejections_of_its_own_month_only():
    events = [account(FIXED, "alap"), call(FIXED, LOCAL, 60), call(FIXED, "0690123456", 60, "2016-07-01T10:00:00")]
    june, july = (invoke("bill", "-", "--month", month, events=events) for month in ("2016-06", "2016-07"))
    assert (june.exit_code, [(r["total"], r["due"]) for r in records(june)]) == (0, [("4420.24", "4420.00")])
    assert (july.exit_code, [r["type"] for r in records(july)]) == (1, ["rejected", "invoice"])


def test_the_summary_counts_a_cancel_that_matched_nothing():
    made = call(FIXED, LOCAL, 60)
    result = invoke("rate", "-", events=[account(FIXED, "alap"), made, cancel(made) | {"time": "2016-07-02T10:00:00"}])
    assert "1 rated, 1 account snapshot, 1 cancel that matched nothing" in result.stderr


def test_a_table_shows_the_text_of_events_and_does_not_obey_it():
    result = invoke("rate", "-", "--format", "table", events=[call(FIXED, LOCAL, 60) | {"id": "\x1b[2J[b]"}])
    assert "\x1b" not in result.stdout
    assert r"\x1b[2J[b]" in result.stdout


@pytest.mark.parametrize("arguments", [["rate"], ["bill", "--month", "2016-06"]])
def test_an_input_that_is_spilled_to_disk_gives_the_same_records(monkeypatch, arguments):
    events = [event for seed in (3, 4, 5) for event in traffic(seed, 30, 1000, customers=seed != 3)]
    assert all(any(event.get(field) for event in events) for field in ("lines", "period", "labels", "spend_limit"))
    in_memory = invoke(*arguments, "-", events=events + events[::7], more="nonsense\n")
    monkeypatch.setattr(run, "IN_MEMORY_EVENTS", 100)
    spilled = invoke(*arguments, "-", events=events + events[::7], more="nonsense\n")
    assert len(records(in_memory)) > 20
    assert sorted(spilled.stdout.splitlines()) == sorted(in_memory.stdout.splitlines())
    assert (spilled.exit_code, spilled.stderr) == (in_memory.exit_code, in_memory.stderr)


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_has_help(name):
    assert invoke(name, "--help").stdout.startswith("Usage:")
