"""An account's final invoices, compressed together: each is much like the one before.

An invoice is kept as the very JSON that was published, so no later release can give it a different wording.
"""

import time
import zlib
from collections.abc import Mapping

import msgspec
from cramjam import zstd
from msgspec import Raw, Struct
from msgspec.structs import replace

from rater.ledger.retention import INVOICE_DAYS
from rater.model.invoices import Invoice, InvoiceLine

_DAY_SECONDS = 24 * 3600
KEPT_SECONDS = (INVOICE_DAYS + 1) * _DAY_SECONDS

_ZSTD = b"\x28\xb5\x2f\xfd"  # no zlib stream, which is what format 2 stored, begins like this


class Filed(Struct, array_like=True, gc=False):
    last_day: int  # since 1970
    json: bytes


class _FiledInFormat2(Struct, array_like=True):
    last_day: int
    invoice: Raw


_decode = msgspec.msgpack.Decoder(dict[str, Filed]).decode
_decode_invoice = msgspec.json.Decoder(Invoice).decode


def today() -> int:
    return int(time.time()) // _DAY_SECONDS


def with_invoices(archive: bytes | None, by_period: Mapping[str, bytes], day: int) -> bytes:
    """Those that have had their time are left out. If no invoice is added any more, the whole archive expires."""
    filed = {period: held for period, held in filed_in(archive).items() if day <= held.last_day}
    filed |= {period: Filed(day + INVOICE_DAYS, json) for period, json in by_period.items()}
    return bytes(zstd.compress(msgspec.msgpack.encode(filed), level=1))


def invoice_in(archive: bytes | None, period: str) -> Invoice | None:
    filed = filed_in(archive).get(period)
    return decode_invoice(filed.json) if filed else None


def decode_invoice(json: bytes) -> Invoice:
    """One from before format 3 gains the fields that every invoice has now. Nothing that it says changes."""
    invoice = _decode_invoice(json)
    return replace(invoice, final=True, lines=list(map(_with_kind, invoice.lines)))


def _with_kind(line: InvoiceLine) -> InvoiceLine:
    if line.kind:
        return line
    return replace(line, kind="usage" if not line.rule else "discount" if line.amount.startswith("-") else "fee")


def filed_in(archive: bytes | None) -> dict[str, Filed]:
    if not archive:
        return {}
    if archive.startswith(_ZSTD):
        return _decode(zstd.decompress(archive))
    listed = msgspec.json.decode(zlib.decompress(archive), type=list[_FiledInFormat2])
    return {_decode_invoice(held.invoice).period: Filed(held.last_day, bytes(held.invoice)) for held in listed}
