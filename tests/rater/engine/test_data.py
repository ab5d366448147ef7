"""Data by use, the pool and passes, and the notifications that allowances raise."""

import pytest

import tarifa
from tests.support.events import (
    EVENING,
    FIXED,
    JUNE,
    KB,
    LOCAL,
    MB,
    MOBILE,
    PEAK,
    TELEKOM,
    TELENOR,
    account,
    call,
    data,
    notified,
    order,
    outcomes,
    sms,
)

LIKE = account(MOBILE, "like", alerts=False)
LATER, LAST = "2016-06-10T10:00:00", "2016-06-20T10:00:00"
OVER = 51 * MB


def abroad(size, time=PEAK, country="AT"):
    return data(MOBILE, size, time, roaming=country)


def notifications(*events):
    return [r for r in tarifa.rate(events) if r["type"] == "notification"]


def test_data_has_no_price_without_a_pool_or_an_option():
    assert outcomes(account(MOBILE, "eco"), data(MOBILE, 1)) == ["no_price"]


def test_netstart_rounds_each_event_up_to_10_kb():
    usage = [data(MOBILE, size) for size in (0, 1, 10 * KB, 10 * KB + 1)]
    assert outcomes(account(MOBILE, "eco", options=["netstart"]), *usage) == ["0.00", "13.20", "13.20", "26.40"]


def test_prices_above_10000_forints_in_a_month_lose_99_percent_except_on_mix():
    usage = data(MOBILE, 8000 * KB), data(MOBILE, 1), data(MOBILE, 1, "2016-07-01T00:00:00")
    assert outcomes(account(MOBILE, "eco", options=["netstart"]), *usage) == ["10005.60", "0.13", "13.20"]
    assert outcomes(account(MOBILE, "mix", options=["netstart"]), *usage) == ["7010.00", "13.00", "0.00"]
    # 1000 paid units at 10.5
    assert outcomes(account(MOBILE, "eco", options=["gprs-wap"]), data(MOBILE, 10250 * KB)) == ["10005.00"]


@pytest.mark.parametrize(
    ("time", "charge"),
    [
        ("02T06:59:59", "5.20"),
        ("02T07:00:00", "10.50"),
        ("02T19:59:59", "10.50"),
        ("02T20:00:00", "5.20"),
        ("02T23:00:00", "5.20"),
        ("04T12:00:00", "5.20"),
    ],
)
def test_gprs_wap_gives_25_units_and_then_prices_by_the_events_time(time, charge):
    usage = data(MOBILE, 231 * KB, JUNE), data(MOBILE, 11 * KB, f"2016-06-{time}")
    assert outcomes(account(MOBILE, "eco", options=["gprs-wap"]), *usage) == ["0.00", charge]


def test_data_beyond_the_pool_is_free_and_throttles_once_a_cycle():
    events = LIKE, data(MOBILE, OVER), data(MOBILE, OVER), data(MOBILE, OVER, "2016-07-01T00:00:00")
    assert outcomes(*events) == ["0.00"] * 3
    first, second = notifications(*events)
    assert (first["until"], second["until"]) == ("2016-07-01T00:00:00+02:00", "2016-08-01T00:00:00+02:00")
    assert (first["scope"], first["numbers"], first["sequence"] < second["sequence"]) == ("home", [MOBILE], True)


def test_the_cycle_turns_on_the_accounts_day_and_not_with_the_month():
    times = "2016-06-14T23:59:59", "2016-06-15T00:00:00", "2016-07-14T23:59:59"
    events = LIKE | {"cycle_day": 15}, *(data(MOBILE, 30 * MB, time) for time in times)
    [throttle] = notifications(*events)
    assert (throttle["event"], throttle["until"]) == (events[3]["id"], "2016-07-15T00:00:00+02:00")


def test_a_larger_pool_releases_and_can_throttle_again():
    events = LIKE, data(MOBILE, OVER), account(MOBILE, "like", LATER, options=["netplusz-gold"], alerts=False)
    assert notified(*events, data(MOBILE, 200 * MB, LAST)) == [(1, "throttle", 32), (2, "release"), (3, "throttle", 32)]


@pytest.mark.parametrize("change", [{"plan": "like-300"}, {"plan": "eco"}, {"status": "closed"}])
def test_a_new_plan_or_the_end_of_the_pool_releases(change):
    assert notified(LIKE, data(MOBILE, OVER), account(MOBILE, "like", LATER) | change)[1:] == [(2, "release")]


def test_a_snapshot_that_leaves_use_above_the_pool_or_follows_the_throttles_end_releases_nothing():
    later = account(MOBILE, "like", LATER, options=["netplusz-gold"]), account(MOBILE, "eco", "2016-07-01T00:00:00")
    assert notified(LIKE, data(MOBILE, 251 * MB), *later) == [(1, "throttle", 32)]


def test_of_two_snapshots_at_one_instant_the_one_that_releases_is_named():
    later = account(MOBILE, "like", LATER), account(MOBILE, "like-300", LATER)
    assert notified(LIKE, data(MOBILE, OVER), *later)[1:] == [(3, "release")]


