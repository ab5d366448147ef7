"""The rules of formats 1 and 2, and the step from them to today's.

A rebuild must come to what was published at the time. So the part of a log that an earlier release wrote is read
by its rules, up to the record that brings in a catalog release of format 3. Under those rules every replay is
immediate, an event's date alone seals months, and a producer's timestamp says how long usage stays in suspense.
"""

from rater.engine.spend import Spend, SpendKey
from rater.ledger.ledger import Ledger
from rater.ledger.outputs import Outputs
from rater.ledger.rerating import request_full_replay
from rater.ledger.retention import forget
from rater.ledger.sealing import INVOICE_MONTHS, drop_months, freeze, invoice_for, note_received
from rater.ledger.subscription import report_contests
from rater.model.calendar import FOREVER
from rater.model.invoices import Invoice


def upgrade(ledger: Ledger, outputs: Outputs) -> None:
    """Bring an account under today's rules. The replay that this asks for fills in the new counts."""
    profile = ledger.profile
    profile.upgraded, profile.in_suspense_since = True, None
    # Sealed months before the first event had no stored invoice, and were worked out whenever they were read.
    freeze(ledger, 0, min(profile.first_rated, profile.first_open), outputs)
    profile.last_order = ledger.state.counters.latest
    profile.unsettled_months = sorted({*profile.months, *(e.event.month for e in profile.snapshots if e.reason)})
    note_received(ledger, 0)
    report_contests(ledger, [], outputs)
    request_full_replay(ledger, 0, f"catalog-{ledger.context.catalog.version}")


def seal_behind(ledger: Ledger, usage_month: int, outputs: Outputs) -> None:
    profile = ledger.profile
    if usage_month <= profile.latest_usage:
        return
    profile.latest_usage, ledger.unsaved.profile = usage_month, True
    first_open = max(profile.first_open, usage_month - ledger.context.open_months + 1)
    sealed = range(max(profile.first_open, profile.first_rated), first_open)
    if min(profile.months) >= first_open and not sealed:
        profile.first_open = first_open
        return
    kept = (month for month in sealed if month in profile.month_states or month >= first_open - INVOICE_MONTHS)
    outputs.frozen += filter(None, (_invoice_as_released(ledger, month) for month in kept))
    drop_months(ledger, first_open)


def note_suspense(ledger: Ledger, received: int | None) -> None:
    profile = ledger.profile
    if ledger.account.snapshots or profile.assignments:
        profile.in_suspense_since = None
    elif received is not None and all(entry.reason for entry in profile.snapshots):
        profile.in_suspense_since = max(profile.in_suspense_since or 1, min(received, FOREVER))
        ledger.unsaved.profile = True


def expire(ledger: Ledger, cutoff: int) -> None:
    if ledger.profile.in_suspense_since and ledger.profile.in_suspense_since < cutoff:
        forget(ledger)


def _invoice_as_released(ledger: Ledger, month: int) -> Invoice | None:
    """Discounts had no lines of their own."""
    state, spend = ledger.state_after(month), Spend()
    for stored, (count, amount) in state.spend.items() if state.month == month else ():
        earlier_count, earlier_amount = spend.get(what := SpendKey.parse(stored).what, (0, 0))
        spend[what] = earlier_count + count, earlier_amount + amount
    return invoice_for(ledger, month, spend)
