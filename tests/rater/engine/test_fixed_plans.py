"""Annex 5/B: what each plan and option includes, and what it leaves out."""

import pytest

from tests.support.events import (
    AUSTRIA,
    BLUE,
    DIALUP,
    EVENING,
    FIXED,
    GREEN,
    JUNE,
    LOCAL,
    NATIONAL,
    PEAK,
    PREMIUM,
    REGIONAL,
    TELEKOM,
    TELENOR,
    USA,
    VODAFONE,
    account,
    call,
    data,
    event,
    hotspot,
    order,
    outcomes,
    sms,
)

FRIDAY_EVENING = "2016-06-03T20:00:00"
FAMILY = {"id": "family", "numbers": [TELEKOM, LOCAL]}


def minutes(to, count, time=PEAK, **fields):
    return call(FIXED, to, count * 60, time, **fields)


def on(plan, *usage, **fields):
    return outcomes(account(FIXED, plan, **fields), *usage)


def test_a_fixed_line_has_no_price_for_other_mobiles_messages_or_data():
    usage = minutes("+36315551234", 1), sms(FIXED, TELEKOM), event("mms", FIXED, PEAK, to=TELEKOM), data(FIXED, 1)
    assert on("hoppa-2012", *usage) == ["no_price"] * 4


def test_a_fixed_line_cannot_roam_or_buy_a_pass():
    usage = minutes(LOCAL, 1, roaming="AT"), data(FIXED, 1, roaming="AT"), order(FIXED, "travel-surf-s")
    assert on("alap", *usage, minutes(LOCAL, 1, roaming="HU")) == [*["not_allowed"] * 3, "20.24"]


@pytest.mark.parametrize("fields", [{"bearer": "data"}, {"bearer": "video"}, {"via": "third-party-voip"}])
@pytest.mark.parametrize(("plan", "charge"), [("hoppa-2012", "10.00"), ("stabil", "25.00"), ("felezo", "10.00")])
def test_only_voice_on_the_operators_network_gets_free_minutes_or_credit(plan, charge, fields):
    assert on(plan, minutes(LOCAL, 1, **fields), options=[FAMILY]) == [charge]


def test_favorit_extra_goes_on_at_its_own_rates_after_100_hours():
    # The call that crosses the cap began free, and yet pays the connection fee (5/B 1.2).
    usage = minutes(BLUE, 5999, JUNE), minutes(LOCAL, 3), minutes(LOCAL, 1)
    assert on("favorit-extra", *usage) == ["0.00", "25.32", "15.16"]


def test_favorit_extra_covers_neither_dialup_nor_long_distance():
    assert on("favorit-extra", minutes(DIALUP, 1), minutes(REGIONAL, 1)) == ["15.16", "24.30"]


def test_the_national_option_widens_favorit_extras_100_hours_and_adds_none():
    usage = minutes(NATIONAL, 3000), minutes(LOCAL, 3000), minutes(REGIONAL, 1)
    assert on("favorit-extra", *usage, options=["favorit-national"]) == ["0.00", "0.00", "24.30"]


def test_the_lines_of_an_isdn2_account_share_one_counter():
    usage = minutes(LOCAL, 6000), call("+3612345679", LOCAL, 60)
    assert on("favorit-extra", *usage, access="isdn2", lines=["+3612345679"]) == ["0.00", "15.16"]


@pytest.mark.parametrize(
    ("plan", "fixed", "mobile"), [("hoppa-2012", "10.00", "30.00"), ("hoppa-2011", "10.16", "30.48")]
)
def test_hoppa_counts_5000_fixed_and_200_telekom_mobile_minutes_apart(plan, fixed, mobile):
    usage = (
        minutes(BLUE, 1),
        minutes(NATIONAL, 5000),
        minutes(TELEKOM, 201),
        minutes(TELENOR, 1),
        minutes(DIALUP, 1, JUNE),
    )
    assert on(plan, *usage) == ["0.00", fixed, mobile, mobile, fixed]


def test_the_promotional_hoppa_has_one_counter_for_both():
    assert on("hoppa-promo", minutes(TELEKOM, 4999), minutes(BLUE, 2), minutes(TELEKOM, 1)) == [
        "0.00",
        "10.16",
        "30.48",
    ]


def test_szazperces_includes_100_fixed_minutes():
    assert on("szazperces", minutes(TELEKOM, 1), minutes(BLUE, 50), minutes(NATIONAL, 51)) == ["30.00", "0.00", "30.00"]


