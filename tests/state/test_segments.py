"""Every kind of row comes back from a tail or a segment as it went in."""

import random
import uuid
from typing import get_args

import pytest
from msgspec.structs import replace

from rater.catalog import load_catalog
from rater.ledger.context import Context
from rater.ledger.entries import Entry, RejectedId
from rater.ledger.ledger import Ledger, SealedMonth
from rater.ledger.profile import PendingReplay, Profile, blank_state
from rater.model.calendar import SECOND
from rater.model.events import Cancel, Detail, Order, Snapshot, Usage, UsageType
from state import segments
from state.format import encode
from state.segments import MOST_ROWS, ShortRow

NUMBER, JUNE, NOON = "+3612345678", 2016 * 12 + 5, 1_465_560_000 * SECOND
UUID = "0123abcd-4567-4def-89ab-0123456789ab"
CALL = Usage("call", NUMBER, NOON, JUNE, "call", 61, "+3619876543")
SHORT = ShortRow("call", NOON, 0, 61, 3, 900, 1250, "+3619876543", None)
SNAPSHOTS = [
    Entry(Snapshot("first", NUMBER, NOON - 9 * SECOND, JUNE, "szazperces"), 0, 1),
    Entry(Snapshot("second", NUMBER, NOON + 9 * SECOND, JUNE, "alap"), 0, 2),
]

SHORT_ROWS = [
    SHORT,
    replace(SHORT, time=NOON + 1, offset=2**63 - 1, charge=0, revision=7),
    replace(SHORT, time=-SECOND, offset=0, partition=0, charge=-40),
    replace(SHORT, usage=3, quantity=1 << 40, to="", labels={"cell": "Győr 7"}),
    replace(SHORT, detail=Detail("AT", "23201", "mobile", "in", "video", "voicemail", 3)),
]
OTHER_ROWS = [
    Entry(CALL, 0, 5, reason="unknown_subscriber", payload=b"\xc1\xff{"),
    Entry(CALL, 0, 5, revision=2, cancelled=True),
    Entry(CALL, 0, 5, transferred_to="id:north", return_requested=True),
    Entry(replace(CALL, subscriber="+3612345679"), 1, 6, 0, 1250, "szazperces"),
    Entry(Order("order", NUMBER, NOON, JUNE, "top-up", {"shop": "7"}), 0, 7, 0, 990, "szazperces"),
    Entry(Cancel("cancel", NUMBER, NOON, JUNE, "call", JUNE - 1), 0, 8),
    SNAPSHOTS[0],
    RejectedId("unread", "malformed"),
]


def unpacked(values):
    return [row for value in values for row in segments.unpack(value)]


@pytest.fixture(scope="module")
def context():
    return Context(load_catalog())


@pytest.fixture
def ledger(context):
    return Ledger(context, NUMBER, Profile(context.catalog.version, SNAPSHOTS), blank_state())


@pytest.mark.parametrize("row", SHORT_ROWS + OTHER_ROWS)
def test_a_row_alone(row):
    assert unpacked(segments.pack([row])) == [row]


@pytest.mark.parametrize("seed", range(10))
def test_rows_of_every_kind_keep_their_order(seed):
    rows = random.Random(seed).choices(SHORT_ROWS + OTHER_ROWS, k=48)
    assert unpacked(segments.pack(rows)) == rows


@pytest.mark.parametrize(
    "ids",
    [
        [UUID, "00000000-0000-0000-0000-000000000000"],
        [UUID, "call-7"],
        [UUID.upper()],
        [UUID.replace("-", "")],
        [UUID + "\n"],
        [f"{UUID},{UUID}"],
        [f"{UUID},{UUID[:8]}", UUID[9:]],
        [UUID.replace("0", "\N{ARABIC-INDIC DIGIT ZERO}")],
        ["7", "007", "árvíztűrő", "\x00", ",", "x" * 128],
    ],
)
def test_an_id_keeps_its_spelling(ids):
    rows = [replace(SHORT, id=one) for one in ids]
    assert unpacked(segments.pack(rows)) == rows


