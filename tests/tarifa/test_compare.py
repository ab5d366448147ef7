"""`tarifa compare`."""

import json
from decimal import Decimal
from pathlib import Path

import pytest
from click.testing import CliRunner

import tarifa
from tarifa.cli import main
from tests.support.events import (
    AUSTRIA,
    FIXED,
    LOCAL,
    MB,
    MOBILE,
    PREMIUM,
    TELEKOM,
    TELENOR,
    account,
    call,
    cancel,
    data,
    order,
    sms,
    write_catalog,
)
from tests.support.traffic import traffic

STANDALONE = Path(__file__).parents[2] / "examples" / "standalone"
JULY = "2016-07-04T10:00:00"


@pytest.fixture
def run(tmp_path):
    def run(events, *flags):
        path = tmp_path / "events.jsonl"
        path.write_text("".join(f"{json.dumps(event)}\n" for event in events))
        return CliRunner().invoke(
            main, ["compare", str(path), *map(str, flags)], env={"COLUMNS": "120"}, catch_exceptions=False
        )

    return run


@pytest.fixture
def compare(run):
    return lambda *events, flags=(): [json.loads(line) for line in run(events, *flags).stdout.splitlines()]


def by_plan(comparison):
    return {candidate["plan"]: candidate for candidate in comparison["plans"]}


def test_usage_alone_is_ranked_under_every_plan_for_its_kind_of_line(compare):
    [month] = compare(call(FIXED, LOCAL, 600 * 60))
    # 508 + 50.80 + 540 * 10.16 on Zérus; Felező is 3940 + 6000 - 1970
    ranking = [(p["rank"], p["plan"], p["total"]) for p in month["plans"]]
    assert ranking[:5] == [
        (1, "hoppa-2011", "4661.84"),
        (1, "hoppa-promo", "4661.84"),
        (3, "hoppa-2012", "4800.00"),
        (4, "favorit-extra", "4990.00"),
        (5, "zerus", "6045.20"),
    ]
    assert by_plan(month)["felezo"]["total"] == "7970.00"
    assert not by_plan(month).keys() & {"eco", "payphone", "csevego-partner"}


def test_a_plan_that_lacks_a_price_never_looks_cheapest(compare):
    [month] = compare(data(MOBILE, 100 * MB), call(MOBILE, TELEKOM, 60))
    assert [(p["plan"], p["throttled"]) for p in month["plans"][:2]] == [("like", True), ("like-300", False)]
    cheap = by_plan(month)["mobilotthon"]
    assert (cheap["rank"], cheap["total"], cheap["unpriced"]) == (None, "53.90", {"data": 1})
    assert [p["rank"] is None for p in month["plans"]] == [False] * 10 + [True] * 4


def test_usage_that_no_plan_prices_is_set_apart_and_the_rest_is_ranked(compare):
    [month] = compare(call(FIXED, PREMIUM, 60), call(FIXED, LOCAL, 60))
    assert (month["events"], month["unpriced"]) == (2, {"call": 1})
    assert (month["plans"][0]["plan"], month["plans"][0]["rank"], month["plans"][0]["total"]) == ("zerus", 1, "558.80")


def test_the_term_and_options_go_along_where_they_can(compare):
    held = account(FIXED, "hoppa-2012", term=24, options=["hoppa-mobile", "osszhang"])
    [month] = compare(held, call(FIXED, TELENOR, 60))
    plans = {name: (p["current"], p["term"], p["options"], p["total"]) for name, p in by_plan(month).items()}
    assert plans["hoppa-2012"] == (True, 24, ["hoppa-mobile", "osszhang"], "5003.20")
    assert plans["alap"] == (False, 24, ["osszhang"], "3778.30")
    assert plans["stabil"] == (False, 0, ["osszhang"], "4753.20")


def test_an_account_with_further_lines_is_compared_whole_and_only_where_they_can_stay(compare):
    held = account(FIXED, "bazis-plusz", access="isdn2", lines=["+3612345679"])
    [month] = compare(held, call(FIXED, LOCAL, 60), call("+3612345679", LOCAL, 60))
    assert [(p["plan"], p["total"]) for p in month["plans"] if p["rank"]] == [
        ("favorit-extra", "5577.84"),
        ("bazis-plusz", "6766.40"),
    ]
    assert by_plan(month).keys() == {"favorit-extra", "bazis-plusz", "tdsl-4m", "tdsl-8m"}


