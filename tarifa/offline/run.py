"""`tarifa rate` and `tarifa bill` on files: read, rate, write, and account for every row."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import chain, islice

import click
from rich.progress import Progress

from rater.catalog import Catalog
from rater.engine.codec import codec_for
from rater.engine.sorted_run import Tally
from rater.model.errors import TarifaError
from tarifa.files import Findings, ReadOptions, Skipped, read_rows, size_of
from tarifa.offline.default_plan import check_plan
from tarifa.offline.job import Job
from tarifa.offline.parallel import rate_in_shards
from tarifa.offline.summary import counted, row_summary
from tarifa.output.report import Part, Report, ReportFormat
from tarifa.output.terminal import progress

IN_MEMORY_EVENTS = 100_000


class FileRun:
    def __init__(
        self, catalog: Catalog, job: Job, files: Sequence[str], reading: ReadOptions, output_format: str
    ) -> None:
        self._catalog = catalog
        self._job = job
        self._files = files
        self._reading = reading
        self._report = Report(ReportFormat(output_format, invoices=job.month is not None))
        self._tally = Tally()
        self._skipped: Counter[str] = Counter()
        self._findings = Findings()
        self._events = 0

    def execute(self) -> int:
        """Returns the exit status."""
        if self._job.plan is not None:
            check_plan(self._catalog, self._job.plan)
        size = sum(map(size_of, self._files))
        with progress() as bar:
            for part, tally in self._parts(bar, size):
                self._report.write(part)
                self._tally.add(tally)
        self._report.finish()
        for line in self._summary():
            click.echo(line, err=True)
        return 1 if self._report.rejections else 0

    def _parts(self, bar: Progress, size: int) -> Iterator[tuple[Part, Tally]]:
        catalog, job, report_format, files = self._catalog, self._job, self._report.report_format, self._files
        events = self._read(bar, size)
        first = list(islice(events, IN_MEMORY_EVENTS))
        if len(first) < IN_MEMORY_EVENTS:
            records, tally = job.run(catalog, ((payload, (files[f], line)) for payload, f, line in first), by_time=True)
            yield report_format.part(records), tally
            return
        task = bar.add_task("Rating", total=None)

        def rated(count: int) -> None:
            bar.update(task, advance=count, total=self._events)

        try:
            yield from rate_in_shards(catalog, job, report_format, files, chain(first, events), rated)
        except OSError as error:
            raise TarifaError(f"cannot spill the input to disk: {error}; point TMPDIR at a disk with room") from None

    def _read(self, bar: Progress, size: int) -> Iterator[tuple[bytes, int, int]]:
        task, codec = bar.add_task("Reading", total=size or None), codec_for(self._catalog)
        for index, name in enumerate(self._files):
            for row in read_rows(name, self._catalog, self._reading, partial(bar.advance, task), self._findings):
                if isinstance(row, tuple):
                    self._events += 1
                    yield row[1], index, row[0]
                elif isinstance(row, Skipped):
                    self._skipped[row.why] += 1
                else:
                    self._tally.rejections["malformed"] += 1
                    self._report.write(self._report.report_format.part([row.rejected(codec, name)]))
        bar.remove_task(task)

    def _summary(self) -> Iterator[str]:
        tally, currency = self._tally, self._catalog.currency
        yield from self._findings.lines(self._reading)
        yield row_summary(tally, self._skipped)
        if self._job.month is None:
            notifications = counted(tally.notifications, "notification")
            yield f"Charged {currency.text(tally.charged)} {currency.code}; {notifications}."
        else:
            yield f"{counted(self._report.count - self._report.rejections, 'invoice')}."
        for warning in dict.fromkeys(filter(None, map(self._catalog.calendar_warning, sorted(tally.months)))):
            yield f"Warning: {warning}."
