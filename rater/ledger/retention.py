"""When a number is forgotten.

Usage of a number that no account holds is kept in suspense, so that a late snapshot can still have it rated.
A closed account, and a line that it held, are kept for as long as its invoices.
"""

from rater.ledger.duplicates import drop_id_filter
from rater.ledger.ledger import Ledger, new_profile
from rater.ledger.profile import blank_state
from rater.ledger.subscription import holders
from rater.model.calendar import DAY, FOREVER

SUSPENSE_DAYS = 90
INVOICE_DAYS = 732  # 24 months, however they fall


def schedule_forgetting(ledger: Ledger, *, active: bool) -> None:
    """`active` means that something has just been received or invoiced, so that the days count from now."""
    profile, held_until = ledger.profile, _held_until(ledger)
    if held_until == FOREVER:
        day = None
    elif active or profile.forget_on is None:
        in_suspense = held_until is None and not (profile.first_open or any(b.amounts for b in profile.billed.values()))
        day = ledger.context.day + (SUSPENSE_DAYS if in_suspense else INVOICE_DAYS) + 1
    else:
        return
    if day != profile.forget_on:
        profile.forget_on, ledger.unsaved.profile = day, True


def forget_if_due(ledger: Ledger) -> None:
    profile, context = ledger.profile, ledger.context
    if profile.forget_on is None or profile.forget_on > context.day:
        return
    # An account may have been told of its closing long before the day.
    if (held_until := _held_until(ledger)) and (days := (held_until - context.now) // DAY + INVOICE_DAYS) > 0:
        profile.forget_on, ledger.unsaved.profile = context.day + days, True
    else:
        forget(ledger)


def forget(ledger: Ledger) -> None:
    ledger.unsaved.dropped_months += ledger.profile.months
    ledger.unsaved.profile = True
    ledger.unsaved.forgotten = not ledger.context.legacy
    ledger.profile, ledger.journals = new_profile(ledger.context), {}
    ledger.resume_from(blank_state())
    drop_id_filter(ledger)


def _held_until(ledger: Ledger) -> int | None:
    """None if no account has ever held the number."""
    snapshots = ledger.account.snapshots
    if snapshots and snapshots[-1].status != "closed":
        return FOREVER
    return max((assignment.end for assignment in holders(ledger)), default=None)
