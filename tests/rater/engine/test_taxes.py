"""Tax on invoices. Alap's fee is 4400 and Eco's 2190; June has 30 days."""

import json
import random
from decimal import Decimal
from pathlib import Path

import pytest

import tarifa
from rater.catalog import load_catalog
from rater.engine.account import Account
from rater.engine.codec import codec_for
from rater.engine.counters import Counters
from rater.engine.invoice import invoice
from rater.engine.spend import spend_of
from rater.model.calendar import FOREVER, parse_period
from tests.support.events import FIXED, KB, LOCAL, MOBILE, PEAK, TELEKOM, account, call, data, order, write_catalog
from tests.support.traffic import traffic

NET = "operator.prices_include_tax = false\n"
VAT = 'taxes.vat = { percent = "27" }\n'
INTERNET = 'taxes.internet = { percent = "5", usage = "data", priority = 1 }\n'
SEVERAL = """
taxes.vat = { percent = "27", changes = { 2016-06-16 = "25", 2016-12-10 = "8.875", 2017-06-20 = "27" } }
taxes.internet = { percent = "5", usage = "data", also = [{ product = "data" }], priority = 1 }
taxes.exempt = { percent = "0", product = ["te-es-en", "minimal"], priority = 2 }
"""
JUNE = parse_period("2016-06")
ELEVENTH, TWENTY_FIRST = "2016-06-11T12:00:00", "2016-06-21T12:00:00"


@pytest.fixture
def bill(tmp_path):
    def one_invoice(toml, *events, month="2016-06"):
        [only] = tarifa.bill(events, month, catalog=write_catalog(tmp_path, toml))
        return only

    return one_invoice


def taxes(bill):
    return [(tax["name"], tax["percent"], tax["net"], tax["tax"]) for tax in bill["taxes"]]


def lines(bill):
    return [(line["kind"], line["description"], line["amount"]) for line in bill["lines"]]


def test_the_shipped_catalog_has_no_tax_and_a_file_issues_nothing():
    [bill] = tarifa.bill([account(FIXED, "alap")], "2016-06")
    assert ("taxes" in bill, bill["final"]) == (False, False)


def test_the_example_states_the_vat_within_its_prices():
    [bill] = tarifa.bill([account(FIXED, "alap")], "2016-06", catalog=Path(__file__).parents[3] / "examples/overlay")
    assert (lines(bill), bill["total"]) == ([("fee", "Alap", "4400.00")], "4400.00")
    assert taxes(bill) == [("vat", "27", "3464.57", "935.43")]


def test_where_prices_exclude_tax_it_is_a_line_and_is_rounded_once(bill):
    calls = [call(FIXED, LOCAL, 60) for _ in range(10)]  # the tax on each would be 5.46, and not 5.465
    got = bill(NET + VAT, account(FIXED, "alap"), *calls)
    assert lines(got)[1:] == [("usage", "Calls (10)", "202.40"), ("tax", "vat 27% on 4602.40", "1242.65")]
    assert (got["total"], got["due"]) == ("5845.05", "5845.00")


@pytest.mark.parametrize(("head", "percent", "net", "tax"), [(NET, "50", "0.05", "0.03"), ("", "100", "0.02", "0.03")])
def test_half_a_unit_of_tax_goes_up(bill, head, percent, net, tax):
    toml = f"{head}taxes.t.percent = {percent}\nplans.alap.fees.no-term.price = 0.05"
    assert taxes(bill(toml, account(FIXED, "alap"))) == [("t", percent, net, tax)]


def test_the_first_tax_that_fits_is_a_lines_only_one_and_a_discount_follows_its_usage(bill):
    got = bill(NET + VAT + INTERNET, account(MOBILE, "eco", options=["netstart"]), data(MOBILE, 10_000 * KB))
    assert lines(got)[1:3] == [("usage", "Data (1)", "13200.00"), ("discount", "NetStart discount", "-3168.00")]
    assert taxes(got) == [("vat", "27", "2190.00", "591.30"), ("internet", "5", "10032.00", "501.60")]


def test_a_line_that_no_tax_fits_has_none(bill):
    got = bill(NET + INTERNET, account(MOBILE, "eco", options=["netstart"]), data(MOBILE, 10 * KB))
    assert [line.get("tax_name") for line in got["lines"]] == [None, "internet", "internet"]
    assert got["total"] == "2203.86"


@pytest.mark.parametrize(
    ("condition", "net"),
    [
        ('product = "gprs-wap"', "420.50"),  # its fee, and the data that its rate priced
        ('product = "data"', "420.50"),
        ('product = "gprs-wap", kind = "fee"', "410.00"),
        ('product = "gprs-wap", usage = "data"', "10.50"),
        ('product = "mobilotthon"', "53.90"),
        ('usage = "any"', "64.40"),
        ('usage = "call", also = [{ product = "faxposta" }]', "561.90"),
        ('kind = "fee"', "918.00"),
    ],
)
def test_a_tax_by_product_usage_or_kind(bill, condition, net):
    held = account(MOBILE, "mobilotthon", options=["gprs-wap", "faxposta"])
    got = bill(
        f"{NET}taxes.t = {{ percent = 10, {condition} }}", held, data(MOBILE, 260 * KB), call(MOBILE, TELEKOM, 1)
    )
    assert [tax["net"] for tax in got["taxes"]] == [net]


