"""Ledgers as bytes: MessagePack arrays, whose field order is the format.

Raise FORMAT for any change that an earlier release could not read, and keep reading the earlier ones.
"""

import zlib
from bisect import bisect_right
from collections.abc import Sequence

import msgspec
from msgspec import Struct

from rater.catalog import Catalog, compile_source
from rater.catalog.compiled import CatalogSource
from rater.ledger.context import Context
from rater.ledger.entries import Entry, RejectedId, Row
from rater.ledger.id_filter import IdFilter
from rater.ledger.ledger import Ledger
from rater.ledger.profile import MonthState, Profile
from rater.model.errors import TarifaError
from rater.model.events import Detail, Usage, UsageType

FORMAT = 3
LAST_LEGACY_FORMAT = 2  # see rater/ledger/legacy.py

# Since format 2 a long profile is deflated, for its months are much alike. No MessagePack begins with this byte.
_DEFLATED = b"\xc1"
_LONGEST_PLAIN = 256
_NO_HEADER = -zlib.MAX_WBITS
# Deflate's dictionary: what most profiles say, as MessagePack. It is part of the format, to the byte.
_USUAL = (
    b"\xa8throttle\xa7release\xa7roaming\xa4home/credit/minutes/data@1"
    b"\x90\x00\xa6analog\x01\xa6active\x90\xc3\xc2\xc0\xff\x00\xc0\xc0\xc2\xc0\xc2\xc0"
    b"\xa3sms\x92\xa4data\x92\xcd\xc0\xc0\x90\x83\xa4call\x92\xcc"
)

_TYPES: tuple[UsageType, ...] = ("call", "sms", "mms", "data", "hotspot")
_TYPE_CODES = {name: code for code, name in enumerate(_TYPES)}


class _Row(Struct, tag=1, array_like=True, omit_defaults=True, gc=False):
    """The short form of nearly every entry: the account's own usage, rated once, on the plan in force at its time."""

    id: str
    time: int
    usage: int
    quantity: int
    partition: int
    offset: int
    charge: int
    to: str
    detail: Detail | None
    labels: dict[str, str] | None = None


encode = msgspec.msgpack.Encoder().encode
_profile = msgspec.msgpack.Decoder(Profile).decode
decode_state = msgspec.msgpack.Decoder(MonthState).decode
_row = msgspec.msgpack.Decoder(_Row | Entry | RejectedId).decode


def require_readable(stored: int, where: str) -> None:
    if stored > FORMAT:
        raise TarifaError(
            f"{where} holds format {stored}, and this release of Tarifa reads up to {FORMAT}. Upgrade Tarifa."
        )


def encode_profile(profile: Profile) -> bytes:
    plain = encode(profile)
    if len(plain) <= _LONGEST_PLAIN:
        return plain
    deflater = zlib.compressobj(wbits=_NO_HEADER, zdict=_USUAL)
    return _DEFLATED + deflater.compress(plain) + deflater.flush()


def decode_profile(stored: bytes) -> Profile:
    if stored.startswith(_DEFLATED):
        stored = zlib.decompressobj(_NO_HEADER, _USUAL).decompress(stored[1:])
    return _profile(stored)


def decode_ledger(context: Context, number: str, profile: bytes, state: bytes, id_filter: IdFilter | None) -> Ledger:
    return Ledger(context, number, decode_profile(profile), decode_state(state), id_filter or b"")


def encode_row(ledger: Ledger, row: Row) -> bytes:
    # A short row names no plan, so it is not used while the snapshots are ahead of the charges.
    if type(row) is Entry and not row.revision and row.status == "rated" and not ledger.profile.replay:
        event = row.event
        if type(event) is Usage and event.subscriber == ledger.number:
            return short_row(event, row.partition, row.offset, row.charge)
    return encode(row)


def short_row(event: Usage, partition: int, offset: int, charge: int) -> bytes:
    usage, quantity = _TYPE_CODES[event.type], event.quantity
    return encode(
        _Row(event.id, event.time, usage, quantity, partition, offset, charge, event.to, event.detail, event.labels)
    )


def decode_rows(ledger: Ledger, month: int, rows: Sequence[bytes]) -> list[Row]:
    number, rated_plans = ledger.number, ledger.rated_plans()
    starts, plans = [start for start, _ in rated_plans], [None, *(plan for _, plan in rated_plans)]

    def in_full(row: _Row) -> Entry:
        usage = Usage(row.id, number, row.time, month, _TYPES[row.usage], row.quantity, row.to, row.detail, row.labels)
        # Had the plan changed since, a revision would have followed this row.
        return Entry(usage, row.partition, row.offset, 0, row.charge, plans[bisect_right(starts, row.time)])

    return [in_full(row) if isinstance(row, _Row) else row for row in map(_row, rows)]


def encode_catalog(catalog: Catalog) -> bytes:
    return zlib.compress(msgspec.json.encode(catalog.source))


def decode_catalog(packed: bytes, version: str) -> Catalog:
    catalog = compile_source(msgspec.json.decode(zlib.decompress(packed), type=CatalogSource))
    catalog.version = version  # it keeps its name, even if a later release would derive another
    return catalog
