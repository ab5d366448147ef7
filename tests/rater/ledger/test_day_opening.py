"""A change within an account's latest day replays that day alone, and sends what a replay of the month would."""

import json
from datetime import datetime, timedelta
from random import Random

import pytest

import tarifa
from rater.ledger import replay
from rater.ledger.messages import Rerate
from tests.support.audit import audit
from tests.support.events import FIXED, LOCAL, MOBILE, account, call, cancel, data, write_catalog
from tests.support.ledgers import Ledgers, charges, june, restrictions
from tests.support.traffic import traffic

RISE = 'plans.szazperces.rates.fixed.changes.2016-06-20 = "31"'
SEEDS = range(60)


def calls_until_noon_on_the_20th(every=timedelta(hours=1)):
    start = datetime(2016, 6, 1)
    return [call(FIXED, LOCAL, 60, (start + n * every).isoformat()) for n in range(timedelta(days=19.5) // every)]


@pytest.mark.parametrize("minutes", [60, 12], ids=["at once", "queued"])
def test_a_catalog_that_differs_from_today_rates_only_todays_calls_again(ratings, tmp_path, minutes):
    events = [account(FIXED, "szazperces"), *calls_until_noon_on_the_20th(timedelta(minutes=minutes))]
    ledgers, today = Ledgers(), [event["id"] for event in events if event["time"].startswith("2016-06-20")]
    records = ledgers.send(*events)
    ledgers.use_catalog(catalog := write_catalog(tmp_path, RISE))
    ratings.clear()
    ledgers.rows_read = 0
    revisions = ledgers.tell(Rerate(FIXED))
    assert [event.id for event in ratings] == [record["id"] for record in revisions] == today
    assert ledgers.rows_read == len(today)
    assert audit(records + revisions, tarifa.rate(events, catalog=catalog), events).faults == []


def test_a_late_call_from_an_earlier_day_is_not_lost_by_the_next_replay_of_today():
    *earlier, last = events = [account(FIXED, "alap"), *calls_until_noon_on_the_20th()]
    ledgers = Ledgers(*events, late := call(FIXED, LOCAL, 600, june(19)))
    assert [revision for _, revision, *_ in charges(ledgers.send(cancel(last)))] == [1]
    [invoice] = ledgers.close("2016-06")
    assert invoice["total"] == tarifa.bill([*earlier, late], "2016-06")[-1]["total"]


def test_a_throttle_from_an_earlier_day_stands_through_a_replay_of_today(ratings):
    mistake, kept = data(MOBILE, 1, june(9)), data(MOBILE, 1, june(9, 11))
    ledgers = Ledgers(account(MOBILE, "mozaik-xs"), data(MOBILE, 600 << 20, june(2)), mistake, kept)
    ratings.clear()
    assert restrictions(ledgers.send(cancel(mistake))) == []
    assert [event.id for event in ratings] == [kept["id"]]


def test_a_forgotten_opening_is_taken_again_by_the_next_replay(ratings):
    *_, last_but_one, last = events = calls_until_noon_on_the_20th()
    ledgers = Ledgers(account(FIXED, "alap"), *events, call(FIXED, LOCAL, 600, june(19)), cancel(last))
    ratings.clear()
    ledgers.send(cancel(last_but_one))
    assert [event.id for event in ratings] == [event["id"] for event in events[-12:-2]]


@pytest.mark.slow
def test_awkward_traffic_gives_the_same_records_with_it_and_without(monkeypatch):
    def records(seed):
        chance, events = Random(seed), traffic(seed, accounts=2, events=150, customers=bool(seed % 2))
        arrivals = sorted(enumerate(events), key=lambda pair: pair[0] + chance.uniform(0, 6))
        return json.dumps(Ledgers().send(*(event for _, event in arrivals)))

    day_opening, found = replay._day_opening, []
    monkeypatch.setattr(replay, "_day_opening", lambda *given: found.append(day_opening(*given)) or found[-1])
    with_it = list(map(records, SEEDS))
    assert sum(map(bool, found)) > 500 and any(start and start.notices for start in found)
    monkeypatch.setattr(replay, "_day_opening", lambda *_: None)
    assert with_it == list(map(records, SEEDS))
