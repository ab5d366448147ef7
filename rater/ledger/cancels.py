"""A `cancel` makes its target count as never sent, whichever of the two arrives first."""

from rater.ledger.duplicates import remember_id
from rater.ledger.entries import Entry
from rater.ledger.ledger import Ledger, Steps
from rater.ledger.outputs import Outputs
from rater.ledger.rerating import load_for_replay
from rater.ledger.snapshots import snapshots_changed, validate
from rater.model.events import Cancel, Snapshot
from rater.model.identity import identity


def add_cancel(ledger: Ledger, entry: Entry, cancel: Cancel, outputs: Outputs) -> Steps[None]:
    yield from load_for_replay(ledger, ledger.context.catalog.calendar.midnight(cancel.month))
    journal = yield from ledger.journal(cancel.month)
    before, cancelled_before = ledger.valid_snapshots(), journal.cancelled
    entry.payload = None
    ledger.write(entry)
    remember_id(ledger, cancel.month, cancel.target)
    # A cancel of a cancel brings an event back, so several entries may change.
    snapshots = {identity(held.event): held for held in ledger.profile.snapshots}
    found = (snapshots.get(key) or journal.entries.get(key) for key in sorted(cancelled_before ^ journal.cancelled))
    changed = list(filter(None, found))
    for target in changed:
        target.cancelled = not target.cancelled
        if isinstance(target.event, Snapshot):
            validate(ledger, target, outputs)
        else:
            ledger.rewrite(target)
    if times := [target.event.time for target in changed if not isinstance(target.event, Cancel)]:
        yield from snapshots_changed(ledger, before, min(times), cancel.id, outputs)
