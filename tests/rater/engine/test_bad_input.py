"""Any message at all becomes an event or one `rejected` record."""

import base64
import json
import random

import msgspec
import pytest

from rater.catalog import load_catalog
from rater.engine.codec import Codec
from rater.engine.sorted_run import SortedRun
from rater.model.calendar import DAY, SECOND
from rater.model.errors import Rejection
from tests.support.events import FIXED, LOCAL, PEAK, account, call, cancel, data, order
from tests.support.traffic import traffic

RECEIVED = 1_514_764_800 * SECOND  # 2018-01-01T00:00:00Z
CALL = call(FIXED, LOCAL, 6000)


def encoded(event, **changes):
    return json.dumps({key: value for key, value in (event | changes).items() if value is not ...}).encode()


def through_the_rater(*payloads):
    run = SortedRun(load_catalog(), RECEIVED)
    records = [record for line, payload in enumerate(payloads, 1) if (record := run.add(payload, ("in", line)))]
    return json.loads(msgspec.json.encode(records + [record for _, record in run.records()]))


BAD = {
    "empty": (b"", "empty"),
    "blank": (b" \n", "empty"),
    "null": (b"null", "null"),
    "array": (b"[]", "array"),
    "truncated": (encoded(CALL)[:-9], "truncated"),
    "two events": (encoded(CALL) * 2, "trailing"),
    "not UTF-8": (encoded(CALL, note="x").replace(b'"x"', b'"\xe9"'), "UTF-8"),
    "UTF-16": (encoded(CALL).decode().encode("utf-16"), "UTF-8"),
    "deeply nested": (encoded(CALL, note="x").replace(b'"x"', b"[" * 30_000 + b"]" * 30_000), "nested"),
    "oversized": (encoded(CALL, note="x" * 65_536), "limit"),
    "no type": (encoded(CALL, type=...), "type"),
    "unknown type": (encoded(CALL, type="fax"), "fax"),
    "no id": (encoded(CALL, id=""), "id"),
    "long id": (encoded(CALL, id="x" * 129), "id"),
    "negative duration": (encoded(CALL, seconds=-1), "seconds"),
    "absurd duration": (encoded(CALL, seconds=7 * 24 * 3600 + 1), "seconds"),
    "astronomic duration": (encoded(CALL, seconds=10**400), "seconds"),
    "duration as text": (encoded(CALL, seconds="60"), "seconds"),
    "duration as truth": (encoded(CALL, seconds=True), "seconds"),
    "NaN": (encoded(CALL, seconds=float("nan")), "malformed"),
    "absurd volume": (encoded(data(FIXED, (1 << 40) + 1)), "bytes"),
    "year 1": (encoded(CALL, time="0001-01-01T00:00:00Z"), "year 1"),
    "year 9999": (encoded(CALL, time="9999-12-31T23:59:59-23:00"), "year 9999"),
    "a time that is a number": (encoded(CALL, time=1465552800), "`time` (write it as 2016-"),
    "no such day": (encoded(CALL, time="2016-02-30T10:00:00"), "time"),
    "no to": (encoded(CALL, to=...), "`to`"),
    "to is no number": (encoded(CALL, to="voicemail"), "voicemail"),
    "subscriber is a short code": (encoded(CALL, subscriber="112"), "subscriber"),
    "no such country": (encoded(CALL, roaming="XX"), "XX"),
    "no such network": (encoded(CALL, network="pannon"), "pannon"),
    "no such zone": (encoded(CALL, destination="intl-12"), "intl-12"),
    "no such term": (encoded(account(FIXED, "alap", PEAK, term=6)), "term"),
    "no such cycle day": (encoded(account(FIXED, "alap", PEAK, cycle_day=29)), "cycle_day"),
    "money finer than the currency": (
        encoded(account(FIXED, "hoppa-2012", options=[{"id": "paletta-bundle", "tv_fee": 1.505}])),
        "`tv_fee` '1.505' is too large or has too many decimals",
    ),
    "a negative limit": (encoded(account(FIXED, "alap", spend_limit=-1)), "`spend_limit` '-1'"),
    "a limit that is a truth": (encoded(account(FIXED, "alap", spend_limit=True)), "`spend_limit` 'true'"),
    "a limit in words": (encoded(account(FIXED, "alap", spend_limit="5 000 Ft")), "`spend_limit` '5 000 Ft'"),
    "an astronomic limit": (encoded(account(FIXED, "alap", spend_limit=7)).replace(b": 7}", b": 1e999}"), "too large"),
    "a period that is a day": (encoded(cancel(CALL, period="2016-06-02")), "`period` '2016-06-02' is not a month"),
    "a period that is a number": (encoded(cancel(CALL, period=201606)), "`period` '201606' is not a month"),
    "an empty name": (encoded(CALL, subscriber="id: "), "cannot name an account"),
    "a name with braces": (encoded(CALL, subscriber="id:a{1}"), "no braces"),
    "a name with a line break": (encoded(CALL, subscriber="id:a\nb"), "'id:a\\nb' cannot name"),
    "a long name": (encoded(CALL, subscriber="id:" + "x" * 129), "1 to 128"),
    "a name without its prefix": (encoded(CALL, subscriber="north"), "id:NAME"),
    "a name among the lines": (encoded(account("id:a", "alap", lines=["id:b"])), "`lines` 'id:b'"),
    "UTF-16, big end first": (encoded(CALL).decode().encode("utf-16-be"), "UTF-8"),
    "framed Avro": (
        b"\0\0\0\1\2\x08call\x04c1\xf0\x01",
        "Schema Registry serializer (schema 258)",
    ),
    "framed Protobuf": (b"\0\0\0\0\7\0\x0a\x04call\x12\x02c1", "Avro or Protobuf"),
    "an Avro file": (b"Obj\1\4\x16avro.schema", "looks like Avro"),
    "an empty frame": (b"\0\0\0\0\7", "holds nothing"),
    "framed and truncated": (b"\0\0\0\0\xff" + encoded(CALL)[:-9], "truncated"),
}


