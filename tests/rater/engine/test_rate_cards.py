"""Increments and connection fees by band, free seconds, when a connection fee is due, and dated tables."""

import pytest

import tarifa
from tests.support.events import AUSTRIA, EVENING, FIXED, LOCAL, PEAK, account, call, outcomes, write_catalog

PLAN = """
[plans.office]
name = "Office"
source = "List 1"
line = "fixed"
"""
BY_BAND = """
increments.night = { band = "off-peak", first = 1, then = 1 }
increments.day = { first = 60, then = 1 }
connection.fee = { price = { peak = "0.20", off-peak = "0.10" } }
rates.all = { price = { peak = "1.20", off-peak = "0.60" } }
"""
FLAT = "rates.all.price = 6\n"


@pytest.fixture
def rate(tmp_path):
    def records(rules, *calls):
        events = [account(FIXED, "office"), *(call(FIXED, LOCAL, *arguments) for arguments in calls)]
        found = tarifa.rate(events, catalog=write_catalog(tmp_path, PLAN + rules))
        return sorted((record for record in found if record["type"] != "notification"), key=lambda r: r["id"])

    return records


@pytest.fixture
def charges(rate):
    return lambda rules, *calls: [record.get("charge") or record["reason"] for record in rate(rules, *calls)]


def test_increments_and_the_connection_fee_go_by_band(charges):
    assert charges(BY_BAND, (45, EVENING), (45, PEAK), (61, PEAK)) == ["0.55", "1.40", "1.42"]


def test_a_call_keeps_the_increments_and_the_fee_of_the_band_in_which_it_began(charges):
    into_peak, out_of_peak = (30, "2016-06-02T06:59:50"), (90, "2016-06-02T17:59:50")
    # 0.10 + 10 s at 0.60 + 20 s at 1.20; and 0.20 + a minute at 1.20 + 30 s at 0.60
    assert charges(BY_BAND, into_peak, out_of_peak) == ["0.60", "1.70"]


def test_outside_its_band_a_rule_gives_way_to_the_next_or_to_the_default(charges):
    rules = FLAT + "increments.x = { band = 'peak', first = 1, then = 1 }\nconnection.a = { band = 'peak', price = 1 }"
    assert charges(rules, (10, PEAK), (10, EVENING)) == ["2.00", "6.00"]
    assert charges(rules + "\nconnection.b.price = 3", (10, PEAK), (10, EVENING)) == ["2.00", "9.00"]


def test_a_connection_fee_may_come_to_depend_on_the_band(charges):
    rules = FLAT + "connection.fee = { price = 1, changes.2016-06-03 = { peak = 3, off-peak = 2 } }"
    assert charges(rules, (1, EVENING), (1, "2016-06-03T10:00:00"), (1, "2016-06-03T20:00:00")) == [
        "7.00",
        "9.00",
        "8.00",
    ]


@pytest.mark.parametrize(
    ("due", "expected"),
    [
        ("first-unit-priced", ["0.00", "6.00", "7.00", "0.00"]),
        ("any-unit-priced", ["0.00", "7.00", "7.00", "0.00"]),
        ("always", ["1.00", "7.00", "7.00", "0.00"]),
    ],
)
def test_a_catalog_chooses_when_the_connection_fee_is_due(charges, due, expected):
    rules = f"{FLAT}allowances.free.minutes = 2\nconnection.fee = {{ price = 1, due = '{due}' }}"
    assert charges(rules, (60,), (120,), (60,), (0,)) == expected


@pytest.mark.parametrize(
    ("due", "expected"),
    [("first-unit-priced", ["0.00", "6.00"]), ("any-unit-priced", ["0.00", "7.00"]), ("always", ["1.00", "7.00"])],
)
def test_a_free_rate_counts_as_free_minutes_do(charges, due, expected):
    rules = f"rates.first = {{ free = true, up_to_minute = 1 }}\n{FLAT}connection.fee = {{ price = 1, due = '{due}' }}"
    assert charges(rules, (60,), (61,)) == expected


def test_billing_begins_after_the_free_seconds(charges):
    rules = FLAT + "increments.x = { first = 30, then = 6, free_seconds = 5 }\nconnection.fee.price = 1"
    assert charges(rules, (1,), (5,), (6,), (35,), (36,)) == ["0.00", "0.00", "4.00", "4.00", "4.60"]


def test_free_seconds_have_a_line_and_use_no_allowance(rate):
    rules = FLAT + "increments.x = { first = 1, then = 1, free_seconds = 5 }\nallowances.free.minutes = 1"
    short, long = rate(rules, (3,), (75,))
    assert [(line["rule"], line["units"]) for line in short["lines"]] == [("office/x", 3)]
    assert [(line["rule"], line["amount"]) for line in long["lines"]] == [
        ("office/x", "0.00"),
        ("office/free", "0.00"),
        ("office/all", "1.00"),
    ]


def test_after_free_seconds_an_increment_takes_the_band_in_which_it_really_begins(charges):
    rules = "rates.all.price = { peak = 6, off-peak = 3 }\nincrements.x = { first = 60, then = 60, free_seconds = 10 }"
    assert charges(rules, (70, "2016-06-02T17:59:49"), (70, "2016-06-02T17:59:50")) == ["6.00", "3.00"]


def test_a_call_within_the_grace_period_is_free_and_a_longer_one_pays_for_all(charges):
    rules = "rates.all = { price = 6, minimum = 0.2 }\nincrements.x = { first = 1, then = 1, grace_seconds = 3 }"
    assert charges(rules, (3,), (4,)) == ["0.00", "0.40"]


@pytest.mark.parametrize(
    ("rules", "missing"),
    [
        ("rates.all.price = { peak = 1 }", "at 18:00 on Thursday 2016-06-02, which is in none of its bands (peak)"),
        ("rates.all = { price = 1, up_to_minute = 2 }", "beyond minute 2"),
    ],
)
def test_no_price_names_the_hour_or_the_minute(rate, rules, missing):
    [record] = rate(rules, (600, "2016-06-02T17:55:00"))
    assert f"office has no price for this call to local on telekom {missing}." in record["message"]


def test_a_tables_prices_change_by_day_for_every_rate_that_uses_it(tmp_path):
    toml = """
    [tables.standard-zones]
    intl-1 = "10"
    intl-2 = "20"
    changes.2016-07-01 = { intl-2 = "22" }
    changes.2016-06-15 = { intl-1 = "11" }
    """
    days = ("2016-06-14T23:59:59", "2016-06-15T00:00:00", "2016-07-01T00:00:00")
    calls = [call(FIXED, AUSTRIA, 60, day, destination=zone) for day in days for zone in ("intl-1", "intl-2")]
    for plan in ("stabil", "zerus"):
        charged = outcomes(account(FIXED, plan), *calls, catalog=write_catalog(tmp_path, toml))
        assert charged == ["10.00", "20.00", "11.00", "20.00", "11.00", "22.00"]
