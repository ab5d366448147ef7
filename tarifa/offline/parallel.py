"""A large input, rated shard by shard in other processes."""

import gc
import os
import signal
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

import msgspec

from rater.catalog import Catalog, compile_source
from rater.catalog.compiled import CatalogSource
from rater.engine.sorted_run import Tally
from tarifa.offline.job import Job
from tarifa.offline.spill import Links, Spill, Spilled, take_shard
from tarifa.output.report import Part, ReportFormat

_MOST_PROCESSES = 8  # each holds a catalog and a shard, and one process has to write all that they make

Result = tuple[Part, Tally, list[Spilled]]


@dataclass
class _Rater:
    """What each process of the pool holds."""

    catalog: Catalog
    job: Job
    report_format: ReportFormat
    files: Sequence[str]
    groups: dict[str, str] | None = None


_rater: _Rater


def rate_in_shards(
    catalog: Catalog,
    job: Job,
    report_format: ReportFormat,
    files: Sequence[str],
    events: Iterable[tuple[bytes, int, int]],
    rated: Callable[[int], None],
) -> Iterator[tuple[Part, Tally]]:
    """`events` have their file's index and their line. `rated` hears how many more are done."""
    processes = min(os.cpu_count() or 1, _MOST_PROCESSES)
    # Spawned, since forking a process that draws a progress bar could copy a held lock.
    pool = ProcessPoolExecutor(processes, get_context("spawn"), _start, (catalog.source, job, report_format, files))
    with TemporaryDirectory(prefix="tarifa-") as name, pool:
        for _ in range(processes):
            pool.submit(int)  # they load the catalog while this process reads
        directory, links = Path(name), Links(catalog.numbering)
        by_number, by_group = Spill(directory / "numbers"), Spill(directory / "groups")
        by_number.add((links.number_of(payload, line), payload, file, line) for payload, file, line in events)
        groups = directory / "links"
        groups.write_bytes(msgspec.msgpack.encode(links.groups()))
        # Numbers that share an account may be in different shards. The first round sets their events aside.
        for spill, aside in ((by_number, groups), (by_group, None)):
            for part, tally, linked in _in_order(pool, spill.close(), aside, ahead=processes + 1):
                by_group.add(linked)
                rated(tally.outcomes.total() + tally.rejections.total())
                yield part, tally


def _in_order(pool: ProcessPoolExecutor, shards: list[Path], groups: Path | None, ahead: int) -> Iterator[Result]:
    """Only a few shards are under way at once, so that a slow reader of the output cannot fill memory."""
    running: deque[Future[Result]] = deque()
    for shard in shards:
        running.append(pool.submit(_rate_shard, shard, groups))
        if len(running) > ahead:
            yield running.popleft().result()
    while running:
        yield running.popleft().result()


def _start(source: CatalogSource, job: Job, report_format: ReportFormat, files: Sequence[str]) -> None:
    global _rater
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers for Ctrl-C
    _rater = _Rater(compile_source(source), job, report_format, files)
    gc.freeze()
    gc.set_threshold(500_000)  # rating makes many objects and no cycles


def _rate_shard(shard: Path, groups_file: Path | None) -> Result:
    if groups_file and _rater.groups is None:
        _rater.groups = msgspec.msgpack.decode(groups_file.read_bytes())
    groups = _rater.groups if groups_file and _rater.groups else {}
    own, linked = [], []
    for number, payload, file, line in take_shard(shard):
        if number in groups:
            linked.append((groups[number], payload, file, line))
        else:
            own.append((payload, (_rater.files[file], line)))
    records, tally = _rater.job.run(_rater.catalog, own, by_time=False)
    return _rater.report_format.part(records), tally, linked
