"""What a snapshot, an order or a contest over a number does to an account's subscription."""

from rater.engine.assignments import assignments_of
from rater.ledger.entries import Entry
from rater.ledger.ledger import Ledger, Steps
from rater.ledger.messages import AssignLine, Contested
from rater.ledger.outputs import Outputs
from rater.ledger.subscription import apply_snapshots, insert_snapshot
from rater.ledger.unchanged import is_unchanged, journal_unchanged, promote_between, promote_next
from rater.model.events import Order, Snapshot


def add_snapshot(ledger: Ledger, entry: Entry, snapshot: Snapshot, outputs: Outputs) -> Steps[None]:
    if is_unchanged(ledger, entry, snapshot):
        journal_unchanged(ledger, entry, snapshot)
        return
    before = ledger.valid_snapshots()
    insert_snapshot(ledger, entry, snapshot.id, outputs)
    yield from promote_next(ledger, snapshot, snapshot.id, outputs)
    apply_snapshots(ledger, before, outputs)


def note_order(ledger: Ledger, order: Order, outputs: Outputs) -> Steps[None]:
    """An order may switch an option until the next snapshot, even one that changes nothing else."""
    profile = ledger.profile
    profile.last_order, ledger.unsaved.profile = max(profile.last_order, order.time), True
    if profile.unchanged:
        before = ledger.valid_snapshots()
        yield from promote_next(ledger, order, order.id, outputs)
        apply_snapshots(ledger, before, outputs)


def note_contest(ledger: Ledger, message: Contested, outputs: Outputs) -> Steps[None]:
    ledger.unsaved.profile = True
    if message.during is None:
        ledger.profile.contested.pop(message.line, None)
        return
    ledger.profile.contested[message.line] = message.during
    before = ledger.valid_snapshots()
    yield from promote_between(ledger, *message.during, f"lines-of-{ledger.number}", outputs)
    apply_snapshots(ledger, before, outputs)
    if message.line != ledger.number:  # sealing promotes a snapshot without telling the lines
        held = assignments_of(ledger.account.snapshots).get(message.line, [])
        outputs.messages.append(AssignLine(message.line, ledger.number, held))
