"""Rules that are easily missed in the annexes, and the catalog keys that express them."""

import pytest

import tarifa
from tests.support.events import (
    FIXED,
    JUNE,
    LOCAL,
    MB,
    MOBILE,
    NATIONAL,
    REGIONAL,
    TELEKOM,
    account,
    call,
    data,
    notified,
    outcomes,
    total,
    write_catalog,
)

ELEVENTH, TWENTY_FIRST = "2016-06-11T12:00:00", "2016-06-21T12:00:00"
FAMILY = [{"id": "family", "numbers": [TELEKOM]}]


def lines(*events, catalog=None):
    [bill] = tarifa.bill(events, "2016-06", catalog=catalog)
    return [(line["kind"], line["description"], line["amount"]) for line in bill["lines"]]


def favourite(time, *numbers, plan="minimal", option="minimal-favourite"):
    options = [{"id": option, "numbers": list(numbers)}] if numbers else []
    return account(FIXED if plan == "minimal" else MOBILE, plan, time, options=options)


def test_on_favorit_extra_the_call_that_runs_over_the_100_hours_pays_the_connection_fee():
    calls = call(FIXED, LOCAL, 5999 * 60), call(FIXED, LOCAL, 120), call(FIXED, LOCAL, 60)
    assert outcomes(account(FIXED, "favorit-extra"), *calls) == ["0.00", "15.16", "15.16"]


def test_family_has_no_minutes_and_no_fee_while_the_line_is_suspended():
    events = (
        account(FIXED, "stabil", options=FAMILY),
        account(FIXED, "stabil", ELEVENTH, options=FAMILY, status="suspended"),
        account(FIXED, "stabil", TWENTY_FIRST, options=FAMILY),
    )
    assert outcomes(*events, *(call(FIXED, TELEKOM, 60, e["time"]) for e in events)) == ["0.00", "50.00", "0.00"]
    assert lines(*events) == [("fee", "Stabil", "4500.00"), ("fee", "Családbarát, 20 of 30 days", "711.20")]


@pytest.mark.parametrize(("resumed", "amount"), [("2016-07-01T00:00:00", "0.00"), (ELEVENTH, "260.00")])
def test_an_option_that_is_set_monthly_costs_nothing_if_it_rests_all_month(tmp_path, resumed, amount):
    options = [{"id": "te-es-en", "numbers": [TELEKOM]}]
    paused = account(MOBILE, "mobilotthon", options=options, status="suspended")
    catalog = write_catalog(tmp_path, "options.te-es-en.while_suspended = false")
    assert total(paused, account(MOBILE, "mobilotthon", resumed, options=options), catalog=catalog) == amount


def test_conference_calls_have_no_fee_on_the_days_when_osszhang_includes_them():
    alone = account(FIXED, "alap", options=["conference"])
    assert lines(alone, account(FIXED, "alap", ELEVENTH, options=["conference", "osszhang"]))[1:] == [
        ("fee", "Három résztvevős konferencia, 10 of 30 days", "42.33"),
        ("fee", "Három résztvevős konferencia, included in Összhang csomag, 20 of 30 days", "0.00"),
        ("fee", "Összhang csomag, 20 of 30 days", "135.47"),
    ]


def test_an_overlay_may_remove_osszhang(tmp_path):
    catalog = write_catalog(tmp_path, "options.osszhang = false")
    assert total(account(FIXED, "alap", options=["conference"]), catalog=catalog) == "4527.00"


def test_minimals_discount_is_one_sum_after_the_calls_with_the_favourites_in_it():
    # 46.02 with 30.70 off; and to the favourite, 96.44 with 64.33 off
    assert lines(favourite(JUNE, NATIONAL), call(FIXED, LOCAL, 60), call(FIXED, NATIONAL, 60))[1:] == [
        ("usage", "Calls (2)", "142.46"),
        ("discount", "Minimál discount", "-95.03"),
    ]


def test_every_discount_has_its_own_line(tmp_path):
    toml = "plans.alap.discounts = { loyalty = { percent = 10 }, near = { to = 'local', percent = 50 } }"
    assert lines(account(FIXED, "alap"), call(FIXED, LOCAL, 60), catalog=write_catalog(tmp_path, toml))[1:] == [
        ("usage", "Calls (1)", "20.24"),
        ("discount", "Alap discount (loyalty)", "-2.02"),
        ("discount", "Alap discount (near)", "-9.11"),
    ]


@pytest.mark.parametrize(
    ("chosen", "then", "amount"),
    [
        (JUNE, REGIONAL, "2801.00"),
        (JUNE, LOCAL, "2293.00"),  # the same number again
        ("2016-03-21T12:00:00", REGIONAL, "2293.00"),  # three months count from the choice, not from the gap
    ],
)
def test_a_day_without_a_favourite_does_not_dodge_minimals_change_fee(chosen, then, amount):
    assert total(favourite(chosen, LOCAL), favourite(ELEVENTH), favourite(TWENTY_FIRST, then)) == amount


@pytest.mark.parametrize(("across_gaps", "changes"), [("false", []), ("true", ["640.00"])])
def test_of_several_numbers_one_that_was_dropped_is_replaced_only_once(tmp_path, across_gaps, changes):
    a, b, c = "+36305550001", "+36305550002", "+36305550003"
    history = [(JUNE, a, b), (ELEVENTH, a), (TWENTY_FIRST, a, c), ("2016-06-22T00:00:00", a, c)]
    catalog = write_catalog(tmp_path, f"options.te-es-en.change_fee.across_gaps = {across_gaps}")
    found = lines(*(favourite(*step, plan="eco", option="te-es-en") for step in history), catalog=catalog)
    assert [amount for _, description, amount in found if "changed" in description] == changes


@pytest.mark.parametrize(("plan", "amount"), [("paletta-100", "3540.00"), ("paletta-200", "5690.00")])
def test_on_paletta_another_data_package_replaces_the_plans_and_its_price(plan, amount):
    held = account(MOBILE, plan, options=["netplusz-gold"])
    assert total(held) == amount
    assert notified(held, data(MOBILE, 200 * MB), data(MOBILE, 1)) == [(1, "threshold", 100), (2, "throttle", 32)]


def test_palettas_fee_drops_only_for_the_days_of_the_swap():
    swapped = account(MOBILE, "paletta-100", TWENTY_FIRST, options=["netplusz-gold"])
    assert lines(account(MOBILE, "paletta-100"), swapped)[:2] == [
        ("fee", "Paletta 100, 20 of 30 days", "2133.33"),
        ("fee", "Paletta 100, without its own data, 10 of 30 days", "983.33"),
    ]
