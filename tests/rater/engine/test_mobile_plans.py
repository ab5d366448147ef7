"""Annex 5/A: credit, chosen numbers and Mozaik's Extras."""

import pytest

import tarifa
from tests.support.events import (
    AUSTRIA,
    BLUE,
    DIALUP,
    EVENING,
    JUNE,
    LOCAL,
    MOBILE,
    PEAK,
    TELEKOM,
    TELENOR,
    USA,
    VODAFONE,
    account,
    call,
    data,
    event,
    order,
    outcomes,
    sms,
)

LATER = "2016-06-21T12:00:00"  # 10 of June's 30 days are left
JULY = "2016-07-04T12:00:00"
YOU_AND_ME = {"id": "te-es-en", "numbers": [TELEKOM]}


def minutes(to, count, time=PEAK, **fields):
    return call(MOBILE, to, count * 60, time, **fields)


def mms(to, time=PEAK):
    return event("mms", MOBILE, time, to=to)


def on(plan, *usage, **fields):
    return outcomes(account(MOBILE, plan, **fields), *usage)


def without_credit(plan, *usage, **fields):
    return on(plan, minutes("+36309990000", 2000, JUNE), *usage, **fields)[1:]


def rules_of(*events):
    return [r["lines"][0]["rule"] for r in tarifa.rate(events) if r["type"] == "rated"]


@pytest.mark.parametrize("plan", ["eco", "mix", "mobilotthon", "like", "mozaik-m", "paletta-100"])
def test_what_the_annex_does_not_price_is_rejected(plan):
    calls = [
        minutes(TELEKOM, 1, bearer="video"),
        minutes(TELEKOM, 1, bearer="data"),
        minutes(BLUE, 1),
        minutes(DIALUP, 1),
    ]
    assert on(plan, *calls, minutes(AUSTRIA, 1, destination="intl-1"), mms(TELEKOM)) == ["no_price"] * 6


@pytest.mark.parametrize(
    ("plan", "count", "charge"),
    [
        ("eco", 69, "18.00"),  # 69 * 32 - 2190
        ("mix", 137, "12.00"),
        ("mobilotthon", 1, "53.90"),
        ("mobilotthon-premium", 15, "30.00"),
        ("like", 105, "5.00"),
        ("like-300", 164, "16.00"),
        ("mozaik-xs", 87, "3.00"),
        ("mozaik-s", 154, "8.00"),
        ("mozaik-m", 262, "18.00"),
        ("mozaik-l", 372, "14.00"),
        ("mozaik-xl", 626, "12.00"),
        ("mozaik-xxl", 836, "10.00"),
        ("paletta-100", 101, "30.48"),
        ("paletta-200", 201, "25.40"),
    ],
)
def test_the_first_call_beyond_what_the_fee_includes(plan, count, charge):
    assert on(plan, minutes(TELEKOM, count)) == [charge]


@pytest.mark.parametrize(
    ("plan", "charges"),
    [
        ("eco", ["0.00", "0.00", "0.00", "no_price", "56.90"]),
        ("mix", ["0.00", "0.00", "0.00", "no_price", "0.00"]),
        ("mobilotthon-premium", ["0.00", "0.00", "0.00", "30.00", "56.90"]),
        ("like", ["29.00", "29.00", "0.00", "0.00", "0.00"]),
        ("like-300", ["29.00", "29.00", "0.00", "0.00", "0.00"]),
        ("mozaik-xs", ["0.00"] * 5),
        ("paletta-100", ["0.00", "0.00", "30.48", "no_price", "56.90"]),
    ],
)
def test_what_the_fee_pays_for(plan, charges):
    usage = minutes("+36505551234", 1), minutes(LOCAL, 1), sms(MOBILE, TELENOR), sms(MOBILE, LOCAL), sms(MOBILE, USA)
    assert on(plan, *usage) == charges


def test_mix_rounds_each_price_to_a_forint_before_credit():
    assert without_credit("mix", sms(MOBILE, USA), data(MOBILE, 1), options=["netstart"]) == ["57.00", "13.00"]
    assert on("mix", sms(MOBILE, USA), data(MOBILE, 1), minutes(TELEKOM, 134), options=["netstart"])[-1] == "4.00"


