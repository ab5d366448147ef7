"""Changes to what an account holds, and to the catalog that says what it may hold."""

from bisect import insort

from rater.engine.assignments import assignments_of
from rater.engine.validation import validation_error
from rater.ledger.entries import Entry
from rater.ledger.ledger import Ledger, Steps
from rater.ledger.messages import AssignLine
from rater.ledger.outputs import Outputs
from rater.ledger.rating import reject
from rater.ledger.rerating import load_for_replay, replay
from rater.model.events import Snapshot, position


def add_snapshot(ledger: Ledger, entry: Entry, outputs: Outputs) -> Steps[None]:
    yield from load_for_replay(ledger, entry.event.time)
    before = ledger.valid_snapshots()
    insort(ledger.profile.snapshots, entry, key=lambda held: position(held.event))
    validate(ledger, entry, outputs)
    yield from snapshots_changed(ledger, before, entry.event.time, entry.event.id, outputs)


def adopt_catalog(ledger: Ledger, outputs: Outputs) -> Steps[None]:
    """One catalog prices all of an account's open months: counters filled under two would mean nothing."""
    profile, version = ledger.profile, ledger.context.catalog.version
    if profile.catalog == version:
        return
    yield from load_for_replay(ledger, 0)
    profile.catalog, profile.unpriced = version, False
    before = ledger.valid_snapshots()
    for entry in profile.snapshots:
        validate(ledger, entry, outputs)
    yield from snapshots_changed(ledger, before, 0, f"catalog-{version}", outputs)


def validate(ledger: Ledger, entry: Entry, outputs: Outputs) -> None:
    assert isinstance(entry.event, Snapshot)
    if not entry.cancelled and (rejection := validation_error(ledger.context.catalog, entry.event)):
        reject(ledger, entry, rejection, outputs)
    else:
        entry.clear_rejection()


def snapshots_changed(ledger: Ledger, before: list[Snapshot], since: int, cause: str, outputs: Outputs) -> Steps[None]:
    """Tell the further lines that are affected, and re-rate."""
    old, new = assignments_of(before), assignments_of(ledger.valid_snapshots())
    for line in sorted({*old, *new} - {ledger.number}):
        if old.get(line) != new.get(line):
            outputs.messages.append(AssignLine(line, ledger.number, new.get(line, [])))
    yield from replay(ledger, since, cause, outputs)
    if ledger.account.snapshots:
        ledger.profile.in_suspense_since = None
