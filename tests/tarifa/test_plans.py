"""`tarifa plans` and `tarifa.plans`."""

import json
from pathlib import Path

import pytest
from click.testing import CliRunner

import tarifa
from tarifa.cli import main
from tests.support.events import write_catalog

EXAMPLES = Path(__file__).parents[2] / "examples"


def run(*arguments):
    return CliRunner().invoke(main, ["plans", *map(str, arguments)], env={"COLUMNS": "200"}, catch_exceptions=False)


def test_a_pipe_gets_what_python_gets():
    assert [json.loads(line) for line in run().stdout.splitlines()] == tarifa.plans()


def test_a_terminal_gets_a_row_for_each_product():
    rows = {line.split()[0]: line for line in run("--format", "table").stdout.splitlines() if line.strip()}
    assert {product["id"] for product in tarifa.plans()} <= rows.keys()
    assert rows["alap"].split() == ["alap", "Alap", "5/B", "1.1", "2014-07-28", "3500.00", "to", "4400.00"]


@pytest.mark.parametrize(
    ("product", "rule", "when", "effect"),
    [
        ("alap", "alap/24-months", "24-month term", "3500.00 a month"),
        (
            "alap",
            "alap/mobile",
            "calls to mobile on telekom, telenor or vodafone",
            "peak 70.10, off-peak 39.62 a minute",
        ),
        ("alap", "alap/local", "calls to local-rate", "15.24 a minute; from 2017-01-01, 16.50"),
        ("zerus", "zerus/first-hour", "calls to local-rate or long-distance", "50.80 a call, to minute 60"),
        ("felezo", "felezo/credit", "calls to domestic or abroad; not via carrier-select", "1970.00 of credit a month"),
        ("minimal", "minimal/discount", "calls to fixed or abroad", "66.7% off, up to 508.00 a month"),
        ("hoppa-2012", "hoppa-2012/fixed-minutes", "calls to fixed or blue", "5000 free minutes a month"),
        ("eco", "voice/eu-surcharge", "calls in eu, from 2016-04-30, until 2017-06-14", "19.23 surcharge on each unit"),
        ("netstart", "netstart/data", "data", "13.20 for 10 kB"),
        ("extra-sport", "extras/monthly", "", "350.00 a month for each of extras but 1"),
        ("favourite-country", "favourite-country/monthly", "", "202.18 a month for each country"),
        ("tdsl-setup", "tdsl-setup/isdn2", "isdn2", "46000.41 once"),
    ],
)
def test_rules_and_fees_are_put_in_words(product, rule, when, effect):
    [listing] = tarifa.plans(product, catalog=EXAMPLES / "overlay")
    assert (rule, when, effect) in [(e["rule"], e["when"], e["effect"]) for e in listing["fees"] + listing["rules"]]


def test_bands_free_seconds_dated_tables_and_taxes_are_put_in_words(tmp_path):
    toml = """
    operator.prices_include_tax = false
    taxes.vat = { percent = "27", changes = { 2017-01-01 = "25" } }
    taxes.internet = { percent = "5", usage = "data", also = [{ product = "data" }], priority = 1 }
    tables.alap-zones.changes.2017-01-01 = { intl-1 = "1" }
    plans.alap.connection.connection = { price = { peak = "2", off-peak = "1" }, due = "always" }
    plans.alap.increments.night = { band = "wap-other", first = 1, then = 1, free_seconds = 2, grace_seconds = 5 }
    """
    catalog = write_catalog(tmp_path, toml)
    shown = " ".join(run("alap", "--catalog", catalog, "--format", "table").stdout.split())
    for text in (
        "peak 2.00, off-peak 1.00 to connect, even if the call is free",
        "billed 1/1 seconds, after 2 free seconds, free if it lasts at most 5 seconds, in the band wap-other",
        "wap-other: outside wap-day",
        "from 2017-01-01, intl-1 1.00",
        "taxes/vat every line 27% on top of the prices; from 2017-01-01, 25%",
    ):
        assert text in shown
    assert "taxes/internet" not in shown
    [gonet] = tarifa.plans("gonet-s", catalog=catalog)
    assert [tax["when"] for tax in gonet["taxes"]] == ["data; also every line of data", "every line"]


@pytest.mark.parametrize(
    ("product", "note"),
    [
        ("paletta-100", "the fee then drops by 250.00"),
        ("conference", "No fee beside osszhang"),
        ("family", "while the account is suspended"),
        ("minimal-favourite", "even after a time without one"),
    ],
)
def test_what_changes_a_fee_is_noted(product, note):
    assert note in " ".join(tarifa.plans(product)[0]["notes"])


def test_one_plan_is_shown_with_its_words_and_options():
    shown = run("bazis-plusz", "--format", "table").stdout
    for text in (
        "closed on 2008-09-08",
        "intl-10 416.56",
        "szabadnap: fri, 18:00 to 07:00",
        "Goes with: favourite-country",
    ):
        assert text in shown


def test_a_standalone_catalog_is_shown_in_its_own_currency():
    shown = run("talk", "--catalog", EXAMPLES / "standalone", "--format", "table").stdout
    for text in ("BHD", "6.000 a month; from 2025-01-01, 6.500", "billed 30/6 seconds", "2048 MB"):
        assert text in shown


def test_an_unknown_id_gets_the_nearest_one():
    result = run("hoppa2012")
    assert (result.exit_code, "did you mean 'hoppa-2012'" in result.stderr) == (2, True)
    with pytest.raises(tarifa.TarifaError, match="unknown plan"):
        tarifa.plans("")