@pytest.mark.parametrize("plan", ["mobilotthon", "mobilotthon-premium"])
def test_mobilotthon_has_no_roaming_passes_or_calls_from_voicemail(plan):
    usage = minutes(LOCAL, 1, JULY, roaming="AT"), order(MOBILE, "travel-surf-m"), minutes(LOCAL, 1, via="voicemail")
    assert on(plan, *usage) == ["not_allowed"] * 3


@pytest.mark.parametrize("via", ["voicemail", "directory"])
def test_like_300_bills_calls_from_voicemail_and_directory_by_the_second(via):
    usage = [call(MOBILE, TELENOR, seconds, via=via) for seconds in (3, 31, 61)]
    assert on("like-300", *usage) == ["14.50", "14.98", "29.48"]
    assert on("like", *usage) == ["29.00", "29.00", "58.00"]


def test_such_calls_get_credit_and_no_free_minutes():
    chosen = [{"id": "like-numbers", "numbers": [TELEKOM]}]
    assert on("like-300", call(MOBILE, TELEKOM, 30, via="voicemail"), options=chosen) == ["0.00"]
    assert without_credit("like-300", call(MOBILE, TELEKOM, 30, via="voicemail"), options=chosen) == ["9.50"]


def test_likes_three_numbers_share_100_hours_while_on_net():
    chosen = [{"id": "like-numbers", "numbers": [TELEKOM, TELENOR, "+36305550000"]}]
    usage = minutes(TELENOR, 1), minutes(TELENOR, 3000, network="telekom"), minutes("+36305550000", 3001)
    assert without_credit("like", *usage, options=chosen) == ["29.00", "0.00", "19.00"]


def test_family_minutes_go_first():
    family, chosen = ({"id": name, "numbers": [TELEKOM]} for name in ("family", "like-numbers"))
    assert rules_of(account(MOBILE, "like", options=[chosen, family]), minutes(TELEKOM, 1)) == ["family/100-hours"]
    assert rules_of(account(MOBILE, "paletta-100", options=[family]), minutes(TELEKOM, 1)) == ["family/100-hours"]


def test_the_on_net_sms_quota_is_used_before_the_domestic_one():
    messages = [sms(MOBILE, TELEKOM) for _ in range(41)]
    rules = rules_of(account(MOBILE, "mozaik-xs", options=["extra-sms", "extra-telekom-sms"]), *messages)
    assert rules == ["extra-telekom-sms/quota"] * 30 + ["extra-sms/quota"] * 10 + ["mozaik-xs/sms"]


def test_the_domestic_quota_covers_fixed_numbers_and_not_foreign_ones():
    assert without_credit("mozaik-xs", sms(MOBILE, LOCAL), sms(MOBILE, AUSTRIA), options=["extra-sms"]) == [
        "0.00",
        "56.90",
    ]


def test_an_mms_is_free_while_its_extra_lasts_and_then_has_no_price():
    usage = [mms(TELENOR), *(mms(TELEKOM) for _ in range(11))]
    assert on("mozaik-xs", *usage, options=["extra-telekom-mms"]) == ["no_price", *["0.00"] * 10, "no_price"]


def test_an_extra_ordered_within_the_month_gets_a_share_rounded_up():
    usage = [order(MOBILE, "+ExtraSMS", LATER), *(sms(MOBILE, TELENOR, LATER) for _ in range(5))]
    assert without_credit("mozaik-xs", *usage) == [*["0.00"] * 5, "42.00"]  # the order, and 10 * 10/30


def test_switching_an_extra_off_and_on_does_not_refill_it():
    spend = [sms(MOBILE, TELENOR) for _ in range(10)]
    again = order(MOBILE, "-ExtraSMS", EVENING), order(MOBILE, "+ExtraSMS", LATER), sms(MOBILE, TELENOR, LATER)
    assert without_credit("mozaik-xs", *spend, *again, options=["extra-sms"])[-1] == "42.00"


def test_an_extra_starts_anew_on_another_mozaik():
    events = (
        account(MOBILE, "mozaik-xs", options=["extra-sms"]),
        *(sms(MOBILE, TELENOR) for _ in range(10)),
        account(MOBILE, "mozaik-s", LATER, options=["extra-sms"]),
        sms(MOBILE, TELENOR, LATER),
    )
    assert tarifa.rate(events)[-1]["lines"][0]["left"] == 9  # of 30 * 10/30


