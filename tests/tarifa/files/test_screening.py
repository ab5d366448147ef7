"""Only what left the switch is charged."""

from itertools import permutations
from threading import Event

import pytest

from rater.model.errors import TarifaError
from tarifa.files import ReadOptions
from tarifa.files.follow import follow_rows
from tests.tarifa.files.offices import BUDAPEST, incoming, master, tarifa

MOBILE = "+36205550188"
OTHER_LEG = "other leg of a Local channel"


@pytest.fixture
def fates(read):
    """For each row, the number that it is charged for, or else why not."""

    def read_fates(*rows, subscriber=BUDAPEST, **options):
        return [o["to"] if isinstance(o, dict) else o for o in read("".join(rows), subscriber=subscriber, **options)]

    return read_fates


@pytest.mark.parametrize("caller", ["06705550133", "+4315550133", "", "Anonymous", "unknown"])
@pytest.mark.parametrize("own", ["0615550160", "5550160", "3615550160", "+3615550160"])
def test_a_call_to_the_subscribers_own_number_came_in(fates, caller, own):
    assert fates(incoming(caller, own, dcontext="main", dstchannel="SIP/desk-01")) == ["incoming"]


@pytest.mark.parametrize("flags", [{"subscriber": None}, {}, {"names": True}])
@pytest.mark.parametrize(
    "row",
    [
        incoming(dst="0615550161", dstchannel="PJSIP/desk-000000b2"),
        incoming("", "0615550161", dcontext="incoming", dstchannel="PJSIP/desk-000000b2"),
        incoming(dst="0615550161", dcontext="main"),
        incoming("1230", dstchannel="Local/310@from-queue-00000007;1"),
    ],
    ids=["by its context", "withheld", "by the phone that rang", "from a short code"],
)
def test_the_route_shows_a_call_to_any_other_number_of_the_switch(fates, row, flags):
    assert fates(row, **flags) == ["incoming"]


def test_an_account_code_does_not_pay_for_a_call_that_came_in(fates):
    rows = incoming(accountcode="mill"), master(accountcode="mill")
    assert fates(*rows, subscriber=None, names=True, columns=(("subscriber", "accountcode"),)) == ["incoming", MOBILE]


@pytest.mark.parametrize(
    ("row", "to"),
    [
        (master(dst="0615550160"), BUDAPEST),
        (master("0662555016", "0615550160"), BUDAPEST),
        (master("", channel="SIP/fax-01"), MOBILE),
        (incoming("0662555016", "06205550188", dstchannel="SIP/up-02", lastdata="SIP/up/36205550188"), MOBILE),
        (master("0615550160", dcontext="main", dstchannel="SIP/100-02", lastdata="SIP/100/06205550188"), MOBILE),
        (master("0615550160", "0662555016", dstchannel="PJSIP/0662555016-02"), "+3662555016"),
        (master(dst="#31#06205550188"), MOBILE),
    ],
    ids=["out and back", "another line", "no caller", "transit", "numbered trunk", "on net", "number hidden"],
)
def test_what_only_looks_incoming_or_internal_is_charged(fates, row, to):
    assert fates(row) == [to]


def test_a_withheld_caller_is_nobodys_name(fates):
    assert "withheld caller" in fates(master("anonymous"), subscriber=None, names=True)[0]


def test_a_plain_table_marks_an_incoming_call_by_its_direction(read):
    row = "06705550133,0615550160,2016-06-08 09:00,60,inbound"
    assert read(f"from,to,time,seconds,direction\n{row}") == ["incoming"]
    assert read(f"subscriber,to,time,seconds,direction\n{row}")[0]["direction"] == "in"


@pytest.mark.parametrize("code", ["*97", "*7206205550188", "**310", "#21#", "*21*+36205550188#"])
def test_a_feature_code_is_skipped(fates, code):
    assert fates(master(dst=code)) == ["feature code"]


def test_a_call_that_the_switch_answered_itself_is_skipped(fates):
    row = master(dstchannel="", lastapp="Playback")
    assert fates(row) == ["answered by the switch"]
    assert fates(row, columns=(("dstchannel", ""),)) == [MOBILE]


def test_longer_extensions_need_their_length(fates):
    rows = master("31001", "31002", dstchannel="PJSIP/desk-02"), master("31001")
    assert all("--extension-digits 5" in message for message in fates(*rows))
    assert fates(*rows, extension_digits=5) == ["internal", MOBILE]


def test_the_phone_that_rang_tells_an_extension_from_a_short_code(fates):
    assert fates(master(dst="104", dstchannel="PJSIP/104-000000a2"), master(dst="104")) == ["internal", "104"]


