"""What comes out. Other programs read these names, so fields are only ever added."""

from base64 import b64encode
from typing import Literal

from msgspec import Struct

from rater.model.errors import Reason, Rejection
from rater.model.wire import MAX_EVENT_BYTES

NotificationKind = Literal["threshold", "throttle", "block", "release"]
Scope = Literal["home", "roaming", "spend"]


class Line(Struct, omit_defaults=True, gc=False):
    """One step of a charge. The amounts of a record's lines add up to its charge."""

    rule: str
    source: str
    amount: str
    units: int | None = None
    unit: str | None = None
    left: int | None = None
    rate: str | None = None
    band: str | None = None
    percent: str | None = None
    prefix: str | None = None  # with `destination`, of the row in a rate deck
    destination: str | None = None


class BaseRecord(Struct, tag_field="type", omit_defaults=True, gc=False):
    @property
    def type(self) -> str:
        return str(self.__struct_config__.tag)


class Rated(BaseRecord, tag="rated"):
    id: str
    revision: int
    subscriber: str
    account: str
    time: str
    period: str
    usage: str
    plan: str
    charge: str
    delta: str
    currency: str
    catalog: str
    lines: list[Line]
    quantity: int | None = None
    to: str | None = None
    destination: str | None = None
    product: str | None = None
    void: bool = False
    labels: dict[str, str] | None = None


class Notification(BaseRecord, tag="notification"):
    id: str
    kind: NotificationKind
    account: str
    event: str
    time: str
    sequence: int
    allowance: str
    percent: int | None = None
    kbps: int | None = None
    until: str | None = None
    scope: Scope | None = None
    numbers: tuple[str, ...] | None = None


class Rejected(BaseRecord, tag="rejected", kw_only=True):
    reason: Reason
    message: str
    id: str | None = None
    subscriber: str | None = None
    file: str | None = None
    line: int | None = None
    partition: int | None = None
    offset: int | None = None
    payload: str
    payload_base64: str | None = None
    truncated: bool = False


# Where an event came from: a file's name and line, or a partition and offset.
Origin = tuple[str | int, int]


def rejected(
    rejection: Rejection, payload: bytes, origin: Origin, event_id: str | None, subscriber: str | None
) -> Rejected:
    kept = payload[:MAX_EVENT_BYTES]
    record = Rejected(
        reason=rejection.reason,
        message=rejection.message,
        id=event_id,
        subscriber=subscriber,
        payload=kept.decode(errors="replace"),
        truncated=len(kept) < len(payload),
    )
    if record.payload.encode() != kept:
        record.payload_base64 = b64encode(kept).decode()
    source, place = origin
    if isinstance(source, str):
        record.file, record.line = source, place
    else:
        record.partition, record.offset = source, place
    return record
