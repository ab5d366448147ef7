"""From bytes to an event that can be trusted, or to the reason why not; and back."""

import re
from datetime import datetime
from decimal import Decimal
from functools import lru_cache
from math import ceil
from typing import Any

import msgspec

from rater.catalog import Catalog
from rater.model import wire
from rater.model.calendar import DAY
from rater.model.errors import Rejection, quoted
from rater.model.events import PLAIN, Cancel, Choice, Detail, Event, Order, Snapshot, Usage, product_key
from rater.model.numbering import COUNTRIES
from rater.model.records import Origin, Rejected, rejected

_parse = msgspec.json.Decoder(wire.Message).decode
_LONGEST_USUAL_TIME = 40
_HINTS = {
    "type": "one of call, sms, mms, data, hotspot, order, cancel or account",
    "time": "write it as 2016-06-10T10:00:00+02:00",
}


class _Names(msgspec.Struct):
    id: Any = None
    subscriber: Any = None


def malformed(cause: str) -> Rejection:
    return Rejection("malformed", f"{cause}. Correct the event and send it again.")


class Codec:
    def __init__(self, catalog: Catalog) -> None:
        self._catalog = catalog
        self._calendar = catalog.calendar
        self._normalize = catalog.numbering.normalize
        # The events of one second are many, and share its text.
        self._moment = lru_cache(maxsize=4096)(self._checked_moment)
        self._detail = lru_cache(maxsize=4096)(self._checked_detail)

    def decode(self, payload: bytes, received: int) -> Event:
        """Raises a `Rejection`, and nothing else, whatever the payload."""
        message = _message(payload)
        subscriber = self._line(message.subscriber, "subscriber")
        time, month = self._moment(message.time)
        event = self._event(message, subscriber, time, month)
        if time > received + DAY and isinstance(event, Usage | Order):
            raise Rejection(
                "future_time",
                f"It is dated {self._calendar.text(time)}, over 24 hours after it was received. "
                "Check the sender's clock and send it again.",
            )
        return event

    def rejected(self, rejection: Rejection, payload: bytes, origin: Origin) -> Rejected:
        """The record for a payload that may be no event at all."""
        try:
            names = msgspec.json.decode(payload, type=_Names)
        except (msgspec.DecodeError, RecursionError, UnicodeError):
            names = _Names()
        event_id = names.id if isinstance(names.id, str) and 0 < len(names.id) <= 128 else None
        subscriber = self._normalize(names.subscriber) if isinstance(names.subscriber, str) else None
        return rejected(rejection, payload, origin, event_id, subscriber)

    def encode(self, event: Event) -> bytes:
        """JSON that decodes to the same event."""
        head = {"type": event.type, "id": event.id, "subscriber": event.subscriber}
        body = {name: value for name, value in self._body(event).items() if value is not None}
        return msgspec.json.encode({**head, "time": self._calendar.text(event.time), **body})

    def _checked_moment(self, text: str) -> tuple[int, int]:
        """An instant and its month."""
        try:
            moment = msgspec.convert(text, datetime)
        except msgspec.ValidationError as error:
            raise _misshapen(f"{error} - at `time`") from None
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

    def _event(self, message: wire.Message, subscriber: str, time: int, month: int) -> Event:
        event_id = message.id
        if type(message) is wire.Data:
            detail = None if message.roaming is None else self._detail(message.roaming)
            return Usage(event_id, subscriber, time, month, "data", message.bytes, "", detail)
        if type(message) is wire.Call:
            detail = self._detail(
                message.roaming,
                message.network,
                message.direction,
                message.destination,
                message.bearer,
                message.via,
                message.pulses,
            )
            to = self._called(message, subscriber)
            return Usage(event_id, subscriber, time, month, "call", ceil(message.seconds), to, detail)
        if type(message) is wire.Sms or type(message) is wire.Mms:
            detail = self._detail(message.roaming, message.network, message.direction)
            to = self._called(message, subscriber)
            return Usage(
                event_id, subscriber, time, month, "sms" if type(message) is wire.Sms else "mms", 1, to, detail
            )
        if isinstance(message, wire.Hotspot):
            return Usage(event_id, subscriber, time, month, "hotspot", ceil(message.seconds))
        if isinstance(message, wire.Order):
            return Order(event_id, subscriber, time, month, _product(message.product))
        if isinstance(message, wire.Cancel):
            return Cancel(event_id, subscriber, time, month, message.target)
        assert isinstance(message, wire.Account)
        return self._snapshot(message, subscriber, time, month)

    def _line(self, text: str, field: str) -> str:
        number = self._normalize(text)
        if number is None or number[0] != "+":
            raise malformed(f"`{field}` {quoted(text)} is not a whole phone number")
        return number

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
        choices = [self._choice(option, subscriber) for option in account.options or ()]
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
            lines=tuple(sorted(self._line(line, "lines") for line in account.lines or ())),
            alerts=account.alerts is not False,
            promo=bool(account.promo),
            data_mb=account.data_mb,
        )

    def _choice(self, option: str | wire.ChosenOption, subscriber: str) -> Choice:
        if isinstance(option, str):
            return Choice(option)
        return Choice(
            option.id,
            numbers=tuple(sorted(self._number(number, "numbers") for number in option.numbers or ())),
            countries=tuple(sorted(_country(code, "countries") for code in option.countries or ())),
            paid_numbers=1 if option.paid_numbers is None else option.paid_numbers,
            fax_number=bool(option.fax_number),
            tv_fee=None if option.tv_fee is None else self._amount(option.tv_fee, "tv_fee"),
        )

    def _amount(self, text: str, field: str) -> int:
        if not re.fullmatch(r"\d+(\.\d+)?", text, re.ASCII):
            raise malformed(f'`{field}` {quoted(text)} is not a decimal string such as "4500.00"')
        try:
            return self._catalog.currency.minor_units(Decimal(text))
        except ValueError:
            raise malformed(f"`{field}` {quoted(text)} is too large or has too many decimals") from None

    def _body(self, event: Event) -> dict[str, Any]:
        if isinstance(event, Usage):
            measure = {"call": "seconds", "hotspot": "seconds", "data": "bytes"}.get(event.type)
            quantity = {measure: event.quantity} if measure else {}
            return {"to": event.to or None, **quantity, **_said(event.detail or PLAIN)}
        body = _said(event)
        if isinstance(event, Snapshot):
            body["options"] = [self._option(choice) for choice in event.options]
        return {name: value for name, value in body.items() if name not in ("id", "subscriber", "time", "month")}

    def _option(self, choice: Choice) -> dict[str, Any]:
        option = _said(choice)
        if choice.tv_fee is not None:
            option["tv_fee"] = self._catalog.currency.text(choice.tv_fee)
        return option