def test_the_current_plan_is_shown_even_if_it_is_not_comparable(compare):
    [month] = compare(account(FIXED, "csevego-partner"), call(FIXED, LOCAL, 180))
    assert (month["plans"][0]["plan"], month["plans"][0]["total"]) == ("csevego-partner", "28.69")


def test_each_subscriber_and_month_is_compared_without_duplicates_and_cancelled_events(compare):
    twice, wrong = call(FIXED, LOCAL, 60), call(FIXED, LOCAL, 60)
    months = compare(twice, twice, wrong, cancel(wrong), call(FIXED, LOCAL, 60, JULY), sms(MOBILE, TELEKOM))
    assert [(m["account"], m["period"], m["events"]) for m in months] == [
        (FIXED, "2016-06", 1),
        (FIXED, "2016-07", 1),
        (MOBILE, "2016-06", 1),
    ]


def test_orders_outlast_their_month_and_are_no_gap_where_they_are_not_offered(compare):
    orders = order(MOBILE, "+ExtraPerc"), order(MOBILE, "travel-surf-l", "2016-06-30T10:00:00")
    [july] = compare(
        account(MOBILE, "mozaik-xs"), *orders, call(MOBILE, LOCAL, 6000, JULY), data(MOBILE, 1, JULY, roaming="AT")
    )
    assert (by_plan(july)["mozaik-xs"]["total"], by_plan(july)["eco"]["total"]) == ("3900.00", "4260.00")
    assert by_plan(july)["mobilotthon"]["unpriced"] == {"data": 1}


@pytest.mark.parametrize("seed", range(8))
def test_the_total_under_an_unchanged_plan_is_the_invoices(compare, seed):
    events = traffic(seed, accounts=1)
    held = next(event for event in events if event["type"] == "account") | {
        "time": "2016-01-01T00:00:00",
        "status": "active",
    }
    steady = [
        held,
        *(e for e in events if e["type"] not in ("account", "cancel") and e["subscriber"] == held["subscriber"]),
    ]
    months = [record for record in compare(*steady) if record["type"] == "comparison"]
    assert months
    for month in months:
        [invoice] = [record for record in tarifa.bill(steady, month["period"]) if record["type"] == "invoice"]
        assert Decimal(by_plan(month)[held["plan"]]["total"]) == Decimal(invoice["total"])


def test_a_standalone_catalog(compare):
    [month] = compare(call("39111111", "39222333", 6000), flags=["--catalog", STANDALONE])
    assert [(p["plan"], p["total"]) for p in month["plans"]] == [("second", "5.500"), ("talk", "6.000")]


def test_a_bad_row_is_reported_and_costs_no_other(run):
    result = run([call(FIXED, LOCAL, -1), call(FIXED, LOCAL, 60)])
    assert [json.loads(line)["type"] for line in result.stdout.splitlines()] == ["rejected", "comparison"]
    assert (result.exit_code, "1 compared, 1 rejected (1 malformed)." in result.stderr) == (1, True)


def test_a_terminal_gets_bars_and_none_for_a_plan_that_lacks_a_price(run):
    result = run([data(MOBILE, 1), call(MOBILE, PREMIUM, 60), call(AUSTRIA, LOCAL, 60)], "--format", "table")
    rows = {name: line for line in result.stdout.splitlines() for name in line.split()[:2]}
    assert (rows["like"].count("█"), rows["mozaik-xxl"].count("█"), rows["eco"].count("█")) == (2, 20, 0)
    assert "no price for 1 data event" in rows["eco"]
    assert "no plan prices them: 1 call" in result.stdout
    assert "No plan in the catalog is for such a line" in result.stdout
    assert result.exit_code == 0


def current_total(comparison):
    return next(plan["total"] for plan in comparison["plans"] if plan["current"])


def test_totals_include_tax_that_prices_exclude(compare, tmp_path):
    catalog = write_catalog(tmp_path, "operator.prices_include_tax = false\ntaxes.vat.percent = 25")
    [comparison] = compare(account(FIXED, "alap"), call(FIXED, LOCAL, 60), flags=["--catalog", catalog])
    assert current_total(comparison) == "5525.30"  # 4420.24 and a quarter


def test_a_named_accounts_first_line_still_decides_what_is_local(compare):
    held = account("id:north", "alap", lines=["+3662333000", FIXED])
    [comparison] = compare(held, call("id:north", "+3662333444", 60))
    assert current_total(comparison) == "4420.24"
