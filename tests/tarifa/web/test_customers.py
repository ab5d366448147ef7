"""Named accounts, labels and spend limits, as the API and the command show them."""

import json

import pytest

from tests.support.events import TELEKOM
from tests.tarifa.web import cast


@pytest.mark.parametrize("name", cast.ODD_NAMES)
def test_any_name_can_be_asked_for(api, name):
    assert api.get(name)["account"] == name
    assert api.get(name, "/invoice")["total"] == "4475.10"
    assert api.quote(name, type="call", to=TELEKOM, seconds=60, time="2016-06-20T10:00:00").json["charge"] == "75.10"


@pytest.mark.parametrize(
    ("spelling", "problem"),
    [("id:", (400, "bad_parameter")), ("id:a\tb", (400, "bad_parameter")), ("id:nobody", (404, "no_account"))],
)
def test_a_name_that_is_no_account_is_refused(api, spelling, problem):
    assert api.ask(spelling).problem == problem


def test_each_holder_of_a_number_sees_only_its_own_calls(api):
    north, south = ([e["id"] for e in api.all_events(name, month="2016-06")] for name in (cast.NORTH, cast.SOUTH))
    assert (north, south) == (["before-the-move", "on-the-new-number"], ["after-the-move"])
    assert api.get(cast.MOVED, month="2016-06")["account"] == cast.SOUTH
    assert api.get(cast.NORTH)["lines"] == [cast.NEW_NUMBER]


def test_labels_come_back_with_the_event(api, site):
    assert [e.get("labels") for e in api.all_events(cast.NORTH)] == [{"desk": "<b>sales</b>"}, None]
    assert "desk: <b>sales</b>" in site.tarifa("account", cast.NORTH, "--events", "--format", "table").stdout


def test_the_spend_limit_and_its_block_are_shown(api, site):
    north, until = api.get(cast.NORTH), "2016-07-01T00:00:00+02:00"
    assert north["spend_limit"] == {"limit": "100.00", "used": "150.20", "left": "0.00", "until": until}
    assert [(r["kind"], r["scope"], r["until"]) for r in north["restrictions"]] == [("block", "spend", until)]
    assert api.get(cast.SOUTH)["spend_limit"] is None
    assert json.loads(site.tarifa("account", cast.NORTH).stdout)["spend_limit"] == north["spend_limit"]