@pytest.mark.parametrize("times", [[0, 0], [NOON, NOON - SECOND, NOON], [NOON, NOON + 1000], [-7, NOON + 1]])
def test_times_in_any_order_and_of_any_precision(times):
    rows = [replace(SHORT, time=time) for time in times]
    assert unpacked(segments.pack(rows)) == rows


def test_a_uuid_takes_its_sixteen_bytes():
    chance = random.Random(0)
    rows = [replace(SHORT, id=str(uuid.UUID(bytes=chance.randbytes(16)))) for _ in range(MOST_ROWS)]
    (segment,) = segments.pack(rows)
    assert len(segment) < 17 * MOST_ROWS and segments.unpack(segment) == rows


@pytest.mark.parametrize(("count", "sizes"), [(0, []), (MOST_ROWS, [MOST_ROWS]), (MOST_ROWS + 1, [MOST_ROWS, 1])])
def test_a_long_journal_is_cut_into_segments(count, sizes):
    rows = [replace(SHORT, offset=offset) for offset in range(count)]
    values = segments.pack(rows)
    assert [len(segments.unpack(value)) for value in values] == sizes and unpacked(values) == rows


def test_a_tail_is_sorted_into_its_months():
    tail = b"".join(encode((month, row)) for month, rows in ((JUNE, SHORT_ROWS), (7, OTHER_ROWS)) for row in rows)
    assert segments.tail_by_month(tail, len(SHORT_ROWS + OTHER_ROWS)) == {JUNE: SHORT_ROWS, 7: OTHER_ROWS}
    assert segments.tail_by_month(b"", 0) == {}


def test_the_single_rows_of_earlier_formats_are_packed_and_the_rest_is_left_alone():
    sealed = SealedMonth(JUNE, "version", SNAPSHOTS, blank_state())
    rest = [*segments.pack(SHORT_ROWS), segments.seal(sealed)]
    values = [*map(encode, OTHER_ROWS + SHORT_ROWS), *rest]
    moved = list(segments.as_segments(values))
    assert moved[1:] == rest and unpacked(moved) == unpacked(values) == OTHER_ROWS + SHORT_ROWS * 2
    assert list(map(segments.seal_in, moved)) == [None, None, sealed]


@pytest.mark.parametrize("usage", get_args(UsageType))
def test_rated_usage_is_stored_short_and_regains_the_plan_of_its_time(ledger, usage):
    event = replace(CALL, type=usage, detail=Detail("AT"), labels={"cell": "7"})
    change = SNAPSHOTS[1].event.time
    plans = {change - 1: "szazperces", change: "alap"}
    entries = [Entry(replace(event, time=time), 1, 9, 2, 1250, plan) for time, plan in plans.items()]
    stored = [segments.stored_form(ledger, entry) for entry in entries]
    assert {type(row) for row in stored} == {ShortRow}
    assert segments.in_full(ledger, JUNE, unpacked(segments.pack(stored))) == entries


def test_any_other_row_is_stored_whole(ledger):
    stored = [segments.stored_form(ledger, row) for row in OTHER_ROWS]
    assert stored == segments.in_full(ledger, JUNE, stored) == OTHER_ROWS


def test_usage_is_stored_whole_while_a_replay_is_due(ledger):
    ledger.profile.replay, entry = PendingReplay(NOON, "second"), Entry(CALL, 1, 9, 0, 1250, "alap")
    assert segments.stored_form(ledger, entry) == entry


@pytest.mark.parametrize("last", [SHORT, OTHER_ROWS[0]], ids=["short", "other"])
def test_a_segment_reaches_as_far_as_its_latest_event_wherever_that_row_lies(last):
    earlier = replace(SHORT, time=NOON - 7 * SECOND)
    [segment] = segments.pack([earlier, last, earlier, RejectedId("unread", "malformed")])
    assert segments.reaches_past(segment, NOON - 1) and not segments.reaches_past(segment, NOON)
    assert segments.reaches_past(encode(earlier), NOON)  # a single row of format 2 is not looked into
