"""A rate deck of 200,000 prefixes: loading it, and rating by it against a flat plan.

All calls are domestic. Finding a foreign number's country costs both plans alike, and would flatter the deck.
"""

import json
import os
import random
import resource
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import timedelta
from functools import cache, cached_property
from pathlib import Path
from subprocess import DEVNULL, PIPE
from tempfile import TemporaryDirectory

import openpyxl

from bench import drain, files, report
from bench.setting import Build
from bench.workloads import MONTH_START, SEED, Workload
from tarifa.starter import starter_catalog

PREFIXES = 200_000
SECONDS, MEMORY = "CPU-seconds", "MiB at the peak"

_PLAN = """
[plans.office]
name = "Office"
source = "Price list"
line = "fixed"
"""
_RULES = {
    "flat": 'increments.six = { first = 6, then = 6 }\nconnection.fee.price = "0.01"\nrates.all.price = "0.0125"',
    "deck": 'rates.all.deck = "carrier"',
}
_LOAD = """
import sys, time
from rater.catalog import load_catalog
assert load_catalog(sys.argv[1]).decks["carrier"].prefixes == int(sys.argv[2])
print(time.process_time(), next(line.split()[1] for line in open("/proc/self/status") if "VmHWM" in line))
"""


@cache
def deck_rows():
    """Prefixes of 4 to 8 digits, to 20,000 destinations that each have a price of their own."""
    chance, prefixes = random.Random(SEED), set()
    while len(prefixes) < PREFIXES:
        prefixes.add(f"1{chance.randrange(2_000_000, 10_000_000)}"[: chance.choice([4, 5, 6, 7, 7, 7, 8])])
    destinations = [
        (f"Rate centre {number}", chance.randrange(1, 10**6) / 10**6, chance.choice(["6/6", "30/6", "60/60", "1/1"]))
        for number in range(PREFIXES // 10)
    ]
    header = ["Dial code", "Destination", "Rate (USD/min)", "Increments", "Setup fee", "Effective date"]
    rows = [[int(p), *chance.choice(destinations), 0.01, f"2026-0{chance.randint(1, 5)}-15"] for p in sorted(prefixes)]
    return [header, *rows]


@contextmanager
def catalog(plan, extension="csv"):
    with TemporaryDirectory(prefix="tarifa-bench-") as name:
        directory = Path(name)
        (directory / "office.toml").write_text(starter_catalog("US", "Office") + _PLAN + _RULES[plan])
        if plan == "deck":
            (directory / "decks").mkdir()
            _save(directory / "decks" / f"carrier.{extension}")
        yield name


def _save(path):
    if path.suffix == ".csv":
        path.write_text("".join(",".join(map(str, row)) + "\n" for row in deck_rows()))
        return
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in deck_rows():
        sheet.append(row)
    book.save(path)


@dataclass
class Calls(Workload):
    """In order of time, each to a prefix drawn from the whole deck."""

    @cached_property
    def snapshots(self):
        opened = MONTH_START.isoformat()
        return [_message("account", "opening", account, opened, plan="office") for account in range(self.accounts)]

    def stream(self):
        chance, rows = random.Random(SEED), deck_rows()[1:]
        for count in range(self.events):
            time = (MONTH_START + timedelta(days=1, seconds=count // 20)).isoformat()
            to = f"+{chance.choice(rows)[0]}{chance.randrange(10**7):07}"[:12]
            seconds = 1 + int(chance.expovariate(1 / 120))
            yield _message("call", f"c{count}", chance.randrange(self.accounts), time, to=to, seconds=seconds)


def _message(type, id, account, time, **fields):
    number = f"+1212{2_000_000 + account}"
    return number.encode(), json.dumps({"type": type, "id": id, "subscriber": number, "time": time, **fields}).encode()


@dataclass(frozen=True)
class Priced(Build):
    catalog: str = ""

    @property
    def environment(self):
        return super().environment | {"TARIFA_CATALOG": self.catalog}


def load(directory):
    """In a new process, whose start and imports count."""
    command = [sys.executable, "-c", _LOAD, directory, str(PREFIXES)]
    seconds, kib = subprocess.run(command, capture_output=True, check=True, text=True).stdout.split()
    return {SECONDS: float(seconds), MEMORY: int(kib) / 1024}


def rate(build, workload, name):
    """`tarifa rate`, with the CPU of all its processes, each of which loads the catalog."""
    before, command = _children_cpu(), [sys.executable, "-m", "tarifa", "rate", name]
    done = subprocess.run(command, env=os.environ | build.environment, stdout=DEVNULL, stderr=PIPE, text=True)
    assert f"{workload.events:,} rated" in done.stderr, done.stderr
    return {drain.SPEED: workload.events / (_children_cpu() - before)}


def _children_cpu():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def deck_load(setting):
    """Loading a rate deck of 200,000 prefixes, from CSV and from xlsx."""
    for extension in ("csv", "xlsx"):
        with catalog("deck", extension) as directory:
            runs = [load(directory) for _ in range(setting.runs)]
        figures = report.medians(f"Loading {PREFIXES:,} prefixes from {extension}", runs)
        report.at_most(3, figures[SECONDS], SECONDS)
        report.at_most(200, figures[MEMORY], MEMORY)


def deck_rating(setting):
    """Rating by that deck, in turn with a flat plan, in a file and on the worker."""
    calls = Calls(setting.scaled(10_000), setting.scaled(1_000_000))
    with catalog("flat") as flat, catalog("deck") as deck, files.file_of(calls) as name:
        builds = [Priced("priced", history=setting.build.history, catalog=directory) for directory in (flat, deck)]
        runs = range(setting.runs)
        _compare("tarifa rate", calls, [[rate(build, calls, name) for build in builds] for _ in runs])
        contenders = [(build, Calls(calls.accounts, calls.events)) for build in builds]  # each expects its own charges
        _compare("Backlog", calls, [drain.in_turn(setting, contenders) for _ in runs])


def _compare(name, calls, runs):
    flat = report.medians(f"{name}: {calls.events:,} calls on a flat plan", [run[0] for run in runs])
    deck = report.medians(f"{name}: the same by a deck of {PREFIXES:,} prefixes", [run[1] for run in runs])
    report.at_least(0.8, deck[drain.SPEED] / flat[drain.SPEED], "of the flat plan's rate")
