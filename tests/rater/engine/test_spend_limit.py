"""`spend_limit`, with events in order. A minute to a mobile on Alap costs 75.10."""

import pytest

import tarifa
from tests.support.events import FIXED, LOCAL, MOBILE, PEAK, TELEKOM, account, call, cancel, notified, order, outcomes


def day(number, month=6):
    return f"2016-{month:02}-{number:02}T10:00:00"


def minute(time=PEAK):
    return call(FIXED, TELEKOM, 60, time)


def limit(amount, time="2016-06-01T00:00:00", **fields):
    return account(FIXED, "alap", time, spend_limit=amount, **fields)


def test_charges_warn_at_80_and_100_percent_and_block_above_the_limit():
    events = [limit("375.50"), *(minute() for _ in range(7))]
    assert notified(*events) == [(4, "threshold", 80), (5, "threshold", 100), (6, "block")]
    assert outcomes(*events) == ["75.10"] * 7


def test_a_block_names_all_the_accounts_numbers_and_lasts_until_the_months_end():
    held = account("id:north", "alap", lines=[LOCAL, FIXED], spend_limit=0)
    [block] = [r for r in tarifa.rate([held, minute()]) if r.get("kind") == "block"]
    assert (block["account"], block["scope"], block["allowance"]) == ("id:north", "spend", "spend_limit")
    assert (block["numbers"], block["until"]) == ([LOCAL, FIXED], "2016-07-01T00:00:00+02:00")


def test_each_month_starts_from_nothing():
    events = [limit(100), minute(), minute(), minute(day(1, month=7)), minute(day(4, month=7))]
    assert notified(*events) == [(2, "threshold", 100), (2, "block"), (4, "threshold", 100), (4, "block")]


def test_fees_and_free_usage_do_not_count_but_orders_do():
    assert notified(account(FIXED, "szazperces", spend_limit=0), call(FIXED, LOCAL, 60)) == []
    assert (1, "block") in notified(account(MOBILE, "like", spend_limit=1), order(MOBILE, "travel-surf-s"))


def test_alerts_silence_the_thresholds_but_not_the_block():
    assert notified(limit(70, alerts=False), minute()) == [(1, "block")]


@pytest.mark.parametrize("before", [None, 5000])
@pytest.mark.parametrize(
    ("amount", "told"),
    [(200, []), (180, [(3, "threshold", 80)]), (150, [(3, "threshold", 100), (3, "block")])],
)
def test_a_limit_that_is_set_or_lowered_counts_the_month_so_far(before, amount, told):
    assert notified(limit(before), minute(), minute(), limit(amount, day(3))) == told


@pytest.mark.parametrize("change", [{"spend_limit": "75.10"}, {"spend_limit": None}, {"status": "closed"}])
def test_a_limit_that_is_raised_or_lifted_releases(change):
    assert notified(limit(70), minute(), limit(70, day(3)) | change)[2:] == [(2, "release")]


def test_a_limit_that_is_raised_too_little_or_only_for_no_time_at_all_releases_nothing():
    assert notified(limit(70), minute(), limit(75, day(3)), limit(900, day(4)), limit(70, day(4)))[2:] == []


def test_a_higher_limit_warns_and_blocks_in_its_turn():
    events = [limit(70), minute(), limit(160, day(3)), minute(day(6)), minute(day(7))]
    assert notified(*events)[2:] == [(2, "release"), (3, "threshold", 80), (4, "threshold", 100), (4, "block")]


def test_a_limit_that_comes_back_blocks_again_without_a_second_warning():
    assert notified(limit(70), minute(), limit(None, day(3)), limit(70, day(4)))[2:] == [(2, "release"), (3, "block")]


def test_a_cancelled_charge_does_not_count():
    wrong = minute()
    assert notified(limit(100), wrong, minute(), cancel(wrong)) == []


def test_a_block_follows_a_change_of_number():
    first, second = (
        account("id:north", "alap", time, lines=[number], spend_limit=70, alerts=False)
        for time, number in ((day(1), FIXED), (day(3), LOCAL))
    )
    told = [(r["kind"], r["numbers"]) for r in tarifa.rate([first, minute(), second]) if r["type"] == "notification"]
    assert told == [("block", [FIXED]), ("release", [FIXED]), ("block", [LOCAL])]
