"""A journal's rows as bytes: one by one in an account's tail, and by column in a segment, which never changes."""

import re
import zlib
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, groupby, repeat
from math import gcd
from operator import sub

import msgspec
from msgspec import Struct
from msgspec.structs import astuple

from rater.ledger.entries import Entry, RejectedId, Row
from rater.ledger.ledger import Ledger, SealedMonth
from rater.model.events import Detail, Usage, UsageType
from state.format import deflate, encode, inflate

MOST_ROWS = 1024  # of a segment

# No MessagePack begins with the byte c1, so no single row does, as formats 1 and 2 listed them.
_MARK = b"\xc1"
_ROWS, _SEAL = _MARK + b"r", _MARK + b"s"
_UUIDS = re.compile(r"(?:[0-9a-f]{8}-[0-9a-f]{4}-[0-9a-f]{4}-[0-9a-f]{4}-[0-9a-f]{12},)+")
_TYPES: tuple[UsageType, ...] = ("call", "sms", "mms", "data", "hotspot")
TYPE_CODES = {name: code for code, name in enumerate(_TYPES)}


class ShortRow(Struct, tag=1, array_like=True, omit_defaults=True, gc=False):
    """The short form of nearly every entry: the account's own usage, rated on the plan in force at its time."""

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
    revision: int = 0


StoredRow = ShortRow | Entry | RejectedId


class _Times(Struct, array_like=True, gc=False):
    """The first columns of a segment, which are enough to tell how far in time it reaches."""

    others: dict[int, Entry | RejectedId]  # the rows that are not short, by their place among all
    time_unit: int = 1
    ids: Sequence[str] = ()  # none if all are UUIDs: those do not compress, and are kept apart as 16 bytes each
    time_steps: Sequence[int] = ()


class _Columns(_Times):
    usages: Sequence[int] = ()
    quantities: Sequence[int] = ()
    partitions: Sequence[int] = ()
    offset_steps: Sequence[int] = ()
    charges: Sequence[int] = ()
    tos: Sequence[str] = ()
    details: Sequence[Detail | None] = ()
    labels: Sequence[dict[str, str] | None] = ()
    revisions: Sequence[int] = ()


_decode_row = msgspec.msgpack.Decoder(StoredRow).decode
_decode_tail = msgspec.msgpack.Decoder(list[tuple[int, StoredRow]]).decode
_decode_halves = msgspec.msgpack.Decoder(tuple[bytes, bytes]).decode
_decode_columns = msgspec.msgpack.Decoder(_Columns).decode
_decode_times = msgspec.msgpack.Decoder(_Times).decode
_decode_seal = msgspec.msgpack.Decoder(SealedMonth).decode


def stored_form(ledger: Ledger, row: Row) -> StoredRow:
    # A short row names no plan, so it is not used while the snapshots are ahead of the charges.
    if type(row) is not Entry or row.status != "rated" or ledger.profile.replay:
        return row
    event = row.event
    if type(event) is not Usage or event.subscriber != ledger.number:
        return row
    first = event.id, event.time, TYPE_CODES[event.type], event.quantity, row.partition, row.offset
    return ShortRow(*first, row.charge, event.to, event.detail, event.labels, row.revision)


def in_full(ledger: Ledger, month: int, rows: Iterable[StoredRow]) -> list[Row]:
    number, rated_plans = ledger.number, ledger.rated_plans()
    starts, plans = [start for start, _ in rated_plans], [None, *(plan for _, plan in rated_plans)]

    def entry(row: ShortRow) -> Entry:
        usage = Usage(row.id, number, row.time, month, _TYPES[row.usage], row.quantity, row.to, row.detail, row.labels)
        # Had the plan changed since, a revision would have followed this row.
        return Entry(usage, row.partition, row.offset, row.revision, row.charge, plans[bisect_right(starts, row.time)])

    return [entry(row) if isinstance(row, ShortRow) else row for row in rows]


