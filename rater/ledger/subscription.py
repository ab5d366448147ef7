"""The steps that every change of an account's snapshots goes through, whatever its cause."""

from bisect import insort

from rater.engine.assignments import LineAssignment, assignments_of
from rater.engine.validation import validation_error
from rater.ledger.entries import Entry
from rater.ledger.ledger import Ledger
from rater.ledger.messages import AssignLine, Contested
from rater.ledger.outputs import Outputs
from rater.ledger.rating import reject
from rater.ledger.rerating import request_full_replay
from rater.model.events import Snapshot, position


def insert_snapshot(ledger: Ledger, entry: Entry, cause: str, outputs: Outputs) -> None:
    request_full_replay(ledger, entry.event.time, cause)
    insort(ledger.profile.snapshots, entry, key=lambda held: position(held.event))
    validate(ledger, entry, outputs)


def validate(ledger: Ledger, entry: Entry, outputs: Outputs) -> None:
    assert isinstance(entry.event, Snapshot)
    if not entry.cancelled and (rejection := validation_error(ledger.context.catalog, entry.event)):
        reject(ledger, entry, rejection, outputs)
    else:
        entry.clear_rejection()


def apply_snapshots(ledger: Ledger, before: list[Snapshot], outputs: Outputs) -> None:
    """Put the changed snapshots in force, and tell the further lines that are affected."""
    ledger.resume_from(ledger.state)
    if before == ledger.account.snapshots:
        return
    old, new = assignments_of(before), assignments_of(ledger.account.snapshots)
    for line in sorted({*old, *new} - {ledger.number}):
        if old.get(line) != new.get(line):
            outputs.messages.append(AssignLine(line, ledger.number, new.get(line, [])))
    if ledger.profile.assignments:
        report_contests(ledger, [*old.get(ledger.number, ()), *ledger.profile.all_assignments()], outputs)


def holders(ledger: Ledger) -> list[LineAssignment]:
    """When each account holds this number, its own among them."""
    return [*assignments_of(ledger.account.snapshots).get(ledger.number, ()), *ledger.profile.all_assignments()]


def report_contests(ledger: Ledger, before: list[LineAssignment], outputs: Outputs) -> None:
    """Tell the accounts that name this number at the same time, for then the date of every snapshot matters."""
    if not ledger.context.legacy:
        old, new = _contests(before), _contests(holders(ledger))
        changed = (account for account in sorted({*old, *new}) if old.get(account) != new.get(account))
        outputs.messages += [Contested(account, ledger.number, new.get(account)) for account in changed]


def _contests(assignments: list[LineAssignment]) -> dict[str, tuple[int, int]]:
    """By account, from the first to the last moment at which it shares the number."""
    contests: dict[str, tuple[int, int]] = {}
    running: list[LineAssignment] = []
    for later in sorted(assignments, key=lambda assignment: assignment.start):
        running = [earlier for earlier in running if earlier.end > later.start]
        for earlier in running:
            for account in (earlier.account, later.account):
                start, end = contests.get(account, (later.start, 0))
                contests[account] = start, max(end, min(earlier.end, later.end))
        running.append(later)
    return contests
