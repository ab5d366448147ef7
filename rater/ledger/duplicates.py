"""Deduplication. An event is known by its subscriber, its month and its id."""

from rater.ledger.entries import Entry
from rater.ledger.id_filter import hash_of, may_contain, with_hash
from rater.ledger.ledger import Ledger, Steps
from rater.model.events import Cancel, Event
from rater.model.identity import identity


def find_original(ledger: Ledger, entry: Entry) -> Steps[Entry | None]:
    """The earlier event with this one's identity. On the way, notes whether a cancel has come before it."""
    event = entry.event
    if event.month == ledger.state.month and not may_contain(ledger.id_filter, hash_of(event.id)):
        return None
    if event.month in ledger.profile.months:
        journal = yield from ledger.journal(event.month)
        entry.cancelled = identity(event) in journal.cancelled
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


def restart_id_filter(ledger: Ledger) -> None:
    """For a new latest month. If snapshots or cancels of it came first, its journal is in memory."""
    month, unsaved = ledger.state.month, ledger.unsaved
    journalled = ledger.journals[month].entries.values() if month in ledger.journals else ()
    events = (entry.event for entry in (*ledger.profile.snapshots, *journalled) if entry.event.month == month)
    unsaved.id_filter_restarted = unsaved.id_filter_restarted or bool(ledger.id_filter)
    unsaved.id_hashes = ledger.id_filter = b"".join(hash_of(name) for event in events for name in _ids_in(event))


def _ids_in(event: Event) -> list[str]:
    return [event.id, event.target] if type(event) is Cancel else [event.id]
