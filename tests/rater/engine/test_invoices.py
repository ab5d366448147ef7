"""Fees by the day and by the month, credit clawed back, and fees for changing numbers. June has 30 days."""

import pytest

import tarifa
from tests.support.events import (
    EVENING,
    FIXED,
    JUNE,
    LOCAL,
    MOBILE,
    NATIONAL,
    PEAK,
    REGIONAL,
    TELEKOM,
    TELENOR,
    VODAFONE,
    account,
    call,
    order,
    total,
    write_catalog,
)

ELEVENTH, TWENTY_FIRST = "2016-06-11T12:00:00", "2016-06-21T12:00:00"
MAY = "2016-05-01T00:00:00"


def chosen(option, *numbers):
    return [{"id": option, "numbers": list(numbers)}]


def test_an_invoice_is_fees_and_charges_with_the_due_amount_rounded_half_up():
    usage = call(FIXED, LOCAL, 50 * 60), call(FIXED, LOCAL, 60, "2016-07-01T00:00:00"), call(FIXED, TELEKOM, 300)
    [invoice] = tarifa.bill([account(FIXED, "alap"), *usage], "2016-06")
    assert [line["amount"] for line in invoice["lines"]] == ["4400.00", "1122.50"]
    assert (invoice["account"], invoice["total"], invoice["due"]) == (FIXED, "5522.50", "5523.00")


def test_only_an_account_in_force_in_the_month_gets_one():
    events = (
        account(FIXED, "alap", "2016-06-30T23:59:59"),
        account(FIXED, "alap", "2016-07-01T00:00:00", status="closed"),
    )
    bills = [[i["total"] for i in tarifa.bill(events, month)] for month in ("2016-05", "2016-06", "2016-07")]
    assert bills == [[], ["146.67"], []]


def test_a_day_counts_for_the_snapshot_at_its_end():
    events = (
        account(FIXED, "stabil"),
        account(FIXED, "alap", ELEVENTH, term=12),
        account(FIXED, "alap", TWENTY_FIRST, status="closed"),
    )
    assert total(*events) == "2800.00"  # a third of 4500, and of 3900


def test_a_fee_may_end_and_another_begin_within_a_month(tmp_path):
    fees = """
    plans.alap.fees.no-term.until = 2016-06-10
    plans.alap.fees.later = { term = 0, price = "3000", from = 2016-06-16, changes = { 2016-06-26 = "6000" } }
    """
    closed, opened = (
        account(FIXED, "alap", "2016-06-18T12:00:00", status="closed"),
        account(FIXED, "alap", TWENTY_FIRST),
    )
    [bill] = tarifa.bill([account(FIXED, "alap"), closed, opened], "2016-06", catalog=write_catalog(tmp_path, fees))
    assert [(line["description"], line["amount"]) for line in bill["lines"]] == [
        ("Alap, 10 of 30 days", "1466.67"),
        ("Alap, 7 of 30 days", "700.00"),
        ("Alap, 5 of 30 days", "1000.00"),
    ]


def test_a_repeated_snapshot_does_not_split_a_fee_and_round_it_twice():
    assert total(*(account(FIXED, "minimal", time) for time in (JUNE, ELEVENTH, TWENTY_FIRST))) == "2293.00"


@pytest.mark.parametrize(
    ("line", "plan", "option", "amount"),
    [
        (FIXED, "hoppa-2012", "hoppa-mobile", "6300.00"),
        (FIXED, "hoppa-2012", "telekom-extra-100", "5300.00"),
        (MOBILE, "eco", "faxposta", "2698.00"),
    ],
)
def test_some_fees_are_due_whole_for_an_hour(line, plan, option, amount):
    events = (
        account(line, plan),
        account(line, plan, ELEVENTH, options=[option]),
        account(line, plan, "2016-06-11T13:00:00"),
    )
    assert total(*events) == amount


def test_a_snapshot_replaced_at_its_own_instant_earns_no_fee():
    slip = account(FIXED, "hoppa-2012", ELEVENTH, options=["hoppa-mobile"])
    assert total(account(FIXED, "hoppa-2012"), slip, account(FIXED, "hoppa-2012", ELEVENTH)) == "4800.00"


