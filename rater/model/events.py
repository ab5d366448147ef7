"""Events as the rater understands them: checked, in one spelling, and equal if they mean the same."""

from typing import ClassVar, Literal

from msgspec import Struct

from rater.model.names import is_name

UsageType = Literal["call", "sms", "mms", "data", "hotspot"]
Direction = Literal["out", "in"]
Bearer = Literal["voice", "data", "video"]
Via = Literal["voicemail", "directory", "calling-card", "carrier-select", "third-party-voip"]
Access = Literal["analog", "isdn2", "voip", "cable"]
Status = Literal["active", "suspended", "closed"]
Labels = dict[str, str]

# The order of the fields below is part of the stored format: add new ones last, with a default.


class Detail(Struct, frozen=True, array_like=True, gc=False):
    """What few events say. An event that says none of it has no detail at all."""

    roaming: str | None = None
    network: str | None = None
    destination: str | None = None
    direction: Direction = "out"
    bearer: Bearer = "voice"
    via: Via | None = None
    pulses: int | None = None


PLAIN = Detail()


class BaseEvent(Struct, tag_field="kind", array_like=True, gc=False):
    rank: ClassVar[int]  # among the events of one instant

    id: str
    subscriber: str
    time: int
    month: int


class Usage(BaseEvent, tag=0):
    rank = 2

    type: UsageType
    quantity: int  # seconds, bytes, or 1 message
    to: str = ""
    detail: Detail | None = None
    labels: Labels | None = None


class Order(BaseEvent, tag=1):
    rank = 1
    type: ClassVar[str] = "order"

    product: str
    labels: Labels | None = None


class Cancel(BaseEvent, tag=2):
    rank = 3
    type: ClassVar[str] = "cancel"

    target: str
    period: int | None = None  # the target's month, if it is not the cancel's own

    @property
    def target_month(self) -> int:
        return self.month if self.period is None else self.period


class Choice(Struct, frozen=True, array_like=True, gc=False):
    """An option that an account holds, with its parameters."""

    id: str
    numbers: tuple[str, ...] = ()
    countries: tuple[str, ...] = ()
    paid_numbers: int = 1
    fax_number: bool = False
    tv_fee: int | None = None


class Snapshot(BaseEvent, tag=3):
    """An `account` event: the whole subscription, in force from `time` until the next."""

    rank = 0
    type: ClassVar[str] = "account"

    plan: str
    options: tuple[Choice, ...] = ()
    term: int = 0
    access: Access = "analog"
    cycle_day: int = 1
    status: Status = "active"
    lines: tuple[str, ...] = ()
    alerts: bool = True
    promo: bool = False
    data_mb: int | None = None
    spend_limit: int | None = None

    @property
    def numbers(self) -> tuple[str, ...]:
        """All that the account holds, its own number first. For a named account that is the first of its `lines`."""
        return self.lines if is_name(self.subscriber) else (self.subscriber, *self.lines)

    @property
    def own_number(self) -> str:
        """Empty for a named account that holds no number."""
        if not is_name(self.subscriber):
            return self.subscriber
        return self.lines[0] if self.lines else ""

    @property
    def further_lines(self) -> tuple[str, ...]:
        return self.numbers[1:]


Event = Usage | Order | Cancel | Snapshot
Chargeable = Usage | Order


def position(event: Event) -> tuple[int, int, str, str]:
    """An event's place in the one order of rating that is right."""
    return event.time, event.rank, event.id, event.subscriber


def product_key(product: str) -> str:
    """Subscribers type order codes by hand, so case and spaces do not count."""
    return "".join(product.split()).lower()