def test_a_shrunken_pool_throttles_at_the_next_data_event():
    events = (
        LIKE | {"options": ["netplusz-gold"]},
        data(MOBILE, OVER),
        account(MOBILE, "like", LATER),
        data(MOBILE, 0, LAST),
    )
    assert notified(*events) == [(3, "throttle", 32)]


def test_duonet_shares_the_pool_and_its_throttle():
    held = account(MOBILE, "net-and-roll", data_mb=10, options=["duonet"], lines=[TELEKOM], alerts=False)
    [throttle] = notifications(held, data(MOBILE, 6 * MB), data(TELEKOM, 6 * MB))
    assert (throttle["account"], throttle["kbps"], throttle["numbers"]) == (MOBILE, 128, [MOBILE, TELEKOM])


@pytest.mark.parametrize(("size", "steps"), [("s", 103), ("m", 512)])
def test_a_day_pass_blocks_on_reaching_its_volume_in_steps_of_100_kb(size, steps):
    usage = abroad((steps - 2) * 100 * KB + 1), abroad(1), abroad(MB)
    events = LIKE, order(MOBILE, f"travel-surf-{size}"), *usage
    assert outcomes(*events)[1:] == ["0.00"] * 3
    assert notified(*events) == [(3, "block")]
    assert notifications(*events)[0]["until"] == "2016-06-03T10:00:00+02:00"


def test_the_week_pass_throttles_only_above_its_volume():
    events = LIKE, order(MOBILE, "travel-surf-l"), abroad(250 * MB), abroad(1)
    assert notified(*events) == [(3, "throttle", 32)]
    assert [(n["scope"], n["until"]) for n in notifications(*events)] == [("roaming", "2016-06-09T10:00:00+02:00")]


def test_a_pass_lasts_elapsed_hours():
    usage = abroad(1, "2016-10-30T10:59:59"), abroad(1, "2016-10-30T11:00:00")
    assert outcomes(LIKE, order(MOBILE, "travel-surf-s", "2016-10-29T12:00:00"), *usage) == [
        "690.00",
        "0.00",
        "no_price",
    ]


def test_a_pass_covers_the_eu_area_and_andorra_and_outlives_the_plan():
    usage = [abroad(1, EVENING, country) for country in ("NO", "AD", "GB", "CH", "HU")]
    events = LIKE, order(MOBILE, "travel-surf-m"), account(MOBILE, "eco", EVENING), *usage
    assert outcomes(*events) == ["1490.00", "0.00", "0.00", "0.00", "no_price", "no_price"]


def test_a_new_pass_replaces_the_last_and_releases_its_block_if_that_stood():
    blocked = LIKE, order(MOBILE, "travel-surf-m"), abroad(50 * MB)
    assert notified(*blocked, order(MOBILE, "travel-surf-s", EVENING), abroad(10 * MB, EVENING)) == [
        (2, "block"),
        (3, "release"),
        (4, "block"),
    ]
    assert notified(*blocked, order(MOBILE, "travel-surf-s", LATER)) == [(2, "block")]


def test_a_pass_is_used_before_the_pool():
    now = "2017-07-03T10:00:00"
    assert notified(LIKE, order(MOBILE, "travel-surf-l", now), abroad(OVER, now)) == []


@pytest.mark.parametrize(
    ("sizes", "expected"),
    [([79, 1, 19, 1, 1], [(2, 80), (4, 100)]), ([79, 21], [(2, 100)]), ([200], [(1, 100)])],
)
def test_thresholds_are_raised_at_80_and_100_percent(sizes, expected):
    expected = [(place, "threshold", percent) for place, percent in expected]
    calls = [call(FIXED, LOCAL, size * 60) for size in sizes]
    assert notified(account(FIXED, "szazperces"), *calls) == expected
    pool = notified(account(MOBILE, "eco", options=["gonet-m"]), *(data(MOBILE, size * MB) for size in sizes))
    assert [notice for notice in pool if notice[1] == "threshold"] == expected


def test_messages_passes_and_free_kilobytes_raise_thresholds_and_credit_does_not():
    messages = [sms(MOBILE, TELENOR) for _ in range(8)]
    assert notified(account(MOBILE, "mozaik-xs", options=["extra-sms"]), *messages) == [(8, "threshold", 80)]
    assert notified(account(MOBILE, "eco"), order(MOBILE, "travel-surf-s"), abroad(8 * MB)) == [(2, "threshold", 80)]
    assert notified(account(MOBILE, "eco", options=["gprs-wap"]), data(MOBILE, 200 * KB)) == [(1, "threshold", 80)]
    assert notified(account(MOBILE, "eco"), call(MOBILE, LOCAL, 9000)) == []


def test_alerts_off_silences_the_thresholds_of_minutes():
    assert notified(account(FIXED, "szazperces", alerts=False), call(FIXED, LOCAL, 9000)) == []
