"""Every price, fee and closing date of annexes 5/A and 5/B, copied from their tables a second time."""

from decimal import Decimal

import pytest

import tarifa
from tests.support.events import (
    AUSTRIA,
    BLUE,
    DIALUP,
    EVENING,
    FIXED,
    JUNE,
    LOCAL,
    MB,
    MOBILE,
    NATIONAL,
    PEAK,
    REGIONAL,
    TELEKOM,
    TELENOR,
    USA,
    VODAFONE,
    account,
    call,
    data,
    event,
    notified,
    order,
    outcomes,
    sms,
    total,
)


def both(price):
    return price, price


def flat(fixed, mobile):
    return [both(fixed)] * 3, [both(mobile)] * 3


STANDARD = "35.56 45.72 55.88 81.28 101.60 111.76 121.92 162.56 213.36 304.80 711.20"
ALAP = "56.90 68.58 83.82 117.86 129.54 148.34 167.64 220.98 274.32 415.04 990.60"
ZONES = {
    "alap": ALAP,
    "felezo": ALAP,
    "minimal": "171.45 205.74 251.46 354.33 388.62 445.77 502.92 662.94 822.96 1245.87 2971.80",
    "bazis-plusz": "60.96 71.12 83.82 120.65 132.08 149.86 167.64 220.98 274.32 416.56 990.60",
    "csevego-partner": "57.15 68.58 83.82 118.11 129.54 148.59 167.64 220.98 274.32 415.29 990.60",
}
FAVOURITE_COUNTRY = "21.34 27.43 33.53 48.77 60.96 67.06 73.15 97.54 128.02 182.88 426.72"

# Peak and off-peak: to local, regional and national; then to Telekom, Telenor and Vodafone mobiles.
FIXED_RATES = {
    "alap": ([both("15.24"), both("30.48"), both("30.48")], [("70.10", "39.62")] * 3),
    "favorit-extra": ([("10.16", "5.08"), ("19.30", "9.14"), ("19.30", "9.14")], [("70.10", "39.62")] * 3),
    "hoppa-2012": flat("10.00", "30.00"),
    "stabil": flat("25.00", "50.00"),
    "szazperces": flat("30.00", "30.00"),
    "hoppa-2011": flat("10.16", "30.48"),
    "felezo": ([both("10.00")] * 3, [("70.10", "46.74"), ("76.20", "47.75"), ("77.22", "56.90")]),
    "minimal": (
        [("33.83", "16.92"), ("68.58", "34.29"), ("91.44", "45.72")],
        [("96.47", "73.61"), ("98.55", "76.99"), ("102.39", "76.99")],
    ),
    "bazis-plusz": ([("12.70", "6.35"), ("31.75", "16.51"), ("31.75", "16.51")], [("76.20", "57.15")] * 3),
    "hoppa-promo": flat("10.16", "30.48"),
    "telefix": flat("30.48", "30.48"),
    "zerus": flat("50.80", "50.80"),
    "csevego-partner": (
        [("11.28", "5.64"), ("27.51", "11.43"), ("30.48", "15.24")],
        [("70.29", "47.43"), ("76.20", "48.26"), ("77.47", "57.15")],
    ),
}
OTHER_NETWORKS = {
    ("minimal", "other1"): [("37.33", "19.57"), ("72.08", "36.94"), ("95.95", "48.37")],
    ("minimal", "other2"): [("39.66", "21.90"), ("74.41", "39.28"), ("97.27", "50.71")],
    ("csevego-partner", "other1"): [("12.45", "6.52"), ("24.02", "12.31"), ("31.64", "16.12")],
    ("csevego-partner", "other2"): [("13.22", "7.31"), ("24.81", "13.09"), ("32.43", "16.90")],
}
CONNECTION = {"alap": "5.00", "favorit-extra": "5.00", "bazis-plusz": "5.00", "csevego-partner": "5.00"}

