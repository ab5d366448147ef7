"""Deduplication. An event is known by its subscriber, its month and its id."""

from rater.ledger.entries import Entry
from rater.ledger.id_filter import hash_of, may_contain, with_hash
from rater.ledger.ledger import Ledger, Steps
from rater.model.events import Cancel
from rater.model.identity import identity


def find_original(ledger: Ledger, entry: Entry) -> Steps[Entry | None]:
    """The earlier event with this one's identity. On the way, notes whether a cancel has come before it."""
    event = entry.event
    if event.month == ledger.state.month and not may_contain(ledger.id_filter, hash_of(event.id)):
        return None
    if event.month in ledger.profile.months:
        journal = yield from ledger.journal(event.month)
        entry.cancelled = journal.is_cancelled(identity(event))
        if original := journal.entries.get(identity(event)):
            return original
    snapshots = ledger.profile.snapshots
    return next((held for held in snapshots if held.event.id == event.id and held.event.month == event.month), None)


def remember_id(ledger: Ledger, month: int, event_id: str) -> None:
    """Only the latest month has a filter. An event of any other is looked up in its journal."""
    if month == ledger.state.month:
        id_hash = hash_of(event_id)
        ledger.unsaved.id_hashes += id_hash
        ledger.id_filter = with_hash(ledger.id_filter, id_hash)


def restart_id_filter(ledger: Ledger) -> Steps[None]:
    """For a new latest month."""
    month, unsaved = ledger.state.month, ledger.unsaved
    if month in unsaved.new_months:  # as it nearly always is, and then nothing of it is stored
        entries = [row for its_month, row in unsaved.rows if its_month == month and type(row) is Entry]
    else:
        entries = list((yield from ledger.journal(month)).entries.values())
    events = [entry.event for entry in ledger.profile.snapshots + entries]
    ids = [event.id for event in events if event.month == month]
    ids += [event.target for event in events if type(event) is Cancel and event.target_month == month]
    drop_id_filter(ledger)
    if month >= ledger.profile.first_open:
        unsaved.id_hashes = ledger.id_filter = b"".join(map(hash_of, ids))


def drop_id_filter(ledger: Ledger) -> None:
    ledger.unsaved.id_filter_restarted |= bool(ledger.id_filter)
    ledger.unsaved.id_hashes = ledger.id_filter = b""