def test_stabil_and_telefix_credit_pays_for_fixed_numbers_only():
    usage = minutes(TELEKOM, 1), minutes(BLUE, 1), minutes(NATIONAL, 61)
    assert on("stabil", *usage) == ["50.00", "25.00", "25.00"]  # 61 * 25 - 1500
    assert on("telefix", *usage) == ["30.48", "30.48", "335.28"]  # 61 * 30.48 - 1524


def test_felezo_credit_pays_for_fixed_mobile_and_foreign_calls_but_not_by_carrier_selection():
    unpaid = minutes(BLUE, 1), minutes(LOCAL, 1, via="carrier-select")
    paid = minutes(TELEKOM, 10), minutes(AUSTRIA, 10, destination="intl-1"), minutes(LOCAL, 71)
    # 701 + 569 + 710 - 1970
    assert on("felezo", *unpaid, *paid) == ["10.00", "10.00", "0.00", "0.00", "10.00"]


def test_minimal_takes_two_thirds_off_until_508_forints_are_saved():
    # 46.02 less 30.70; then 926.59 less the remaining 477.30
    assert on("minimal", minutes(LOCAL, 1), minutes(NATIONAL, 10), minutes(LOCAL, 1)) == ["15.32", "449.29", "46.02"]


def test_minimals_discount_covers_data_calls_and_abroad_but_not_mobile_or_blue():
    usage = (
        minutes(LOCAL, 1, bearer="data"),
        minutes(AUSTRIA, 1, destination="intl-1"),
        minutes(TELEKOM, 1),
        minutes(BLUE, 1),
    )
    # 183.64 less 122.49; 96.47 + 5
    assert on("minimal", *usage) == ["15.32", "61.15", "101.47", "46.02"]


def test_minimals_favourite_number_draws_on_the_508_and_keeps_its_discount_after():
    usage = minutes(LOCAL, 30), minutes("+3614440000", 1), minutes(LOCAL, 1)
    # 5 + 1014.90 less 680.27; then no discount; then 38.83 less 25.90
    assert on("minimal", *usage, options=[{"id": "minimal-favourite", "numbers": [LOCAL]}]) == [
        "339.63",
        "46.02",
        "12.93",
    ]


@pytest.mark.parametrize(
    ("time", "count", "charge"),
    [
        (FRIDAY_EVENING, 60, "0.00"),
        (FRIDAY_EVENING, 61, "6.35"),
        ("2016-06-03T17:59:00", 61, "24.05"),  # 5 + 12.70, 59 free minutes, 6.35
        ("2016-06-04T06:59:00", 2, "6.35"),
        ("2016-06-04T07:00:00", 1, "11.35"),
        ("2016-06-02T20:00:00", 1, "11.35"),
    ],
)
def test_szabadnap_frees_those_of_the_first_60_minutes_that_begin_on_friday_night(time, count, charge):
    assert on("bazis-plusz", minutes(LOCAL, count, time)) == [charge]


@pytest.mark.parametrize(
    "fields",
    [{"network": "other1"}, {"bearer": "data"}, {"via": "calling-card"}, {"via": "third-party-voip"}, {"to": BLUE}],
)
def test_szabadnap_is_for_plain_local_telekom_calls(fields):
    assert on("bazis-plusz", minutes(LOCAL, 1, FRIDAY_EVENING) | fields) == ["11.35"]


@pytest.mark.parametrize(("access", "charge"), [("isdn2", "0.00"), ("voip", "11.35"), ("cable", "11.35")])
def test_szabadnap_needs_analog_or_isdn2_access(access, charge):
    assert on("bazis-plusz", minutes(LOCAL, 1, FRIDAY_EVENING), access=access) == [charge]


def test_family_minutes_go_before_szabadnap_and_do_not_lengthen_its_hour():
    usage = minutes(LOCAL, 5990, JUNE), minutes(LOCAL, 61, FRIDAY_EVENING), minutes(TELEKOM, 1, FRIDAY_EVENING)
    assert on("bazis-plusz", *usage, options=[FAMILY]) == ["0.00", "6.35", "62.15"]


def test_a_payphone_charges_by_the_pulse_to_anywhere():
    usage = [minutes(to, 9, pulses=3) for to in (LOCAL, PREMIUM, USA, "112")]
    assert on("payphone", *usage, minutes(LOCAL, 1, pulses=0), minutes(LOCAL, 1)) == [
        *["60.00"] * 3,
        "0.00",
        "0.00",
        "no_price",
    ]


@pytest.mark.parametrize("plan", ["tdsl-4m", "tdsl-8m"])
def test_tdsl_includes_an_hour_of_hotspot_and_prices_no_call(plan):
    usage = hotspot(FIXED, 3481), hotspot(FIXED, 61), hotspot(FIXED, 0), minutes(LOCAL, 1)
    assert on(plan, *usage, term=12) == ["0.00", "15.24", "0.00", "no_price"]