# The fee; a minute to on-net, other mobile and fixed numbers; an SMS to the same three; megabytes.
MOBILE_PLANS = {
    "eco": ("2190", "32 42.6 42.6", "32 32 -", None),
    "mix": ("3550", "26 37 37", "26 37 -", None),
    "mobilotthon": ("0", "53.9 53.9 11.2", "30.5 30.5 30.5", None),
    "mobilotthon-premium": ("750", "52 52 11", "30 30 30", None),
    "like": ("1990", "19 29 29", "19 29 29", 50),
    "like-300": ("3100", "19 29 29", "19 29 29", 300),
    "mozaik-xs": ("3390", "39 42 42", "42 42 42", 200),
    "mozaik-s": ("5690", "37 39 39", "39 39 39", 500),
    "mozaik-m": ("8890", "34 37 37", "37 37 37", 750),
    "mozaik-l": ("11890", "32 35 35", "35 35 35", 1024),
    "mozaik-xl": ("16890", "27 30 30", "30 30 30", 2048),
    "mozaik-xxl": ("20890", "25 28 28", "28 28 28", 3072),
    "paletta-100": ("3200", "30.48 30.48 30.48", "30.48 30.48 -", 200),
    "paletta-200": ("5300", "25.4 25.4 25.4", "25.4 25.4 -", 500),
}
WEEK = 7 * 24 * 3600


def listed_rate(held, usage):
    """The rate in the lines of one unit of usage, once two long calls have used up all free minutes."""
    earlier = [call(held["subscriber"], to, WEEK, JUNE) for to in (LOCAL, TELEKOM)]
    [record] = [r for r in tarifa.rate([held, *earlier, usage]) if r["id"] == usage["id"]]
    if record["type"] == "rejected":
        return record["reason"]
    [rate] = [line["rate"] for line in record["lines"] if "rate" in line]
    return Decimal(rate)


def peak_and_off_peak(plan, to, **fields):
    return tuple(str(listed_rate(account(FIXED, plan), call(FIXED, to, 60, t, **fields))) for t in (PEAK, EVENING))


def amounts(text):
    return ["no_price" if word == "-" else Decimal(word) for word in text.split()]


@pytest.mark.parametrize("network", ["telekom", "other1", "other2"])
@pytest.mark.parametrize("plan", FIXED_RATES)
def test_a_minute_to_a_fixed_number(plan, network):
    rates = [peak_and_off_peak(plan, to, network=network) for to in (LOCAL, REGIONAL, NATIONAL)]
    assert rates == OTHER_NETWORKS.get((plan, network), FIXED_RATES[plan][0])


@pytest.mark.parametrize("plan", FIXED_RATES)
def test_a_minute_from_a_fixed_line_to_a_mobile(plan):
    assert [peak_and_off_peak(plan, to) for to in (TELEKOM, TELENOR, VODAFONE)] == FIXED_RATES[plan][1]


@pytest.mark.parametrize("plan", [plan for plan in FIXED_RATES if plan != "csevego-partner"])
def test_blue_and_dialup_numbers_cost_as_a_local_telekom_call(plan):
    assert peak_and_off_peak(plan, BLUE) == peak_and_off_peak(plan, DIALUP) == FIXED_RATES[plan][0][0]


def zone_rates(held):
    return [listed_rate(held, call(FIXED, AUSTRIA, 60, destination=f"intl-{zone}")) for zone in range(1, 12)]


@pytest.mark.parametrize("plan", FIXED_RATES)
def test_a_minute_to_each_zone(plan):
    assert zone_rates(account(FIXED, plan)) == amounts(ZONES.get(plan, STANDARD))


@pytest.mark.parametrize("plan", ["alap", "stabil", "felezo", "bazis-plusz", "hoppa-2012", "hoppa-2011", "hoppa-promo"])
def test_a_minute_to_a_favourite_country(plan):
    held = account(FIXED, plan, options=[{"id": "favourite-country", "countries": ["AT"]}])
    assert zone_rates(held) == amounts(FAVOURITE_COUNTRY)


@pytest.mark.parametrize("plan", FIXED_RATES)
def test_the_connection_fee(plan):
    [record] = tarifa.rate([account(FIXED, plan), call(FIXED, AUSTRIA, 60, destination="intl-1")])
    fees = [line["amount"] for line in record["lines"] if line["rule"].endswith("connection")]
    assert fees == (["12.19"] if plan == "minimal" else [CONNECTION[plan]] if plan in CONNECTION else [])


@pytest.mark.parametrize("plan", MOBILE_PLANS)
def test_a_mobile_plans_table(plan):
    fee, minutes, messages, _ = MOBILE_PLANS[plan]
    held = account(MOBILE, plan)
    assert Decimal(total(held)) == Decimal(fee)
    assert [listed_rate(held, call(MOBILE, to, 60)) for to in (TELEKOM, TELENOR, LOCAL)] == amounts(minutes)
    assert [listed_rate(held, sms(MOBILE, to)) for to in (TELEKOM, TELENOR, LOCAL, USA)] == amounts(f"{messages} 56.9")


