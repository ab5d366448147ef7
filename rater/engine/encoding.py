"""An event written as JSON again, for a rejection whose payload was not kept."""

from typing import Any

import msgspec

from rater.catalog import Catalog
from rater.model.calendar import period_of
from rater.model.events import PLAIN, Cancel, Event, Snapshot, Usage

_MEASURES = {"call": "seconds", "hotspot": "seconds", "data": "bytes"}
_MONEY = ("tv_fee", "spend_limit")


def encode_event(catalog: Catalog, event: Event) -> bytes:
    head = {"type": event.type, "id": event.id, "subscriber": event.subscriber}
    body = {name: value for name, value in _body(catalog, event).items() if value is not None}
    return msgspec.json.encode({**head, "time": catalog.calendar.text(event.time), **body})


def _body(catalog: Catalog, event: Event) -> dict[str, Any]:
    if isinstance(event, Usage):
        quantity = {_MEASURES[event.type]: event.quantity} if event.type in _MEASURES else {}
        return {"to": event.to or None, **quantity, **_said(catalog, event.detail or PLAIN), "labels": event.labels}
    body = _said(catalog, event)
    if isinstance(event, Snapshot):
        body["options"] = [_said(catalog, choice) for choice in event.options]
    elif isinstance(event, Cancel) and event.period is not None:
        body["period"] = period_of(event.period)
    return {name: value for name, value in body.items() if name not in ("id", "subscriber", "time", "month")}


def _said(catalog: Catalog, struct: msgspec.Struct) -> dict[str, Any]:
    """The fields that differ from their defaults."""
    values = ((field, getattr(struct, field.name)) for field in msgspec.structs.fields(struct))
    return {
        field.name: catalog.currency.text(value) if field.name in _MONEY else value
        for field, value in values
        if value != field.default
    }
