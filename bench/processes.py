"""What Linux knows of a process."""

import os
import re
import time
from contextlib import suppress
from pathlib import Path


def cpu_seconds(pid):
    """User and system time of all its threads, and of every process that it has started, running or ended."""
    own = time.clock_gettime(~pid << 3 | 2)  # the clock that clock_getcpuclockid(3) gives: finer than /proc's ticks
    ended = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[13:15]
    seconds = own + sum(map(int, ended)) / os.sysconf("SC_CLK_TCK")
    for child in _children(pid):
        with suppress(OSError):  # one may end while it is being looked at
            seconds += cpu_seconds(child)
    return seconds


def peak_mib(pid):
    return int(re.search(r"VmHWM:\s+(\d+)", Path(f"/proc/{pid}/status").read_text())[1]) / 1024


def family_peaks(pid):
    """The peak memory, so far, of a process and of each that it has started."""
    peaks = {}
    with suppress(OSError, TypeError):  # one may end while it is being looked at
        peaks[pid] = peak_mib(pid)
        for child in _children(pid):
            peaks |= family_peaks(child)
    return peaks


def _children(pid):
    for task in Path(f"/proc/{pid}/task").iterdir():
        with suppress(OSError):  # and so may a thread
            yield from map(int, (task / "children").read_text().split())


def hardware():
    processor = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    return f"{os.cpu_count()} cores of {processor[1] if processor else 'an unnamed processor'}, {memory:.0f} GiB"
