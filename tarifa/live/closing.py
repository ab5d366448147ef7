"""Closing a month on a running installation, or seeing first what that would issue."""

import asyncio
import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

from rater.catalog import Catalog
from rater.ledger.billing import as_issued, issue
from rater.ledger.ledger import complete
from rater.ledger.messages import Issue
from rater.ledger.outputs import Outputs
from rater.model.bill_run import BillRun, Unsettled
from rater.model.calendar import SECOND, period_of
from rater.model.errors import TarifaError
from state.format import FORMAT
from state.partition_state import RunTotals
from state.reader import Progress, Reader
from streams import bill_run
from streams.control_log import ControlLog
from streams.internal import ToPartition

POLL_SECONDS = 0.05
PATIENCE_SECONDS = 45  # longer than a dead worker's partitions take to pass to another

# Is told what is going on, and how many of how many steps are done.
Watcher = Callable[[str, int, int | None], None]


class Report(NamedTuple):
    unsettled: list[Unsettled]
    run: BillRun


async def close(log: ControlLog, reader: Reader, month: int, watcher: Watcher, *, dry_run: bool) -> Report:
    release, catalog = await log.releases.release((await log.releases.newest()).number)
    now = int(time.time()) * SECOND
    if (end := catalog.calendar.midnight(month + 1)) > now:
        raise TarifaError(f"{period_of(month)} has not ended. Close it from {catalog.calendar.text(end)} on.")
    if release.format < FORMAT:
        raise TarifaError("The workers run an earlier release of Tarifa, which has no bill run. Upgrade them first.")
    log.require_invoices_topic()
    await reader.require_built_from((await log.releases.known())[0].nonce)
    cluster = _LiveCluster(log, reader, month, watcher)
    if not dry_run:
        return _report(catalog, month, await bill_run.close_month(cluster, month, now, release.number))
    if bill_run.has_begun((await bill_run.settle(cluster))[0].state, month):
        return _report(catalog, month, await bill_run.finished(cluster, month))
    return await _rehearse(reader, catalog, month, watcher)


class _LiveCluster(bill_run.Cluster):
    def __init__(self, log: ControlLog, reader: Reader, month: int, watcher: Watcher) -> None:
        self._log = log
        self._reader = reader
        self._month = month
        self._watcher = watcher
        self._standing_at: list[int] = []
        self._standing_since = 0.0

    async def ends(self) -> list[int]:
        return await self._log.ends(self._reader.partitions)

    async def send(self, partition: int, instruction: ToPartition) -> None:
        await self._log.send(partition, instruction)

    async def progress(self, unsettled_of: int | None = None) -> list[Progress]:
        progress = [await self._reader.progress(index, unsettled_of) for index in range(self._reader.partitions)]
        if runs := [run for partition in progress if (run := partition.state.run_of(self._month))]:
            self._watcher("Issuing", sum(run.accounts for run in runs), sum(p.numbers for p in progress))
        else:
            self._watcher("Waiting for the workers to catch up", 0, None)
        return progress

    async def wait(self, progress: Sequence[Progress]) -> None:
        if self._standing_at != (offsets := [partition.published for partition in progress]):
            self._standing_at, self._standing_since = offsets, time.monotonic()
        elif time.monotonic() - self._standing_since > PATIENCE_SECONDS:
            raise TarifaError(
                f"{len(progress)} of the {self._reader.partitions} partitions have not moved for {PATIENCE_SECONDS} s. "
                "Check that a worker is running and ready, and then run this again: it issues nothing twice."
            )
        await asyncio.sleep(POLL_SECONDS)


def _report(catalog: Catalog, month: int, progress: list[Progress]) -> Report:
    runs = [run for partition in progress if (run := partition.state.run_of(month))]
    return _summed(catalog, month, runs, [record for partition in progress for record in partition.unsettled])


async def _rehearse(reader: Reader, catalog: Catalog, month: int, watcher: Watcher) -> Report:
    """Each account goes through the very steps of a bill run, on a private copy."""
    numbers, run, unsettled = [number async for number in reader.numbers()], RunTotals(month, 0), []
    async for ledger in reader.ledgers(numbers):
        if month in ledger.profile.unsettled_months:
            ledger = await reader.ledger(ledger.number, month.__eq__) or ledger
        outputs = Outputs()
        complete(issue(ledger, Issue(ledger.number, month, 0), outputs))
        if outputs.frozen_to_issue and (frozen := await reader.stored_invoice(ledger.number, month)):
            outputs.issued.append(as_issued(catalog, frozen, 0))
        run.add(outputs, catalog.currency)
        unsettled += outputs.unsettled
        watcher("Working out", run.accounts, len(numbers))
    return _summed(catalog, month, [run], unsettled)


def _summed(catalog: Catalog, month: int, runs: list[RunTotals], unsettled: list[Unsettled]) -> Report:
    currency = catalog.currency
    run = BillRun(
        period=period_of(month),
        invoices=sum(run.invoices for run in runs),
        unsettled=sum(run.unsettled for run in runs),
        rated=sum(run.rated for run in runs),
        total=currency.text(sum(run.total for run in runs)),
        adjustments=currency.text(sum(run.adjustments for run in runs)),
        currency=currency.code,
    )
    return Report(sorted(unsettled), run)
