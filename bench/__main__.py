"""The command line. Each section prints its figures as soon as it has them, and the misses are repeated at the end."""

import platform
import signal
import sys
import time
import traceback
from pathlib import Path
from tempfile import TemporaryDirectory

import click

from bench import closing, decks, latency, memory, nightly, report, rerating, speed
from bench.processes import hardware
from bench.setting import LAST_RELEASE, PLAIN, WITH_HISTORY, Setting
from tarifa.stack import Kafka

USUAL = (
    *(speed.backlog, speed.month, memory.memory, latency.latency, closing.close),
    *(rerating.disorder, rerating.isolation, speed.shuffled, nightly.snapshots, nightly.new_catalog),
    *(decks.deck_load, decks.deck_rating),
    *(speed.yardsticks, speed.uncached, speed.small_cache, speed.lateness, speed.months_turn, speed.two_workers),
    *(speed.busy_account, latency.peak_latency, speed.file_mode),
)
SECTIONS = {section.__name__: section for section in (*USUAL, closing.full_width)}
_LIST = "\b\nSections:\n" + "\n".join(f"  {name:<13} {section.__doc__}" for name, section in SECTIONS.items())


@click.command(epilog=_LIST, context_settings={"show_default": True, "help_option_names": ["-h", "--help"]})
@click.argument("names", nargs=-1, type=click.Choice(list(SECTIONS)), metavar="[SECTION]...")
@click.option("--runs", envvar="RUNS", default=3, type=click.IntRange(1), help="How many runs a median is taken of.")
@click.option("--size", envvar="SIZE", default=1.0, type=click.FloatRange(0.001, 1), help="The workloads' share.")
@click.option("--against", envvar="AGAINST", default=LAST_RELEASE, metavar="COMMIT", help="The one to compare with.")
@click.option("--history", is_flag=True, help="Use PostgreSQL in the sections that do not run both ways.")
def main(names, runs, size, against, history):
    """Measure Tarifa on real servers. Exits with 1 if a section fails, as when an output is wrong."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the servers and their files are cleared away
    print(f"{hardware()}, Python {platform.python_version()}")
    if size < 1:
        print(f"This is a trial at {size:g} of the size. The targets are for the full size.")
    with TemporaryDirectory(prefix="tarifa-bench-") as directory, Kafka(Path(directory, "kafka")) as kafka:
        setting = Setting(kafka, Path(directory), size, runs, against, WITH_HISTORY if history else PLAIN)
        failed = [name for name in names or [each.__name__ for each in USUAL] if not _run(name, setting)]
    print("", *(f"MISSED  {miss}" for miss in report.missed), *(f"FAILED  {name}" for name in failed), sep="\n")
    sys.exit(bool(failed))


def _run(name, setting):
    """A section that fails does not keep the rest from running."""
    started = time.monotonic()
    try:
        SECTIONS[name](setting)
    except Exception:
        traceback.print_exc()
        print(f"\n[{name} FAILED, and its figures do not count]", flush=True)
        return False
    print(f"\n[{name} took {time.monotonic() - started:.0f} s; its outputs were verified]", flush=True)
    return True


if __name__ == "__main__":
    main(prog_name="python -m bench")
