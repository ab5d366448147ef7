from datetime import UTC, datetime, timedelta

import pytest
from jsonschema import ValidationError
from prometheus_client import CollectorRegistry

import tarifa
from tarifa.web.access import Access
from tarifa.web.server import application
from tests.support.events import FIXED, LOCAL, MOBILE, TELEKOM, account, call, cancel, data
from tests.tarifa.web import cast
from tests.tarifa.web.cast import EVENTS, MB


def figures(meters):
    return {meter["id"]: (meter["used"], meter["left"]) for meter in meters}


def test_an_account_shows_its_plan_options_and_what_is_left(api):
    standing = api.get(MOBILE)

    assert (standing["period"], standing["as_of"]) == ("2016-06", "2016-06-20T09:00:00+02:00")
    assert standing["plan"] == {"id": "mozaik-s", "name": "Mozaik S", "source": "5/A 1.1.4"}
    assert [(o["id"], o.get("numbers")) for o in standing["options"]] == [
        ("extra-favourite", [TELEKOM]),
        ("extra-sms", None),
    ]
    assert figures(standing["credits"]) == {"mozaik-s/credit": ("185.00", "5505.00")}
    assert figures(standing["allowances"]) == {
        "extra-sms/quota": (1, 29),
        "mozaik-s/data": (501 * MB, 0),
        "travel-surf-s": (103 * 100 * 1024, 0),
    }


def test_a_throttle_and_a_block_say_what_their_notifications_said(api, site):
    told = [n for n in site.records("notifications") if n["account"] == MOBILE and n["kind"] != "threshold"]
    shared = ("kind", "scope", "allowance", "event", "until", "kbps")

    assert [n["kind"] for n in told] == ["throttle", "block"]
    assert api.get(MOBILE)["restrictions"] == [{"since": n["time"]} | {k: n[k] for k in shared if k in n} for n in told]


def test_a_month_without_events_starts_afresh(api):
    standing = api.get(MOBILE, month="2016-07")

    assert standing["restrictions"] == []
    assert figures(standing["allowances"]) == {"extra-sms/quota": (0, 30), "mozaik-s/data": (0, 500 * MB)}
    assert api.get(MOBILE, "/events", month="2016-07")["events"] == []


def test_a_snapshot_after_the_last_event_shows_and_ends_the_throttle(api):
    standing = api.get(cast.UPGRADER)
    assert (standing["plan"]["id"], standing["restrictions"]) == ("like-300", [])


def test_a_capped_discount_is_shown_as_money(api):
    (cap,) = (credit for credit in api.get(cast.SAVER)["credits"] if credit["kind"] == "discount")
    assert (cap["id"], cap["limit"], cap["left"]) == ("minimal/discount", "508.00", "0.00")


def test_an_account_that_closed_says_so_in_its_last_month(api):
    standing = api.get(cast.LEAVER)

    assert (standing["period"], standing["status"]) == ("2016-07", "closed")
    assert api.get(cast.LEAVER, month="2016-06")["status"] == "active"
    assert api.ask(cast.LEAVER, month="2016-08").problem == (404, "not_in_force")


def test_a_live_account_is_shown_as_of_now_and_not_under_a_future_snapshot(api, site):
    number, now = "+36302229001", datetime.now(UTC).replace(microsecond=0)
    site.send(
        [
            account(number, "like"),
            data(number, MB, now.isoformat()),
            account(number, "eco", (now + timedelta(days=70)).isoformat()),
        ]
    )
    site.settle()

    standing = api.get(number)
    assert standing["plan"]["id"] == "like"
    assert now <= datetime.fromisoformat(standing["as_of"]) <= datetime.now(UTC)


@pytest.mark.parametrize("spelling", ["+36 1 234 5678", "06-1/234-5678", "003612345678", "3612345678"])
def test_any_spelling_finds_the_account(api, spelling):
    assert api.get(spelling)["account"] == FIXED


def test_a_further_line_leads_to_its_account(api):
    (item,) = api.get(cast.EXTENSION, "/events")["events"]

    assert (item["id"], item["subscriber"]) == ("from-the-extension", cast.EXTENSION)
    assert api.get(cast.EXTENSION) == api.get(cast.OFFICE)
    assert api.quote(cast.EXTENSION, type="call", to=LOCAL, seconds=60).json["account"] == cast.OFFICE


