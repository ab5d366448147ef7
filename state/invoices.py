"""An account's closed invoices, compressed together: each is much like the one before."""

import time
import zlib
from collections.abc import Iterable

import msgspec
from msgspec import Struct

from rater.model.invoices import Invoice

KEPT_DAYS = 732  # 24 months, however they fall
_DAY_SECONDS = 24 * 3600
KEPT_SECONDS = (KEPT_DAYS + 1) * _DAY_SECONDS


class _Filed(Struct, array_like=True):
    last_day: int  # since 1970
    invoice: Invoice


_decode = msgspec.json.Decoder(list[_Filed]).decode


def today() -> int:
    return int(time.time()) // _DAY_SECONDS


def with_invoices(archive: bytes | None, closed: Iterable[Invoice], day: int) -> bytes:
    """Those that have had their time are left out. If no month closes any more, the whole archive expires."""
    filed = {held.invoice.period: held for held in _opened(archive) if day <= held.last_day}
    filed |= {invoice.period: _Filed(day + KEPT_DAYS, invoice) for invoice in closed}
    return zlib.compress(msgspec.json.encode(list(filed.values())))


def invoice_in(archive: bytes | None, period: str) -> Invoice | None:
    return next((held.invoice for held in _opened(archive) if held.invoice.period == period), None)


def _opened(archive: bytes | None) -> list[_Filed]:
    return _decode(zlib.decompress(archive)) if archive else []
