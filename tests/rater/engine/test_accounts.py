"""Which snapshots are valid, whose a number is, and when two events are one."""

import pytest

import tarifa
from tests.support.events import (
    BLUE,
    EVENING,
    FIXED,
    JUNE,
    LOCAL,
    MOBILE,
    NATIONAL,
    PEAK,
    REGIONAL,
    TELEKOM,
    TELENOR,
    VODAFONE,
    account,
    call,
    cancel,
    data,
    order,
    outcomes,
)

SECOND_LINE, OTHER_ACCOUNT = "+3612345679", "+3612340000"
LATER = "2016-06-10T10:00:00"


def numbers(option, *chosen):
    return {"options": [{"id": option, "numbers": list(chosen)}]}


@pytest.mark.parametrize(
    ("line", "plan", "fields", "cause"),
    [
        (FIXED, "hoppa", {}, "unknown plan"),
        (FIXED, "alap", {"options": ["alap-locl"]}, "did you mean 'alap-local'"),
        (FIXED, "alap", {"options": ["osszhang", {"id": "osszhang"}]}, "twice"),
        (MOBILE, "alap", {}, "fixed number"),
        (FIXED, "eco", {}, "mobile number"),
        (FIXED, "alap", {"lines": [SECOND_LINE]}, "`lines`"),
        (FIXED, "bazis-plusz", {"access": "isdn2", "lines": [FIXED]}, "own"),
        (MOBILE, "net-and-roll", {}, "data_mb"),
        (MOBILE, "net-and-roll", {"data_mb": 1, "options": ["duonet"]}, "exactly 1"),
        (MOBILE, "net-and-roll", {"data_mb": 1, "options": ["duonet"], "lines": [TELEKOM, TELENOR]}, "exactly 1"),
        (FIXED, "hoppa-2012", {"options": ["paletta-bundle"]}, "tv_fee"),
        (FIXED, "alap", {"options": ["favourite-country"]}, "countries"),
        (FIXED, "alap", {"access": "voip", "options": [{"id": "favourite-country", "countries": ["AT"]}]}, "voip"),
        (FIXED, "alap", {"access": "cable", "options": ["osszhang"]}, "cable"),
        (FIXED, "alap", {"access": "voip", "options": ["conference"]}, "voip"),
        (FIXED, "bazis-plusz", {"access": "isdn2", **numbers("family", TELEKOM)}, "isdn2"),
        (FIXED, "alap", numbers("family", LOCAL), "mobile number in the group"),
        (MOBILE, "eco", numbers("family"), "1 to 4"),
        (MOBILE, "eco", numbers("family", LOCAL, REGIONAL, NATIONAL, TELEKOM, TELENOR), "1 to 4"),
        (MOBILE, "eco", numbers("family", TELEKOM, "06 30 555 1234"), "different"),
        (MOBILE, "eco", numbers("te-es-en", MOBILE), "own number"),
        (MOBILE, "eco", numbers("te-es-en", TELEKOM, TELENOR, VODAFONE), "1 to 2"),
        (MOBILE, "like", numbers("like-numbers", LOCAL, TELEKOM, TELENOR, VODAFONE), "1 to 3"),
        (MOBILE, "mozaik-s", numbers("extra-favourite", TELEKOM, TELENOR), "one number"),
        (FIXED, "minimal", numbers("minimal-favourite", TELEKOM), "only fixed"),
        (FIXED, "minimal", numbers("minimal-favourite", BLUE), "only fixed"),
        (FIXED, "minimal", numbers("minimal-favourite", "112"), "short code"),
        (MOBILE, "eco", {"options": ["gonet-s", "gonet-m"]}, "does not go with"),
        (MOBILE, "eco", {"options": ["netstart", "gprs-wap"]}, "does not go with"),
        (MOBILE, "eco", {"options": ["netplusz-gold", "netstart"]}, "does not go with"),
        (MOBILE, "eco", {"options": ["gonet-l", "gprs-wap"]}, "does not go with"),
    ],
)
def test_an_invalid_snapshot_is_rejected_with_its_cause(line, plan, fields, cause):
    [record] = tarifa.rate([account(line, plan, **fields)])
    assert record["reason"] == "invalid_account"
    assert cause in record["message"]


def test_which_plans_each_option_goes_with():
    products = tarifa.plans()
    plans = {source: {p["id"] for p in products if p["type"] == "plan" and source in p["source"]} for source in "AB"}
    mobile, fixed = plans["A"], plans["B"]
    hoppa, mozaik = {"hoppa-2012", "hoppa-2011", "hoppa-promo"}, {p for p in mobile if p.startswith("mozaik")}
    expected = {
        "alap-local alap-national": {"alap"},
        "favorit-national": {"favorit-extra"},
        "hoppa-mobile paletta-bundle": hoppa,
        "telekom-extra-100": {"hoppa-2012", "szazperces"},
        "favourite-country": {"alap", "stabil", "felezo", "bazis-plusz", *hoppa},
        "minimal-favourite": {"minimal"},
        "family": (mobile | fixed) - {"minimal", "csevego-partner", "payphone", "tdsl-4m", "tdsl-8m", "net-and-roll"},
        "osszhang conference hide-number": fixed - {"csevego-partner", "payphone"},
        "like-numbers": {"like", "like-300"},
        "extra-telekom-sms extra-sms extra-telekom-mms extra-rate extra-favourite extra-sport": mozaik,
        "te-es-en": mobile - {"mix", "net-and-roll"},
        "faxposta": mobile - {"mix"},
        "netstart gprs-wap gonet-s gonet-m gonet-l gonet-xl": {"eco", "mix", "mobilotthon", "mobilotthon-premium"},
        "netplusz-gold": mobile,
        "duonet": {"net-and-roll"},
    }
    offered = {p["id"]: set(p["goes_with"]) for p in products if p["type"] == "option"}
    assert offered == {option: plans for options, plans in expected.items() for option in options.split()}
    assert outcomes(account(FIXED, "stabil", options=["alap-local"])) == ["invalid_account"]


