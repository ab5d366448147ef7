"""`tarifa rate` on a file, by the wall clock."""

import re
import subprocess
import sys
import time
from contextlib import contextmanager
from tempfile import NamedTemporaryFile

from bench.checks import write
from bench.processes import family_peaks

MEMORY = "MiB, the sum of all processes' peaks"


@contextmanager
def file_of(workload):
    with NamedTemporaryFile(prefix="tarifa-bench-", suffix=".jsonl") as file:
        write(file, workload.snapshots, workload.stream())
        yield file.name


def rate(workload, name):
    started, peaks = time.monotonic(), {}
    command = [sys.executable, "-m", "tarifa", "rate", name]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as process:
        while process.poll() is None:
            peaks |= family_peaks(process.pid)
            time.sleep(0.05)
        seconds, summary = time.monotonic() - started, process.stderr.read().replace(",", "")
    rated, rejected = (int(re.search(rf"(\d+) {word}", summary)[1]) for word in ("rated", "rejected"))
    assert rated + rejected == workload.events, summary
    return {
        "events/s by the clock": workload.events / seconds,
        MEMORY: sum(peaks.values()),
    }