def legs(*channels, dst="06205550188", **last):
    """The rows of a call that went through some channels in turn."""
    ends = ["PJSIP/310-01", *(f"Local/{name}-0000000c;{side}" for name in channels for side in "12"), "PJSIP/up-02"]
    cells = [{"dst": dst, "channel": ends[n], "dstchannel": ends[n + 1]} for n in range(0, len(ends), 2)]
    return [master(**row) for row in [*cells[:-1], cells[-1] | {"dst": "06205550188"} | last]]


@pytest.mark.parametrize("rows", [*permutations(legs("a@out")), *permutations(legs("a@out", "b@trunks"))])
def test_a_call_through_local_channels_is_charged_once_in_any_order(fates, rows):
    assert sorted(fates(*rows)) == [MOBILE] + [OTHER_LEG] * (len(rows) - 1)


def test_the_first_leg_is_the_one_charged_and_calls_may_interleave(read):
    (a1, a2), (b1, b2) = legs("a@out"), legs("b@out")
    events = [o for o in read(a1 + b1 + b2 + a2, subscriber=BUDAPEST) if isinstance(o, dict)]
    assert sorted(event["source"] for event in events) == ["input:1", "input:2"]


@pytest.mark.parametrize("rows", [*permutations(legs("a@forward", dst="320"))])
def test_a_forwarded_extension_is_charged_by_the_second_leg(fates, rows):
    assert sorted(fates(*rows)) == [MOBILE, "internal"]


@pytest.mark.parametrize("rows", [*permutations(legs("a@out", dstchannel=""))])
def test_neither_leg_is_charged_if_the_second_stayed_in_the_switch(fates, rows):
    assert sorted(fates(*rows)) == ["answered by the switch", OTHER_LEG]


def test_a_failed_trunk_before_the_one_that_answered_changes_nothing(fates):
    first, second = legs("a@out")
    failed = legs("a@out", disposition="FAILED")[1]
    for rows in permutations([first, failed, second]):
        assert sorted(fates(*rows)) == [MOBILE, OTHER_LEG, "unanswered"]


def test_a_second_leg_that_a_macro_sent_out_leaves_the_first_charged(fates):
    first, second = legs("a@out")
    assert sorted(fates(first, second.replace("06205550188", "s"))) == [MOBILE, "internal"]


def test_a_leg_alone_is_charged(fates):
    first, second = legs("a@out", dcontext="trunks")
    assert fates(first) == fates(second) == [MOBILE]
    assert MOBILE in fates(first, second, only=(("dcontext", "from-internal"),))


def test_a_followed_file_does_not_wait_for_the_second_leg(tmp_path, shipped, rows_of):
    first, second = legs("a@out")
    (path := tmp_path / "input").write_text(first)
    followed = next(follow_rows(str(path), shipped, ReadOptions(subscriber=BUDAPEST), Event()))
    assert followed == rows_of(first + second, subscriber=BUDAPEST)[0]


def test_only_takes_any_value_of_one_column_and_all_columns(fates):
    rows = [master(dcontext=context, accountcode=code) for context in ("a", "b", "c") for code in ("mill", "")]
    only = (("dcontext", "A"), ("DContext", "b"), ("accountcode", "mill"))
    assert [fate == MOBILE for fate in fates(*rows, only=only)] == [True, False, True, False, False, False]
    assert fates(rows[1], only=only) == ["left out by --only"]


def test_only_spares_accounts_and_headers_but_not_a_misspelt_column(read, fates):
    only = (("site", "north"),)
    assert read("subscriber,time,plan\n0615550160,2016-06-01,alap", only=only)[0]["plan"] == "alap"
    table = "site,time,to,seconds\nsouth,2016-06-08 09:00,112,5\ntime,site,to,seconds\n2016-06-08 09:00,north,112,5"
    assert fates(table, only=only) == ["left out by --only", "header", "112"]
    with pytest.raises(TarifaError, match="--only site=north names none of its columns"):
        fates(master(), only=only)


def test_a_day_of_a_pbx_costs_only_its_outgoing_call():
    rows = [incoming(), incoming(""), master(dst="*97"), master(dstchannel=""), *legs("a@out")]
    result = tarifa(f"rate - --plan alap --subscriber {BUDAPEST}", input="".join(rows))
    assert (result.exit_code, [record["charge"] for record in result.records]) == (0, ["75.10"])
    assert f"5 skipped (1 answered by the switch, 1 feature code, 2 incoming, 1 {OTHER_LEG})" in result.stderr