def test_an_order_is_taxed_by_its_product(bill):
    toml = NET + VAT + "taxes.pass = { percent = 5, product = 'travel-surf-s', priority = 1 }"
    got = bill(toml, account(MOBILE, "eco"), order(MOBILE, "Travel-Surf-S"), order(MOBILE, "travel-surf-m"))
    assert taxes(got) == [("vat", "27", "3680.00", "993.60"), ("pass", "5", "690.00", "34.50")]


def test_a_rate_holds_from_its_day_for_fees_and_usage_alike(bill):
    toml = NET + 'taxes.vat = { percent = "27", changes = { 2016-06-16 = "20.0" } }'
    events = (
        account(FIXED, "stabil", "2016-05-01T00:00:00"),
        call(FIXED, TELEKOM, 120, "2016-06-15T23:59:59"),
        call(FIXED, TELEKOM, 60, "2016-06-16T00:00:00"),
    )
    assert taxes(bill(toml, *events)) == [("vat", "27", "2350.00", "634.50"), ("vat", "20", "2300.00", "460.00")]
    assert taxes(bill(toml, *events, month="2016-05")) == [("vat", "27", "4500.00", "1215.00")]
    assert taxes(bill(toml, *events, month="2016-07")) == [("vat", "20", "4500.00", "900.00")]


def test_outside_its_dates_a_tax_leaves_its_lines_to_the_next(bill):
    toml = NET + VAT + "taxes.relief = { percent = 5, from = 2016-06-11, until = 2016-06-20, priority = 1 }"
    got = bill(toml, account(FIXED, "stabil"), *(call(FIXED, TELEKOM, 60, t) for t in (PEAK, ELEVENTH, TWENTY_FIRST)))
    assert taxes(got) == [("vat", "27", "3100.00", "837.00"), ("relief", "5", "1550.00", "77.50")]


def test_credit_clawed_back_is_taxed_as_its_plans_fee(bill):
    events = account(FIXED, "stabil"), call(FIXED, LOCAL, 21 * 60), account(FIXED, "stabil", ELEVENTH, status="closed")
    got = bill(NET + "taxes.t = { percent = 10, product = 'stabil', kind = 'fee' }", *events)
    assert taxes(got) == [("t", "10", "1525.00", "152.50")]


def test_a_rebate_lowers_the_tax(bill):
    got = bill(NET + VAT, account(FIXED, "hoppa-2012", options=[{"id": "paletta-bundle", "tv_fee": "2000"}]))
    assert [line[::2] for line in lines(got)] == [("fee", "4800.00"), ("discount", "-1680.00"), ("tax", "842.40")]


@pytest.mark.parametrize("head", ["", NET])
def test_any_invoice_adds_up_by_lines_and_by_taxes(tmp_path, head):
    catalog, seen = write_catalog(tmp_path, head + SEVERAL), set()
    for seed in range(8):
        events = traffic(seed)
        for bill in tarifa.bill(events, events[len(events) // 2]["time"][:7], catalog=catalog):
            if bill["type"] == "invoice":
                total = Decimal(bill["total"])
                assert sum(Decimal(line["amount"]) for line in bill["lines"]) == total
                assert sum(Decimal(tax["net"]) + Decimal(tax["tax"]) for tax in bill["taxes"]) == total
                seen.update(tax["name"] for tax in bill["taxes"])
    assert {"vat", "internet"} <= seen


def rated_month(catalog, *events):
    snapshot, *usage = (codec_for(catalog).decode(json.dumps(event).encode(), FOREVER) for event in events)
    held = Account(catalog, snapshot.subscriber, [snapshot], Counters({}))
    return held, [(event, held.rate(event)) for event in usage]


def test_the_order_in_which_charges_are_summed_changes_nothing(tmp_path):
    catalog = load_catalog(write_catalog(tmp_path, NET + SEVERAL))
    options = ["netstart", {"id": "te-es-en", "numbers": [TELEKOM]}]
    usage = [e for t in (PEAK, TWENTY_FIRST) for e in (data(MOBILE, 9000 * KB, t), call(MOBILE, TELEKOM, 6000, t))]
    held, charges = rated_month(catalog, account(MOBILE, "eco", options=options), *usage)
    spend = spend_of(catalog, charges)
    assert [sum(column) for column in zip(*spend.values(), strict=True)] == [4, sum(c.amount for _, c in charges)]
    for seed in range(10):
        shuffled = spend_of(catalog, random.Random(seed).sample(charges, len(charges)))
        assert invoice(held, JUNE, shuffled) == invoice(held, JUNE, spend)


def test_sums_stored_before_there_were_taxes_are_still_read(tmp_path):
    held, _ = rated_month(load_catalog(write_catalog(tmp_path, NET + VAT + INTERNET)), account(MOBILE, "eco"))
    bill = invoice(held, JUNE, {"call": (2, 1000), "data": (1, 20000), "order:travel-surf-s": (1, 69000)})
    assert [(tax.name, tax.net) for tax in bill.taxes] == [("vat", "2890.00"), ("internet", "200.00")]