@pytest.mark.parametrize(
    ("plan", "options", "megabytes"),
    [
        *((plan, [], row[3]) for plan, row in MOBILE_PLANS.items() if row[3]),
        *(("eco", [f"gonet-{size}"], mb) for size, mb in {"s": 30, "m": 100, "l": 500, "xl": 1024}.items()),
        ("eco", ["netplusz-gold"], 200),
        ("eco", ["gonet-s", "netplusz-gold"], 230),
        ("like", ["netplusz-gold"], 250),
    ],
)
def test_a_pool_throttles_one_byte_above_its_volume(plan, options, megabytes):
    events = account(MOBILE, plan, options=options, alerts=False), data(MOBILE, megabytes * MB), data(MOBILE, 1)
    assert notified(*events) == [(2, "throttle", 32)]


@pytest.mark.parametrize(
    ("size", "domestic", "on_net", "rate"),
    [
        ("xs", 10, 30, 39),
        ("s", 30, 90, 37),
        ("m", 50, 150, 34),
        ("l", 100, 300, 32),
        ("xl", 200, 600, 27),
        ("xxl", 500, 1500, 25),
    ],
)
def test_the_extras_of_each_mozaik(size, domestic, on_net, rate):
    held = account(
        MOBILE, f"mozaik-{size}", options=["extra-sms", "extra-telekom-sms", "extra-telekom-mms", "extra-rate"]
    )
    usage = sms(MOBILE, TELENOR), sms(MOBILE, TELEKOM), event("mms", MOBILE, PEAK, to=TELEKOM)
    assert [r["lines"][0]["left"] + 1 for r in tarifa.rate([held, *usage])] == [domestic, on_net, domestic]
    assert [listed_rate(held, call(MOBILE, to, 60)) for to in (VODAFONE, LOCAL)] == [rate, rate]


FIXED_FEES = {  # with no term, for 12 months and for 24; on an analog line, then on ISDN2
    "alap": ("4400 3900 3500", "- - -"),
    "favorit-extra": ("4990 4490 -", "5577.84 5069.84 -"),
    "hoppa-2012": ("4800 3800 3300", "- - -"),
    "stabil": ("4500 - -", "- - -"),
    "szazperces": ("3500 3000 2500", "- - -"),
    "hoppa-2011": ("4661.84 3645.84 3137.84", "- - -"),
    "felezo": ("3940 - -", "- - -"),
    "minimal": ("2293 - -", "- - -"),
    "bazis-plusz": ("4254 - -", "6731 - -"),
    "payphone": ("0 0 0", "0 0 0"),
    "tdsl-4m": ("- 19050 18415", "- 19050 18415"),
    "tdsl-8m": ("- 20320 19685", "- 20320 19685"),
    "hoppa-promo": ("4661.84 3645.84 3137.84", "- - -"),
    "telefix": ("2032 1524 -", "- - -"),
    "zerus": ("508 0 -", "- - -"),
    "csevego-partner": ("0 0 0", "0 0 0"),
}


@pytest.mark.parametrize("access", ["analog", "voip", "cable", "isdn2"])
@pytest.mark.parametrize("plan", FIXED_FEES)
def test_a_fixed_plans_fee_and_no_snapshot_without_one(plan, access):
    bills = [tarifa.bill([account(FIXED, plan, term=term, access=access)], "2016-06") for term in (0, 12, 24)]
    fees = [Decimal(record["total"]) if "total" in record else record["reason"] for [record] in bills]
    expected = FIXED_FEES[plan][access == "isdn2"].split()
    assert fees == ["invalid_account" if fee == "-" else Decimal(fee) for fee in expected]


