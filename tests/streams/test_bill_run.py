"""`tarifa close` on real servers, and the ways in which a month once could be lost."""

import json
import time
from decimal import Decimal

import pytest
import redis

import tarifa
from tests.support.events import AUSTRIA, FIXED, LOCAL, account, call, cancel, write_catalog
from tests.support.waiting import wait_until

LINE, OTHER = "+3619998877", "+3612345679"
JANUARY = "2016-01-01T00:00:00"
OWN_PLAN = """
[plans.own]
name = "Own"
source = "a test"
line = "fixed"
fees.monthly = { price = "1000" }
rates.all = { usage = "call", price = "10" }
"""


def call_in(month, subscriber=FIXED, day=5):
    return call(subscriber, LOCAL, 60, f"{month}-{day:02}T10:00:00")


def printed(result):
    return [json.loads(line) for line in result.stdout.splitlines()]


def totals(invoices):
    return {invoice["account"]: invoice["total"] for invoice in invoices if invoice["type"] == "invoice"}


def live(site, month):
    return printed(site.tarifa("bill", "--live", "--month", month))


def rate(site, *events):
    site.send(events)
    site.settle()


def test_a_months_end_from_the_dry_run_to_the_adjustment(site, stack):
    unpriced, unreadable, mended = call(FIXED, AUSTRIA, 60), call(OTHER, "nobody", 60), call(FIXED, LOCAL, 60)
    events = [
        account(FIXED, "bazis-plusz", access="isdn2", lines=[LINE]),
        account(OTHER, "alap"),
        call_in("2016-06", LINE),
    ]
    worker = site.start_worker()
    site.send([*events, unpriced, unreadable, mended | {"seconds": -1}, mended], keyed=False)

    dry = site.tarifa("close", "--month", "2016-06", "--dry-run")
    assert (dry.returncode, site.records("invoices"), live(site, "2016-06")[0]["final"]) == (1, [], False)
    real = site.tarifa("close", "--month", "2016-06")
    assert (real.returncode, real.stdout) == (1, dry.stdout)
    *unsettled, run = printed(real)
    assert [(r["subscriber"], r["id"], r["reason"]) for r in unsettled] == [
        (FIXED, unpriced["id"], "no_price"),
        (OTHER, unreadable["id"], "malformed"),
    ]
    issued = sorted(site.records("invoices"), key=lambda invoice: invoice["account"])
    assert totals(issued) == totals(tarifa.bill([*events, mended], "2016-06"))
    assert (run["invoices"], run["rated"], run["adjustments"]) == (2, 2, "0.00")
    assert Decimal(run["total"]) == sum(map(Decimal, totals(issued).values()))
    assert {message.key().decode() for message in site.messages("invoices")} == {FIXED, OTHER}
    assert worker.metric("tarifa_invoices_issued_total") == 2

    rate(site, call_in("2016-06", OTHER, 20), account("+3612345670", "alap"))
    with redis.Redis.from_url(stack.redis.url) as client:
        client.delete(*client.keys(f"{site.prefix}:*"))
    assert site.tarifa("close", "--month", "2016-06").stdout == real.stdout
    assert sorted(live(site, "2016-06"), key=lambda invoice: invoice["account"]) == issued
    so_far = totals(live(site, "2016-07"))
    july = site.tarifa("close", "--month", "2016-07")
    assert (july.returncode, printed(july)[0]["adjustments"]) == (0, "4420.24")
    assert totals(live(site, "2016-07")) == so_far
    assert len(site.records("invoices")) == 2 + 3


def test_a_month_out_of_turn_is_refused(site):
    assert "No worker has run" in site.tarifa("close", "--month", "2016-06").stderr
    site.start_worker()
    assert site.tarifa("close", "--month", "2016-06").returncode == 0
    causes = {time.strftime("%Y-%m"): "has not ended", "2016-08": "would leave a gap", "2016-05": "billing starts"}
    for month, cause in causes.items():
        for flags in ([], ["--dry-run"]):
            refused = site.tarifa("close", "--month", month, *flags)
            assert (refused.returncode, refused.stdout, cause in refused.stderr) == (2, "", True)


