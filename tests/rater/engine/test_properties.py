"""What holds for any traffic. A failure's seed is in the test's name and output."""

import random
from collections import Counter
from decimal import Decimal
from functools import cache

import pytest

import tarifa
from rater.catalog import load_catalog
from tests.support.traffic import traffic

SEEDS = range(60)
DISCOUNTS = {rule.id for rule in load_catalog().rules.values() if rule.kind == "discounts"}


@cache
def records_of(seed):
    return tarifa.rate(traffic(seed))


@pytest.fixture(params=SEEDS)
def seed(request):
    print("seed", request.param)
    return request.param


def rated(seed):
    return [record for record in records_of(seed) if record["type"] == "rated"]


def sum_of(lines):
    return sum(Decimal(line["amount"]) for line in lines)


def test_lines_add_up_to_a_charge_that_is_never_negative(seed):
    for record in rated(seed):
        assert record["lines"]
        assert sum_of(record["lines"]) == Decimal(record["charge"]) >= 0


def test_no_allowance_or_credit_is_overdrawn(seed):
    rules, drawn = load_catalog().rules, Counter()
    for record in rated(seed):
        for line in record["lines"]:
            rule = rules.get(line["rule"])
            if rule and rule.kind == "credits":
                used, granted, per_plan = -Decimal(line["amount"]), rule.spec.amount, False
            elif rule and rule.kind == "allowances":
                rule = rules[rule.spec.shares or rule.id]
                used = line["units"] * (10 if line["unit"] == "10 kB" else 1)
                granted = rule.spec.minutes or rule.spec.messages or rule.spec.kilobytes
                per_plan = isinstance(granted, dict) or rule.owner == "tdsl"
                granted = granted[record["plan"]] if isinstance(granted, dict) else granted
            else:
                continue
            counter = record["account"], record["period"], rule.id, per_plan and record["plan"]
            drawn[counter] += used
            assert 0 < used <= drawn[counter] <= granted


def test_shuffling_and_repeating_the_input_changes_nothing(seed):
    def unplaced(records):
        return [{key: value for key, value in record.items() if key != "line"} for record in records]

    events = traffic(seed) * 2
    random.Random(seed).shuffle(events)
    assert unplaced(tarifa.rate(events)) == unplaced(records_of(seed))


def test_rejected_usage_leaves_no_trace(seed):
    refused = {record["id"] for record in records_of(seed) if record["type"] == "rejected"}
    rest = tarifa.rate([event for event in traffic(seed) if event["id"] not in refused])
    assert [record for record in rest if record["type"] == "rated"] == rated(seed)


def test_an_invoice_adds_up_and_holds_every_charge_of_its_month(seed):
    period = rated(seed)[-1]["period"]
    invoices = [record for record in tarifa.bill(traffic(seed), period) if record["type"] == "invoice"]
    assert invoices
    for invoice in invoices:
        charges = [
            Decimal(r["charge"]) for r in rated(seed) if (r["account"], r["period"]) == (invoice["account"], period)
        ]
        of_events = (line for line in invoice["lines"] if line["kind"] == "usage" or line["rule"] in DISCOUNTS)
        assert sum_of(of_events) == sum(charges)
        assert sum_of(invoice["lines"]) == Decimal(invoice["total"])
        assert abs(Decimal(invoice["due"]) - Decimal(invoice["total"])) <= Decimal("0.5")


def test_the_traffic_reaches_every_plan_and_every_kind_of_notification():
    records = [record for seed in SEEDS for record in records_of(seed)]
    assert {r["plan"] for r in records if r["type"] == "rated"} == set(load_catalog().plans)
    assert {r["kind"] for r in records if r["type"] == "notification"} == {"threshold", "throttle", "block", "release"}
