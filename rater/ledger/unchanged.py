"""Snapshots that say what the one before them said, as a CRM's nightly export does.

Such a snapshot is only journalled. It causes no replay and no message, and the profile does not grow. But it can
come to matter, and is then promoted to an ordinary one:

- when a snapshot before it is added, cancelled or judged anew, since it then differs from its predecessor;
- when an order before it may have switched an option, since that lasts until the next snapshot;
- when another account names one of its numbers, since the newer snapshot has the number.
"""

from msgspec.structs import replace

from rater.engine.validation import validation_error
from rater.ledger.entries import Entry
from rater.ledger.journal import Journal
from rater.ledger.ledger import Ledger, Steps
from rater.ledger.outputs import Outputs
from rater.ledger.subscription import insert_snapshot
from rater.model.events import Event, Snapshot, position
from rater.model.identity import identity


def says_the_same(earlier: Snapshot, later: Snapshot) -> bool:
    return replace(earlier, id=later.id, time=later.time, month=later.month) == later


def is_unchanged(ledger: Ledger, entry: Entry, snapshot: Snapshot) -> bool:
    profile = ledger.profile
    if ledger.context.legacy or entry.cancelled or snapshot.month < profile.first_open:
        return False
    earlier = (held for held in reversed(ledger.account.snapshots) if position(held) < position(snapshot))
    previous = next(earlier, None)
    return (
        previous is not None
        and says_the_same(previous, snapshot)
        and profile.last_order < previous.time
        and not any(start <= snapshot.time < end for start, end in profile.contested.values())
        and validation_error(ledger.context.catalog, snapshot) is None
    )


def journal_unchanged(ledger: Ledger, entry: Entry, snapshot: Snapshot) -> None:
    entry.payload = None
    ledger.write(snapshot.month, entry)
    unchanged = ledger.profile.unchanged
    unchanged[snapshot.month] = max(unchanged.get(snapshot.month, (0, "")), (snapshot.time, snapshot.id))
    ledger.unsaved.profile = True


def promote_next(ledger: Ledger, change: Event, cause: str, outputs: Outputs) -> Steps[None]:
    """After a change, promote the first unchanged snapshot that follows it. The rest then repeat that one."""
    for month in _months_from(ledger, change.time):
        journal = yield from ledger.journal(month)
        for entry in _only_journalled(ledger, journal):
            if position(entry.event) > position(change):
                if any(position(change) < position(held) < position(entry.event) for held in ledger.valid_snapshots()):
                    return
                promote(ledger, journal, entry, cause, outputs)


def promote_between(ledger: Ledger, start: int, end: int, cause: str, outputs: Outputs) -> Steps[None]:
    for month in _months_from(ledger, start):
        journal = yield from ledger.journal(month)
        for entry in _only_journalled(ledger, journal):
            if start <= entry.event.time < end:
                promote(ledger, journal, entry, cause, outputs)


def promote(ledger: Ledger, journal: Journal, entry: Entry, cause: str, outputs: Outputs) -> Entry:
    """Returns the entry in the profile. The journal's row stays, and is passed over from now on."""
    insert_snapshot(ledger, promoted := replace(entry), cause, outputs)
    if rest := _only_journalled(ledger, journal):
        ledger.profile.unchanged[journal.month] = rest[-1].event.time, rest[-1].event.id
    else:
        del ledger.profile.unchanged[journal.month]
    return promoted


def _months_from(ledger: Ledger, instant: int) -> list[int]:
    return sorted(month for month, (last, _) in ledger.profile.unchanged.items() if last >= instant)


def _only_journalled(ledger: Ledger, journal: Journal) -> list[Entry]:
    promoted = {identity(entry.event) for entry in ledger.profile.snapshots}
    return [entry for entry in journal.snapshots() if identity(entry.event) not in promoted]
