"""A stored catalog is compiled again on every rebuild, so a later release must charge by it what its own did.

`released_results.json.gz` holds events, and what the release of format 2 made of them with its shipped catalog.
Never rewrite it.
"""

import gzip
import json
from functools import cache
from pathlib import Path

import pytest

from rater.catalog import load_catalog
from rater.engine.sorted_run import SortedRun
from rater.model.calendar import FOREVER, parse_period
from state.format import decode_catalog
from tests.state.released import DIRECTORY, load

RESULTS = json.loads(gzip.decompress(Path(__file__).with_name("released_results.json.gz").read_bytes()))


@cache
def stored_catalog():
    version = RESULTS["catalog"]
    [packed] = (
        value for _, key, value, _ in load(DIRECTORY / "2.json.gz")["topics"]["catalogs"] if key == version.encode()
    )
    return decode_catalog(packed, version)


def results(catalog, events, periods):
    run = SortedRun(catalog, FOREVER)
    records = [run.add(json.dumps(event).encode(), ("events", line)) for line, event in enumerate(events)]
    records += [record for _, record in run.records()]
    invoices = [record for period in periods for record in run.invoices(parse_period(period))]
    return {
        "charges": {r.id: r.charge for r in records if r and r.type == "rated"},
        "rejections": {r.id: r.reason for r in records if r and r.type == "rejected"},
        "totals": {f"{i.account} {i.period}": i.total for i in invoices if i.type == "invoice"},
    }


@pytest.mark.parametrize("name", RESULTS["cases"])
def test_the_stored_catalog_gives_the_same_charges_rejections_and_totals(name):
    case = RESULTS["cases"][name]
    assert results(stored_catalog(), case["events"], case["periods"]) == case["results"]


@pytest.mark.parametrize("name", ["favorit-extra", "family", "osszhang", "minimal-gap", "paletta"])
def test_the_shipped_catalog_differs_where_it_was_corrected(name):
    case = RESULTS["cases"][name]
    assert results(load_catalog(), case["events"], case["periods"]) != case["results"]