@lru_cache(maxsize=2)
def codec_for(catalog: Catalog) -> Codec:
    """One for all partitions or shards, which then share what it remembers."""
    return Codec(catalog)


def _message(payload: bytes) -> wire.Message:
    if len(payload) > wire.MAX_EVENT_BYTES:
        raise malformed(f"The event is {len(payload)} bytes long, and the limit is {wire.MAX_EVENT_BYTES}")
    try:
        if not payload.isascii():
            payload.decode()  # the parser would skip bad bytes in a field that it ignores
        message: wire.Message = _parse(payload)
    except UnicodeError:
        raise malformed("The event is not UTF-8") from None
    except RecursionError:
        raise malformed("The JSON is nested too deeply") from None
    except msgspec.ValidationError as error:
        raise _misshapen(str(error)) from None
    except msgspec.DecodeError as error:
        raise malformed(str(error) if payload.strip() else "The message is empty") from None
    return message


def _misshapen(error: str) -> Rejection:
    hint = next((f" ({hint})" for field, hint in _HINTS.items() if f"{field}`" in error), "")
    return malformed(f"Not an event: {error[:200].replace('`$.', '`')}{hint}")


def _product(text: str) -> str:
    key = product_key(text)
    if not 0 < len(key) <= 128:
        raise malformed(f"`product` {quoted(text)} names no product")
    return key


def _no_number(text: str, field: str) -> Rejection:
    return malformed(f"`{field}` {quoted(text)} is not a phone number")


def _country(code: str, field: str) -> str:
    if code.upper() not in COUNTRIES:
        raise malformed(f"`{field}` {quoted(code)} is not an ISO 3166 country code such as AT")
    return code.upper()


def _check_known(value: str | int, field: str, known: Any) -> None:
    if value not in known:
        raise malformed(f"`{field}` {quoted(str(value))} is not one of {', '.join(map(str, known))}")


def _said(struct: msgspec.Struct) -> dict[str, Any]:
    """The fields that differ from their defaults."""
    values = ((field, getattr(struct, field.name)) for field in msgspec.structs.fields(struct))
    return {field.name: value for field, value in values if value != field.default}
