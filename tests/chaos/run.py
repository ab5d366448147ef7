"""`make chaos`: every fault on real processes, as a Markdown table. Arguments choose faults by a part of their name.

To add a row, put a function in the `FAULTS` of a file named faults*.py beside this one. It takes a `Trial`, starts
its workers and its load, and checks that the fault really struck. The audit follows by itself. To have `make test`
run it too, name it in test_chaos.py.
"""

import sys
import tempfile
from contextlib import ExitStack
from importlib import import_module
from pathlib import Path

from tarifa.stack import Stack
from tests.chaos.trial import Trial, workload

EVENTS = 30_000
FAULTS = {
    name: fault
    for path in sorted(Path(__file__).parent.glob("faults*.py"))
    for name, fault in import_module(f"tests.chaos.{path.stem}").FAULTS.items()
}


def try_fault(name, stack, size):
    events = workload(size, seed=list(FAULTS).index(name))
    with tempfile.TemporaryDirectory(prefix="tarifa-trial-") as directory, ExitStack() as cleanup:
        trial = Trial(stack, Path(directory), events, cleanup)
        FAULTS[name](trial)
        return trial.finish()


def main(wanted):
    print("| Fault | Events in | Records out | Lost | Doubled | Wrong |\n|---|--:|--:|--:|--:|--:|")
    failed = False
    with tempfile.TemporaryDirectory(prefix="tarifa-chaos-") as directory, Stack(Path(directory)) as stack:
        for name in FAULTS:
            if not wanted or any(part in name for part in wanted):
                result = try_fault(name, stack, EVENTS)
                counts = result.events_in, result.records_out, *map(len, (result.lost, result.doubled, result.wrong))
                print(f"| {name} | {' | '.join(f'{count:,}' for count in counts)} |", flush=True)
                for fault in [*result.lost, *result.doubled, *result.wrong][:5]:
                    print(fault, file=sys.stderr)
                    failed = True
    return failed


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
