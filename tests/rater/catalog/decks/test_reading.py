"""Decks as carriers send them."""

import gzip
from datetime import date, datetime
from io import BytesIO

import openpyxl
import pytest

from rater.catalog import load_catalog
from rater.catalog.decks.deck import Deck
from rater.catalog.decks.reader import read_deck
from rater.catalog.decks.terms import Locale
from rater.catalog.schema import DeckFormat
from rater.model.calendar import FOREVER
from rater.model.money import Currency

CATALOG = load_catalog()
LOCALE = Locale(Currency("EUR", 2, 2), CATALOG.calendar, "36", "00")


def reading(content, **stated):
    return read_deck("az.csv", content.encode() if isinstance(content, str) else content, DeckFormat(**stated), LOCALE)


def rows(content, **stated):
    read = reading(content, **stated)
    assert not read.mistakes
    return read.source.rows


def mistakes(content, **stated):
    return "\n".join(map(str, reading(content, **stated).mistakes))


def at(text):
    return CATALOG.calendar.instant(datetime.fromisoformat(text))


def price(content, number, time="2016-06-15"):
    row = Deck(reading(content).source).find(number, at(time))
    assert not mistakes(content)
    return row and (row.price or "blocked")


def workbook(*sheets):
    book, saved = openpyxl.Workbook(), BytesIO()
    book.remove(book.active)
    for name, table in sheets:
        sheet = book.create_sheet(name)
        for row in table:
            sheet.append(row)
    book.save(saved)
    return saved.getvalue()


PLAIN = """prefix,destination,price,increments,connection,from
44,UK,0.02,60/60,0,2016-06-01
447,UK mobile,1.125,30/6,0.1,2016-06-15
"""
TYPED = [
    ["Prefix", "Destination", "Rate", "Increments", "Setup fee", "Effective date"],
    [44, "UK", 0.02, "60/60", 0, date(2016, 6, 1)],
    [447.0, "UK mobile", 1.125, "30/6", 0.3 - 0.2, datetime(2016, 6, 15)],
]
EUROPEAN = """Preisliste Juni;;
Währung: EUR

Ziel;Vorwahl;Preis/Min;Taktung;Verbindungsgebühr;Gültig ab
UK;0044;0,0200 €;60/60;0,00 €;01.06.2016
UK mobile;00447;1,125 €;30/6;0,10 €;15.06.2016

Alle Preise ohne 19% MwSt.
"""


@pytest.mark.parametrize(
    "content",
    [
        pytest.param(workbook(("Terms", [["Net 30"]]), ("A-Z", [["Carrier Ltd"], [], *TYPED])), id="xlsx"),
        pytest.param(EUROPEAN.encode("cp1250"), id="code page"),
        pytest.param(EUROPEAN.replace(";", "\t").replace("\n", "\r\n").encode("utf-16"), id="unicode text"),
        pytest.param(gzip.compress(PLAIN.encode("utf-8-sig")), id="gzip"),
        pytest.param(PLAIN.replace(",", " | "), id="bars"),
        pytest.param(PLAIN.replace("01\n", "01\nMobile\n" + PLAIN.splitlines()[0] + "\n"), id="sections"),
        pytest.param(PLAIN.replace("01\n", "01,,\n").replace("44,", '="44",').replace("447", "'+447"), id="as text"),
        "Country,Description,Country Code,City Code,Rate (EUR/min),Min Duration,Increment,Price Per Call,Eff. Date\n"
        "UK,,44,,2E-2,60,60,0,6/1/2016\nUK,mobile,44,7,1.125,30,6,.1,6/15/2016 12:00 AM",
        "Destination,Description,First Interval,Next Interval,First Price,Next Price,Connect Fee,Effective From\n"
        "44,UK,60,60,0.02,0.020,0,1-Jun-2016\n447,UK mobile,30,6,1.125,1.125,0.1,15 June 2016",
        "country_code,name,dialCode,cents per minute,billing,connection_charge,valid_from\n"
        "GB,UK,44.0,2,60+60,0,2016/06/01\nGB,UK mobile,447.0,112.5,30+6,0.1,2016/06/15",
        "CC,Code,Route,EUR,Interval 1,Interval N,Flagfall,Start date (GMT)\n"
        "44,44,UK,EUR 0.02,60,60,0,2016-05-31 22:00\n44,447,UK mobile,EUR 1.125,30,6,0.1,2016-06-14 22:00",
    ],
)
def test_a_deck_is_the_same_however_it_was_saved(content):
    assert [(r.prefix, r.destination, r.price, r.first, r.then, r.connection, r.start) for r in rows(content)] == [
        ("+44", "UK", "0.02", 60, 60, "0", at("2016-06-01")),
        ("+447", "UK mobile", "1.125", 30, 6, "0.1", at("2016-06-15")),
    ]


def test_a_row_knows_its_line_and_the_reading_its_columns():
    read = reading("Title\n\nCode,ASR,Rate\n44,51,0.02\n\n33,48,0.03\n")
    assert {row.prefix: row.line for row in read.source.rows} == {"+44": 4, "+33": 6}
    assert read.columns == {"Code": "prefix", "ASR": "", "Rate": "price"}


