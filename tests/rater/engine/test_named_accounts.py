"""Accounts that are not phone numbers."""

import pytest

import tarifa
from tests.support.events import FIXED, LOCAL, MB, MOBILE, NATIONAL, TELEKOM, account, call, data, order, outcomes, sms

NORTH, SOUTH = "id:north", "id:south"
SZEGED = "+3662111222"  # in the area of NATIONAL
OTHER_MOBILE = "+36301110000"
MID_JUNE, LATE_JUNE = "2016-06-15T00:00:00", "2016-06-21T10:00:00"


def records(kind, *events):
    return [record for record in tarifa.rate(events) if record["type"] == kind]


def restrictions(*events):
    told = records("notification", *events)
    return [(n["account"], n["kind"], n["scope"], n["numbers"]) for n in told if n["kind"] != "threshold"]


@pytest.mark.parametrize("name", ["201", "Sales, 2nd floor", "Ügyfél/7", "sip:ann@pbx.example", "50% *[x]", "x" * 128])
def test_a_name_is_whatever_an_account_code_may_be(name):
    [rated] = records("rated", account(f"id:{name}", "alap"), call(f"id:{name}", TELEKOM, 60))
    assert (rated["subscriber"], rated["account"], rated["charge"]) == (f"id:{name}", f"id:{name}", "75.10")


def test_a_name_has_one_spelling_in_which_case_counts():
    calls = [call(name, TELEKOM, 60) for name in ("id:Cafe\u0301", "id: Café ", "id:café")]
    assert outcomes(account("id:Café", "alap"), *calls) == ["75.10", "75.10", "unknown_subscriber"]


def test_with_no_number_any_plan_will_do_and_no_call_is_local():
    [rated] = records("rated", account(NORTH, "alap"), call(NORTH, LOCAL, 60))
    assert rated["destination"] == "national"
    named, numbered = (outcomes(account(who, "eco"), sms(who, TELEKOM)) for who in (NORTH, MOBILE))
    assert named == numbered


def test_the_first_line_is_the_accounts_own_number_and_the_rest_have_their_own_areas():
    held = account(NORTH, "alap", lines=[SZEGED, FIXED])
    calls = [call(NORTH, NATIONAL, 60), call(SZEGED, NATIONAL, 60), call(FIXED, NATIONAL, 60), call(FIXED, LOCAL, 60)]
    rated = records("rated", held, *calls)
    assert [r["destination"] for r in rated] == ["local", "local", "national", "local"]
    assert {r["account"] for r in rated} == {NORTH}


def test_only_the_lines_after_the_first_are_further_lines():
    held = account(NORTH, "net-and-roll", data_mb=100, options=["duonet"], lines=[MOBILE, OTHER_MOBILE])
    own, second_sim = outcomes(held, call(MOBILE, TELEKOM, 60), call(OTHER_MOBILE, TELEKOM, 60))
    assert (own, second_sim) == (outcomes(held, call(NORTH, TELEKOM, 60))[0], "not_allowed")
    assert own != "not_allowed"


@pytest.mark.parametrize(
    ("plan", "fields", "cause"),
    [
        ("alap", {"lines": [MOBILE, FIXED]}, "for a fixed number"),
        ("alap", {"lines": [FIXED, "06 1 234 5678"]}, "repeats a number"),
        ("net-and-roll", {"data_mb": 100, "options": ["duonet"], "lines": [MOBILE]}, "after the account's own"),
        ("eco", {"lines": [MOBILE], "options": [{"id": "family", "numbers": [MOBILE]}]}, "own number"),
    ],
)
def test_the_first_line_is_checked_as_an_own_number_is(plan, fields, cause):
    [rejected] = records("rejected", account(NORTH, plan, **fields))
    assert rejected["reason"] == "invalid_account"
    assert cause in rejected["message"]


def test_an_account_that_changes_its_number_keeps_its_counters_and_gets_one_invoice():
    calls = [call(FIXED, LOCAL, 6000), call(LOCAL, FIXED, 60, LATE_JUNE)]
    change = [account(NORTH, "szazperces", lines=[FIXED]), account(NORTH, "szazperces", MID_JUNE, lines=[LOCAL])]
    assert outcomes(*change, *calls, call(FIXED, LOCAL, 60, LATE_JUNE)) == ["0.00", "30.00", "unknown_subscriber"]
    unchanged = [account(FIXED, "szazperces"), calls[0], call(FIXED, LOCAL, 60, LATE_JUNE)]
    [invoice], [expected] = tarifa.bill(change + calls, "2016-06"), tarifa.bill(unchanged, "2016-06")
    assert invoice == expected | {"account": NORTH}


def test_a_number_that_moves_to_another_customer_starts_afresh():
    accounts = [
        account(NORTH, "szazperces", lines=[FIXED]),
        account(NORTH, "szazperces", MID_JUNE),
        account(SOUTH, "szazperces", MID_JUNE, lines=[FIXED]),
    ]
    rated = records("rated", *accounts, call(FIXED, LOCAL, 6060), call(FIXED, LOCAL, 60, LATE_JUNE))
    assert [(r["account"], r["charge"]) for r in rated] == [(NORTH, "30.00"), (SOUTH, "0.00")]


def test_a_throttle_follows_the_account_to_its_new_number():
    held = {"plan": "net-and-roll", "data_mb": 10}
    events = [account(NORTH, lines=[MOBILE], **held), data(MOBILE, 11 * MB)]
    assert restrictions(*events, account(NORTH, time=MID_JUNE, lines=[OTHER_MOBILE], **held)) == [
        (NORTH, "throttle", "home", [MOBILE]),
        (NORTH, "release", "home", [MOBILE]),
        (NORTH, "throttle", "home", [OTHER_MOBILE]),
    ]


def test_a_closed_account_leaves_no_block_on_its_number():
    events = [order(MOBILE, "travel-surf-s"), data(MOBILE, 500 * MB, roaming="AT")]
    closing = account(NORTH, "like", "2016-06-02T11:00:00", lines=[MOBILE], status="closed")
    assert restrictions(account(NORTH, "like", lines=[MOBILE]), *events, closing) == [
        (NORTH, "block", "roaming", [MOBILE]),
        (NORTH, "release", "roaming", [MOBILE]),
    ]
