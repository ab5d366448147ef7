"""The API tells what rating in order gives, however the events arrived and whichever catalog is current."""

import json
import random
from collections import defaultdict
from urllib.parse import urlencode

import pytest

import tarifa
from tests.support.events import FIXED, LOCAL, TELEKOM, account, call
from tests.support.traffic import traffic
from tests.support.waiting import wait_until
from tests.support.worker import Installation
from tests.tarifa.web.cast import TOKEN
from tests.tarifa.web.client import Client

FIELDS = (
    "id",
    "subscriber",
    "time",
    "usage",
    "plan",
    "charge",
    "lines",
    "quantity",
    "to",
    "destination",
    "product",
    "labels",
)


def apart(events, seed):
    """The same traffic on numbers that no other seed has."""
    text = json.dumps(events).replace('"id:', f'"id:{seed}-')
    for stem in ("+361200", "+361300", "+3630100", "+3630300"):
        text = text.replace(stem, f"{stem[:-2]}{50 + seed}")
    return [event for event in json.loads(text) if event["subscriber"] != "+36309999999"]


@pytest.mark.parametrize("seed", range(3))
def test_shuffled_traffic_is_itemised_and_invoiced_as_a_file_would_be(api, site, seed):
    events = apart(traffic(seed, accounts=5, events=300, customers=seed == 2), seed)
    site.send(random.Random(seed).sample(events, len(events)))
    site.settle()
    expected = defaultdict(list)
    for record in tarifa.rate(events):
        if record["type"] == "rated":
            expected[record["account"], record["period"]].append([record.get(name) for name in FIELDS])
    invoices = {(r.get("account"), p): r for p in {p for _, p in expected} for r in tarifa.bill(events, p)}

    assert len(expected) >= 10
    for number, month in expected:
        items = api.all_events(number, month=month, limit=7)
        assert [[item.get(name) for name in FIELDS] for item in items if "charge" in item] == expected[number, month]
        assert api.get(number, "/invoice", month=month) == invoices[number, month]
        assert api.send(f"/?{urlencode({'number': number, 'month': month})}").status == 200


def test_an_idle_account_is_shown_and_quoted_by_the_newest_catalog(stack, prefix, tmp_path):
    (tmp_path / "fewer.toml").write_text("[plans.hoppa-2012.allowances.telekom-mobile-minutes]\nminutes = 10\n")
    proposed = call(FIXED, TELEKOM, 300, "2016-06-03T10:00:00")
    with Installation(stack.kafka.address, stack.redis.url, prefix, {"TARIFA_TOKEN": TOKEN}) as site:
        first = site.start_worker("--partitions", "1")
        site.send([account(FIXED, "hoppa-2012"), call(FIXED, TELEKOM, 480), call(FIXED, LOCAL, 60)])
        site.settle()
        before = Client(first.url).get(FIXED)
        first.stop()
        api = Client(site.start_worker("--partitions", "1", "--catalog", str(tmp_path)).url)
        wait_until(lambda: api.quote(FIXED, **proposed).json["catalog"] != before["catalog"])

        quote = api.quote(FIXED, **proposed).json
        idle = api.get(FIXED)
        site.send([proposed])
        site.settle()
        (rated,) = (record for record in site.records("rated") if record["id"] == proposed["id"])

    assert idle["catalog"] == quote["catalog"]
    assert [(a["limit"], a["left"]) for a in idle["allowances"] if "telekom" in a["id"]] == [(600, 120)]
    assert (quote["charge"], quote["lines"]) == ("90.00", rated["lines"])
