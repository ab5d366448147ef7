"""An operator's own files, laid over the shipped catalog."""

from datetime import date
from pathlib import Path

import msgspec
import pytest

import tarifa
from rater.catalog import compile_source, load_catalog
from rater.catalog.compiled import CatalogSource
from rater.engine.account import Account
from rater.engine.codec import Codec
from rater.engine.counters import Counters
from rater.model.calendar import FOREVER
from rater.model.errors import Rejection
from tests.support.events import (
    AUSTRIA,
    EVENING,
    FIXED,
    LOCAL,
    MOBILE,
    NATIONAL,
    PEAK,
    TELEKOM,
    TELENOR,
    USA,
    account,
    call,
    data,
    event,
    order,
    outcomes,
    total,
    write_catalog,
)

EXAMPLE = Path(__file__).parents[3] / "examples" / "overlay"
ALAP = account(FIXED, "alap")
EVE, NEW_YEAR = "2016-12-31T23:59:59", "2017-01-01T00:00:00"


@pytest.fixture
def under(tmp_path):
    return lambda toml, *events, **lists: outcomes(*events, catalog=write_catalog(tmp_path, toml, **lists))


def test_the_example_adds_a_plan():
    usage = call(FIXED, LOCAL, 61 * 60), call(FIXED, NATIONAL, 60, EVENING), call(FIXED, AUSTRIA, 60)
    assert outcomes(account(FIXED, "esti"), *usage, catalog=EXAMPLE) == ["20.00", "12.00", "39.56"]
    assert total(account(FIXED, "esti", term=12, options=["osszhang"]), catalog=EXAMPLE) == "2693.20"


def test_the_example_prices_an_mms_which_credit_then_pays_where_the_annex_says_so():
    message = event("mms", MOBILE, PEAK, to=TELENOR)
    charges = [outcomes(account(MOBILE, plan), message, catalog=EXAMPLE) for plan in ("eco", "like", "mix")]
    assert charges == [["99.00"], ["0.00"], ["0.00"]]


def test_the_example_changes_a_price_from_a_day_and_adds_a_day_off():
    usage = (
        call(FIXED, LOCAL, 120, EVE),
        call(FIXED, LOCAL, 120, NEW_YEAR),
        call(FIXED, TELEKOM, 60, "2016-06-24T10:00:00"),
    )
    assert outcomes(ALAP, *usage, catalog=EXAMPLE) == ["35.48", "38.00", "44.62"]


def test_another_networks_block_stays_local_to_its_area():
    held, block = account(FIXED, "csevego-partner"), "+3619991234"
    # 12.45 less 30%, and 5; then the other way, 11.28 less 30%, and 5
    assert outcomes(held, call(FIXED, block, 60), catalog=EXAMPLE) == ["13.71"]
    assert outcomes(account(block, "csevego-partner"), call(block, "2345678", 60), catalog=EXAMPLE) == ["12.90"]


def test_a_ported_number_goes_by_the_table_from_its_day_and_an_events_network_outranks_that():
    moved, moving = "+36305550001", "+36205550002"
    usage = (
        call(FIXED, moved, 60),
        call(FIXED, moved, 60, network="telekom"),
        call(FIXED, moving, 60, "2016-06-14T23:59:59"),
        call(FIXED, moving, 60, "2016-06-15T00:00:00"),
    )
    assert outcomes(account(FIXED, "hoppa-2012"), *usage, catalog=EXAMPLE) == ["30.00", "0.00", "30.00", "0.00"]


def test_an_events_destination_outranks_the_zones():
    usage = call(FIXED, USA, 60), call(FIXED, USA, 60, destination="intl-1"), call(FIXED, "+41441234567", 60)
    assert outcomes(ALAP, *usage, catalog=EXAMPLE) == ["88.82", "61.90", "no_price"]


def test_one_price_can_be_replaced_and_the_rest_stays(under):
    toml = "plans.alap.rates.mobile.price.peak = 0.1"
    usage = call(FIXED, TELEKOM, 180), call(FIXED, TELEKOM, 60, EVENING)
    assert under(toml, ALAP, *usage) == ["5.30", "44.62"]
    assert outcomes(ALAP, *usage) == ["215.30", "44.62"]


