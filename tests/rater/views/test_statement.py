"""The views of a ledger, with no server."""

import json

from rater.catalog import load_catalog
from rater.ledger.context import Context
from rater.ledger.entries import Entry
from rater.ledger.intake import receive
from rater.ledger.journal import Journal
from rater.ledger.ledger import Ledger, complete
from rater.ledger.outputs import Outputs
from rater.model.calendar import FOREVER, parse_period
from rater.views.balances import balances
from rater.views.statement import itemise, spend_by_day
from tests.support.events import FIXED, LOCAL, MOBILE, account, call

JUNE = parse_period("2016-06")


def ledger_of(*events, catalog=None):
    context = Context(load_catalog(catalog), open_months=4)
    ledger = Ledger.new(context, events[0]["subscriber"])
    ledger.attach(Journal(JUNE, ()))
    for offset, event in enumerate(events):
        entry = Entry(context.codec.decode(json.dumps(event).encode(), FOREVER), 0, offset)
        complete(receive(ledger, entry, 0, Outputs()))
    return ledger


def test_the_billed_charge_stands_and_the_lines_add_up_to_it():
    ledger = ledger_of(account(FIXED, "alap"), call(FIXED, LOCAL, 60))
    ledger.journals[JUNE].after(0)[0].charge += 100

    (item,) = itemise(ledger, JUNE, None, None).events
    assert item.charge == "21.24"
    assert [(line.rule, line.amount) for line in item.lines] == [
        ("alap/local", "15.24"),
        ("alap/connection", "5.00"),
        ("journal/difference", "1.00"),
    ]


def test_a_day_ends_at_local_midnight():
    times = ["2016-06-01T21:59:59Z", "2016-06-01T22:00:00Z", "2016-06-02T10:00:00Z", "2016-06-30T21:59:59Z"]
    ledger = ledger_of(account(FIXED, "alap"), *(call(FIXED, LOCAL, 60, time) for time in times))
    assert spend_by_day(ledger, JUNE) == [2024, 4048, *[0] * 27, 2024]


def test_a_group_allowance_shows_only_on_the_plans_it_is_for(tmp_path):
    (tmp_path / "gift.toml").write_text(
        '[groups.voice.allowances]\ngift = { plan = "eco", minutes = 5 }\n'
        'other = { unless = { plan = "eco" }, minutes = 7 }\n'
    )

    def allowances(plan):
        return [
            (a.id, a.limit) for a in balances(ledger_of(account(MOBILE, plan), catalog=tmp_path), JUNE, 0).allowances
        ]

    assert allowances("eco") == [("voice/gift", 300)]
    assert allowances("mix") == [("voice/other", 420)]


def test_a_late_start_shows_its_share_of_the_month():
    ledger = ledger_of(account(MOBILE, "mozaik-s", "2016-06-16T00:00:00", options=["extra-sms"]))
    shown = balances(ledger, JUNE, FOREVER)
    assert (shown.credits[0].limit, shown.allowances[0].limit) == ("2845.00", 15)
