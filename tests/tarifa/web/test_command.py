import json

import pytest

from tests.support.events import FIXED, MOBILE
from tests.tarifa.web import cast


def test_a_pipe_gets_what_the_api_says_as_one_object(site, api):
    done = site.tarifa("account", "06 30 123 4567", "--events")

    assert done.returncode == 0, done.stderr
    parts = {"invoice": api.get(MOBILE, "/invoice"), "events": api.all_events(MOBILE)}
    assert json.loads(done.stdout) == api.get(MOBILE) | parts


def test_a_terminal_gets_bars_restrictions_and_the_invoice(site):
    shown = site.tarifa("account", MOBILE, "--format", "table").stdout

    assert "Data throttled to 32 kbit/s from 10 Jun 12:00 until 1 Jul 00:00" in shown
    assert f"{'█' * 20}  Used up  501 MB of 500 MB" in shown
    assert f"{'░' * 20}  29 messages left  1 of 30 messages" in shown
    assert f"Invoice for {MOBILE}, 2016-06" in shown


def test_an_event_cannot_steer_the_terminal(site):
    shown = site.tarifa("account", FIXED, "--events", "--format", "table").stdout

    assert r"\x1b[2J\u202e[bold]" in shown
    assert "\x1b[2J" not in shown
    assert "\u202e" not in shown
    assert "hoppa-2012/mobile (5/B 1.3) 3 minutes at 30.00" in shown


def test_a_sealed_month_gives_its_invoice(site, api):
    printed = json.loads(site.tarifa("account", cast.VETERAN, "--month", "2016-06").stdout)
    invoice = api.get(cast.VETERAN, "/invoice", month="2016-06")
    assert printed == {"account": cast.VETERAN, "period": "2016-06", "invoice": invoice}


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([cast.STRANGER], "No account holds"),
        ([FIXED, "--month", "June"], "not a month"),
        ([FIXED, "--prefix", "never-used"], "Check --redis and --prefix"),
    ],
)
def test_a_failure_names_its_cause(site, arguments, cause):
    done = site.tarifa("account", *arguments)
    assert (done.returncode, done.stdout) == (2, "")
    assert cause in done.stderr
