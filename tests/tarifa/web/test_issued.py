"""Issued invoices, adjustments and taxes, on the page and in the terminal."""

import json
import re
import uuid
from html import unescape

import pytest

from tests.support.events import FIXED, TELEKOM, account, call, write_catalog
from tests.support.worker import Installation
from tests.tarifa.web.cast import TOKEN
from tests.tarifa.web.client import Client

LEAVER = "id:leaver"


@pytest.fixture(scope="module")
def site(stack, tmp_path_factory):
    """June is closed, each account's late call of June has arrived, and July is closed. Tax comes on top."""
    taxed = 'operator.prices_include_tax = false\ntaxes.vat.percent = "10"'
    catalog = write_catalog(tmp_path_factory.mktemp("taxed"), taxed)
    with Installation(stack.kafka.address, stack.redis.url, f"test-{uuid.uuid4().hex[:8]}") as running:
        running.start_worker("--partitions", "1", "--catalog", str(catalog), env={"TARIFA_TOKEN": TOKEN})
        leaving = account(LEAVER, "alap", "2016-07-01T00:00:00", status="closed")
        batches = {
            "2016-06": [account(FIXED, "alap"), call(FIXED, TELEKOM, 120), account(LEAVER, "alap"), leaving],
            "2016-07": [call(FIXED, TELEKOM, 60), call(LEAVER, TELEKOM, 60)],
        }
        for month, events in batches.items():
            running.send(events)
            done = running.tarifa("close", "--month", month)
            assert done.returncode == 0, done.stderr
        yield running


@pytest.fixture(scope="module")
def api(site):
    return Client(site.workers[0].url)


def page_text(api, number, month, view="account"):
    answer = api.send(f"/?number={number.replace('+', '%2B')}&month={month}&view={view}")
    assert answer.status == 200, answer.text
    return " ".join(unescape(re.sub("<[^>]*>", " ", answer.text.partition("<main>")[2])).split())


@pytest.mark.parametrize("view", ["account", "statement"])
def test_an_issued_invoice_has_its_id_and_says_that_its_events_have_changed(api, view):
    text = page_text(api, FIXED, "2016-06", view)

    assert re.search(r"Invoice Issued \d+ \w+ \d+ (\S+)", text)[1] == api.get(FIXED, "/invoice", month="2016-06")["id"]
    assert "Calls (1) 145.20 Tax vat 10% on 4545.20 454.52 Total 4,999.72" in text
    assert "These events come to 75.10 HUF more than was invoiced" in text


def test_the_next_invoice_has_the_adjustment(api):
    text = page_text(api, FIXED, "2016-07")

    assert re.search(r"Adjustments to earlier months .*2016-06.* 75\.10 Tax .* Total 4,922\.61", text)
    assert "than was invoiced" not in text
    assert "Invoice so far Not issued" in page_text(api, FIXED, "2016-08")


def test_an_account_that_has_closed_shows_its_invoice_of_adjustments_alone(api, site):
    invoice = api.get(LEAVER, "/invoice", month="2016-07")

    assert 'aria-label="July 2016"' in api.send(f"/?number={LEAVER}").text
    assert "not in force in this month" in page_text(api, LEAVER, "2016-07")
    assert "Total 82.61" in page_text(api, LEAVER, "2016-07", "statement")
    assert api.ask(LEAVER, month="2016-07").problem == (404, "not_in_force")
    assert json.loads(site.tarifa("account", LEAVER, "--month", "2016-07").stdout)["invoice"] == invoice


def test_the_terminal_says_whether_an_invoice_is_issued(site):
    july, august = (site.tarifa("account", FIXED, "--month", m, "--format", "table") for m in ("2016-07", "2016-08"))

    assert all(word in july.stdout for word in ("Issued", "adjustment", "vat 10%"))
    assert "Not issued" in august.stdout


def test_an_unknown_view_is_refused(api):
    assert api.send(f"/?number={LEAVER}&view=pdf").status == 400