def test_a_line_that_moved_leads_to_whoever_held_it_in_the_month(api, site):
    first, second, line = "+3612229001", "+3612229002", "+3612229003"
    holding = {"access": "isdn2", "lines": [line]}
    july = "2016-07-01T00:00:00"
    site.send([account(first, "favorit-extra", **holding), account(second, "favorit-extra", july, **holding)])
    site.settle()

    assert [api.get(line, month=month)["account"] for month in ("2016-06", "2016-07")] == [first, second]
    assert api.get(line)["account"] == second


def test_an_account_that_became_a_further_line_keeps_its_last_month(api, site):
    own, other, middle = "+3612229005", "+3612229006", "2016-06-15T00:00:00"
    joined = account(other, "favorit-extra", middle, access="isdn2", lines=[own])
    site.send([account(own, "alap"), account(own, "alap", middle, status="closed"), joined])
    site.settle()

    assert [api.get(own, "/invoice", month=month)["account"] for month in ("2016-06", "2016-07")] == [own, other]


def test_events_come_in_order_with_their_revisions_and_without_the_cancelled(api):
    late, long, _, abroad = api.get(FIXED, "/events")["events"]

    assert (late["id"], late["charge"]) == ("late", "0.00")
    assert (long["id"], long["charge"], long["revision"]) == ("long", "90.00", 2)
    assert [(line["rule"], line["source"], line["units"], line["amount"]) for line in long["lines"]] == [
        ("hoppa-2012/telekom-mobile-minutes", "5/B 1.3", 199, "0.00"),
        ("hoppa-2012/mobile", "5/B 1.3", 3, "90.00"),
    ]
    assert (abroad["reason"], abroad["roaming"], "charge" in abroad) == ("not_allowed", "AT", False)
    assert "cannot roam" in abroad["message"]


def test_a_cursor_keeps_its_place_and_month_while_events_arrive(api, site):
    number = "+3612229004"
    calls = [call(number, LOCAL, 60, f"2016-06-1{day}T10:00:00", id=f"c{day}") for day in range(4)]
    site.send([account(number, "alap"), *calls])
    site.settle()
    first = api.get(number, "/events", limit=2)

    earlier = [call(number, LOCAL, 60), call(number, LOCAL, 60)]
    site.send([*earlier, cancel(calls[1]), call(number, LOCAL, 60, "2016-07-01T10:00:00")])
    site.settle()
    second = api.get(number, "/events", limit=2, after=first["next"])

    assert [item["id"] for item in first["events"] + second["events"]] == ["c0", "c1", "c2", "c3"]
    assert (second["period"], second["count"], second["next"]) == ("2016-06", 5, None)
    assert api.ask(number, "/events", month="2016-07", after=first["next"]).problem == (400, "bad_parameter")


def test_a_sealed_month_keeps_only_its_invoice(api):
    (billed,) = (r for r in tarifa.bill(EVENTS, "2016-06") if r.get("account") == cast.VETERAN)

    assert api.get(cast.VETERAN, "/invoice", month="2016-06") == billed | {"final": True}
    assert api.ask(cast.VETERAN, month="2016-06").problem == (410, "month_closed")
    assert api.ask(cast.VETERAN, "/events", month="2016-06").problem == (410, "month_closed")
    assert api.quote(cast.VETERAN, type="sms", to=TELEKOM, time="2016-06-30T10:00:00").problem == (410, "month_closed")


def test_a_sealed_invoice_outlives_a_backdated_closure(api):
    assert api.get(cast.VETERAN, "/invoice", month="2016-07")["total"] == "4400.00"


def test_a_quote_uses_what_is_left_at_its_time_and_changes_nothing(api):
    before = api.get(FIXED), api.get(FIXED, "/events")

    def charge(**time):
        return api.quote(FIXED, type="call", to="06 30 555 1234", seconds=200 * 60, **time).json["charge"]

    assert charge(time="2016-06-01T08:00:00") == "0.00"
    assert charge(time="2016-06-01T12:00:00") == "30.00"
    assert charge(time="2016-06-30T12:00:00") == "6000.00"
    assert charge() == "0.00"  # today, in a month that has used nothing
    assert (api.get(FIXED), api.get(FIXED, "/events")) == before


