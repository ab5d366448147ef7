"""Events as they travel: the JSON shapes and their limits. Unknown fields are ignored, and null is absent."""

from typing import Annotated, cast

from msgspec import Meta, Raw, Struct

from rater.model.events import Access, Bearer, Direction, Status, Via

MAX_EVENT_BYTES = 64 * 1024
MAX_SECONDS = 7 * 24 * 3600
MAX_BYTES = 1 << 40
MAX_LABELS = 8
MAX_LABEL_NAME = 64
MAX_LABEL_VALUE = 256

Name = Annotated[str, Meta(min_length=1, max_length=128)]
Time = Annotated[str, Meta(extra_json_schema={"format": "date-time"})]
Count = Annotated[int, Meta(ge=0, le=1_000_000)]
Seconds = Annotated[int, Meta(ge=0, le=MAX_SECONDS)] | Annotated[float, Meta(ge=0, le=MAX_SECONDS)]

# The parser passes over a `Raw` field as it does an unknown one, and the codec reads it if it wants to.
# So an amount never goes through a float, and labels of another shape spoil no event.
ABSENT = cast(Raw, None)


class Envelope(Struct, tag_field="type", kw_only=True, omit_defaults=True, gc=False):
    id: Name
    subscriber: str
    time: Time


class Labelled(Envelope, kw_only=True):
    labels: Raw = ABSENT


class Addressed(Labelled, kw_only=True):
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


class Data(Labelled, tag="data", kw_only=True):
    bytes: Annotated[int, Meta(ge=0, le=MAX_BYTES)]
    roaming: str | None = None


class Hotspot(Labelled, tag="hotspot", kw_only=True):
    seconds: Seconds


class Order(Labelled, tag="order", kw_only=True):
    product: Name


class Cancel(Envelope, tag="cancel", kw_only=True):
    target: Name
    period: Raw = ABSENT


class ChosenOption(Struct, omit_defaults=True):
    id: Name
    numbers: list[str] | None = None
    countries: list[str] | None = None
    paid_numbers: Count | None = None
    fax_number: bool | None = None
    tv_fee: Raw = ABSENT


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
    spend_limit: Raw = ABSENT


class LegacyOption(ChosenOption):
    """Before format 3, `tv_fee` had to be a string."""

    tv_fee: str | None = None  # type: ignore[assignment]


class LegacyAccount(Account, tag="account", kw_only=True):
    options: list[Name | LegacyOption] | None = None  # type: ignore[assignment]


Message = Call | Sms | Mms | Data | Hotspot | Order | Cancel | Account
LegacyMessage = Call | Sms | Mms | Data | Hotspot | Order | Cancel | LegacyAccount
