"""How numbers may be spelled, and where a call to each goes."""

import pytest

import tarifa
from tests.support.events import (
    AUSTRIA,
    BLUE,
    DIALUP,
    FIXED,
    GREEN,
    JUNE,
    LOCAL,
    MOBILE,
    NATIONAL,
    PREMIUM,
    REGIONAL,
    TELEKOM,
    TELENOR,
    USA,
    VODAFONE,
    account,
    call,
    hotspot,
    outcomes,
    sms,
)


def rated(to, caller=FIXED, **fields):
    """The payphone has a price for every destination."""
    [record] = tarifa.rate([account(caller, "payphone"), call(caller, to, 60, pulses=1, **fields)])
    return record


@pytest.mark.parametrize(
    "spelling",
    ["+36 1 444 5566", "06-1/444-5566", "003614445566", "3614445566", "(06 1) 444.55.66", "4445566", " 444\u20135566 "],
)
def test_every_spelling_is_one_number(spelling):
    assert rated(spelling)["to"] == LOCAL


@pytest.mark.parametrize("spelling", ["+44 20 7946 0000", "0044 20 7946 0000", "+44 (0)20 7946 0000", "+4402079460000"])
def test_a_foreign_number_loses_its_trunk_prefix(spelling):
    assert rated(spelling)["to"] == "+442079460000"


def test_an_italian_number_keeps_its_zero():
    assert rated("+39 06 6982 1234")["to"] == "+390669821234"


def test_a_subscriber_is_one_account_however_spelled():
    assert outcomes(account("06 1 234 5678", "alap"), call("3612345678", LOCAL, 60)) == ["20.24"]


def test_only_a_fixed_line_can_leave_out_the_area_code():
    assert rated("333444", caller="+3662111222")["to"] == NATIONAL
    assert outcomes(account(MOBILE, "eco"), call(MOBILE, "4445566", 60)) == ["malformed"]


@pytest.mark.parametrize(
    ("destination", "numbers"),
    [
        ("local", [LOCAL]),
        ("regional", [REGIONAL, "+3653333444"]),
        ("national", [NATIONAL, "+3622333444"]),
        ("mobile", [TELEKOM, TELENOR, VODAFONE, "+36315551234", "+36505551234"]),
        ("blue", [BLUE]),
        ("dialup", [DIALUP]),
        ("free", ["104", "105", "107", "112", "1412", "1430", GREEN, "00800 1234 5678"]),
        ("special", ["06 21 123 4567", "06 38 123 4567", "06 41 123 456", "06 71 123 456", PREMIUM, "06 91 123 456"]),
        ("special", ["+882 1612 345678", "198", "11818"]),
        ("intl", [AUSTRIA, USA]),
    ],
)
def test_destinations_from_budapest(destination, numbers):
    assert {rated(number)["destination"] for number in numbers} == {destination}


def test_another_area_of_the_callers_county_is_regional():
    assert [rated(to, "+3662111222")["destination"] for to in (NATIONAL, "+3663333444", LOCAL)] == [
        "local",
        "regional",
        "national",
    ]


@pytest.mark.parametrize(
    "to", ["+3655123456", "+361444556", "+363055512345", "+999123456", "s", "+", "06", "٠٦١٤٤٤٥٥٦٦"]
)
def test_what_is_no_number_is_malformed(to):
    assert rated(to)["reason"] == "malformed"


def test_an_events_network_outranks_the_prefix_under_either_name():
    calls = [call(FIXED, TELEKOM, 60, network=name) for name in ("telenor", "yettel", "one")]
    # Felező's credit is spent first.
    spent = call(FIXED, LOCAL, 197 * 60, JUNE)
    assert outcomes(account(FIXED, "felezo"), spent, *calls) == ["0.00", "76.20", "76.20", "77.22"]


def test_a_call_abroad_needs_a_zone_and_the_message_says_how_to_give_one():
    [record] = tarifa.rate([account(FIXED, "alap"), call(FIXED, AUSTRIA, 60)])
    assert record["reason"] == "no_price"
    assert "zones.csv" in record["message"]


@pytest.mark.parametrize(
    ("line", "plan", "fields"),
    [
        (FIXED, "alap", {}),
        (FIXED, "payphone", {}),
        (FIXED, "tdsl-4m", {"term": 12}),
        (MOBILE, "mobilotthon", {}),
        (MOBILE, "net-and-roll", {"data_mb": 1}),
    ],
)
def test_free_numbers_are_free_on_every_plan_anywhere(line, plan, fields):
    usage = (
        call(line, "112", 60, roaming="US"),
        call(line, GREEN, 60, via="voicemail", bearer="video"),
        sms(line, "1430"),
    )
    assert outcomes(account(line, plan, **fields), *usage) == ["0.00"] * 3


@pytest.mark.parametrize(("line", "plan"), [(FIXED, "alap"), (MOBILE, "eco")])
def test_special_numbers_and_hotspots_have_no_price(line, plan):
    assert outcomes(account(line, plan), call(line, PREMIUM, 60), hotspot(line, 60)) == ["no_price"] * 2
