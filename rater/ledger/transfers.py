"""A further line's events are rated on the account that holds the line, which may be in another partition.

The line's own ledger stays their home. It catches their duplicates and cancels, and decides which account rates each:

1. An account tells each of its lines when it holds it (`AssignLine`).
2. The line sends each event to the account that holds it at the event's time (`Transfer`).
3. If the event is cancelled, or the holder turns out to be another, the line asks for it back (`RequestReturn`).
4. The account voids its charge and sends it home (`Return`), where it is dealt with anew.

An entry is in one place at a time and carries its revision number, so revisions run on without a gap.
"""

from msgspec.structs import replace

from rater.engine.assignments import first_difference
from rater.ledger.entries import Entry
from rater.ledger.ledger import Ledger, Steps
from rater.ledger.messages import AssignLine, Return
from rater.ledger.outputs import Outputs
from rater.ledger.rating import void
from rater.ledger.rerating import request_full_replay, request_replay
from rater.ledger.sealing import too_late
from rater.ledger.subscription import holders, report_contests
from rater.model.events import Chargeable, Event
from rater.model.identity import identity


def assign_line(ledger: Ledger, message: AssignLine, outputs: Outputs) -> None:
    before = holders(ledger)
    ledger.profile.assignments[message.account] = message.assignments
    request_full_replay(ledger, first_difference(before, holders(ledger)), f"lines-of-{message.account}")
    report_contests(ledger, before, outputs)


def give_back(ledger: Ledger, wanted: Entry, outputs: Outputs) -> Steps[None]:
    if entry := (yield from _find(ledger, wanted.event)):
        assert isinstance(entry.event, Chargeable)
        void(ledger, entry, entry.event, "cancelled" if wanted.cancelled else "moved", outputs)
        outputs.messages.append(Return(entry.event.subscriber, replace(entry)))
        entry.transferred_to = entry.event.subscriber
        _reconsider(ledger, entry)
    else:
        outputs.reject(ledger.context.codec, wanted, too_late(ledger, "It cannot be cancelled or moved, for it is"))


def take_back(ledger: Ledger, returned: Entry, outputs: Outputs) -> Steps[None]:
    if entry := (yield from _find(ledger, returned.event)):
        entry.mark_returned(returned)
        _reconsider(ledger, entry)
    elif not ledger.context.legacy:  # its charge is void by now, and it must not go without a word
        outputs.reject(ledger.context.codec, returned, too_late(ledger, "It cannot be rated again, for it is"))


def _find(ledger: Ledger, event: Event) -> Steps[Entry | None]:
    """None if the event's month is sealed."""
    if event.month not in ledger.profile.months:
        return None
    return (yield from ledger.journal(event.month)).entries.get(identity(event))


def _reconsider(ledger: Ledger, entry: Entry) -> None:
    ledger.rewrite(entry)
    request_replay(ledger, entry.event, entry.event.id)