def test_a_code_holds_across_months_until_the_next_snapshot():
    events = (
        account(MOBILE, "mozaik-xs"),
        order(MOBILE, " + extra PERC"),
        minutes(LOCAL, 1, JULY),
        account(MOBILE, "mozaik-xs", "2016-07-05T00:00:00"),
        minutes(LOCAL, 1, "2016-07-05T00:00:00"),
    )
    assert rules_of(*events) == ["extra-rate/on", "extra-rate/xs", "mozaik-xs/off-net"]


@pytest.mark.parametrize("code", ["ExtraSMS", "ExtraSMSHB", "ExtraMMS", "ExtraPerc", "Extra Sport"])
def test_codes_cost_nothing_and_are_for_mozaik_only(code):
    orders = order(MOBILE, f"+{code}"), order(MOBILE, f"-{code}")
    assert on("mozaik-l", *orders) == ["0.00"] * 2
    assert on("eco", *orders) == ["not_allowed"] * 2


def test_an_unknown_product_has_no_price():
    assert on("eco", order(MOBILE, "travel-surf-xl")) == ["no_price"]


def test_you_and_me_is_taken_from_what_the_favourite_number_left():
    options = [YOU_AND_ME, {"id": "extra-favourite", "numbers": [TELEKOM]}]
    [record] = tarifa.rate([account(MOBILE, "mozaik-xs", options=options), minutes(TELEKOM, 1)])
    assert [line["amount"] for line in record["lines"]] == ["39.00", "-19.50", "-5.85", "-13.65"]


@pytest.mark.parametrize("option", ["te-es-en", "extra-favourite"])
def test_a_chosen_number_gets_no_discount_off_net_or_on_messages(option):
    usage = minutes(TELEKOM, 1, network="telenor"), sms(MOBILE, TELEKOM)
    assert without_credit("mozaik-xs", *usage, options=[{"id": option, "numbers": [TELEKOM]}]) == ["42.00", "42.00"]


def test_you_and_me_ordered_within_a_month_holds_from_the_next():
    events = account(MOBILE, "mobilotthon", PEAK, options=[YOU_AND_ME]), minutes(TELEKOM, 1), minutes(TELEKOM, 1, JULY)
    assert on("mobilotthon", *events) == ["53.90", "37.73"]
    assert outcomes(*events) == ["37.73", "37.73"]  # but at once on a new account


def test_you_and_me_outlasts_its_option_to_the_months_end_but_not_on_mix():
    usage = minutes(TELEKOM, 1), minutes(TELEKOM, 1, JULY)
    assert on("eco", account(MOBILE, "mobilotthon", PEAK), *usage, options=[YOU_AND_ME]) == ["37.73", "53.90"]
    # 200 * 26 - 3550 * 29/30
    assert on("eco", account(MOBILE, "mix", PEAK), minutes(TELEKOM, 200), options=[YOU_AND_ME]) == ["1768.33"]


def test_credit_is_shared_from_the_plans_first_day_in_the_month_even_after_a_break():
    events = account(MOBILE, "mobilotthon", PEAK), account(MOBILE, "eco", LATER), minutes(TELEKOM, 69, LATER)
    assert on("eco", *events) == ["18.00"]


def test_a_snapshot_replaced_at_its_own_instant_earns_no_share():
    events = account(MOBILE, "eco", PEAK), account(MOBILE, "mobilotthon", PEAK), account(MOBILE, "eco", LATER)
    assert outcomes(*events, minutes(TELEKOM, 23, LATER)) == ["6.00"]  # 736 - 2190 * 10/30


def test_net_and_roll_prices_no_call_or_sms_and_its_second_sim_may_not_call():
    usage = (
        minutes(LOCAL, 1),
        sms(MOBILE, USA),
        call(TELEKOM, LOCAL, 60),
        sms(TELEKOM, VODAFONE),
        call(TELEKOM, "112", 9),
    )
    charges = on("net-and-roll", *usage, data_mb=1, options=["duonet"], lines=[TELEKOM])
    assert charges == ["no_price", "no_price", "not_allowed", "no_price", "0.00"]
