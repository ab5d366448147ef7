"""What events may say since format 3, and that the codec for older logs takes none of it."""

import json

import pytest

import tarifa
from rater.catalog import load_catalog
from rater.engine.codec import codec_for, malformed
from rater.engine.sorted_run import SortedRun
from rater.model.calendar import FOREVER, parse_period
from rater.model.errors import Rejection
from tests.support.events import FIXED, LOCAL, MOBILE, account, call, cancel, data, event, order, outcomes

FRAME = b"\0\0\1\x86\xa1"
JULY = "2016-07-02T10:00:00"
CALL = call(FIXED, LOCAL, 60)


def payload(fields):
    return fields if isinstance(fields, bytes) else json.dumps(fields).encode()


def decoded(fields, legacy=False):
    return codec_for(load_catalog(), legacy).decode(payload(fields), FOREVER)


def with_tv_fee(written):
    snapshot = account(FIXED, "hoppa-2012", options=[{"id": "paletta-bundle", "tv_fee": "FEE"}])
    return payload(snapshot).replace(b'"FEE"', written)


@pytest.mark.parametrize(
    ("written", "minor_units"),
    [(b'"4500.10"', 450010), (b"4500", 450000), (b"0.29", 29), (b"4.5e3", 450000), (b"null", None)],
)
def test_an_amount_is_a_decimal_string_or_a_json_number(written, minor_units):
    assert decoded(with_tv_fee(written)).options[0].tv_fee == minor_units


def test_an_amount_is_not_rounded_to_the_nearest_float():
    with pytest.raises(Rejection, match="too many decimals"):
        decoded(with_tv_fee(b"4500.0000000000000001"))


@pytest.mark.parametrize("frame", [FRAME, b"\0\0\0\0{", b"\0\0\0\0\n "])
def test_json_from_a_schema_registry_serializer_is_read(frame):
    assert decoded(frame + payload(CALL)) == decoded(CALL)


@pytest.mark.parametrize("frame", [b"", FRAME])
def test_a_rejected_payload_says_whose_it_is_and_from_when(frame):
    codec = codec_for(load_catalog())
    bad = frame + payload(CALL | {"subscriber": "id:north ", "seconds": -1, "time": "2016-06-30T22:30:00Z"})
    record = codec.rejected(malformed("No"), bad, (0, 0))
    assert (record.subscriber, record.id) == ("id:north", CALL["id"])
    assert codec.whereabouts(bad) == ("id:north", CALL["id"], parse_period("2016-07"))


@pytest.mark.parametrize("fault", [{"id": 7}, {"subscriber": "nobody"}, {"time": "June"}, {"time": 5}, {"time": None}])
def test_whereabouts_need_the_subscriber_the_id_and_the_time(fault):
    assert codec_for(load_catalog()).whereabouts(payload(CALL | fault)) is None


def test_a_cancel_names_the_month_of_its_target():
    june, july = call(FIXED, LOCAL, 60, id="1042"), call(FIXED, LOCAL, 120, JULY, id="1042")
    late = event("cancel", FIXED, JULY, target="1042", period="2016-06")
    assert [r["period"] for r in tarifa.rate([account(FIXED, "alap"), june, july, late])] == ["2016-07"]
    undo = event("cancel", FIXED, "2016-08-01T00:00:00", target=late["id"], period="2016-07")
    assert len(tarifa.rate([account(FIXED, "alap"), june, july, late, undo])) == 2


def test_a_cancel_that_names_its_own_month_is_the_same_cancel():
    plain = cancel(CALL)
    assert decoded(plain | {"period": "2016-06"}) == decoded(plain)


def test_a_cancel_that_matches_nothing_is_counted_unless_it_is_withdrawn():
    wrong_month, withdrawn = event("cancel", FIXED, JULY, target=CALL["id"]), cancel(CALL | {"id": "never-sent"})
    run = SortedRun(load_catalog(), FOREVER)
    for fields in (account(FIXED, "alap"), CALL, wrong_month, withdrawn, cancel(withdrawn)):
        run.add(payload(fields), ("in", 1))
    list(run.records())
    assert +run.tally.outcomes == {"account": 1, "rated": 1, "cancel": 2, "unmatched_cancel": 1}


