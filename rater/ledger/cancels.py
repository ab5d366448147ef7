"""A `cancel` makes its target count as never sent, whichever of the two arrives first.

A cancel is journalled in its own month, where its duplicates are caught, and in its target's month if that is another.
"""

from rater.ledger.duplicates import remember_id
from rater.ledger.entries import Entry
from rater.ledger.journal import Journal
from rater.ledger.ledger import Ledger, Steps
from rater.ledger.outputs import Outputs
from rater.ledger.rerating import request_full_replay, request_replay
from rater.ledger.subscription import apply_snapshots, validate
from rater.ledger.unchanged import promote, promote_next
from rater.model.events import Cancel, Snapshot
from rater.model.identity import Identity, identity, target_of


def add_cancel(ledger: Ledger, entry: Entry, outputs: Outputs) -> Steps[None]:
    """A cancel of a cancel brings an event back. So follow the chain of targets for as long as each one changes."""
    cause, passed = entry.event.id, set[Identity]()
    entry.payload = None
    ledger.write(entry.event.month, entry)
    while isinstance(cancel := entry.event, Cancel):
        if cancel.target_month < ledger.profile.first_open or identity(cancel) in passed:  # cancels can form a ring
            return
        passed.add(identity(cancel))
        journal = yield from _file_with_target(ledger, entry, cancel)
        target = _find(ledger, journal, target_of(cancel))
        if target is None:
            ledger.note_unsettled(journal.month)
        if target is None or target.cancelled == journal.is_cancelled(target_of(cancel)):
            return
        if isinstance(target.event, Snapshot):
            yield from _toggle_snapshot(ledger, journal, target, cause, outputs)
            return
        target.cancelled, entry = not target.cancelled, target
        ledger.rewrite(target)
    request_replay(ledger, entry.event, cause)


def _file_with_target(ledger: Ledger, entry: Entry, cancel: Cancel) -> Steps[Journal]:
    journal = yield from ledger.journal(cancel.target_month)
    if cancel.period is None:
        journal.note_cancel(entry)
    else:
        ledger.write(cancel.period, entry)
    remember_id(ledger, journal.month, cancel.target)
    return journal


def _find(ledger: Ledger, journal: Journal, key: Identity) -> Entry | None:
    return next((held for held in ledger.profile.snapshots if identity(held.event) == key), journal.entries.get(key))


def _toggle_snapshot(ledger: Ledger, journal: Journal, entry: Entry, cause: str, outputs: Outputs) -> Steps[None]:
    before = ledger.valid_snapshots()
    if not any(held is entry for held in ledger.profile.snapshots):
        entry = promote(ledger, journal, entry, cause, outputs)
    request_full_replay(ledger, entry.event.time, cause)
    entry.cancelled = not entry.cancelled
    validate(ledger, entry, outputs)
    yield from promote_next(ledger, entry.event, cause, outputs)
    apply_snapshots(ledger, before, outputs)
