"""Tarifa's own records in the events topic. Headers tell them from events, so no payload is ambiguous."""

import re
from typing import Literal

import msgspec
from msgspec import Struct

from rater.ledger.messages import Message, RequestReturn, Return, Transfer
from rater.model.events import Chargeable

INTERNAL, ORIGIN = "tarifa-internal", "tarifa-origin"


class UseRelease(Struct, tag_field="type", tag="tarifa.edition"):
    """From here on, this partition rates by the release with this number, unless it has a later one."""

    number: int


class RerateAll(Struct, tag_field="type", tag="tarifa.rerate-all"):
    """Move every account of this partition to its catalog, if this month is not sealed for it or none is named."""

    month: int | None = None


class Tick(Struct, tag_field="type", tag="tarifa.tick"):
    """A day has passed, by a worker's clock. Ledgers count these, and believe no producer's timestamp."""

    now: int


class CloseMonth(Struct, tag_field="type", tag="tarifa.close"):
    """Begin a bill run. It is sent to partition 0, which passes it on to the others if it takes it."""

    month: int
    issued: int  # the time on the invoices


class Sweep(Struct, tag_field="type", tag="tarifa.sweep"):
    """Send a message to the next few of the partition's numbers, and then another `Sweep` for those after them."""

    task: Literal["rerate", "price", "issue", "forget"]
    month: int | None = None
    issued: int = 0
    after: str = ""  # the last number that has had its message
    finished: bool = False


ToPartition = UseRelease | RerateAll | Tick | CloseMonth | Sweep
Internal = Message | ToPartition

_decode = msgspec.json.Decoder(Internal).decode


def decode_internal(payload: bytes) -> Internal:
    message: Internal = _decode(payload)
    if isinstance(message, Transfer | RequestReturn | Return) and not isinstance(message.entry.event, Chargeable):
        raise msgspec.ValidationError("only usage and orders are transferred")
    return message


def internal_header(prefix: str) -> list[tuple[str, bytes]]:
    """It names the installation, so that in a copy of the topic under another prefix the record is passed over."""
    return [(INTERNAL, prefix.encode())]


def origin_header(partition: int, offset: int, received_ms: int) -> list[tuple[str, bytes]]:
    """On a forwarded event: where and when it first arrived."""
    return [(ORIGIN, b"%d:%d:%d" % (partition, offset, received_ms))]


def parse_origin(header: bytes | None) -> tuple[int, int, int] | None:
    found = re.fullmatch(rb"(\d{1,9}):(\d{1,18}):(\d{1,15})", header or b"")
    return (int(found[1]), int(found[2]), int(found[3])) if found else None