def test_mix_is_due_to_the_months_end_and_claws_nothing_back():
    events = (
        account(MOBILE, "mix", ELEVENTH),
        call(MOBILE, TELEKOM, 5400, ELEVENTH),
        account(MOBILE, "eco", TWENTY_FIRST),
    )
    assert total(*events) == "3096.67"  # 3550 * 20/30 + 2190 * 10/30


def test_you_and_me_is_due_for_the_months_numbers():
    option = chosen("te-es-en", TELEKOM, TELENOR)
    assert total(account(MOBILE, "mobilotthon", TWENTY_FIRST, options=option)) == "173.33"
    assert total(account(MOBILE, "mobilotthon", MAY, options=option), account(MOBILE, "mobilotthon", PEAK)) == "520.00"
    assert total(account(MOBILE, "mobilotthon"), account(MOBILE, "mobilotthon", PEAK, options=option)) == "0.00"


def test_each_day_every_extra_but_one_is_paid_for():
    orders = order(MOBILE, "+ExtraSMS", ELEVENTH), order(MOBILE, "+ExtraMMS", TWENTY_FIRST)
    assert total(account(MOBILE, "mozaik-xs", options=["extra-sport"]), *orders) == "3740.00"  # 350 * (10 + 2 * 10)/30


def test_a_pause_lowers_tdsls_fee_ends_the_paletta_discount_and_changes_no_other():
    def paused(plan, **fields):
        return total(account(FIXED, plan, **fields), account(FIXED, plan, TWENTY_FIRST, status="suspended", **fields))

    assert paused("tdsl-4m", term=12) == "14181.67"  # 19050 * 20/30 + 4445 * 10/30
    assert paused("hoppa-2012", options=[{"id": "paletta-bundle", "tv_fee": "2000"}]) == "3680.00"
    assert paused("alap", options=["osszhang"]) == "4603.20"


@pytest.mark.parametrize(("minutes", "amount"), [(20, "1500.00"), (21, "1525.00"), (70, "2750.00")])
def test_credit_used_beyond_the_days_counted_is_clawed_back(minutes, amount):
    events = (
        account(FIXED, "stabil"),
        call(FIXED, LOCAL, minutes * 60),
        account(FIXED, "stabil", ELEVENTH, status="closed"),
    )
    assert total(*events) == amount  # a third of the fee, and all of the price beyond a third of the credit


def test_a_plan_left_on_its_first_day_earns_no_credit():
    events = account(MOBILE, "eco", PEAK), call(MOBILE, TELEKOM, 60), account(MOBILE, "mobilotthon", EVENING)
    assert total(*events) == "32.00"


@pytest.mark.parametrize(("set_at", "amount"), [("2016-03-11T12:00:00", "2293.00"), ("2016-03-11T12:00:01", "2801.00")])
def test_changing_minimals_number_within_three_months_costs_508(set_at, amount):
    history = [("2015-01-01T00:00:00", NATIONAL), (set_at, LOCAL), (MAY, LOCAL), (ELEVENTH, REGIONAL)]
    assert (
        total(*(account(FIXED, "minimal", time, options=chosen("minimal-favourite", n)) for time, n in history))
        == amount
    )


@pytest.mark.parametrize(
    ("since", "numbers", "amount"),
    [
        (MAY, [TELEKOM, VODAFONE], "1160.00"),
        (MAY, ["+36305550000", VODAFONE], "1800.00"),
        (MAY, [VODAFONE], "1160.00"),
        (MAY, [TELEKOM], "520.00"),
        ("2015-12-11T12:00:00", [VODAFONE], "520.00"),
    ],
)
def test_replacing_you_and_me_numbers_within_six_months_costs_640_each(since, numbers, amount):
    first = account(MOBILE, "mobilotthon", since, options=chosen("te-es-en", TELEKOM, TELENOR))
    assert total(first, account(MOBILE, "mobilotthon", ELEVENTH, options=chosen("te-es-en", *numbers))) == amount


def test_a_pass_is_on_the_invoice_and_credit_does_not_pay_for_it():
    assert total(account(MOBILE, "mix"), order(MOBILE, "travel-surf-s")) == "4240.00"