def test_the_snapshot_before_an_invalid_one_stays_in_force():
    events = account(FIXED, "alap"), account(FIXED, "stabil", PEAK, term=12), call(FIXED, LOCAL, 60)
    assert outcomes(*events) == ["invalid_account", "20.24"]


def test_usage_needs_an_account_that_is_open_or_suspended():
    snapshots = account(FIXED, "alap", PEAK, status="suspended"), account(FIXED, "alap", LATER, status="closed")
    usage = [call(FIXED, LOCAL, 60, time) for time in (JUNE, PEAK, LATER)]
    assert outcomes(*snapshots, *usage) == ["unknown_subscriber", "20.24", "unknown_subscriber"]


def holders(*events):
    return [r.get("account", r.get("reason")) for r in tarifa.rate(events)]


def test_a_further_line_is_rated_on_the_account_that_holds_it_at_the_time():
    isdn = {"access": "isdn2", "lines": [SECOND_LINE]}
    events = (
        account(FIXED, "bazis-plusz", **isdn),
        call(SECOND_LINE, LOCAL, 60),
        account(FIXED, "bazis-plusz", EVENING),
        call(SECOND_LINE, LOCAL, 60, EVENING),
        account(OTHER_ACCOUNT, "bazis-plusz", LATER, **isdn),
        call(SECOND_LINE, LOCAL, 60, LATER),
        account(SECOND_LINE, "alap", "2016-06-20T00:00:00"),
        call(SECOND_LINE, LOCAL, 60, "2016-06-20T00:00:00"),
    )
    assert holders(*events) == [FIXED, "unknown_subscriber", OTHER_ACCOUNT, SECOND_LINE]


def test_a_duplicate_is_dropped_however_it_is_spelled():
    first = call(FIXED, LOCAL, 60)
    again = first | {"subscriber": "06 1 234 5678", "to": "4445566", "time": "2016-06-02T08:00:00Z", "seconds": 59.5}
    records = tarifa.rate([account(FIXED, "alap"), first, again | {"bearer": "voice", "roaming": "HU", "switch": "b"}])
    assert [r["charge"] for r in records] == ["20.24"]


def test_another_meaning_under_the_same_id_is_rejected_and_the_first_stands():
    first = call(FIXED, LOCAL, 60)
    records = tarifa.rate([account(FIXED, "alap"), first, first | {"time": JUNE, "seconds": 600}])
    assert sorted(r.get("charge") or r["reason"] for r in records) == ["20.24", "conflicting_id"]


def test_an_id_may_recur_in_another_month_or_for_another_subscriber():
    first = call(FIXED, LOCAL, 60)
    others = first | {"time": "2016-07-02T10:00:00"}, first | {"subscriber": OTHER_ACCOUNT}
    records = tarifa.rate([account(FIXED, "alap"), account(OTHER_ACCOUNT, "alap"), first, *others])
    assert [r["charge"] for r in records] == ["20.24"] * 3


@pytest.mark.parametrize("cancel_first", [False, True])
def test_a_cancelled_call_gives_its_minutes_back(cancel_first):
    wrong = call(FIXED, LOCAL, 6000)
    pair = [cancel(wrong), wrong] if cancel_first else [wrong, cancel(wrong)]
    assert outcomes(account(FIXED, "szazperces"), *pair, call(FIXED, LOCAL, 60)) == ["0.00"]


def test_a_cancel_must_match_the_subscriber_and_the_month_but_not_the_day():
    held, usage = account(FIXED, "alap"), call(FIXED, LOCAL, 60)
    assert outcomes(held, usage, cancel(usage) | {"time": "2016-07-02T10:00:00"}) == ["20.24"]
    assert outcomes(held, usage, cancel(usage) | {"subscriber": OTHER_ACCOUNT}) == ["20.24"]
    assert outcomes(held, usage, cancel(usage) | {"time": LATER}) == []


def test_snapshots_orders_and_cancels_can_be_cancelled():
    change, usage = account(FIXED, "stabil", PEAK), call(FIXED, LOCAL, 60)
    undo = cancel(usage)
    assert outcomes(account(FIXED, "alap"), change, cancel(change), usage, undo, cancel(undo)) == ["20.24"]
    bought = order(MOBILE, "travel-surf-s")
    assert outcomes(account(MOBILE, "eco"), bought, data(MOBILE, 1, roaming="AT"), cancel(bought)) == ["no_price"]
