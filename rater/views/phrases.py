"""Figures and records in words, so that the page and the terminal say the same."""

from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal
from typing import Any, NamedTuple

from rater.model.records import Line
from rater.views.balances import Allowance, Balances, Credit, Restriction, Unit
from rater.views.statement import Item

_USAGE = {"call": "Call", "sms": "SMS", "mms": "MMS", "data": "Data", "hotspot": "Hotspot", "order": "Order"}
_UNITS: dict[str, Unit] = {"call": "second", "hotspot": "second", "data": "byte"}


class Gauge(NamedTuple):
    """An allowance or a credit, ready to be drawn as a bar."""

    title: str
    note: str
    percent: int
    used: str
    left: str

    @property
    def level(self) -> str:
        """The steps are those of the threshold notifications."""
        return "spent" if self.percent >= 100 else "low" if self.percent >= 80 else "ample"


def printable(value: Any) -> str:
    """Control and direction characters spelled out, so that an event's id cannot move the cursor."""
    text = "" if value is None else str(value)
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def money(amount: str) -> str:
    return f"{Decimal(amount):,f}"


def moment(time: str) -> str:
    local = datetime.fromisoformat(time)
    return f"{local.day} {local:%b %H:%M}"


def amount_of(usage: str, quantity: int | None) -> str:
    if quantity is None or usage in ("sms", "mms"):
        return ""
    if usage != "data":
        return f"{quantity // 3600}:{quantity // 60 % 60:02}:{quantity % 60:02}".removeprefix("0:")
    for name, size in (("GB", 1 << 30), ("MB", 1 << 20), ("kB", 1 << 10)):
        if quantity >= size:
            return f"{quantity / size:.1f} {name}"
    return f"{quantity} B"


def working(line: Line) -> str:
    """A line's arithmetic, in words."""
    if line.percent:
        return f"{line.percent}% off"
    if line.units is None:
        return ""
    unit = line.unit or "unit"
    units = f"{line.units:,} of {unit}" if unit[0].isdigit() else f"{line.units:,} {unit}{'s' * (line.units != 1)}"
    if line.left is not None:
        return f"{units} included, {line.left:,} left"
    per = " a minute" if unit == "second" else ""
    return f"{units} at {line.rate}{per}" + (f", {line.band}" if line.band else "")


def headline(item: Item) -> str:
    what = _USAGE[item.usage]
    if item.product:
        return f"{what} of {item.product}"
    if item.direction == "in":
        return f"{what} from {item.to}" if item.to else f"{what} received"
    return f"{what} to {item.to}" if item.to else what


def particulars(item: Item, account: str) -> list[str]:
    facts = [
        item.usage in _UNITS and _measured(item.quantity or 0, _UNITS[item.usage]),
        item.destination,
        item.roaming and f"roaming in {item.roaming}",
        item.subscriber != account and f"on {item.subscriber}",
    ]
    return [fact for fact in facts if fact]


def restraint(restriction: Restriction) -> str:
    what = "Roaming data" if restriction.scope == "roaming" else "Data"
    how = f"throttled to {restriction.kbps} kbit/s" if restriction.kbps else "blocked"
    return f"{what} {how} from {moment(restriction.since)} until {moment(restriction.until)}"


def gauges(balances: Balances) -> Iterator[Gauge]:
    for credit in balances.credits:
        yield _credit_gauge(credit, balances.currency)
    for allowance in balances.allowances:
        yield _allowance_gauge(allowance, balances.as_of)


def _credit_gauge(credit: Credit, currency: str) -> Gauge:
    limit = Decimal(credit.limit)
    return Gauge(
        title=_title(credit.id) + " cap" * (credit.kind == "discount"),
        note=f"{credit.name}, {credit.source}",
        percent=min(int(100 * Decimal(credit.used) / limit), 100) if limit else 100,
        used=f"{money(credit.used)} of {money(credit.limit)} {currency}",
        left=f"{money(credit.left)} {currency} left" if Decimal(credit.left) else "Used up",
    )


def _allowance_gauge(allowance: Allowance, as_of: str) -> Gauge:
    unit, limit = allowance.unit, allowance.limit
    ended = datetime.fromisoformat(allowance.until) <= datetime.fromisoformat(as_of)
    until = "" if allowance.kind == "allowance" else f", {'ended' if ended else 'until'} {moment(allowance.until)}"
    used = f"{allowance.used:,}" if unit == "message" else _measured(allowance.used, unit)
    return Gauge(
        title="Roaming pass" if allowance.kind == "pass" else _title(allowance.id),
        note=f"{allowance.name}, {allowance.source}",
        percent=min(100 * allowance.used // limit, 100) if limit else 100,
        used=f"{used} of {_measured(limit, unit)}{until}",
        left=f"{_measured(allowance.left, unit)} {'unused' if ended else 'left'}" if allowance.left else "Used up",
    )


def _title(rule: str) -> str:
    return rule.rpartition("/")[2].replace("-", " ").capitalize()


def _measured(quantity: int, unit: Unit) -> str:
    if unit == "byte":
        return amount_of("data", quantity).replace(".0 ", " ")
    if unit == "message":
        return f"{quantity:,} message{'s' * (quantity != 1)}"
    minutes, seconds = divmod(quantity, 60)
    return " ".join(f"{count:,} {name}" for count, name in ((minutes, "min"), (seconds, "s")) if count) or "0 min"
