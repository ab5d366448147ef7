"""The rules that hold on every plan: order, bands, units and rounding."""

import pytest

import tarifa
from tests.support.events import (
    FIXED,
    LOCAL,
    MOBILE,
    PEAK,
    PREMIUM,
    TELEKOM,
    TELENOR,
    account,
    call,
    event,
    order,
    outcomes,
    total,
    write_catalog,
)

ALAP = account(FIXED, "alap", "2016-01-01T00:00:00")
PEAK_MINUTE, OFF_PEAK_MINUTE = "75.10", "44.62"  # to a mobile, with the connection fee


@pytest.mark.parametrize(
    ("time", "charge"),
    [
        ("2016-06-02T06:59:59", OFF_PEAK_MINUTE),
        ("2016-06-02T07:00:00", PEAK_MINUTE),
        ("2016-06-02T17:59:59", PEAK_MINUTE),
        ("2016-06-02T18:00:00", OFF_PEAK_MINUTE),
        ("2016-06-02T16:00:00Z", OFF_PEAK_MINUTE),
        ("2016-12-01T16:00:00Z", PEAK_MINUTE),
        pytest.param("2016-06-06T10:00:00", PEAK_MINUTE, id="monday-is-a-misprint"),
        pytest.param("2016-06-05T10:00:00", OFF_PEAK_MINUTE, id="sunday"),
        pytest.param("2016-03-15T10:00:00", OFF_PEAK_MINUTE, id="public-holiday"),
        pytest.param("2016-03-14T10:00:00", OFF_PEAK_MINUTE, id="decreed-day-off"),
        pytest.param("2016-03-05T10:00:00", OFF_PEAK_MINUTE, id="worked-saturday"),
        pytest.param("2016-03-25T10:00:00", PEAK_MINUTE, id="good-friday-before-it-was-a-holiday"),
        pytest.param("2017-04-14T10:00:00", OFF_PEAK_MINUTE, id="good-friday"),
    ],
)
def test_peak_is_seven_to_six_on_a_budapest_workday(time, charge):
    assert outcomes(ALAP, call(FIXED, TELEKOM, 60, time)) == [charge]


def test_each_minute_is_priced_by_the_band_in_which_it_begins():
    # 17:58:30 and 17:59:30 are peak: 5 + 2 * 70.10 + 2 * 39.62
    assert outcomes(ALAP, call(FIXED, TELEKOM, 181, "2016-06-02T17:58:30")) == ["224.44"]


def test_minutes_are_elapsed_ones_when_the_clocks_change():
    # From Sunday 00:00 to Monday 07:00 is 30 hours in spring: 5 + 1800 * 39.62 + 70.10
    spring = call(FIXED, TELEKOM, 1801 * 60, "2018-03-25T00:00:00")
    # and 32 hours in autumn: 5 + 1920 * 39.62 + 70.10
    autumn = call(FIXED, TELEKOM, 1921 * 60, "2017-10-29T00:00:00")
    assert outcomes(ALAP, spring, autumn) == ["71391.10", "76145.50"]


def test_the_repeated_hour_is_read_as_the_first():
    [record] = tarifa.rate([ALAP, call(FIXED, LOCAL, 1, "2016-10-30T02:30:00")])
    assert record["time"] == "2016-10-30T02:30:00+02:00"


@pytest.mark.parametrize(("seconds", "charge"), [(0.1, "20.24"), (60, "20.24"), (60.01, "35.48"), (121, "50.72")])
def test_every_started_minute_is_billed(seconds, charge):
    assert outcomes(ALAP, call(FIXED, LOCAL, seconds)) == [charge]


def test_a_call_belongs_wholly_to_the_month_and_plan_in_which_it_began():
    events = (
        account(FIXED, "szazperces"),
        call(FIXED, LOCAL, 101 * 60, "2016-06-30T23:59:59"),
        account(FIXED, "alap", "2016-07-01T00:00:00"),
    )
    assert outcomes(*events) == ["30.00"]
    assert total(*events) == "3530.00"


def test_each_month_begins_afresh_and_nothing_carries_over():
    calls = call(FIXED, LOCAL, 60), call(FIXED, LOCAL, 101 * 60, "2016-06-30T22:00:00Z")
    assert outcomes(account(FIXED, "szazperces"), *calls) == ["0.00", "30.00"]


def test_at_one_instant_snapshots_come_first_then_orders_then_usage_by_id():
    events = (
        call(MOBILE, TELENOR, 6000) | {"id": "b"},
        call(MOBILE, TELENOR, 60) | {"id": "a"},
        order(MOBILE, "+ExtraPerc") | {"id": "y"},
        account(MOBILE, "mozaik-xs", PEAK) | {"id": "z"},
    )
    # 101 minutes at 39, less 29/30 of 3,390
    assert outcomes(*events) == ["662.00", "0.00", "0.00"]


@pytest.mark.parametrize(
    "fields", [{"to": PREMIUM}, {"roaming": "US"}, {"direction": "in", "roaming": "US"}, {"pulses": 9}]
)
@pytest.mark.parametrize("plan", ["alap", "payphone", "csevego-partner"])
def test_a_call_of_no_seconds_is_free_whatever_else_it_says(plan, fields):
    assert outcomes(account(FIXED, plan), call(FIXED, LOCAL, 0) | fields) == ["0.00"]


def test_a_call_of_no_seconds_still_needs_an_account():
    assert outcomes(call(FIXED, LOCAL, 0)) == ["unknown_subscriber"]


@pytest.mark.parametrize("usage", [{"type": "call", "seconds": 600}, {"type": "sms"}, {"type": "mms"}])
@pytest.mark.parametrize(("line", "plan"), [(FIXED, "alap"), (MOBILE, "eco"), (MOBILE, "mobilotthon")])
def test_incoming_usage_is_free_at_home_and_in_the_eu_from_june_2017(line, plan, usage):
    places = [(PEAK, None), (PEAK, "AT"), ("2017-06-15T00:00:00", "AT"), ("2017-06-15T00:00:00", "US")]
    events = [event("", line, time, direction="in", roaming=country) | usage for time, country in places]
    assert outcomes(account(line, plan), *events) == ["0.00", "no_price", "0.00", "no_price"]


def test_an_event_that_lacks_a_price_for_its_last_unit_moves_no_counter(tmp_path):
    plan = """
        [plans.bare]
        name = "Bare"
        source = "test"
        line = "fixed"
        allowances.minutes = { to = "local", minutes = 10 }
    """
    events = account(FIXED, "bare"), call(FIXED, LOCAL, 601), call(FIXED, LOCAL, 600)
    assert outcomes(*events, catalog=write_catalog(tmp_path, plan)) == ["no_price", "0.00"]


def test_a_record_explains_its_charge():
    usage = call(FIXED, "06 30 555 1234", 12061)
    record, _threshold = tarifa.rate([account(FIXED, "hoppa-2012"), usage])
    steps = [(line["rule"], line["source"], line["units"], line["amount"]) for line in record["lines"]]
    assert steps == [
        ("hoppa-2012/telekom-mobile-minutes", "5/B 1.3", 200, "0.00"),
        ("hoppa-2012/mobile", "5/B 1.3", 2, "60.00"),
    ]
    head = {"revision": 0, "account": FIXED, "period": "2016-06", "usage": "call", "delta": "60.00", "currency": "HUF"}
    assert head.items() <= record.items()
