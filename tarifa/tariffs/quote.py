"""One charge: the first event of a month, on an account made up for it."""

import re
from collections.abc import Mapping, Sequence
from datetime import datetime
from decimal import Decimal
from math import ceil
from typing import Any

import msgspec

from rater.catalog import Catalog
from rater.catalog.mistakes import unknown
from rater.engine.account import Account, rated
from rater.engine.codec import codec_for
from rater.engine.counters import Counters
from rater.engine.validation import validation_error
from rater.model.calendar import FOREVER
from rater.model.errors import Rejection, TarifaError, quoted
from rater.model.events import Event, Snapshot, Usage
from rater.model.records import Rated, Rejected, rejected
from tarifa.tariffs.trial import on_any_term, sample_lines

_DURATION = re.compile(r"(?:(\d{1,9})h)?(?:(\d{1,9})m(?:in)?)?(?:(\d{1,9})s?)?", re.ASCII)
_CLOCK = re.compile(r"(?:(\d{1,9}):)?(\d{1,9}):([0-5]\d)", re.ASCII)
_SIZE = re.compile(r"(\d{1,15}(?:\.\d{1,9})?)([kmg]?)b?", re.ASCII)


def quote(
    catalog: Catalog, plan: str, options: Sequence[str], caller: str | None, usage: Mapping[str, Any]
) -> Rated | Rejected:
    """`usage` is an event without `id` and `subscriber`. An option is `ID` or `ID=VALUE,VALUE`."""
    if plan not in catalog.plans:
        raise TarifaError(unknown("plan", plan, catalog.plans))
    kind = catalog.plans[plan].spec.line
    caller = caller or next(sample_lines(catalog, kind), None)
    if caller is None:
        raise TarifaError(f'the catalog has no numbers for {plan}: give a range `line = "{kind}"`')
    head = {"id": "quote", "subscriber": caller}
    event = _decode(catalog, {**head, **usage})
    assert isinstance(event, Usage)
    held = {"type": "account", "plan": plan, "options": [_option(catalog, text) for text in options]}
    month_start = catalog.calendar.text(catalog.calendar.midnight(event.month))
    snapshot = _valid(catalog, _decode(catalog, {**head, **held, "time": month_start}))
    account = Account(catalog, event.subscriber, [snapshot], Counters({}))
    try:
        return rated(catalog, account.number, event, account.rate(event), 0, 0)
    except Rejection as rejection:
        return rejected(rejection, codec_for(catalog).encode(event), ("<quote>", 1), event.id, event.subscriber)


def parse_duration(text: str) -> int:
    plain = "".join(text.lower().split())
    found = _CLOCK.fullmatch(plain) or _DURATION.fullmatch(plain)
    if not (found and plain):
        raise TarifaError(f"{quoted(text)} is not a duration; write it as 90s, 5m, 1h30m or 1:30:00")
    hours, minutes, seconds = (int(part or 0) for part in found.groups())
    return hours * 3600 + minutes * 60 + seconds


def parse_size(text: str) -> int:
    found = _SIZE.fullmatch("".join(text.lower().split()))
    if not found:
        raise TarifaError(f"{quoted(text)} is not a volume; write it as 500kB, 20MB or 1.5GB")
    return ceil(Decimal(found[1]) * (1 << 10 * " kmg".index(found[2] or " ")))


def parse_time(text: str) -> datetime:
    try:
        return datetime.fromisoformat(text.strip())
    except ValueError:
        raise TarifaError(f'{quoted(text)} is not a time; write it as "2016-06-02 10:00"') from None


def _option(catalog: Catalog, text: str) -> dict[str, Any]:
    name, _, values = text.partition("=")
    if name not in catalog.options:
        raise TarifaError(unknown("option", name, catalog.options))
    spec = catalog.options[name].spec
    if not (spec.countries or spec.numbers):
        if values:
            raise TarifaError(f"{name} takes no numbers or countries: write --option {name}")
        return {"id": name}
    parameter = "countries" if spec.countries else "numbers"
    if not values:
        raise TarifaError(f"{name} needs its {parameter}: write --option {name}=FIRST,SECOND")
    return {"id": name, parameter: [value.strip() for value in values.split(",")]}


def _decode(catalog: Catalog, fields: Mapping[str, Any]) -> Event:
    try:
        # Nothing is too far in the future: a price that holds from next year must be open to a quote.
        return codec_for(catalog).decode(msgspec.json.encode(fields), received=FOREVER)
    except Rejection as rejection:
        raise _cannot_quote(rejection) from None
    except UnicodeError:
        raise TarifaError("cannot quote: an argument is not UTF-8") from None


def _valid(catalog: Catalog, snapshot: Event) -> Snapshot:
    assert isinstance(snapshot, Snapshot)
    if valid := on_any_term(catalog, snapshot):
        return valid
    rejection = validation_error(catalog, snapshot)
    assert rejection
    raise _cannot_quote(rejection)


def _cannot_quote(rejection: Rejection) -> TarifaError:
    """With the cause only: the remedy that follows it is for the sender of an event."""
    return TarifaError(f"cannot quote: {rejection.message.rsplit('. ', 1)[0].removeprefix('Invalid snapshot: ')}")
