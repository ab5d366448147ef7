"""Applying a corrected catalog to the months that are not sealed, or seeing first what that would do."""

from collections import defaultdict
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from dataclasses import replace

import msgspec

from rater.catalog import Catalog
from rater.catalog.differences import first_differences
from rater.ledger.context import Differences
from rater.ledger.intake import catch_up
from rater.ledger.ledger import Ledger, NotLoaded, complete
from rater.ledger.messages import Rerate
from rater.ledger.outputs import Outputs
from rater.ledger.sealing import INVOICE_MONTHS, invoice_for
from rater.model.calendar import period_of
from rater.model.errors import TarifaError
from state.compatibility import require_compatible, require_still_offered
from state.placement import partition_of
from state.reader import Reader, Wanted, all_journals, no_journal
from streams.control_log import ControlLog
from streams.internal import RerateAll, UseRelease
from streams.releases import CatalogRelease

CatalogFinder = Callable[[str], Awaitable[Catalog]]  # by version


class Difference(msgspec.Struct, tag_field="type", tag="difference"):
    """What a month costs, and would cost. If it is closed, the change would be an adjustment."""

    account: str
    period: str
    before: str
    after: str
    delta: str
    currency: str


async def differences(
    reader: Reader, numbers: list[str], month: int, catalog: Catalog, find: CatalogFinder
) -> AsyncIterator[Difference]:
    """Against the newest catalog. If `catalog` is the newest, against the one that each account was last rated by."""
    newest = await reader.current_catalog()
    require_compatible(newest, catalog)
    await require_still_offered(reader, newest, catalog)
    is_newest = catalog.version == newest.version
    for version, group in (await _by_catalog(reader, numbers) if is_newest else {newest.version: numbers}).items():
        if version != catalog.version:
            old = await find(version) if is_newest else newest
            change = _Change(reader, old, catalog, month)
            for number in group:
                for difference in await change.of(number):
                    yield difference


async def require_unsealed(reader: Reader, numbers: list[str], month: int) -> None:
    for number in numbers:
        if (ledger := await reader.stored_ledger(number)) and month >= ledger.profile.first_open:
            return
    raise TarifaError(f"{period_of(month)} is closed and sealed for {numbers[0]}, so its charges no longer change.")


async def request(
    log: ControlLog, reader: Reader | None, catalog: Catalog | None, month: int, numbers: list[str] | None
) -> CatalogRelease:
    """Put the request in the log. With no catalog it is for the newest published; with no numbers, for all."""
    release = await log.releases.newest()
    if catalog:
        release = await log.releases.publish(catalog, release.open_months, release.partitions, reader)
    for partition in range(release.partitions):
        await log.send(partition, UseRelease(release.number))
        if numbers is None:
            await log.send(partition, RerateAll(month))
    for number in numbers or ():
        await log.send(partition_of(number.encode(), release.partitions), Rerate(number, month))
    return release


async def _by_catalog(reader: Reader, numbers: list[str]) -> dict[str, list[str]]:
    """So that each earlier catalog is loaded once."""
    groups: dict[str, list[str]] = defaultdict(list)
    async for ledger in reader.stored_ledgers(numbers):
        groups[ledger.profile.catalog].append(ledger.number)
    return groups


class _Change:
    def __init__(self, reader: Reader, old: Catalog, new: Catalog, month: int) -> None:
        self._reader = reader
        self._old = old
        self._new = new
        self._month = month
        self._differences = {old.version: first_differences(old, new)}

    async def of(self, number: str, wanted: Wanted = no_journal) -> list[Difference]:
        ledger = await self._reader.stored_ledger(number, wanted)
        if ledger is None or self._month < ledger.profile.first_open:
            return []
        try:
            return list(self._compare(ledger))
        except NotLoaded:
            return await self.of(number, all_journals)

    def _compare(self, ledger: Ledger) -> Iterator[Difference]:
        """All of an account's unsealed months move to the new catalog together, so all are compared."""
        _move(ledger, self._old, ledger.context.differences)
        months, currency = _unsealed_months(ledger, self._month), self._new.currency
        before = _totals(ledger, months)
        _move(ledger, self._new, self._differences)
        for month, old, new in zip(months, before, _totals(ledger, months), strict=True):
            if old != new:
                amounts = currency.text(old), currency.text(new), currency.text(new - old)
                yield Difference(ledger.number, period_of(month), *amounts, currency.code)


def _move(ledger: Ledger, catalog: Catalog, differences: Differences) -> None:
    ledger.context = replace(ledger.context, catalog=catalog, differences=differences)
    if ledger.profile.catalog == catalog.version:
        ledger.resume_from(ledger.state)
    complete(catch_up(ledger, Outputs()))


def _unsealed_months(ledger: Ledger, asked: int) -> range:
    """Those without events too, up to the last that anything is known of."""
    snapshots, context = ledger.account.snapshots, ledger.context
    last = max(asked, ledger.state.month, context.last_closed)
    with_events = (state.month for state in ledger.month_states() if state.month)
    first = min(asked, *with_events, max(snapshots[0].month if snapshots else asked, last - INVOICE_MONTHS))
    return range(max(first, ledger.profile.first_open), last + 1)


def _totals(ledger: Ledger, months: range) -> list[int]:
    invoices = (invoice_for(ledger, month) for month in months)
    return [ledger.context.catalog.currency.parse(invoice.total) if invoice else 0 for invoice in invoices]
