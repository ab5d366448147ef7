"""Events as they travel: the JSON shapes and their limits. Unknown fields are ignored, and null is absent."""

from typing import Annotated

from msgspec import Meta, Struct

from rater.model.events import Access, Bearer, Direction, Status, Via

MAX_EVENT_BYTES = 64 * 1024
MAX_SECONDS = 7 * 24 * 3600
MAX_BYTES = 1 << 40

Name = Annotated[str, Meta(min_length=1, max_length=128)]
Time = Annotated[str, Meta(extra_json_schema={"format": "date-time"})]
Count = Annotated[int, Meta(ge=0, le=1_000_000)]
Seconds = Annotated[int, Meta(ge=0, le=MAX_SECONDS)] | Annotated[float, Meta(ge=0, le=MAX_SECONDS)]


class Envelope(Struct, tag_field="type", kw_only=True, omit_defaults=True, gc=False):
    id: Name
    subscriber: str
    time: Time


class Addressed(Envelope, kw_only=True):
    to: str | None = None
    network: str | None = None
    roaming: str | None = None
    direction: Direction | None = None


class Call(Addressed, tag="call", kw_only=True):
    seconds: Seconds
    destination: str | None = None
    bearer: Bearer | None = None
    via: Via | None = None
    pulses: Count | None = None


class Sms(Addressed, tag="sms"):
    pass


class Mms(Addressed, tag="mms"):
    pass


class Data(Envelope, tag="data", kw_only=True):
    bytes: Annotated[int, Meta(ge=0, le=MAX_BYTES)]
    roaming: str | None = None


class Hotspot(Envelope, tag="hotspot", kw_only=True):
    seconds: Seconds


class Order(Envelope, tag="order", kw_only=True):
    product: Name


class Cancel(Envelope, tag="cancel", kw_only=True):
    target: Name


class ChosenOption(Struct, omit_defaults=True):
    id: Name
    numbers: list[str] | None = None
    countries: list[str] | None = None
    paid_numbers: Count | None = None
    fax_number: bool | None = None
    tv_fee: str | None = None


class Account(Envelope, tag="account", kw_only=True):
    plan: Name
    term: Count | None = None
    access: Access | None = None
    options: list[Name | ChosenOption] | None = None
    lines: list[str] | None = None
    cycle_day: Annotated[int, Meta(ge=1, le=28)] | None = None
    status: Status | None = None
    alerts: bool | None = None
    promo: bool | None = None
    data_mb: Annotated[int, Meta(ge=0, le=1 << 30)] | None = None


Message = Call | Sms | Mms | Data | Hotspot | Order | Cancel | Account
