"""One account's part in a bill run."""

from collections.abc import Iterator
from hashlib import blake2b

from msgspec.structs import replace

from rater.catalog import Catalog
from rater.ledger.adjustments import adjustments_due, as_billed, with_adjustments
from rater.ledger.journal import Journal
from rater.ledger.ledger import Ledger, Steps
from rater.ledger.messages import Issue
from rater.ledger.outputs import Outputs
from rater.ledger.profile import Billed, Profile
from rater.ledger.sealing import invoice_for, seal
from rater.model.bill_run import Unsettled
from rater.model.identity import identity
from rater.model.invoices import Invoice


def issue(ledger: Ledger, message: Issue, outputs: Outputs) -> Steps[None]:
    """The ledger is under the newest catalog, and has no replay due."""
    profile, month = ledger.profile, message.month
    profile.last_issued, ledger.unsaved.profile = month, True
    outputs.accounts_billed += 1
    # 1. Report the events that are not on the invoice and perhaps should be.
    if month in profile.unsettled_months:
        outputs.unsettled += _unsettled(ledger, (yield from ledger.journal(month)))
    # 2. Issue the invoice, with what has changed in earlier months. If the month was sealed before there
    #    were any bill runs, that is the invoice which was frozen then.
    if month < profile.first_open:
        outputs.frozen_to_issue.append(message)
    elif invoice := _bill(ledger, month):
        outputs.issued.append(as_issued(ledger.context.catalog, invoice, message.issued))
        state = ledger.state_after(month)
        outputs.events_billed += sum(count for count, _ in state.spend.values()) if state.month == month else 0
    # 3. Seal the months that are now too old to be adjusted. A number with no account seals nothing.
    profile.received = {}
    if ledger.account.snapshots or profile.all_assignments():
        seal(ledger, month - ledger.context.open_months + 2, outputs)


def as_issued(catalog: Catalog, invoice: Invoice, issued: int) -> Invoice:
    name = blake2b(f"{invoice.account}\0{invoice.period}".encode(), digest_size=12).hexdigest()
    return replace(invoice, id=f"inv_{name}", final=True, issued=catalog.calendar.text(issued), catalog=catalog.version)


def last_closed(ledger: Ledger) -> int:
    """While a bill run is under way, its month is closed for the accounts that it has reached."""
    return max(ledger.context.last_closed, ledger.profile.last_issued)


def is_closed(ledger: Ledger, month: int) -> bool:
    return 0 < ledger.context.first_closed <= month <= last_closed(ledger)


def invoice_so_far(ledger: Ledger, month: int) -> Invoice | None:
    """Of an open month. The first of them includes the adjustments that are due."""
    due = list(adjustments_due(ledger, month)) if month == last_closed(ledger) + 1 else []
    return with_adjustments(ledger, month, invoice_for(ledger, month), due)


def _bill(ledger: Ledger, month: int) -> Invoice | None:
    profile, own, due = ledger.profile, invoice_for(ledger, month), list(adjustments_due(ledger, month))
    for adjustment in due:
        _note_billed(profile, adjustment.month, adjustment.billed)
    _note_billed(profile, month, as_billed(ledger, month, own))
    profile.amended = False
    return with_adjustments(ledger, month, own, due) if due else own


def _note_billed(profile: Profile, month: int, billed: Billed) -> None:
    if billed.amounts or billed.entries:
        profile.billed[month] = billed
    else:
        profile.billed.pop(month, None)


def _unsettled(ledger: Ledger, journal: Journal) -> Iterator[Unsettled]:
    month, number = journal.month, ledger.number
    snapshots = {identity(entry.event): entry for entry in ledger.profile.snapshots if entry.event.month == month}
    entries = journal.entries | snapshots
    for entry in entries.values():
        if entry.status == "rejected" and entry.reason:
            yield Unsettled(entry.event.subscriber, entry.event.id, entry.reason)
    # An event that was turned away is settled by sending it again in good order, or by cancelling it.
    for rejected in sorted(journal.rejected_ids, key=lambda rejected: (rejected.id, rejected.reason)):
        key = number, month, rejected.id
        if not journal.is_cancelled(key) and (key not in entries or rejected.reason == "conflicting_id"):
            yield Unsettled(number, rejected.id, rejected.reason)
    known = entries.keys() | {(number, month, rejected.id) for rejected in journal.rejected_ids}
    for target, cancels in journal.standing_cancels().items():
        if target not in known:
            yield from (Unsettled(number, cancel_id, "unmatched_cancel") for *_, cancel_id in sorted(cancels))
