"""What is probably wrong with a catalog that still loads."""

from pathlib import Path

import pytest

from rater.catalog import load_catalog
from rater.catalog.warnings import catalog_warnings
from tests.support.events import write_catalog

EXAMPLES = Path(__file__).parents[3] / "examples"
PLAN = """
bands.evening = { days = ["workday"], from = "18:00", to = "07:00" }
bands.weekend = { days = ["day-off"] }
bands.lunch = { days = ["workday"], from = "12:00", to = "13:30" }
[plans.office]
name = "Office"
source = "List 1"
line = "fixed"
"""


@pytest.fixture
def warned(tmp_path):
    return lambda toml: [str(warning) for warning in catalog_warnings(load_catalog(write_catalog(tmp_path, toml)))]


@pytest.mark.parametrize("directory", [None, EXAMPLES / "overlay", EXAMPLES / "standalone"])
def test_the_shipped_catalog_and_the_examples_have_none(directory):
    assert catalog_warnings(load_catalog(directory)) == []


def test_bands_as_a_price_list_words_them_overlap_and_leave_a_gap(warned):
    assert warned(PLAN + "rates.all.price = { peak = 3, evening = 2, weekend = 1 }") == [
        "plans.office.rates.all.price: the bands 'evening' and 'weekend' overlap, and 'evening' wins since it is "
        "written first: Saturday 00:00-07:00; 00:00-07:00 on a holiday",
        "plans.office.rates.all: its bands leave a gap, in which there is no price: Monday 00:00-07:00; "
        "00:00-07:00 on the day after a holiday",
    ]


@pytest.mark.parametrize(
    ("rules", "warning"),
    [
        ("rates.a.price = { lunch = 1, peak = 2, off-peak = 1 }", "first: Monday to Friday 12:00-13:30"),
        ("rates.a = { band = 'off-peak', price = 1 }", "no price: Monday to Friday 07:00-18:00"),
        ("rates.a = { price = 1, changes.2017-01-01 = { off-peak = 1 } }", "no price: Monday to Friday 07:00-18:00"),
        ("rates.a.price = { off-peak = 1 }\nrates.b = { usage = 'sms', price = 1 }", "no price"),
        ("rates.a = { to = 'local', price = { off-peak = 1 } }\nrates.b = { to = 'mobile', price = 1 }", "no price"),
        ("rates.a.price = { off-peak = 1 }\nrates.b = { price = 2, until = 2016-12-31 }", "no price"),
        ("connection.a.price = { off-peak = 1, lunch = 2 }", "no fee is due: Monday to Friday 07:00-12:00"),
    ],
)
def test_each_way_to_write_an_overlap_or_a_gap_is_found(warned, rules, warning):
    [found] = warned(PLAN + rules)
    assert warning in found


@pytest.mark.parametrize(
    "rules",
    [
        "rates.a.price = { peak = 2 }\nrates.b.price = 1",
        "rates.a = { band = 'peak', price = 2 }\nrates.b = { band = 'off-peak', price = 1 }",
        "rates.a = { to = 'local', band = 'lunch', free = true }\nrates.b.price = { peak = 2, off-peak = 1 }",
        "connection.a = { band = 'peak', price = 1 }",
    ],
)
def test_a_gap_that_another_rule_fills_is_none(warned, rules):
    assert warned(PLAN + rules) == []


def test_an_options_gap_is_filled_by_the_plan(warned):
    option = "[options.x]\nname = 'X'\nsource = '1'\nwith = 'alap'\n"
    assert warned(option + "rates.a = { to = 'local', band = 'peak', price = 1, priority = 1 }") == []


def test_a_name_that_includes_nothing_and_net_prices_with_no_tax(warned):
    misspelt, untaxed = warned("options.conference.included_in = 'oszhang'\noperator.prices_include_tax = false")
    assert "did you mean 'osszhang'" in misspelt
    assert "no `taxes`" in untaxed
