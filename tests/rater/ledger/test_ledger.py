"""Events in the order of their arrival, and the records that each one brings out."""

import json

import pytest

from rater.catalog import load_catalog
from rater.ledger.messages import Rerate
from rater.model.calendar import parse_period
from tests.support.events import (
    AUSTRIA,
    FIXED,
    LOCAL,
    MOBILE,
    TELEKOM,
    account,
    call,
    cancel,
    data,
    order,
    write_catalog,
)
from tests.support.ledgers import Ledgers, charges, june, reasons, restrictions

MB = 1 << 20
LINE = "+3619998877"


def test_a_late_call_takes_the_free_minutes_from_the_one_that_had_them():
    later, earlier = call(FIXED, LOCAL, 100 * 60, june(9)), call(FIXED, LOCAL, 10 * 60, june(8))
    ledgers = Ledgers(account(FIXED, "szazperces"), later)
    assert charges(ledgers.send(earlier)) == [(earlier["id"], 0, "0.00", "0.00"), (later["id"], 1, "300.00", "300.00")]


@pytest.mark.parametrize(("first_minutes", "charge"), [(10, "0.00"), (200, "30.00")])
def test_a_late_call_needs_no_journal_while_a_counter_has_room_or_had_none(first_minutes, charge):
    ledgers = Ledgers(
        account(FIXED, "szazperces"), call(FIXED, LOCAL, first_minutes * 60, june(2)), call(FIXED, LOCAL, 60, june(9))
    )
    late = call(FIXED, LOCAL, 60, june(8))
    assert charges(ledgers.send(late)) == [(late["id"], 0, charge, charge)]
    assert ledgers.journals_read == 0


def test_a_backdated_snapshot_revises_only_what_it_changes():
    before, after = call(FIXED, LOCAL, 60, june(2)), call(FIXED, LOCAL, 60, june(20))
    ledgers = Ledgers(account(FIXED, "alap"), before, after)
    assert charges(ledgers.send(account(FIXED, "alap", june(10), options=["alap-local"]))) == [
        (after["id"], 1, "0.00", "-20.24")
    ]


def test_a_cancel_voids_its_target_and_a_cancel_of_that_brings_it_back():
    target = call(FIXED, LOCAL, 60)
    ledgers, mistake = Ledgers(account(FIXED, "alap"), target), cancel(target)
    [void] = ledgers.send(mistake)
    assert (void["void"], void["revision"], void["charge"], void["delta"]) == (True, 1, "0.00", "-20.24")
    assert charges(ledgers.send(cancel(mistake))) == [(target["id"], 2, "20.24", "20.24")]


def test_an_event_whose_cancel_came_first_is_never_rated():
    target = call(FIXED, LOCAL, 60, june(9))
    assert Ledgers(account(FIXED, "alap"), call(FIXED, LOCAL, 60), cancel(target)).send(target) == []


def test_an_event_that_can_no_longer_be_rated_is_voided_and_then_rejected():
    ledgers = Ledgers(account(FIXED, "alap"), call(FIXED, LOCAL, 60, june(9)))
    void, rejected = ledgers.send(account(FIXED, "alap", june(5), status="closed"))
    assert (void["void"], void["delta"], rejected["reason"]) == (True, "-20.24", "unknown_subscriber")


def test_usage_waits_for_its_account_and_a_new_reason_comes_with_the_original_payload():
    priced, unpriced = call(FIXED, LOCAL, 60), call(FIXED, AUSTRIA, 60, note="as it was sent")
    ledgers = Ledgers()
    assert reasons(ledgers.send(priced, unpriced)) == ["unknown_subscriber"] * 2
    rated, rejected = ledgers.send(account(FIXED, "alap"))
    assert (rated["id"], rated["revision"], rated["charge"]) == (priced["id"], 0, "20.24")
    assert (rejected["reason"], json.loads(rejected["payload"])) == ("no_price", unpriced)


def test_a_repeat_is_dropped_and_another_event_with_its_id_is_rejected():
    first = call(FIXED, LOCAL, 60)
    ledgers = Ledgers(account(FIXED, "alap"), first, call(FIXED, LOCAL, 60, "2016-08-01T10:00:00"))
    assert ledgers.send(first | {"to": "06 1 444 5566"}) == []
    assert reasons(ledgers.send(first | {"seconds": 61})) == ["conflicting_id"]


def test_a_further_line_moves_between_accounts_with_unbroken_revisions():
    other, usage = "+3612345679", call(LINE, LOCAL, 60, june(9))
    ledgers = Ledgers(usage)
    [first] = ledgers.send(account(FIXED, "bazis-plusz", access="isdn2", lines=[LINE]))
    void, second = ledgers.send(account(other, "favorit-extra", june(5), access="isdn2", lines=[LINE]))
    assert [(r["account"], r["revision"], r["delta"]) for r in (first, void, second)] == [
        (FIXED, 0, "17.70"),
        (FIXED, 1, "-17.70"),
        (other, 2, "0.00"),
    ]


def test_a_throttle_is_released_when_its_cause_goes_and_raised_when_it_is_due_again():
    heavy = data(MOBILE, 60 * MB, june(9))
    ledgers = Ledgers(account(MOBILE, "like"))
    assert restrictions(ledgers.send(heavy)) == ["throttle"]
    assert restrictions(ledgers.send(cancel(heavy))) == ["release"]
    assert restrictions(ledgers.send(data(MOBILE, 60 * MB, june(8)))) == ["throttle"]