def test_a_new_rate_goes_before_the_shipped_ones_and_holds_between_its_days(under):
    toml = 'plans.alap.rates.advent = { to = "local", price = "1", from = 2016-12-01, until = 2016-12-31 }'
    usage = [call(FIXED, LOCAL, 60, time) for time in ("2016-11-30T23:59:59", "2016-12-01T00:00:00", EVE, NEW_YEAR)]
    assert under(toml, ALAP, *usage) == ["20.24", "6.00", "6.00", "20.24"]


def test_false_removes_a_shipped_rule_or_product(under):
    toml = """
        plans.zerus = false
        plans.bazis-plusz = false
        options.favourite-country = false
        plans.alap.rates.abroad = false
        plans.alap.rates.world = { to = "abroad", price = "50" }
    """
    assert under(toml, ALAP, call(FIXED, USA, 60), account(FIXED, "zerus", EVENING)) == ["55.00", "invalid_account"]


def test_a_fee_that_changes_within_a_month_is_due_by_the_day(tmp_path):
    catalog = write_catalog(tmp_path, 'plans.stabil.fees.no-term.changes = { 2016-06-21 = "4800" }')
    assert total(account(FIXED, "stabil"), catalog=catalog) == "4600.00"


def test_a_credit_is_changed_by_ending_it_and_adding_another(under):
    toml = """
        plans.stabil.credits.credit.until = 2016-12-31
        plans.stabil.credits.credit-2017 = { to = "fixed", amount = "1000", from = 2017-01-01 }
    """
    usage = call(FIXED, LOCAL, 3660, EVE), call(FIXED, LOCAL, 3660, NEW_YEAR)
    assert under(toml, account(FIXED, "stabil"), *usage) == ["25.00", "525.00"]


def test_listed_dial_in_numbers_get_no_free_minutes(under):
    toml = 'ranges.dial-in = { prefixes = ["+3614445566"], digits = 0, to = "dialup" }'
    usage = call(FIXED, "444 5566", 60), call(FIXED, "444 5567", 60)
    assert under(toml, account(FIXED, "hoppa-2012"), *usage) == ["10.00", "0.00"]


def test_a_foreign_range_outranks_its_countrys_zone_and_keeps_the_country(under):
    toml = 'ranges.austrian-mobiles = { prefixes = ["+436"], to = "intl-2" }'
    mobile = "+436641234567"
    favourite = account(FIXED, "alap", EVENING, options=[{"id": "favourite-country", "countries": ["AT"]}])
    events = ALAP, call(FIXED, AUSTRIA, 60), call(FIXED, mobile, 60), favourite, call(FIXED, mobile, 60, EVENING)
    assert under(toml, *events, zones="at;1.0") == ["61.90", "73.58", "32.43"]


def test_the_operator_lists_further_countries_for_the_small_pass(under):
    toml = 'areas.travel-surf-s.countries = ["CH"]'
    usage = [data(MOBILE, 1, time, roaming="CH") for time in (PEAK, EVENING)]
    passes = order(MOBILE, "travel-surf-s"), order(MOBILE, "travel-surf-m", EVENING)
    assert under(toml, account(MOBILE, "eco"), *passes, *usage)[2:] == ["0.00", "no_price"]


def test_a_group_named_twice_gives_its_rules_once(under):
    assert under(
        'plans.paletta-100.groups = ["voice", "voice", "paletta", "mobile"]',
        account(MOBILE, "paletta-100"),
        call(MOBILE, LOCAL, 60, roaming="AT"),
    ) == ["19.23"]