def test_labels_come_back_on_the_rated_record():
    labels = {"cost centre": "Értékesítés", "call-id": "a84b4c76e66710@pbx"}
    events = [data(MOBILE, 1, labels=labels), order(MOBILE, "travel-surf-s", labels=labels), data(MOBILE, 1)]
    records = {r["id"]: r for r in tarifa.rate([account(MOBILE, "like"), *events])}
    assert [records[e["id"]].get("labels") for e in events] == [labels, labels, None]


@pytest.mark.parametrize(
    ("given", "kept"),
    [
        *((shape, None) for shape in ("desk", ["a"], 7, None, {}, {"a": {"b": "c"}})),
        (dict.fromkeys("abcdefghi", "x"), None),
        (dict.fromkeys("abcdefgh", "x" * 256), dict.fromkeys("abcdefgh", "x" * 256)),
        ({"desk": "7", "floor": 10**400, "long": "x" * 257, "n" * 65: "x", "": "x"}, {"desk": "7"}),
    ],
)
def test_labels_of_another_shape_are_ignored(given, kept):
    assert decoded(CALL | {"labels": given}).labels == kept


def test_labels_do_not_make_a_repeat_a_conflict():
    repeats = [CALL | {"labels": {"desk": "1"}}, CALL | {"labels": {"desk": "2"}}, CALL]
    [rated] = tarifa.rate([account(FIXED, "alap"), *repeats])
    assert rated["labels"] == {"desk": "1"}
    assert "conflicting_id" in {r.get("reason") for r in tarifa.rate([repeats[0], CALL | {"seconds": 61}])}
    assert outcomes(account(FIXED, "alap"), CALL) == [rated["charge"]]


@pytest.mark.parametrize(
    ("plain", "field"),
    [
        (CALL, {"labels": {"desk": "1"}}),
        (cancel(CALL), {"period": "2016-05"}),
        (cancel(CALL), {"period": ["no month"]}),
        (account(FIXED, "alap"), {"spend_limit": "100"}),
        (account(FIXED, "alap"), {"spend_limit": "plenty"}),
    ],
)
def test_the_legacy_codec_ignores_the_new_fields(plain, field):
    assert decoded(plain | field, legacy=True) == decoded(plain)


@pytest.mark.parametrize(
    ("bad", "cause", "names"),
    [
        (FRAME + payload(CALL), "The event is not UTF-8", (None, None)),
        (b"\0\0\0\0\7" + payload(CALL), "JSON is malformed: invalid character (byte 0)", (None, None)),
        (b"Obj\1", "JSON is malformed: invalid character (byte 0)", (None, None)),
        (CALL | {"subscriber": "id:a"}, "`subscriber` 'id:a' is not a whole phone number", (CALL["id"], None)),
        (CALL | {"subscriber": "112"}, "`subscriber` '112' is not a whole phone number", (CALL["id"], "112")),
        (
            account(FIXED, "alap", id="a", options=[{"id": "paletta-bundle", "tv_fee": 4500}]),
            "Not an event: Expected `str | null`, got `int` - at `options[0].tv_fee`",
            ("a", FIXED),
        ),
    ],
)
def test_the_legacy_codec_rejects_in_the_words_that_were_published(bad, cause, names):
    with pytest.raises(Rejection) as caught:
        decoded(bad, legacy=True)
    record = codec_for(load_catalog(), legacy=True).rejected(caught.value, payload(bad), (0, 0))
    assert (record.message, record.id, record.subscriber) == (f"{cause}. Correct the event and send it again.", *names)


@pytest.mark.parametrize(
    "fields",
    [
        CALL | {"subscriber": "id:north", "labels": {"desk": "1"}},
        order(MOBILE, "x", labels={"desk": "1"}),
        cancel(CALL, period="2016-05"),
        account("id:north", "alap", lines=[LOCAL, FIXED], spend_limit=0),
    ],
)
def test_an_event_is_written_as_it_is_read(fields):
    assert decoded(codec_for(load_catalog()).encode(decoded(fields))) == decoded(fields)