@pytest.mark.parametrize(
    ("cell", "prefixes"),
    [
        ("+44 (20)", "4420"),
        ("1-684", "1684"),
        ("1-204-555", "1204555"),
        ("55-55", "5555"),
        ("4420*", "4420"),
        ("44,00", "44"),
        ("9370, 9372;9375,", "9370 9372 9375"),
        ("9370\n9372", "9370 9372"),
        ("93 9370 9372", "93 9370 9372"),
        ("+4420 +33", "33 4420"),
        ("447,448", "447 448"),
        ("30, 31, 351", "30 31 351"),
        ("61 38,39", "6138 6139"),
        ("44770 - 44772, 4479", "44770 44771 44772 4479"),
    ],
)
def test_the_prefixes_of_a_cell(cell, prefixes):
    assert " ".join(row.prefix[1:] for row in rows(f'prefix,price\n"{cell}",1')) == prefixes


def test_area_codes_are_listed_and_ranged_after_their_countrys_code():
    found = rows('Country code,Area code,Rate\n39,,1\n39,"02, 06, 32-34",2\n55,55,3')
    assert [row.prefix for row in found] == ["+39", "+3902", "+3906", "+3932", "+3933", "+3934", "+5555"]


@pytest.mark.parametrize("content", ["NPANXX,Rate\n201200,1", "NPA,NXX,Rate\n201,200,1", "npanxx,rate\n1201200,1"])
def test_north_american_codes_get_their_1(content):
    assert [row.prefix for row in rows(content)] == ["+1201200"]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("4.47E+11,1", "lost digits"),
        ("020,1", "not an international prefix"),
        ("1234567890123456,1", "longer than a phone number"),
        ('"1,204",1', "several countries or of one"),
        ('"9370,72",1', "several countries or of one"),
        ("55 55,1", "one prefix or two"),
        ("9370-72,1", "one prefix or a range"),
        ("4429-4420,1", "not a range"),
        ("4400000-4499999,1", "over 10,000"),
        ("UK,1", "not a prefix"),
        (",1", "has no prefix"),
        ("44,", "not an amount"),
        ("44,N/A", "not an amount"),
        ("44,-0.1", "not an amount"),
        ("44,2 ct", "not an amount"),
        ("44,0.123456789", "over 8 decimals"),
        ("44,$0.02", "is in $, and the catalog in EUR"),
        ('44,"1,234"', "`decimal_mark`"),
        ("44,0,02,60/60,,,", "more cells than the header"),
        ('44,"1', "never closed"),
        ("44,1,30-Jun", "made a date of it"),
        ("44,1,60/0", "not an increment"),
        ("44,1,,01/06/2016", "could be 2016-01-06 or 2016-06-01"),
        ("44,1,,soon", "not a day"),
        ("44,1,,2016-06-02,2016-06-01", "ends before it begins"),
        ("44,1,,,,D", "not a status"),
    ],
)
def test_a_row_that_needs_a_guess_is_a_mistake_on_its_line(row, cause):
    found = mistakes(f"prefix,price,increments,from,until,status\n33,1,,,,\n{row}\n")
    assert found.startswith("az.csv: line 3: ")
    assert cause in found
    assert "\n" not in found


@pytest.mark.parametrize(
    ("content", "cause", "stated", "expected"),
    [
        ("Code,Peak,Off-peak\n44,2,1", "'Peak' and 'Off-peak'", {"columns": {"price": "off peak"}}, "1"),
        ("Code,Old rate,New rate\n44,2,1", "columns.price", {"columns": {"price": "New rate"}}, "1"),
        ("Code,Rate USD,Rate EUR\n44,2,1", "columns.price", {"columns": {"price": "Rate EUR"}}, "1"),
        ("Code,Gold\n44,2", "has no header", {"columns": {"price": "Gold"}}, "2"),
        ("Code,Prefix,Rate\n1,44,2", "columns for `prefix`", {"columns": {"prefix": "Prefix"}}, "2"),
        ("Code,Rate,Wef\n44,2,2016-06-01", "may hold `from`", {"columns": {"from": "Wef"}}, "2"),
        ("Code,Rate,Terms\n44,2,60/1", "may hold `increments`", {"columns": {"increments": ""}}, "2"),
        ("Code;Rate\n44;1.250", "decimal_mark", {"decimal_mark": "point"}, "1.25"),
        ("Code,Rate,From\n44,2,01/06/2016", "`date_order`", {"date_order": "dmy"}, "2"),
        ("Code,Rate,From (EST)\n44,2,2016-06-01", "time_zone", {"time_zone": "America/New_York"}, "2"),
        (workbook(("Gold", TYPED[:2]), ("Silver", TYPED)), "'Gold', 'Silver'", {"sheet": "gold"}, "0.02"),
    ],
    ids=lambda value: "xlsx" if isinstance(value, bytes) else None,
)
def test_what_the_file_does_not_tell_is_asked_for(content, cause, stated, expected):
    assert cause in mistakes(content)
    assert [(row.prefix, row.price) for row in rows(content, **stated)] == [("+44", expected)]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "has no header"),
        ("prefix,price\n", "has no row"),
        ("Destination,Rate\nUK,1", "no column of international prefixes"),
        ("Code,Rate (USD)\n44,1", "is in USD"),
        ("All prices in GBP\nCode,Rate\n44,1", "is in GBP"),
        ("Code,Rate,Currency\n44,1,USD", "is in USD"),
        ("Code,Rate,Comment\n44,0,02,", "more cells"),
        (b"PK\x03\x04 cut short", "not a workbook"),
    ],
)
def test_a_file_that_is_no_deck_for_this_catalog_is_refused(content, cause):
    assert cause in mistakes(content)