def test_a_million_ported_numbers(tmp_path):
    rows = "".join(f"+3630{n},vodafone\n" for n in range(5_000_000, 6_000_000))
    usage = [call(FIXED, f"+3630{n}", 60) for n in (5_000_000, 5_999_999, 6_000_000)]
    catalog = write_catalog(tmp_path, ported=rows)
    assert outcomes(account(FIXED, "hoppa-2012"), *usage, catalog=catalog) == ["30.00", "30.00", "0.00"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1250"])
@pytest.mark.parametrize(
    "text",
    [
        "Hordozott számok\r\n\r\nNetwork;NUMBER;From\r\n Vodafone ; 06 30 555 1234 ;2016.06.02.\r\n;;\r\n",
        'number\tnetwork\tfrom\n6305551234\t"one"\t2016/6/2 0:00\n',
        "# számok\n305551234,vodafone\n",
        "sep=;\nnumber;network\n36305551234.0;vodafone",
    ],
)
def test_a_list_as_people_save_it(tmp_path, text, encoding):
    (tmp_path / "Ported.CSV").write_bytes(text.encode(encoding))
    assert outcomes(account(FIXED, "hoppa-2012"), call(FIXED, TELEKOM, 60), catalog=tmp_path) == ["30.00"]


def test_a_year_with_no_decreed_days_off_is_warned_of_until_some_are_listed(tmp_path):
    catalog = load_catalog(write_catalog(tmp_path, "calendar.days_off = [2071-08-21]"))
    assert [bool(catalog.calendar_warning(year * 12)) for year in (2016, 2070, 2071, 2072)] == [
        False,
        True,
        False,
        True,
    ]


def test_rating_warns_of_such_a_year(tmp_path):
    catalog = write_catalog(tmp_path, 'calendar.holidays = "AT"')
    with pytest.warns(UserWarning, match="no decreed days off for 2016"):
        tarifa.rate([ALAP, call(FIXED, LOCAL, 60)], catalog=catalog)


def test_the_version_follows_the_content_and_survives_publishing(tmp_path):
    example = load_catalog(EXAMPLE)
    rebuilt = compile_source(msgspec.json.decode(msgspec.json.encode(example.source), type=CatalogSource))
    assert rebuilt.version == example.version
    assert rebuilt.numbering.porting == example.numbering.porting
    assert (
        len({example.version, load_catalog().version, load_catalog(write_catalog(tmp_path, zones="AT,1")).version}) == 3
    )


def test_a_call_refused_for_too_few_free_minutes_is_a_turning_point(tmp_path):
    """Sooner in the month it might have fitted, so the stream must not take its rejection as final."""
    catalog = load_catalog(write_catalog(tmp_path, "plans.szazperces.rates.fixed = false"))
    events = account(FIXED, "szazperces"), call(FIXED, LOCAL, 6001)
    held, usage = (Codec(catalog).decode(msgspec.json.encode(event), FOREVER) for event in events)
    counters = Counters({})
    with pytest.raises(Rejection, match="no price"):
        Account(catalog, FIXED, [held], counters).rate(usage)
    assert (counters.turning_point, counters.used) == (usage.time, {})


def test_a_tables_price_may_be_dated_as_a_rates_is(tmp_path):
    toml = """
    [tables.alap-zones]
    intl-1 = { price = "10", changes = { 2016-07-01 = "20" } }
    changes.2016-07-01.intl-2 = "30"
    """
    made = [("intl-1", "2016-06-30T23:59:59"), ("intl-1", "2016-07-01T00:00:00"), ("intl-2", "2016-07-01T00:00:00")]
    events = [account(FIXED, "alap"), *(call(FIXED, AUSTRIA, 60, time, destination=zone) for zone, time in made)]
    assert outcomes(*events, catalog=write_catalog(tmp_path, toml)) == ["15.00", "25.00", "35.00"]


@pytest.mark.parametrize(
    "days", [("15/06/2016", "01/07/2016"), ("6/15/2016", "7/1/2016 12:00 AM"), ("15 Jun 2016", "42552")]
)
def test_ported_numbers_take_the_dates_of_call_files(tmp_path, days):
    rows = "number,network,from\n+36305550001,telenor,{}\n+36305550001,vodafone,{}".format(*days)
    catalog = load_catalog(write_catalog(tmp_path, ported=rows))
    starts = [catalog.calendar.start_of(day) for day in (date(2016, 7, 1), date(2016, 6, 15))]
    assert catalog.numbering.porting.dated == {"+36305550001": list(zip(starts, ["vodafone", "telenor"], strict=True))}
