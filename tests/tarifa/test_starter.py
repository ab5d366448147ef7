"""`tarifa catalog init`."""

import phonenumbers
import pytest
from click.testing import CliRunner
from phonenumbers import PhoneNumberFormat, PhoneNumberType

from rater.catalog import load_catalog
from tarifa.cli import main
from tarifa.starter import starter_catalog
from tests.support.events import account, call, outcomes, write_catalog

PLAN = """
[plans.office]
name = "Office"
source = "Price list"
line = "fixed"
rates.home = { to = "national", price = "2" }
rates.abroad = { to = "abroad", price = "30" }
"""
DESTINATIONS = {
    PhoneNumberType.FIXED_LINE: {"national"},
    PhoneNumberType.MOBILE: {"mobile", "national"},
    PhoneNumberType.TOLL_FREE: {"toll-free", "special", "national"},
    PhoneNumberType.PREMIUM_RATE: {"premium", "special", "national"},
}


def run(*arguments):
    return CliRunner().invoke(main, ["catalog", *map(str, arguments)], catch_exceptions=False)


def started(directory, country):
    return load_catalog(write_catalog(directory, starter_catalog(country, "Office") + PLAN))


def test_every_country_gets_a_short_sound_catalog_that_knows_its_numbers(tmp_path, monkeypatch):
    monkeypatch.setattr("rater.catalog.loading.HOLIDAY_YEARS", [2025])  # all years of all countries take a minute
    for country in sorted(phonenumbers.SUPPORTED_REGIONS):
        numbering = started(tmp_path, country).numbering
        assert (tmp_path / "own.toml").read_text().count("\n") < 60, country
        for kind, destinations in DESTINATIONS.items():
            if example := phonenumbers.example_number_for_type(country, kind):
                number = phonenumbers.format_number(example, PhoneNumberFormat.E164)
                assert numbering.classify(number, None, 0).name in destinations, (country, number)


@pytest.mark.parametrize(
    ("country", "dialled", "destination"),
    [
        ("US", "(212) 555-0100", "national"),
        ("US", "1 212 555 0100", "national"),
        ("US", "1 888 555 0100", "toll-free"),
        ("US", "1 900 555 0100", "premium"),
        ("US", "1 876 555 0100", "intl"),  # Jamaica
        ("US", "011 44 20 7946 0123", "intl"),
        ("US", "911", "emergency"),
        ("CA", "416 555 0100", "national"),
        ("CA", "212 555 0100", "intl"),
        ("GB", "020 7946 0123", "national"),
        ("GB", "07700 900123", "mobile"),
        ("IT", "02 1234 5678", "national"),
        ("RU", "8 10 44 20 7946 0123", "intl"),
        ("RU", "8 701 123 4567", "intl"),  # Kazakhstan
    ],
)
def test_numbers_are_understood_as_dialled(tmp_path, country, dialled, destination):
    numbering = started(tmp_path, country).numbering
    assert numbering.classify(numbering.normalize(dialled), None, 0).name == destination


def test_a_directory_is_started_once_and_rates_when_it_has_a_plan(tmp_path):
    directory = tmp_path / "tariffs"
    assert run("init", directory, "--country", "us", "--name", 'Bob\'s "PBX"').exit_code == 0
    assert 'No mistakes in the catalog of Bob\'s "PBX"' in run("check", write_catalog(directory, PLAN)).stdout
    events = account("+12125550100", "office"), call("+12125550100", "3125550100", 61)
    assert outcomes(*events, catalog=directory) == ["4.00"]
    again = run("init", directory, "--country", "GB")
    assert (again.exit_code, "File exists" in again.stderr) == (2, True)


def test_a_choice_among_several_is_marked_and_can_be_made():
    assert 'time_zone = "America/New_York" # check this' in run("init", "--country", "US").stdout
    chosen = run("init", "--country", "US", "--time-zone", "America/Denver", "--currency", "jpy").stdout
    assert 'currency = "JPY"\ndecimals = 0\ntime_zone = "America/Denver"\n' in chosen


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--country", "UK"], "'UK' is not the ISO 3166 code"),
        (["--country", "US", "--currency", "dollar"], "'dollar' is not the ISO 4217 code"),
        (["--country", "US", "--time-zone", "America/NewYork"], "did you mean 'America/New_York'?"),
    ],
)
def test_an_unknown_name_is_refused(flags, cause):
    result = run("init", *flags)
    assert (result.exit_code, cause in result.stderr) == (2, True)
