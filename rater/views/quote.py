"""What an event would cost an account, with its allowances as they stand at the event's time."""

from collections import deque
from typing import Any

import msgspec
from msgspec import Struct

from rater.catalog import Catalog
from rater.engine.account import rated
from rater.engine.codec import codec_for, malformed
from rater.ledger.ledger import Ledger
from rater.model.calendar import FOREVER
from rater.model.events import Chargeable
from rater.model.records import Line
from rater.views.inquiry import closing, opening, require_unsealed
from rater.views.statement import rate_again, standing_entries


class Quote(Struct):
    """What the event would be charged. Nothing was changed."""

    account: str
    time: str
    plan: str
    charge: str
    currency: str
    catalog: str
    lines: list[Line]


def proposed_event(catalog: Catalog, number: str, payload: bytes, now: int) -> Chargeable:
    """An event of the feed that needs no `id`, `subscriber` or `time`. Raises a `Rejection`."""
    try:
        fields = msgspec.json.decode(payload, type=dict[str, Any])
    except (msgspec.DecodeError, RecursionError, UnicodeError):
        raise malformed('The body is not a JSON object such as {"type":"sms","to":"+36305551234"}') from None
    if fields.get("type") in ("account", "cancel"):
        raise malformed("Only usage or an order has a price")
    if fields.get("time") is None:
        fields["time"] = catalog.calendar.text(now)
    event = codec_for(catalog).decode(msgspec.json.encode(fields | {"id": "quote", "subscriber": number}), FOREVER)
    assert isinstance(event, Chargeable)
    return event


def journals_needed(ledger: Ledger, event: Chargeable) -> list[int]:
    """None for the usual quote, which comes after all that was rated."""
    return [event.month] if event.time < ledger.state_after(event.month).counters.latest else []


def quote(ledger: Ledger, event: Chargeable) -> Quote:
    """Raises the `Rejection` that the event would meet."""
    require_unsealed(ledger, event.month)
    account = closing(ledger, event.month)
    if event.time < account.counters.latest:
        account = opening(ledger, event.month)
        earlier = [entry for entry in standing_entries(ledger, event.month) if entry.event.time <= event.time]
        deque(rate_again(account, earlier), maxlen=0)
    record = rated(account.catalog, account.number, event, account.rate(event), 0, 0)
    return Quote(record.account, record.time, record.plan, record.charge, record.currency, record.catalog, record.lines)