@pytest.mark.parametrize(
    "events",
    [
        [
            account(FIXED, "alap"),
            call_in("2016-06"),
            wrong_year := call_in("2026-06"),
            cancel(wrong_year),
            *map(call_in, ["2016-06", "2016-07", "2016-08"]),
        ],
        [*(call_in(f"2016-0{month}") for month in range(1, 9)), account(FIXED, "alap", JANUARY)],
        [
            account(FIXED, "bazis-plusz", JANUARY, access="isdn2", lines=[LINE]),
            *(call_in(f"2016-0{month}", number) for month in range(1, 9) for number in (LINE, FIXED)),
        ],
    ],
    ids=["a call with a wrong year", "months of calls before their account", "a further line in a long backlog"],
)
def test_no_events_date_destroys_a_month(site, events):
    site.send(events)
    site.start_worker()
    site.settle()
    assert "too_late" not in [record["reason"] for record in site.records("rejected")]
    for month in ("2016-01", "2016-06", "2016-08"):
        assert live(site, month) == tarifa.bill(events, month)


def test_an_idle_account_is_shown_and_billed_by_the_newest_catalog(site, tmp_path):
    worker = site.start_worker()
    rate(site, account(FIXED, "alap", JANUARY), account(OTHER, "alap", JANUARY), call_in("2016-06"))
    dearer = write_catalog(tmp_path, 'plans.alap.fees.no-term.changes.2016-03-01 = "4500"')
    dry = printed(site.tarifa("rerate", "--month", "2016-06", "--catalog", dearer, "--dry-run"))
    assert sorted((d["account"], d["period"], d["delta"]) for d in dry) == [
        (number, f"2016-0{month}", "100.00") for number in (FIXED, OTHER) for month in range(3, 7)
    ]
    worker.stop()
    site.start_worker("--catalog", str(dearer))
    site.settle()
    assert totals(live(site, "2016-07")) == {FIXED: "4500.00", OTHER: "4500.00"}
    site.tarifa("close", "--month", "2016-07")
    assert totals(site.records("invoices")) == {FIXED: "4500.00", OTHER: "4500.00"}


def test_a_sealed_month_without_usage_changes_with_no_catalog_and_no_snapshot(site, tmp_path):
    site.start_worker()
    rate(site, account(FIXED, "alap", JANUARY), call_in("2016-06"))
    site.tarifa("close", "--month", "2016-06")
    [february] = live(site, "2016-02")
    site.tarifa(
        "rerate", "--month", "2016-06", "--catalog", write_catalog(tmp_path, 'plans.alap.fees.no-term.price = "1"')
    )
    rate(site, account(FIXED, "alap", "2016-01-15T00:00:00", status="closed"))
    assert (live(site, "2016-02"), february["total"], february["final"]) == ([february], "4400.00", True)


def test_a_catalog_that_drops_a_plan_is_refused_until_its_last_month_is_sealed(site, tmp_path):
    (with_plan := tmp_path / "with").mkdir()
    (without := tmp_path / "without").mkdir()
    site.start_worker("--catalog", str(write_catalog(with_plan, OWN_PLAN)), "--open-months", "2")
    rate(site, account(FIXED, "own"), call_in("2016-06"), account(FIXED, "alap", "2016-07-01T00:00:00"))
    rerate = ["rerate", "--month", "2016-07", "--catalog", write_catalog(without, 'plans.eco.name = "Eco"')]
    for refused in (site.tarifa(*rerate), site.tarifa(*rerate, "--dry-run")):
        assert (refused.returncode, f"drops own, which the account {FIXED} holds" in refused.stderr) == (2, True)
    second = site.start_worker(wait=False)
    assert (second.process.wait(60), "drops own" in second.log()) == (2, True)

    for month in ("2016-06", "2016-07"):
        assert site.tarifa("close", "--month", month).returncode == 0
    assert site.tarifa(*rerate).returncode == 0
    assert site.tarifa("close", "--month", "2016-08").returncode == 0
    wait_until(lambda: [invoice["total"] for invoice in site.records("invoices")] == ["1010.00", "4400.00", "4400.00"])
    assert (totals(live(site, "2016-06")), site.records("rejected")) == ({FIXED: "1010.00"}, [])
