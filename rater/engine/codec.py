"""From bytes to an event that can be trusted, or to the reason why not; and back."""

import re
from datetime import datetime
from decimal import Decimal
from functools import lru_cache, partial
from math import ceil
from typing import Any

import msgspec
from msgspec import Raw

from rater.catalog import Catalog
from rater.engine.encoding import encode_event
from rater.engine.payload import heading_of, labels_of, malformed, misshapen, parse, parse_legacy, unframed, value_of
from rater.model import wire
from rater.model.calendar import DAY, SECOND, parse_period
from rater.model.errors import Rejection, TarifaError, quoted
from rater.model.events import PLAIN, Cancel, Choice, Detail, Event, Order, Snapshot, Usage, product_key
from rater.model.names import account_name, is_name, not_a_subscriber
from rater.model.numbering import COUNTRIES
from rater.model.records import Origin, Rejected, rejected

__all__ = ["Codec", "codec_for", "malformed"]

_LONGEST_USUAL_TIME = 40
_INTO_THE_HOUR = {f":{m:02}:{s:02}": (m * 60 + s) * SECOND for m in range(60) for s in range(60)}
_NOTHING_SAID = (None,) * 7
_OFFSET_SIGNS = ("+", "-", "Z")


class Codec:
    """With `legacy`, it reads events as they were read before format 3, so that an older log rebuilds as it was.

    It then takes no frame, no named account and no amount that is a JSON number, and it ignores `labels`,
    `period` and `spend_limit`.
    """

    def __init__(self, catalog: Catalog, legacy: bool = False) -> None:
        self._catalog = catalog
        self._legacy = legacy
        self._parse = parse_legacy if legacy else parse
        self._calendar = catalog.calendar
        self._normalize = catalog.numbering.normalize
        # The events of one second are many, and share its text.
        self._moment = lru_cache(maxsize=4096)(self._moment_by_hour)
        self._hour = lru_cache(maxsize=4096)(self._checked_moment)
        self._detail = lru_cache(maxsize=4096)(self._checked_detail)

    def decode(self, payload: bytes, received: int) -> Event:
        """Raises a `Rejection`, and nothing else, whatever the payload."""
        message = self._parse(payload)
        subscriber = self._normalize(message.subscriber)
        if subscriber is None or subscriber[0] != "+":
            subscriber = self._name(message.subscriber)
        time, month = self._moment(message.time)
        if type(message) is wire.Data:  # half of all events
            detail = None if message.roaming is None else self._detail(message.roaming)
            event: Usage | Order = Usage(message.id, subscriber, time, month, "data", message.bytes, "", detail)
        elif type(message) is wire.Call:
            event = self._call(message, subscriber, time, month)
        elif isinstance(message, wire.Labelled):
            event = self._chargeable(message, subscriber, time, month)
        elif isinstance(message, wire.Cancel):
            return Cancel(message.id, subscriber, time, month, message.target, self._period(message.period, month))
        else:
            return self._snapshot(message, subscriber, time, month)
        if time > received + DAY:
            raise Rejection(
                "future_time",
                f"It is dated {self._calendar.text(time)}, over 24 hours after it was received. "
                "Check the sender's clock and send it again.",
            )
        if message.labels and not self._legacy:
            event.labels = labels_of(message.labels)
        return event

    def rejected(self, rejection: Rejection, payload: bytes, origin: Origin) -> Rejected:
        """The record for a payload that may be no event at all."""
        subscriber, event_id, _ = self._heading(payload)
        return rejected(rejection, payload, origin, event_id, subscriber)

    def whereabouts(self, payload: bytes) -> tuple[str, str, int] | None:
        """The subscriber, id and month of a rejected payload, if all three can be read."""
        subscriber, event_id, time = self._heading(payload)
        if not (subscriber and event_id and isinstance(time, str)):
            return None
        try:
            return subscriber, event_id, self._moment(time)[1]
        except Rejection:
            return None

    def encode(self, event: Event) -> bytes:
        """JSON that decodes to the same event."""
        return encode_event(self._catalog, event)

    def _heading(self, payload: bytes) -> tuple[str | None, str | None, Any]:
        heading = heading_of(payload if self._legacy else unframed(payload))
        event_id = heading.id if isinstance(heading.id, str) and 0 < len(heading.id) <= 128 else None
        text = heading.subscriber if isinstance(heading.subscriber, str) else ""
        subscriber = self._normalize(text) or (None if self._legacy else account_name(text))
        return subscriber, event_id, value_of(heading.time)

    def _name(self, text: str) -> str:
        """A subscriber that is no whole number."""
        if self._legacy:
            raise _no_whole_number(text, "subscriber")
        if name := account_name(text):
            return name
        raise malformed(f"`subscriber` {not_a_subscriber(text)}")

    def _period(self, field: Raw, own_month: int) -> int | None:
        period = None if self._legacy else value_of(field)
        if period is None:
            return None
        try:
            month = parse_period(period if isinstance(period, str) else _as_written(field))
        except TarifaError as error:
            raise malformed(f"`period` {error}") from None
        return None if month == own_month else month

    def _moment_by_hour(self, text: str) -> tuple[int, int]:
        """The usual time has whole seconds and an offset. Only its hour then needs parsing, which many share."""
        into_hour, offset = _INTO_THE_HOUR.get(text[13:19]), text[19:]
        if into_hour is None or offset[:1] not in _OFFSET_SIGNS or not "1973" < text < "8998":
            return self._checked_moment(text)
        instant = self._hour(f"{text[:13]}:00:00{offset}")[0] + into_hour
        return instant, self._calendar.month_of(instant)

    def _checked_moment(self, text: str) -> tuple[int, int]:
        """An instant and its month."""
        try:
            moment = msgspec.convert(text, datetime)
        except msgspec.ValidationError as error:
            raise misshapen(f"{error} - at `time`") from None
        if not 1971 < moment.year < 8999:
            self._check_year(moment)
        if len(text) > _LONGEST_USUAL_TIME:
            self._moment.cache_clear()  # or endless decimals could fill the memory
        instant = self._calendar.instant(moment)
        return instant, self._calendar.month_of(instant)

    def _check_year(self, moment: datetime) -> None:
        """By the local year, which an offset can change: `encode` writes local time, and that must decode."""
        calendar = self._calendar
        year = calendar.local(calendar.instant(moment)).year if 1970 <= moment.year <= 9000 else moment.year
        if not 1971 <= year < 9000:
            raise malformed(f"`time` cannot be in the year {year}")

    def _call(self, call: wire.Call, subscriber: str, time: int, month: int) -> Usage:
        said = call.roaming, call.network, call.direction, call.destination, call.bearer, call.via, call.pulses
        detail = None if said == _NOTHING_SAID else self._detail(*said)
        to = self._called(call, subscriber)
        return Usage(call.id, subscriber, time, month, "call", ceil(call.seconds), to, detail)

    def _chargeable(self, message: wire.Labelled, subscriber: str, time: int, month: int) -> Usage | Order:
        event_id = message.id
        if type(message) is wire.Sms or type(message) is wire.Mms:
            detail = self._detail(message.roaming, message.network, message.direction)
            to = self._called(message, subscriber)
            return Usage(
                event_id, subscriber, time, month, "sms" if type(message) is wire.Sms else "mms", 1, to, detail
            )
        if isinstance(message, wire.Hotspot):
            return Usage(event_id, subscriber, time, month, "hotspot", ceil(message.seconds))
        assert isinstance(message, wire.Order)
        return Order(event_id, subscriber, time, month, _product(message.product))

    def _called(self, message: wire.Addressed, subscriber: str) -> str:
        if not message.to:
            if message.direction == "in":
                return ""
            raise malformed("`to` is missing; only an incoming event may leave it out")
        number = self._normalize(message.to, subscriber)
        if number is None:
            raise _no_number(message.to, "to")
        return number

    def _number(self, text: str, field: str) -> str:
        number = self._normalize(text)
        if number is None:
            raise _no_number(text, field)
        return number

    def _checked_detail(
        self,
        roaming: str | None,
        network: str | None = None,
        direction: Any = None,
        destination: str | None = None,
        bearer: Any = None,
        via: Any = None,
        pulses: int | None = None,
    ) -> Detail | None:
        catalog = self._catalog
        if roaming is not None:
            roaming = _country(roaming, "roaming")
        if network is not None:
            _check_known(network, "network", catalog.networks)
            network = catalog.networks[network]
        if destination is not None:
            _check_known(destination, "destination", catalog.destinations)
        abroad = None if roaming == catalog.country else roaming
        detail = Detail(abroad, network, destination, direction or "out", bearer or "voice", via, pulses)
        return None if detail == PLAIN else detail

    def _snapshot(self, account: wire.Account, subscriber: str, time: int, month: int) -> Snapshot:
        _check_known(account.term or 0, "term", self._catalog.terms)
        choices = [self._choice(option) for option in account.options or ()]
        return Snapshot(
            account.id,
            subscriber,
            time,
            month,
            plan=account.plan,
            options=tuple(sorted(choices, key=lambda choice: choice.id)),
            term=account.term or 0,
            access=account.access or "analog",
            cycle_day=account.cycle_day or 1,
            status=account.status or "active",
            lines=self._lines(account.lines or [], subscriber),
            alerts=account.alerts is not False,
            promo=bool(account.promo),
            data_mb=account.data_mb,
            spend_limit=None if self._legacy else self._amount(account.spend_limit, "spend_limit"),
        )

    def _lines(self, texts: list[str], subscriber: str) -> tuple[str, ...]:
        """Sorted, since their order means nothing; except that a named account's first is its own number."""
        lines = []
        for text in texts:
            if (number := self._catalog.numbering.whole_number(text)) is None:
                raise _no_whole_number(text, "lines")
            lines.append(number)
        own = 1 if is_name(subscriber) else 0
        return (*lines[:own], *sorted(lines[own:]))

    def _choice(self, option: str | wire.ChosenOption) -> Choice:
        if isinstance(option, str):
            return Choice(option)
        return Choice(
            option.id,
            numbers=tuple(sorted(self._number(number, "numbers") for number in option.numbers or ())),
            countries=tuple(sorted(_country(code, "countries") for code in option.countries or ())),
            paid_numbers=1 if option.paid_numbers is None else option.paid_numbers,
            fax_number=bool(option.fax_number),
            tv_fee=self._amount(option.tv_fee, "tv_fee"),
        )

    def _amount(self, given: Raw | str | None, field: str) -> int | None:
        """Minor units, from a decimal string or a JSON number."""
        value = value_of(given) if isinstance(given, Raw) else given
        if value is None:
            return None
        text = value if isinstance(value, str) else _as_written(given)
        is_number = isinstance(value, int | Decimal) and text[0].isdigit()
        if not (is_number or re.fullmatch(r"\d+(\.\d+)?", text, re.ASCII)):
            raise malformed(f'`{field}` {quoted(text)} is not a decimal string such as "4500.00"')
        try:
            return self._catalog.currency.minor_units(Decimal(text))
        except ValueError:
            raise malformed(f"`{field}` {quoted(text)} is too large or has too many decimals") from None


def codec_for(catalog: Catalog, legacy: bool = False) -> Codec:
    """One for all partitions or shards, which then share what it remembers."""
    return _legacy_codec(catalog) if legacy else _codec(catalog)


_codec = lru_cache(maxsize=2)(Codec)
_legacy_codec = lru_cache(maxsize=2)(partial(Codec, legacy=True))


def _as_written(field: Any) -> str:
    return bytes(field).decode()


def _product(text: str) -> str:
    key = product_key(text)
    if not 0 < len(key) <= 128:
        raise malformed(f"`product` {quoted(text)} names no product")
    return key


def _no_whole_number(text: str, field: str) -> Rejection:
    return malformed(f"`{field}` {quoted(text)} is not a whole phone number")


def _no_number(text: str, field: str) -> Rejection:
    return malformed(f"`{field}` {quoted(text)} is not a phone number")


def _country(code: str, field: str) -> str:
    if code.upper() not in COUNTRIES:
        raise malformed(f"`{field}` {quoted(code)} is not an ISO 3166 country code such as AT")
    return code.upper()


def _check_known(value: str | int, field: str, known: Any) -> None:
    if value not in known:
        raise malformed(f"`{field}` {quoted(str(value))} is not one of {', '.join(map(str, known))}")
