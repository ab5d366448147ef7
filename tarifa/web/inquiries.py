"""The questions that may be asked of an account, answered from the stores. The API, page and command ask here."""

import time
from collections.abc import Callable
from dataclasses import dataclass

from rater.catalog import Catalog
from rater.ledger.ledger import Ledger
from rater.model.calendar import SECOND, parse_period, period_of
from rater.model.errors import TarifaError
from rater.model.invoices import Invoice
from rater.model.names import not_a_subscriber
from rater.views.balances import Balances, balances
from rater.views.cursor import Position, parse_cursor
from rater.views.inquiry import Unanswerable, account_of, is_sealed, latest_month, require_in_force, require_unsealed
from rater.views.quote import Quote, journals_needed, proposed_event, quote
from rater.views.statement import Itemised, itemise, spend_by_day
from state.reader import Reader


@dataclass(frozen=True)
class Statement:
    """One account's month, as of one commit. Each view of it refuses a month for which it has no answer."""

    reader: Reader
    ledger: Ledger
    month: int
    after: Position | None
    now: int
    kept: Ledger | None = None  # of a sealed month that is to be itemised, if the history has its events

    @property
    def sealed(self) -> bool:
        return is_sealed(self.ledger, self.month)

    def balances(self) -> Balances:
        require_unsealed(self.ledger, self.month)
        return balances(self.ledger, self.month, self.now)

    async def events(self, limit: int | None) -> Itemised:
        return await self.reader.aside(itemise, self._with_journal(), self.month, self.after, limit)

    async def spend_by_day(self) -> list[int]:
        return await self.reader.aside(spend_by_day, self._with_journal(), self.month)

    async def invoice(self) -> Invoice:
        invoice = await self.reader.invoice(self.ledger, self.month)
        if invoice is None:
            raise Unanswerable("month_closed", f"{period_of(self.month)} is closed, and {self._why_no_invoice()}.")
        return invoice

    def _with_journal(self) -> Ledger:
        if self.kept is None:
            require_unsealed(self.ledger, self.month)
        return self.kept or self.ledger

    def _why_no_invoice(self) -> str:
        if self.sealed:
            return "no invoice of it is kept"
        return "this account was not known at the time. What it owes for it is an adjustment on its next invoice"


async def statement_for(
    reader: Reader, spelling: str, period: str | None = None, cursor: str | None = None, *, itemised: bool = False
) -> Statement:
    """The month's journal is read only if it is to be `itemised`."""
    catalog, now = await reader.current_catalog(), _now()
    after = None if cursor is None else parse_cursor(cursor)
    month = _month_asked(catalog, period, after)
    number = _subscriber(catalog, spelling)
    ledger = await reader.ledger(number)
    if month is None:
        month = latest_month(await _holder(reader, number, ledger, now), now)
    # A number's own account comes first, or the month in which it became a further line could not be seen.
    if not (ledger and ledger.account.timeline.during(month)):
        ledger = await _holder(reader, number, ledger, _nearest_in(catalog, month, now))
    if itemised:
        ledger = await _read(reader, ledger.number, lambda candidate: candidate == month)
    # An invoice stands whatever a backdated snapshot says since, and an account that has closed may have adjustments.
    if not await reader.invoice(ledger, month):
        require_in_force(ledger, month)
    elif itemised and is_sealed(ledger, month):
        return Statement(reader, ledger, month, after, now, await reader.sealed_ledger(ledger.number, month))
    return Statement(reader, ledger, month, after, now)


async def quote_for(reader: Reader, spelling: str, payload: bytes) -> Quote:
    """Raises the `Rejection` that the event would meet on the feed."""
    catalog = await reader.current_catalog()
    event = proposed_event(catalog, _subscriber(catalog, spelling), payload, _now())
    ledger = await _holder(reader, event.subscriber, await reader.ledger(event.subscriber), event.time)
    # A commit between two readings may call for a journal that the first did not.
    while not (needed := {*journals_needed(ledger, event)} & {*ledger.profile.months}) <= {*ledger.journals}:
        ledger = await _read(reader, ledger.number, needed.__contains__)
    return await reader.aside(quote, ledger, event) if needed else quote(ledger, event)


async def _holder(reader: Reader, number: str, own: Ledger | None, instant: int) -> Ledger:
    account = account_of(number, own, instant)
    return own if own and account == number else await _read(reader, account)


async def _read(reader: Reader, account: str, wanted: Callable[[int], bool] = lambda month: False) -> Ledger:
    ledger = await reader.ledger(account, wanted)
    if ledger is None:
        raise TarifaError("Redis lacks this account just now. If a worker is rebuilding it, wait until that is ready.")
    return ledger


def _subscriber(catalog: Catalog, spelling: str) -> str:
    number = catalog.numbering.subscriber(spelling)
    if number is None:
        raise Unanswerable("bad_parameter", f"{not_a_subscriber(spelling)}.")
    return number


def _month_asked(catalog: Catalog, period: str | None, after: Position | None) -> int | None:
    """A cursor knows its month, so paging stays there when the account's latest month moves on."""
    paged = None if after is None else catalog.calendar.month_of(after[0])
    if period is None:
        return paged
    try:
        month = parse_period(period)
    except TarifaError as error:
        raise Unanswerable("bad_parameter", f"{error}.") from None
    if paged not in (None, month):
        raise Unanswerable("bad_parameter", f"`after` is a cursor of another month than {period}. Leave one out.")
    return month


def _nearest_in(catalog: Catalog, month: int, instant: int) -> int:
    return min(max(instant, catalog.calendar.midnight(month)), catalog.calendar.midnight(month + 1) - 1)


def _now() -> int:
    return int(time.time()) * SECOND
