"""From a message's bytes to the JSON shape that it holds. No catalog is needed for that."""

import re
from collections.abc import Callable
from decimal import Decimal
from typing import Any

import msgspec
from msgspec import Raw

from rater.model import wire
from rater.model.errors import Rejection
from rater.model.events import Labels

# A Schema Registry serializer writes a zero byte and the schema's four-byte id before the message.
_FRAME_BYTES = 5
_FRAMED_JSON = re.compile(rb"\0.{4}\s*\{", re.DOTALL)
_WIDE_JSON = (b"\0{\0", b"\0\0\0{\0\0\0")  # big-endian UTF-16 and UTF-32 begin with a zero byte too
_BARE_AVRO = (b"Obj\x01", b"\xc3\x01")  # a container file, and the single-object encoding
_JSON_ONLY = "Tarifa reads JSON, plain or from a JSON Schema serializer"

_HINTS = {
    "type": "one of call, sms, mms, data, hotspot, order, cancel or account",
    "time": "write it as 2016-06-10T10:00:00+02:00",
}
_UNREADABLE = (msgspec.DecodeError, RecursionError, UnicodeError)

_message = msgspec.json.Decoder(wire.Message).decode
_legacy_message = msgspec.json.Decoder(wire.LegacyMessage).decode
_exactly = msgspec.json.Decoder(float_hook=Decimal).decode
_labels = msgspec.json.Decoder(dict[str, Raw]).decode


class Heading(msgspec.Struct):
    """What says whose event it is, in a payload that may be no event at all."""

    id: Any = None
    subscriber: Any = None
    time: Raw = wire.ABSENT


def malformed(cause: str) -> Rejection:
    return Rejection("malformed", f"{cause}. Correct the event and send it again.")


def misshapen(error: str) -> Rejection:
    hint = next((f" ({hint})" for field, hint in _HINTS.items() if f"{field}`" in error), "")
    return malformed(f"Not an event: {error[:200].replace('`$.', '`')}{hint}")


def parse(payload: bytes, read: Callable[[bytes], wire.Message] = _message) -> wire.Message:
    if len(payload) > wire.MAX_EVENT_BYTES:
        raise malformed(f"The event is {len(payload)} bytes long, and the limit is {wire.MAX_EVENT_BYTES}")
    if payload and not payload[0] and read is _message:
        payload = unframed(payload)
    try:
        if not payload.isascii():
            payload.decode()  # the parser would skip bad bytes in a field that it ignores
        return read(payload)
    except _UNREADABLE as error:
        if read is _message and payload.startswith((b"\0", *_BARE_AVRO)):
            raise malformed(_other_format(payload)) from None
        raise _unparsed(error, payload) from None


def parse_legacy(payload: bytes) -> wire.Message:
    return parse(payload, _legacy_message)


def unframed(payload: bytes) -> bytes:
    """The JSON within a Schema Registry frame. Any other payload is returned as it is."""
    return payload[_FRAME_BYTES:] if _FRAMED_JSON.match(payload) else payload


def heading_of(payload: bytes) -> Heading:
    try:
        return msgspec.json.decode(payload, type=Heading)
    except _UNREADABLE:
        return Heading()


def value_of(field: Raw) -> Any:
    """None if it is absent or null. A number with a fraction is a `Decimal`, and what cannot be read is bytes."""
    try:
        return _exactly(field) if field else None
    except (*_UNREADABLE, ArithmeticError):
        return bytes(field)


def labels_of(field: Raw) -> Labels | None:
    """What has another shape is ignored: a producer may have a field of this name for purposes of its own."""
    try:
        given = _labels(field)
    except _UNREADABLE:
        return None
    labels = {
        name: value
        for name, raw in given.items()
        if isinstance(value := value_of(raw), str)
        and 0 < len(name) <= wire.MAX_LABEL_NAME
        and len(value) <= wire.MAX_LABEL_VALUE
    }
    return labels if 0 < len(labels) <= wire.MAX_LABELS else None


def _unparsed(error: Exception, payload: bytes) -> Rejection:
    match error:
        case UnicodeError():
            return malformed("The event is not UTF-8")
        case RecursionError():
            return malformed("The JSON is nested too deeply")
        case msgspec.ValidationError():
            return misshapen(str(error))
    return malformed(str(error) if payload.strip() else "The message is empty")


def _other_format(payload: bytes) -> str:
    if payload.startswith(_WIDE_JSON):
        return "The event is not UTF-8"
    if payload.startswith(_BARE_AVRO):
        return f"The message looks like Avro. {_JSON_ONLY}"
    if len(payload) <= _FRAME_BYTES:
        return "The message begins like a Schema Registry frame, and holds nothing"
    schema = int.from_bytes(payload[1:_FRAME_BYTES])
    return f"The message looks like Avro or Protobuf from a Schema Registry serializer (schema {schema}). {_JSON_ONLY}"