def test_the_longest_prefix_in_force_wins():
    deck = """prefix,price,from,until
    4,1,,
    44,2,,
    447,4,2016-07-01,
    447,3,2016-06-01,
    4477,5,2016-06-10,2016-06-20
    4477,6,2016-08-01 12:00,9999-12-31
    """
    assert [price(deck, number) for number in ("+447700900123", "+447100900123", "+4420", "+4930", "+331", "447")] == [
        *("5", "3", "2", "1", None, None)
    ]
    times = ["05-31 23:59:59", "06-01", "06-10", "06-20 23:59:59", "06-21", "07-01", "08-01 11:59", "08-01 12:00"]
    assert [price(deck, "+447700900123", f"2016-{time}") for time in times] == list("23553446")


@pytest.mark.parametrize("until", ["2016-06-30", "2016-06-30 00:00:00", "30/06/2016 23:59", "2016-06-30T23:59:59"])
def test_a_last_day_counts_whole(until):
    assert rows(f"prefix,price,end date\n44,1,{until}")[0].end == at("2016-07-01")


def test_a_time_may_have_a_column_of_its_own():
    [row] = rows("Code,Rate,Effective Date,Effective Time (UTC+3),End\n44,1,2016-06-01,13:00,")
    assert (row.start, row.end) == (at("2016-06-01 12:00"), FOREVER)


@pytest.mark.parametrize(
    ("heading", "blocked", "deleted", "usual"),
    [
        ("Status", "BLOCKED", "Deleted", "Increase"),
        ("Comments", "barred", "Code removed", "see the notes"),
        ("Forbidden,Discontinued", "1,0", "N,Y", "0,0"),
    ],
)
def test_a_blocked_prefix_is_barred_and_a_deleted_one_falls_to_a_shorter(heading, blocked, deleted, usual):
    deck = f"""Code,Rate,Effective,{heading}
    44,1,ASAP,{usual}
    449,,,{blocked}
    447,2,2016-01-01,{usual}
    447,2,2016-07-01,{deleted}
    """
    assert price(deck, "+4490") == "blocked"
    assert [price(deck, "+4470", day) for day in ("2016-06-30", "2016-07-01")] == ["2", "1"]


def test_a_price_for_calls_from_the_operators_country_outranks_the_general_one():
    deck = 'Origination Prefixes,Destination Prefixes,Rate\n,33,9\n"36, 43",33,1\n1,33,5\n,49,7\n1,49,5\nlocal,49,2'
    assert [(row.prefix, row.price) for row in rows(deck)] == [("+33", "1"), ("+49", "7")]


@pytest.mark.parametrize(
    ("first", "second", "cause"),
    [
        ("44,1,,", '"33, +44",2,,', "repeats the prefix +44 of line 2"),
        ("44,1,2016-06-01,", "44,2,2016-06-01,", "repeats the prefix +44 of line 2"),
        ("44,1,2016-06-01,2016-06-30", "44,2,2016-06-30,", "overlap those on line 2"),
        ("44,1,2016-06-01,", "44,2,2016-06-10,2016-06-20", "overlap those on line 2"),
        ("44,1,,2016-06-01", "44,2,,2016-07-01", "overlap those on line 2"),
    ],
)
def test_two_prices_at_once_are_reported_by_both_lines(first, second, cause):
    [mistake] = reading(f"prefix,price,from,until\n{first}\n49,1,,\n{second}").mistakes
    assert (mistake.key, cause in mistake.cause) == (("line 4",), True)


def test_a_code_page_is_warned_of_until_it_is_named():
    content = "prefix,destination,price\n1,USA,1\n7,Россия,1".encode("cp1251")
    assert [warning.key for warning in reading(content).warnings] == [("line 3",)]
    named = reading(content, encoding="cp1251")
    assert (named.source.rows[1].destination, named.warnings) == ("Россия", [])


def test_a_row_that_is_merely_repeated_is_warned_of():
    read = reading("prefix,price\n44,0.10\n+44,0.1\n44,0.1")
    assert [(row.prefix, row.line) for row in read.source.rows] == [("+44", 2)]
    assert [warning.key for warning in read.warnings] == [("line 3",), ("line 4",)]
    assert not read.mistakes
