"""The two ways into a ledger: `receive` for an event, and `handle` for a message from Tarifa itself."""

from typing import Literal

from msgspec.structs import replace

from rater.ledger.cancels import add_cancel
from rater.ledger.duplicates import find_original, remember_id, restart_id_filter
from rater.ledger.entries import Entry, Status
from rater.ledger.ledger import Ledger, Steps
from rater.ledger.messages import AssignLine, Expire, Message, RequestReturn, Rerate, Return, Transfer
from rater.ledger.outputs import Outputs
from rater.ledger.rerating import post
from rater.ledger.sealing import seal_behind, too_late
from rater.ledger.snapshots import add_snapshot, adopt_catalog
from rater.ledger.suspense import expire, note_suspense
from rater.ledger.transfers import assign_line, give_back, take_back
from rater.model.events import Cancel, Chargeable, Snapshot, Usage
from rater.model.identity import conflict, is_repeat

# What became of an event on arrival, as the metrics count it.
Disposal = Literal["rated", "accepted", "rejected", "duplicate", "forwarded"]

_DISPOSALS: dict[Status, Disposal] = {"rated": "rated", "rejected": "rejected", "transferred": "forwarded"}


def receive(ledger: Ledger, entry: Entry, received: int, outputs: Outputs) -> Steps[Disposal]:
    event = entry.event
    # 1. Move to the catalog that is in force.
    yield from adopt_catalog(ledger, outputs)
    # 2. A sealed month takes only snapshots, since those hold in the open months too.
    if event.month < ledger.profile.first_open and type(event) is not Snapshot:
        outputs.reject(ledger.context.codec, entry, too_late(ledger))
        return "rejected"
    # 3. Drop a duplicate, and reject a different event under the same id.
    if original := (yield from find_original(ledger, entry)):
        if is_repeat(original.event, event):
            return "duplicate"
        outputs.reject(ledger.context.codec, entry, conflict())
        return "rejected"
    # 4. Keep it, and re-rate whatever it changes.
    if isinstance(event, Snapshot):
        yield from add_snapshot(ledger, entry, outputs)
    elif isinstance(event, Cancel):
        yield from add_cancel(ledger, entry, event, outputs)
    else:
        yield from _add_chargeable(ledger, entry, outputs)
    # 5. Remember its id, and when it came if it has to wait for an account.
    remember_id(ledger, event.month, event.id)
    note_suspense(ledger, received)
    return _DISPOSALS.get(entry.status, "accepted")


def handle(ledger: Ledger, message: Message, outputs: Outputs) -> Steps[None]:
    if isinstance(message, Rerate) and message.month is not None and message.month < ledger.profile.first_open:
        return
    yield from adopt_catalog(ledger, outputs)
    match message:
        case AssignLine():
            yield from assign_line(ledger, message, outputs)
        case Transfer() if message.entry.event.month < ledger.profile.first_open:
            outputs.reject(ledger.context.codec, message.entry, too_late(ledger))
        case Transfer():
            yield from _add_chargeable(ledger, replace(message.entry), outputs)
        case RequestReturn():
            yield from give_back(ledger, message.entry, outputs)
        case Return():
            yield from take_back(ledger, message.entry, outputs)
        case Expire():
            expire(ledger, message.cutoff)


def _add_chargeable(ledger: Ledger, entry: Entry, outputs: Outputs) -> Steps[None]:
    event, month = entry.event, ledger.state.month
    assert isinstance(event, Chargeable)
    if event.month > month:
        yield from ledger.load([event.month])  # its cancels, for the new month's duplicate filter
    yield from post(ledger, entry, event, outputs)
    if ledger.state.month != month:
        restart_id_filter(ledger)
    if type(event) is Usage and not entry.cancelled:
        seal_behind(ledger, event.month, outputs)