def test_a_throttle_is_not_raised_again_when_an_earlier_event_turns_out_to_be_its_cause():
    ledgers = Ledgers(account(MOBILE, "like"), data(MOBILE, 60 * MB, june(9)))
    assert [r["type"] for r in ledgers.send(data(MOBILE, 60 * MB, june(8)))] == ["rated"]


def test_late_data_reaches_across_the_end_of_the_month_into_its_cycle():
    july = data(MOBILE, 30 * MB, "2016-07-02T10:00:00")
    ledgers = Ledgers(account(MOBILE, "like", cycle_day=10), july)
    throttle = ledgers.send(data(MOBILE, 30 * MB, june(20)))[-1]
    assert (throttle["kind"], throttle["event"], throttle["until"]) == (
        "throttle",
        july["id"],
        "2016-07-10T00:00:00+02:00",
    )


def test_a_late_pass_prices_the_roaming_data_of_the_next_month():
    roaming = data(MOBILE, 11 * MB, "2016-07-01T08:00:00", roaming="AT")
    ledgers = Ledgers(account(MOBILE, "eco"), roaming)
    records = ledgers.send(order(MOBILE, "travel-surf-s", june(30, 22)))
    assert ([charge for _, _, charge, _ in charges(records)], restrictions(records)) == (["690.00", "0.00"], ["block"])


def test_a_future_snapshot_releases_from_its_own_time_and_a_sooner_one_brings_that_forward():
    ledgers = Ledgers(account(MOBILE, "like"), data(MOBILE, 60 * MB, june(9)))
    [planned] = ledgers.send(account(MOBILE, "like-300", june(25)))
    [sooner] = ledgers.send(account(MOBILE, "like", june(10), options=["netplusz-gold"]))
    assert [(n["kind"], n["time"][:10]) for n in (planned, sooner)] == [
        ("release", "2016-06-25"),
        ("release", "2016-06-10"),
    ]


def test_a_release_that_is_brought_forward_does_not_lift_the_throttle_that_follows_it():
    ledgers = Ledgers(account(MOBILE, "like"), data(MOBILE, 60 * MB, june(5)), data(MOBILE, 60 * MB, june(9)))
    ledgers.send(account(MOBILE, "like-300", june(25)))
    assert restrictions(ledgers.send(account(MOBILE, "like", june(7), cycle_day=15)))[-1] == "throttle"


def test_news_of_an_old_cycle_does_not_lift_the_throttle_of_the_current_one():
    old = data(MOBILE, 60 * MB, june(9))
    ledgers = Ledgers(account(MOBILE, "like"), old, data(MOBILE, 60 * MB, "2016-07-09T10:00:00"))
    assert restrictions(ledgers.send(cancel(old))) == []


def test_a_throttle_whose_release_was_held_back_is_not_raised_again():
    old, current = data(MOBILE, 60 * MB, june(9)), data(MOBILE, 60 * MB, "2016-07-09T10:00:00")
    little = [data(MOBILE, 1, time) for time in (june(10), "2016-07-10T10:00:00")]
    ledgers = Ledgers(account(MOBILE, "like"), old, current, *little, mistake := cancel(old), cancel(current))
    assert restrictions(ledgers.send(cancel(mistake))) == []


def test_a_release_does_not_lift_the_throttle_that_follows_it_in_the_same_instant():
    ledgers = Ledgers(account(MOBILE, "net-and-roll", june(9), data_mb=50), data(MOBILE, 60 * MB, june(9)))
    ledgers.send(account(MOBILE, "like"))
    assert restrictions(ledgers.send(data(MOBILE, 60 * MB, june(5)))) == []


def test_an_extra_ordered_in_a_sealed_month_stays_on_through_a_replay():
    ledgers = Ledgers(
        account(MOBILE, "mozaik-xs"), order(MOBILE, "+ExtraPerc"), call(MOBILE, LOCAL, 60, "2017-01-09T10:00:00")
    )
    ledgers.close("2016-12")
    late = call(MOBILE, LOCAL, 100 * 60, "2017-01-05T10:00:00")
    assert [charge for _, _, charge, _ in charges(ledgers.send(late))] == ["510.00", "39.00"]


def test_a_new_catalog_revises_changed_charges_and_prices_what_waited(tmp_path):
    local, mobile, abroad = call(FIXED, LOCAL, 60), call(FIXED, TELEKOM, 60), call(FIXED, AUSTRIA, 60)
    ledgers = Ledgers(account(FIXED, "alap"), local, mobile, abroad)
    ledgers.catalog = load_catalog(write_catalog(tmp_path, 'plans.alap.rates.local.price = "16"', zones="AT,1\n"))
    records = ledgers.tell(Rerate(FIXED, parse_period("2016-06")))
    assert charges(records) == [(local["id"], 1, "21.00", "0.76"), (abroad["id"], 0, "61.90", "61.90")]
    assert {record["catalog"] for record in records} == {ledgers.catalog.version}


def test_replays_on_a_busy_account_cost_in_proportion_to_its_events(ratings):
    ledgers = Ledgers(account(FIXED, "alap"))
    ledgers.keep_journals = True
    for minute in range(3000):
        usage = call(FIXED, LOCAL, 60, f"2016-06-{2 + minute // 1440:02}T{minute // 60 % 24:02}:{minute % 60:02}:00")
        ledgers.send(usage, *[cancel(usage)] * (minute % 100 == 99))
    assert len(ratings) < 4 * 3000  # going back to the month's start for each cancel would make it 16 times
