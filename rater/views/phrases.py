"""Figures and records in words, so that the page and the terminal say the same."""

from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal
from typing import Any, NamedTuple

from rater.model.names import is_name
from rater.model.records import Line
from rater.views.balances import Allowance, Balances, Credit, Restriction, SpendLimit, Unit
from rater.views.statement import Item

_USAGE = {"call": "Call", "sms": "SMS", "mms": "MMS", "data": "Data", "hotspot": "Hotspot", "order": "Order"}
_UNITS: dict[str, Unit] = {"call": "second", "hotspot": "second", "data": "byte"}
_RESTRICTED = {"home": "Data", "roaming": "Roaming data", "spend": "Over the spend limit:"}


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


def day(time: str) -> str:
    local = datetime.fromisoformat(time)
    return f"{local.day} {local:%B %Y}"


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
    row = " ".join(filter(None, (line.prefix, line.destination)))
    return ", ".join(filter(None, (f"{units} at {line.rate}{per}", line.band, row)))


def headline(item: Item) -> str:
    what = _USAGE[item.usage]
    if item.product:
        return f"{what} of {item.product}"
    if item.direction == "in":
        return f"{what} from {item.to}" if item.to else f"{what} received"
    return f"{what} to {item.to}" if item.to else what


def particulars(item: Item, own_number: str) -> list[str]:
    """The line is named unless it is the account's own."""
    facts = [
        item.usage in _UNITS and _measured(item.quantity or 0, _UNITS[item.usage]),
        item.destination,
        item.roaming and f"roaming in {item.roaming}",
        item.subscriber != own_number and not is_name(item.subscriber) and f"on {item.subscriber}",
    ]
    return [fact for fact in facts if fact]


def labelled(item: Item) -> str:
    return ", ".join(f"{name}: {value}" for name, value in (item.labels or {}).items())


def restraint(restriction: Restriction) -> str:
    what = _RESTRICTED[restriction.scope]
    how = f"throttled to {restriction.kbps} kbit/s" if restriction.kbps else "blocked"
    return f"{what} {how} from {moment(restriction.since)} until {moment(restriction.until)}"


def gauges(balances: Balances) -> Iterator[Gauge]:
    if balances.spend_limit:
        yield _money_gauge("Spend limit", "Charges beyond the fees", balances.spend_limit, balances.currency)
    for credit in balances.credits:
        title = _title(credit.id) + " cap" * (credit.kind == "discount")
        yield _money_gauge(title, f"{credit.name}, {credit.source}", credit, balances.currency)
    for allowance in balances.allowances:
        yield _allowance_gauge(allowance, balances.as_of)


def _money_gauge(title: str, note: str, balance: Credit | SpendLimit, currency: str) -> Gauge:
    limit = Decimal(balance.limit)
    return Gauge(
        title=title,
        note=note,
        percent=min(int(100 * Decimal(balance.used) / limit), 100) if limit else 100,
        used=f"{money(balance.used)} of {money(balance.limit)} {currency}",
        left=f"{money(balance.left)} {currency} left" if Decimal(balance.left) else "Used up",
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