def tail_by_month(tail: bytes, count: int) -> dict[int, list[StoredRow]]:
    """A tail is `count` pairs of a month and a row, end to end, so that adding one needs no decoding."""
    by_month = defaultdict(list)
    for month, row in _decode_tail(b"\xdd" + count.to_bytes(4) + tail):
        by_month[month].append(row)
    return by_month


def pack(rows: Sequence[StoredRow]) -> list[bytes]:
    return [_segment(rows[start : start + MOST_ROWS]) for start in range(0, len(rows), MOST_ROWS)]


def unpack(value: bytes) -> list[StoredRow]:
    """The rows of one of a journal's values: a segment, a seal, which has none, or a single row."""
    if not value.startswith(_ROWS):
        return [] if value.startswith(_SEAL) else [_decode_row(value)]
    uuids, deflated = _decode_halves(value[len(_ROWS) :])
    held = _decode_columns(zlib.decompress(deflated, -zlib.MAX_WBITS))
    times = map(int.__mul__, accumulate(held.time_steps), repeat(held.time_unit))
    first = held.ids or _spelled(uuids), times, held.usages, held.quantities, held.partitions
    rest = accumulate(held.offset_steps), held.charges, held.tos, held.details, held.labels, held.revisions
    rows: list[StoredRow] = list(map(ShortRow, *first, *rest))
    for place, row in held.others.items():
        rows.insert(place, row)
    return rows


def reaches_past(value: bytes, instant: int) -> bool:
    """Whether one of a journal's values may hold an event that is dated after an instant."""
    if not value.startswith(_ROWS):
        return True
    held = _decode_times(zlib.decompress(_decode_halves(value[len(_ROWS) :])[1], -zlib.MAX_WBITS))
    others = (row.event.time for row in held.others.values() if type(row) is Entry)
    return max([max(accumulate(held.time_steps), default=0) * held.time_unit, *others]) > instant


def as_segments(values: Iterable[bytes]) -> Iterator[bytes]:
    """With the single rows of formats 1 and 2 packed too."""
    for is_packed, run in groupby(values, lambda value: value.startswith(_MARK)):
        some = list(run)
        yield from some if is_packed else pack(list(map(_decode_row, some)))


def seal(month: SealedMonth) -> bytes:
    """The last value of a sealed month's journal."""
    return _SEAL + deflate(encode(month))


def seal_in(value: bytes) -> SealedMonth | None:
    return _decode_seal(inflate(value[len(_SEAL) :])) if value.startswith(_SEAL) else None


def _segment(rows: Sequence[StoredRow]) -> bytes:
    others = {place: row for place, row in enumerate(rows) if not isinstance(row, ShortRow)}
    columns, uuids = _Columns(others), b""
    if short := [row for row in rows if type(row) is ShortRow] if others else rows:
        ids, times, usages, quantities, partitions, offsets, *rest = zip(*map(astuple, short), strict=True)
        joined, unit = ",".join(ids) + ",", gcd(*times) or 1
        if len(joined) == 37 * len(ids) and _UUIDS.fullmatch(joined):
            ids, uuids = (), bytes.fromhex(joined.replace("-", "").replace(",", ""))
        steps = [step // unit for step in _steps(times)]
        columns = _Columns(others, unit, ids, steps, usages, quantities, partitions, _steps(offsets), *rest)
    # A small window and hash table: setting up the usual ones would take longer than deflating a segment.
    deflater = zlib.compressobj(1, wbits=-12, memLevel=5)
    return _ROWS + encode((uuids, deflater.compress(encode(columns)) + deflater.flush()))


def _steps(values: Sequence[int]) -> list[int]:
    return list(map(sub, values, (0, *values)))


def _spelled(uuids: bytes) -> list[str]:
    digits = uuids.hex(" ", 16).split()
    return [f"{one[:8]}-{one[8:12]}-{one[12:16]}-{one[16:20]}-{one[20:]}" for one in digits]
