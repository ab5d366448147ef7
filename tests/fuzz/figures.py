"""Fuzz the reader of figures: `pip install atheris`, then `python -m tests.fuzz.figures -max_total_time=300`.

Any cell must be refused as `Unclear`, or give a finite figure of 0 or more.
"""

from contextlib import suppress

import atheris

from tests.fuzz.seeded import fuzz

with atheris.instrument_imports(include=["rater"]):
    from rater.tables import Figures, Unclear
    from rater.tables.figures import DURATIONS, UNITS

SEEDS = ["61", "1 234,5", "1,234.50", "1'234", "6.1E+01", "0:01:01,5", "1:01", "1h 2m 3s", "1,5 GB", "0,000706019"]
UNIT_NAMES = [None, *sorted(set(UNITS.values()))]


def check(data):
    choose = atheris.FuzzedDataProvider(data[:4]).PickValueInList
    figures = Figures(choose([None, ",", "."]), choose([True, False]))
    unit, flag, text = choose(UNIT_NAMES), choose([None, *DURATIONS]), data[4:].decode(errors="replace")
    for read, hints in (
        (figures.decimal, ()),
        (figures.count, ()),
        (figures.seconds, (unit, flag)),
        (figures.volume, (unit,)),
    ):
        with suppress(Unclear):
            assert 0 <= read(text, *hints) < 10**150


if __name__ == "__main__":
    fuzz(check, [f"0000{seed}" for seed in SEEDS])