@pytest.mark.parametrize(
    ("plan", "option", "fee"),
    [
        ("alap", "alap-local", "1000"),
        ("alap", "alap-national", "1350"),
        ("favorit-extra", "favorit-national", "760"),
        ("hoppa-promo", "hoppa-mobile", "1500"),
        ("szazperces", "telekom-extra-100", "500"),
        ("stabil", {"id": "favourite-country", "countries": ["AT", "DE"]}, "404.36"),
        ("minimal", {"id": "minimal-favourite", "numbers": [LOCAL]}, "0"),
        ("zerus", {"id": "family", "numbers": [TELEKOM, LOCAL]}, "1066.80"),
        ("eco", {"id": "family", "numbers": [TELEKOM, LOCAL], "paid_numbers": 2}, "2133.60"),
        ("hoppa-2011", {"id": "paletta-bundle", "tv_fee": "4500"}, "-1680"),
        ("hoppa-2011", {"id": "paletta-bundle", "tv_fee": "990.50"}, "-990.50"),
        ("alap", "osszhang", "203.20"),
        ("alap", "conference", "127"),
        ("alap", "hide-number", "0"),
        ("like", {"id": "like-numbers", "numbers": [TELEKOM]}, "0"),
        ("mozaik-s", "extra-sport", "0"),
        ("eco", {"id": "te-es-en", "numbers": [TELEKOM, TELENOR]}, "520"),
        ("eco", "faxposta", "508"),
        ("eco", {"id": "faxposta", "fax_number": True}, "0"),
        ("eco", "netstart", "0"),
        ("eco", "gprs-wap", "410"),
        ("eco", "gonet-s", "700"),
        ("eco", "gonet-m", "1100"),
        ("eco", "gonet-l", "2200"),
        ("eco", "gonet-xl", "2690"),
        ("mozaik-l", "netplusz-gold", "590"),
    ],
)
def test_an_options_fee(plan, option, fee):
    line = MOBILE if plan in MOBILE_PLANS else FIXED
    assert Decimal(total(account(line, plan, options=[option]))) - Decimal(total(account(line, plan))) == Decimal(fee)


def test_the_fees_that_depend_on_the_line():
    assert total(account(FIXED, "bazis-plusz", access="isdn2", promo=True, options=["conference"])) == "5270.50"
    assert total(account(FIXED, "bazis-plusz", promo=True)) == "4254.00"
    assert total(account(MOBILE, "net-and-roll", data_mb=1, options=["duonet"], lines=[TELEKOM])) == "190.00"


def test_the_prices_of_purchases():
    passes = [order(MOBILE, f"travel-surf-{size}") for size in "sml"]
    assert outcomes(account(MOBILE, "mix"), *passes) == ["690.00", "1490.00", "6990.00"]
    for access, fee in {"analog": "35000.18", "cable": "35000.18", "isdn2": "46000.41"}.items():
        assert outcomes(account(FIXED, "tdsl-8m", term=12, access=access), order(FIXED, "tdsl-setup")) == [fee]


def test_the_sections_and_closing_dates_of_annex_b():
    contents = {
        "alap": "1.1 2014-07-28",
        "favorit-extra": "1.2 2014-03-01",
        "hoppa-2012": "1.3 2014-07-28",
        "stabil": "1.4 2014-07-28",
        "szazperces": "1.5 2014-07-28",
        "hoppa-2011": "1.6 2012-01-01",
        "felezo": "1.7 2012-07-01",
        "minimal": "1.8 2003-12-31",
        "minimal-favourite": "1.8 2003-12-31",
        "bazis-plusz": "1.9 2008-09-08",
        "payphone": "1.10 2015-03-01",
        "tdsl-4m": "1.11 2015-08-01",
        "tdsl-8m": "1.11 2015-08-01",
        "tdsl-setup": "1.11 2015-08-01",
        "hoppa-promo": "2.1 2011-08-01",
        "telefix": "2.2 2012-05-01",
        "zerus": "2.3 2011-03-20",
        "alap-local": "3.1 2014-07-28",
        "alap-national": "3.2 2014-07-28",
        "favorit-national": "3.3 2014-07-01",
        "hoppa-mobile": "3.4 2013-03-01",
        "telekom-extra-100": "3.5 2014-07-28",
        "favourite-country": "3.7 2013-03-01",
        "osszhang": "3.8 2013-04-01",
        "conference": "3.9 2013-04-01",
        "family": "3.10 2014-11-01",
        "paletta-bundle": "3.11 2014-11-01",
        "hide-number": "3.12 2015-07-01",
        "csevego-partner": "4.1 2013-08-01",
    }
    shipped = {p["id"]: f"{p['source'][4:]} {p['closed']}" for p in tarifa.plans() if p["source"].startswith("5/B")}
    assert shipped == contents