@pytest.mark.parametrize(
    ("event", "problem", "cause"),
    [
        ({"type": "call", "to": LOCAL}, (400, "malformed"), "seconds"),
        ({"type": "call", "to": "nobody", "seconds": 1}, (400, "malformed"), "not a phone number"),
        ({"type": "account", "plan": "alap"}, (400, "malformed"), "usage or an order"),
        ({"type": "call", "to": LOCAL, "seconds": 1, "roaming": "AT"}, (422, "not_allowed"), "cannot roam"),
        ({"type": "data", "bytes": 1}, (422, "no_price"), "no price"),
        ({"type": "data", "bytes": 1, "time": "2016-05-01T10:00:00"}, (422, "unknown_subscriber"), "No open account"),
        ({"type": "data", "bytes": 1, "padding": "x" * 70_000}, (413, "too_large"), "longer"),
    ],
)
def test_a_quote_is_refused_as_the_event_would_be(api, event, problem, cause):
    answer = api.quote(FIXED, **event)
    assert answer.problem == problem
    assert cause in answer.json["detail"]


@pytest.mark.parametrize("body", [b"", b"[]", b"{", b'{"to":"\xff"}'])
def test_a_quote_needs_a_json_object(api, body):
    assert api.ask(FIXED, "/quote", "POST", body).problem == (400, "malformed")


@pytest.mark.parametrize(
    ("path", "problem", "cause"),
    [
        ("/v1/plans", (404, "no_route"), "/openapi.json"),
        (f"/v1/accounts/{FIXED}/quote", (405, "wrong_method"), "POST"),
        ("/v1/accounts/112", (400, "bad_parameter"), "area code"),
        ("/v1/accounts/%ff%00", (400, "bad_parameter"), "not a whole phone number"),
        ("/v1/accounts/+3619990000", (404, "no_account"), "no event of it"),
        (f"/v1/accounts/{cast.STRANGER}", (404, "no_account"), "no `account` event"),
        (f"/v1/accounts/{cast.MISTYPED}", (404, "no_account"), "was rejected"),
        (f"/v1/accounts/{FIXED}?month=June", (400, "bad_parameter"), "write it as 2016-06"),
        (f"/v1/accounts/{FIXED}?mont=2016-06", (400, "bad_parameter"), "takes month"),
        (f"/v1/accounts/{FIXED}?month=2016-06&month=2016-07", (400, "bad_parameter"), "more than once"),
        (f"/v1/accounts/{FIXED}/invoice?month=2016-05", (404, "not_in_force"), "2016-05"),
        (f"/v1/accounts/{FIXED}/events?limit=0", (400, "bad_parameter"), "1 to 1000"),
        (f"/v1/accounts/{FIXED}/events?limit=1001", (400, "bad_parameter"), "1 to 1000"),
        (f"/v1/accounts/{FIXED}/events?limit=ten", (400, "bad_parameter"), "1 to 1000"),
        (f"/v1/accounts/{FIXED}/events?after=nonsense", (400, "bad_parameter"), "not a cursor"),
        (f"/v1/accounts/{FIXED}/events?after=%C3%A9", (400, "bad_parameter"), "not a cursor"),
    ],
)
def test_a_bad_request_gets_a_problem_that_names_the_cause(api, path, problem, cause):
    answer = api.send(path)
    assert answer.problem == problem
    assert cause in answer.json["detail"]


def test_openapi_describes_exactly_the_routes_there_are(api):
    app = application(Access.of("127.0.0.1", None), CollectorRegistry(), lambda: None, reader=None)
    served = {(route.method, route.resource.canonical) for route in app.router.routes() if route.method != "HEAD"}
    described = {(method.upper(), path) for path, methods in api.document["paths"].items() for method in methods}

    assert described <= served
    assert {path for _, path in served - described} == {"/", "/metrics", "/healthz", "/readyz", "/openapi.json"}


def test_openapi_describes_the_event_to_be_quoted(api):
    body = api.document["paths"]["/v1/accounts/{number}/quote"]["post"]["requestBody"]
    schema = body["content"]["application/json"]["schema"]

    api.validate({"type": "call", "to": LOCAL, "seconds": 60}, schema)
    with pytest.raises(ValidationError):
        api.validate({"type": "call", "to": LOCAL}, schema)