def test_the_tdsl_setup_is_for_tdsl_only():
    assert on("alap", order(FIXED, "tdsl-setup")) == ["not_allowed"]


def test_zerus_charges_one_price_for_a_calls_first_hour():
    usage = minutes(LOCAL, 60), minutes(NATIONAL, 62), minutes(BLUE, 2), minutes(DIALUP, 61), minutes(TELEKOM, 2)
    assert on("zerus", *usage) == ["50.80", "71.12", "50.80", "60.96", "101.60"]


@pytest.mark.parametrize(("left", "charge"), [(59, "60.96"), (60, "10.16")])
def test_zerus_first_hour_is_due_if_any_of_it_is_not_free(left, charge):
    assert on("zerus", minutes(LOCAL, 6000 - left), minutes(LOCAL, 61), options=[FAMILY]) == ["0.00", charge]


def test_csevego_takes_30_percent_off_voice_minutes_and_not_off_the_connection_fee():
    # 33.84 less 10.15, and 5
    assert on("csevego-partner", minutes(LOCAL, 3), minutes(LOCAL, 3, bearer="data")) == ["28.69", "38.84"]


def test_csevego_does_not_reach_service_numbers_even_free_ones():
    barred = [
        BLUE,
        "+3641123456",
        DIALUP,
        "+3671123456",
        GREEN,
        PREMIUM,
        "+3691123456",
        "+80012345678",
        "+8821612345678",
    ]
    assert on("csevego-partner", *(minutes(to, 1) for to in [*barred, "112"])) == [*["not_allowed"] * 9, "0.00"]


def test_alaps_local_minutes_are_used_before_its_national_ones():
    usage = minutes(LOCAL, 7000), minutes(NATIONAL, 5001), minutes(BLUE, 1)
    assert on("alap", *usage, options=["alap-national", "alap-local"]) == ["0.00", "30.48", "20.24"]


def test_alaps_local_option_leaves_out_other_areas():
    assert on("alap", minutes(REGIONAL, 1), minutes(LOCAL, 6001), options=["alap-local"]) == ["35.48", "15.24"]


def test_hoppa_mobile_adds_100_minutes_to_the_other_two_networks():
    usage = minutes(TELEKOM, 201), minutes(TELENOR, 50), minutes(VODAFONE, 51)
    assert on("hoppa-2012", *usage, options=["hoppa-mobile"]) == ["30.00", "0.00", "30.00"]


def test_one_call_runs_through_family_the_plan_and_an_option_and_pays_for_the_rest():
    assert on("hoppa-2012", minutes(TELEKOM, 6301), options=["telekom-extra-100", FAMILY]) == ["30.00"]


def test_family_members_must_be_on_telekom():
    usage = minutes(LOCAL, 1, network="other1"), minutes(TELEKOM, 1, network="vodafone"), minutes(TELEKOM, 1)
    assert on("alap", *usage, options=[FAMILY]) == ["20.24", "75.10", "0.00"]


def test_a_favourite_country_lowers_voice_minutes_to_it_and_not_the_connection_fee():
    usage = [
        minutes(to, 1, destination="intl-1", **more)
        for to, more in [(AUSTRIA, {}), (AUSTRIA, {"bearer": "data"}), (USA, {})]
    ]
    assert on("alap", *usage, options=[{"id": "favourite-country", "countries": ["at"]}]) == ["26.34", "61.90", "61.90"]


def test_a_new_plan_starts_its_own_counters_and_an_option_keeps_its():
    events = (
        account(FIXED, "hoppa-2012", options=["hoppa-mobile"]),
        minutes(TELEKOM, 200),
        minutes(TELENOR, 100),
        account(FIXED, "hoppa-2011", EVENING, options=["hoppa-mobile"]),
        minutes(TELEKOM, 200, EVENING),
        minutes(TELENOR, 1, EVENING),
        account(FIXED, "hoppa-2012", FRIDAY_EVENING),
        minutes(TELEKOM, 1, FRIDAY_EVENING),
    )
    assert outcomes(*events) == ["0.00", "0.00", "0.00", "30.48", "30.00"]


def test_a_part_month_gets_a_share_of_credit_but_all_minutes_and_caps():
    late = "2016-06-21T23:00:00"
    assert on("stabil", minutes(LOCAL, 21, late), time=late) == ["25.00"]  # 525 - 1500 * 10/30
    assert on("szazperces", minutes(LOCAL, 100, late), time=late) == ["0.00"]
    assert on("minimal", minutes(NATIONAL, 20, late), time=late) == ["418.59"]  # 12.19 + 20 * 45.72 - 508
