"""The three eras of roaming in the EU area."""

import pytest

from tests.support.events import (
    AUSTRIA,
    JUNE,
    LOCAL,
    MB,
    MOBILE,
    PEAK,
    TELEKOM,
    USA,
    account,
    call,
    data,
    event,
    notified,
    outcomes,
    sms,
    write_catalog,
)

LONG_AGO = "2016-01-01T00:00:00"
LIKE_HOME = "2017-06-15T00:00:00"
FAMILY = {"id": "family", "numbers": [TELEKOM]}


def minute(to, time=PEAK, country="AT", **fields):
    return call(MOBILE, to, 60, time, roaming=country, **fields)


def on(plan, *usage, **fields):
    return outcomes(account(MOBILE, plan, LONG_AGO, **fields), *usage)


def test_the_eras_turn_at_budapest_midnight():
    times = "2016-04-29T23:59:59", "2016-04-30T00:00:00", "2017-06-14T23:59:59", LIKE_HOME
    assert on("like", *(minute(LOCAL, time) for time in times)) == ["no_price", "48.23", "48.23", "29.00"]


def test_the_surcharge_is_due_on_free_minutes_and_credit_does_not_pay_it():
    assert on("paletta-100", call(MOBILE, LOCAL, 121, roaming="DE")) == ["57.69"]
    assert on("eco", minute(TELEKOM)) == ["19.23"]


def test_mix_rounds_the_surcharge_by_itself():
    assert on("mix", call(MOBILE, TELEKOM, 180, roaming="AT")) == ["58.00"]


def test_the_surcharge_is_for_each_started_minute_of_a_call_billed_by_the_second():
    assert on("like-300", call(MOBILE, LOCAL, 61, roaming="AT", via="voicemail")) == ["67.94"]  # 29.48 + 38.46


def test_options_work_abroad_only_from_june_2017():
    spend = [call(MOBILE, "+36309990000", 9000, time) for time in (JUNE, "2017-06-01T00:00:00")]
    assert on("like", *spend, minute(TELEKOM), minute(TELEKOM, LIKE_HOME), options=[FAMILY])[2:] == ["38.23", "0.00"]


def test_a_number_of_the_area_counts_as_an_off_net_mobile():
    usage = (
        minute(AUSTRIA),
        minute("+4721234567", LIKE_HOME),
        minute(AUSTRIA, LIKE_HOME, "HU"),
        minute(USA),
        minute(USA, LIKE_HOME),
    )
    assert on("like", *usage) == ["48.23", "29.00", "no_price", "no_price", "no_price"]


def test_a_capped_sms_needs_a_domestic_price_at_home():
    usage = [sms(MOBILE, to, roaming="AT") for to in (TELEKOM, AUSTRIA, LOCAL, USA)]
    assert on("paletta-100", *usage) == ["23.01", "23.01", "no_price", "no_price"]


def test_a_capped_sms_gets_credit_and_no_extra():
    usage = sms(MOBILE, LOCAL, roaming="AT"), call(MOBILE, LOCAL, 9000), sms(MOBILE, LOCAL, roaming="AT")
    assert on("mozaik-xs", *usage, options=["extra-sms"])[::2] == ["0.00", "23.01"]


def test_from_june_2017_an_sms_costs_as_at_home():
    assert on("paletta-100", *(sms(MOBILE, to, LIKE_HOME, roaming="AT") for to in (AUSTRIA, USA))) == ["30.48", "56.90"]


@pytest.mark.parametrize(("option", "charge"), [("netstart", "13.20"), ("gonet-s", "0.00")])
def test_data_abroad_has_a_price_only_from_june_2017(option, charge):
    usage = [data(MOBILE, 1, time, roaming="AT") for time in (PEAK, LIKE_HOME)]
    assert on("eco", *usage, options=[option]) == ["no_price", charge]


def test_the_pool_is_drawn_on_abroad():
    held = account(MOBILE, "net-and-roll", data_mb=1, alerts=False)
    assert notified(held, data(MOBILE, 2 * MB, LIKE_HOME, roaming="IS")) == [(1, "throttle", 128)]


def test_only_calls_and_sms_to_the_area_count_as_domestic(tmp_path):
    priced = write_catalog(tmp_path, 'groups.voice.rates.mms = { usage = "mms", to = "mobile", price = "99" }')
    usage = [event("mms", MOBILE, LIKE_HOME, to=to, roaming="AT") for to in (TELEKOM, AUSTRIA)]
    assert outcomes(account(MOBILE, "eco"), *usage, catalog=priced) == ["99.00", "no_price"]


def test_britain_leaves_the_area_with_2020():
    times = "2020-12-31T23:59:59", "2021-01-01T00:00:00"
    usage = [minute(to, time, country) for to, country in [(LOCAL, "GB"), ("+442079460000", "AT")] for time in times]
    assert on("like", *usage) == ["29.00", "no_price"] * 2


@pytest.mark.parametrize("country", ["CH", "AD", "US"])
def test_elsewhere_nothing_has_a_price(country):
    usage = (
        minute(LOCAL, LIKE_HOME, country),
        sms(MOBILE, USA, LIKE_HOME, roaming=country),
        data(MOBILE, 1, LIKE_HOME, roaming=country),
    )
    assert on("like", *usage) == ["no_price"] * 3