@pytest.mark.parametrize(("payload", "cause"), BAD.values(), ids=BAD)
def test_a_bad_message_is_rejected_with_its_cause_and_payload_and_moves_no_counter(payload, cause):
    held, following = account(FIXED, "szazperces", alerts=False), call(FIXED, LOCAL, 6060)
    rejected, rated = through_the_rater(encoded(held), payload, encoded(following))
    assert (rejected["reason"], rejected["file"], rejected["line"]) == ("malformed", "in", 2)
    assert cause in rejected["message"]
    kept = (
        base64.b64decode(rejected["payload_base64"]) if "payload_base64" in rejected else rejected["payload"].encode()
    )
    assert (kept, rejected.get("truncated", False)) == (payload[:65_536], len(payload) > 65_536)
    assert rated["charge"] == "30.00"


def test_a_rejection_names_the_event_where_that_can_be_read():
    [rejected] = through_the_rater(encoded(CALL, subscriber="06 1 234 5678", seconds=-1))
    assert (rejected["id"], rejected["subscriber"]) == (CALL["id"], FIXED)


def test_the_limits_themselves_are_allowed():
    padding = 65_536 - len(encoded(CALL, id="x" * 128, seconds=604_800, note=""))
    longest = encoded(CALL, id="x" * 128, seconds=604_800, note="x" * padding)
    assert through_the_rater(encoded(account(FIXED, "alap")), longest)[0]["charge"] == "153624.20"


def test_usage_and_orders_may_be_a_day_ahead_and_snapshots_any_time():
    ahead = [call(FIXED, LOCAL, 1, "2018-01-02T00:00:01Z"), order(FIXED, "x", "2018-01-02T00:00:01Z")]
    allowed = [
        account(FIXED, "alap"),
        account(FIXED, "alap", "2030-01-01T00:00:00"),
        call(FIXED, LOCAL, 1, "2018-01-02T00:00:00Z"),
    ]
    records = through_the_rater(*map(encoded, ahead + allowed))
    assert [r.get("reason", r["type"]) for r in records] == ["future_time", "future_time", "rated"]


ODD_VALUES = [
    *(
        None,
        True,
        0,
        -1,
        1.5,
        1e308,
        10**30,
        [],
        {},
        [[]],
        [None],
        [{}],
        ["+3612345678"],
        [{"id": "family", "numbers": ["1"]}],
    ),
    *(
        "",
        " ",
        "+",
        "00",
        "\0",
        "\ud800",
        "²",
        "ß",
        "9" * 5000,
        "+" + "9" * 15,
        "+4" + "0" * 14,
        "+882",
        "0" * 20,
        "in",
    ),
    *("1971-01-01T00:00:00+23:59", "8999-12-31T23:59:59.999999999", "2016-12-31T23:59:60Z", "2016-03-27T02:30:00"),
    [{"id": "paletta-bundle", "tv_fee": "9" * 5000}],
    [{"id": "favourite-country", "countries": ["ß", ""]}],
]
FIELDS = """type id subscriber time to seconds bytes roaming network destination direction via pulses
    plan options lines term product target period labels spend_limit"""


def mangled(chance, event):
    payload = bytearray(encoded(event, **{chance.choice(FIELDS.split()): chance.choice([..., *ODD_VALUES])}))
    for _ in range(chance.choice([0, 0, 0, 1, 3])):
        start = chance.randrange(len(payload))
        payload[start : start + chance.randrange(3)] = chance.choice(
            [chance.randbytes(1), b"\\u", b'"', b"9", b"{", b"e9"]
        )
    return bytes(payload)


@pytest.mark.parametrize("seed", range(10))
def test_no_payload_makes_the_codec_raise_anything_but_a_rejection(seed):
    print("seed", seed)
    chance, codec = random.Random(seed), Codec(load_catalog())
    payloads = [mangled(chance, event) for event in traffic(seed) * 15]
    accepted = 0
    for payload in payloads:
        try:
            event = codec.decode(payload, RECEIVED + DAY)
        except Rejection as rejection:
            assert json.loads(msgspec.json.encode(codec.rejected(rejection, payload, (0, 0))))["message"]
        else:
            accepted += 1
            assert codec.decode(codec.encode(event), RECEIVED + DAY) == event
    assert 0 < accepted < len(payloads)
    assert any(record["type"] == "rated" for record in through_the_rater(*payloads))
