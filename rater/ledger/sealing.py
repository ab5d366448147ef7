"""Sealing a month: its invoice is frozen and its journal dropped. That needs no journal, so it costs little."""

from rater.engine.account import Account
from rater.engine.invoice import invoice
from rater.ledger.ledger import Ledger
from rater.ledger.outputs import Outputs
from rater.model.calendar import period_of
from rater.model.errors import Rejection
from rater.model.invoices import Invoice

INVOICE_MONTHS = 24


def invoice_for(ledger: Ledger, month: int) -> Invoice | None:
    """Of an open month, so far; or of one from before the account's first event."""
    state = ledger.state_after(month)
    account = Account(ledger.account.catalog, ledger.number, ledger.account.snapshots, state.counters)
    return invoice(account, month, state.spend if state.month == month else {})


def seal_behind(ledger: Ledger, usage_month: int, outputs: Outputs) -> None:
    """Usage in a new month seals the oldest open one."""
    profile = ledger.profile
    if usage_month > profile.latest_usage:
        profile.latest_usage, ledger.unsaved.profile = usage_month, True
        _seal(ledger, max(profile.first_open, usage_month - ledger.context.open_months + 1), outputs)


def too_late(ledger: Ledger, subject: str = "It is") -> Rejection:
    return Rejection(
        "too_late",
        f"{subject} from before {period_of(ledger.profile.first_open)}, the account's first open month, and "
        "closed invoices do not change. Settle it outside Tarifa, or keep more months open with --open-months.",
    )


def _seal(ledger: Ledger, first_open: int, outputs: Outputs) -> None:
    profile = ledger.profile
    sealed = range(max(profile.first_open, profile.first_rated), first_open)
    profile.first_open = first_open
    if min(profile.months) >= first_open and not sealed:
        return
    for month in sealed:
        worth_keeping = month in profile.month_states or month >= first_open - INVOICE_MONTHS
        if worth_keeping and (bill := invoice_for(ledger, month)):
            outputs.invoices.append(bill)
    opening = ledger.state_after(first_open - 1).month
    ledger.unsaved.dropped_months += [month for month in profile.months if month < first_open]
    profile.month_states = {month: state for month, state in profile.month_states.items() if month >= opening}
    if opening in profile.month_states:
        profile.month_states[opening].spend = {}  # its invoice has that; a replay needs only the counters
    profile.months = [month for month in profile.months if month >= first_open]
    profile.notified.forget_before(ledger.context.catalog.calendar.midnight(first_open))
    ledger.journals = {month: journal for month, journal in ledger.journals.items() if month >= first_open}
