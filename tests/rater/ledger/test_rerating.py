"""Whatever the order, an account's events are rated about once more, not once for each that is late."""

from datetime import datetime, timedelta

import pytest

import tarifa
from rater.ledger import rerating
from rater.ledger.messages import AssignLine, Replay, Rerate
from tests.support.audit import audit
from tests.support.events import FIXED, LOCAL, MOBILE, account, call, cancel, order, write_catalog
from tests.support.ledgers import Ledgers, charges, june

LINE, OTHER = "+3619998877", "+3612345679"


def calls_in(month, count=500):
    return [call(FIXED, LOCAL, 60, (datetime(2016, month, 1) + timedelta(hours=n)).isoformat()) for n in range(count)]


def nightly(snapshot, nights):
    start = datetime.fromisoformat(snapshot["time"])
    return [snapshot | {"id": f"night-{n}", "time": (start + timedelta(days=n)).isoformat()} for n in nights]


JUNE, JULY = calls_in(6), calls_in(7)
ORDERS = {
    "July before June": JULY + JUNE,
    "backwards": (JUNE + JULY)[::-1],
    "early cancels": JUNE + JULY + [cancel(early) for early in JUNE[:300]],
    "late across the month's end": JUNE[:400] + JULY + JUNE[400:],
}


@pytest.mark.parametrize("events", ORDERS.values(), ids=ORDERS)
def test_a_backlog_in_any_order_is_replayed_twice_at_most(events, ratings):
    ledgers = Ledgers(snapshot := account(FIXED, "szazperces"))
    ledgers.keep_journals = True
    records = ledgers.send(*events, backlog=True)
    assert len(ratings) <= 3 * 1000  # once for the first late event, and once for all the rest
    assert audit(records, tarifa.rate([snapshot, *events]), [snapshot, *events]).faults == []


def test_a_late_event_that_comes_alone_is_not_put_off():
    ledgers = Ledgers(account(FIXED, "szazperces"), *JUNE[3:])
    for late in JUNE[:3]:
        records = ledgers.send(late, cancel(late), backlog=True)
        assert [r["revision"] for r in records if r["id"] == late["id"]] == [0, 1]  # put off, it would have had none


def test_a_replay_stops_at_the_months_end_if_the_next_month_opens_as_it_did(ratings):
    ledgers = Ledgers(account(FIXED, "szazperces"), *JUNE[1:], *JULY)
    ratings.clear()
    assert len(charges(ledgers.send(JUNE[0]))) == 2
    assert len(ratings) == len(JUNE)


def test_a_replay_with_very_many_changes_sends_them_over_several_messages(monkeypatch):
    monkeypatch.setattr(rerating, "LONGEST_ALONE", 120)
    monkeypatch.setattr(rerating, "MOST_CHANGES", 120)
    ledgers = Ledgers(account(FIXED, "alap"), *JUNE)
    records = ledgers.send(account(FIXED, "bazis-plusz", "2016-06-01T00:00:00"))
    assert [(r["id"], r["revision"], r["plan"]) for r in records] == [(e["id"], 1, "bazis-plusz") for e in JUNE]
    assert ledgers.messages == [Replay(FIXED)] * 5


def test_a_catalog_that_differs_only_from_today_replays_nothing_earlier(tmp_path, ratings):
    ledgers = Ledgers(account(FIXED, "alap"), *JUNE, *JULY)
    ratings.clear()
    ledgers.use_catalog(write_catalog(tmp_path, 'plans.alap.rates.local.changes.2016-08-01 = "20"'))
    assert (ledgers.tell(Rerate(FIXED)), len(ratings), ledgers.journals_read) == ([], 0, 0)
    assert [charge for *_, charge in charges(ledgers.send(call(FIXED, LOCAL, 60, "2016-08-02T10:00:00")))] == ["25.00"]


def test_a_catalog_that_changes_another_plan_replays_nothing(tmp_path, ratings):
    ledgers = Ledgers(account(FIXED, "alap"), *JUNE)
    ratings.clear()
    ledgers.use_catalog(write_catalog(tmp_path, 'plans.eco.rates.on-net.price = "35"'))
    assert (ledgers.tell(Rerate(FIXED)), len(ratings)) == ([], 0)


def test_an_unchanged_snapshot_sends_nothing_and_is_no_turning_point(ratings):
    snapshot = account(FIXED, "bazis-plusz", access="isdn2", lines=[LINE])
    ledgers = Ledgers(snapshot, *JUNE[100:])
    ledgers.messages.clear()
    ratings.clear()
    assert ledgers.send(*nightly(snapshot, range(1, 200))) == []
    assert len(charges(ledgers.send(JUNE[99]))) == 1
    assert (ledgers.messages, len(ratings), len(ledgers.ledgers[FIXED].profile.snapshots)) == ([], 1, 1)


@pytest.mark.parametrize(
    "change",
    [
        lambda first: account(MOBILE, "eco", june(3)),
        lambda first: cancel(first),
        lambda first: order(MOBILE, "+ExtraPerc", june(3)),
    ],
    ids=["a backdated snapshot", "a cancel of the first", "an order that switches an option"],
)
def test_an_unchanged_snapshot_counts_once_something_before_it_has_changed(change):
    first = account(MOBILE, "mozaik-xs")
    events = [first, *nightly(first, [5, 6]), call(MOBILE, LOCAL, 6000, june(4)), call(MOBILE, LOCAL, 6000, june(9))]
    events.append(change(first))
    assert audit(Ledgers().send(*events), tarifa.rate(events), events).faults == []


def test_an_unchanged_snapshot_wins_back_a_line_that_another_account_names():
    first = account(FIXED, "bazis-plusz", access="isdn2", lines=[LINE])
    ledgers = Ledgers(first, *nightly(first, [5]), call(LINE, LOCAL, 60, june(4)), call(LINE, LOCAL, 60, june(9)))
    records = ledgers.send(account(OTHER, "bazis-plusz", june(3), access="isdn2", lines=[LINE]))
    assert {r["time"][:10]: r["account"] for r in records if not r.get("void")}.get("2016-06-09", FIXED) == FIXED
    assert [r["account"] for r in records if r["time"][:10] == "2016-06-04"] == [FIXED, OTHER]
    ledgers.messages.clear()
    ledgers.send(*nightly(first, [12]))
    assert [type(message) for message in ledgers.messages] == [AssignLine]


def test_a_sealed_unchanged_snapshot_still_outranks_one_that_is_backdated_to_before_it():
    first = account(FIXED, "alap")
    ledgers = Ledgers(first, *nightly(first, [20]), call(FIXED, LOCAL, 60, "2016-09-05T10:00:00"))
    ledgers.close("2016-09")
    assert ledgers.send(account(FIXED, "alap", june(10), options=["alap-local"])) == []
