"""SEEDS=17 replays one seed; SEEDS=0-5000 runs more of them."""

import os

import pytest

from rater.catalog import load_catalog
from rater.ledger import billing, replay, rerating
from state import accounts, cached, current, janitor, mover, saving, segments
from streams import batch, control
from streams.partition import Partition
from tarifa import api
from tests.simulation import fakes
from tests.simulation.world import World
from tests.support.events import write_catalog

first, _, last = os.environ.get("SEEDS", "0-399").partition("-")
SEEDS = range(int(first), int(last or first) + 1)

CORRECTION = """
plans.eco.rates.on-net.price = "35"
plans.hoppa-2012.allowances.telekom-mobile-minutes.minutes = 150
plans.like.pool.megabytes = 80
groups.voice.rates.mms = { usage = "mms", price = "120" }
options.netplusz-gold.not_with = []
"""


TAXED = """
operator.prices_include_tax = false
taxes.vat = { percent = "27", changes = { 2016-07-01 = "25" } }
taxes.internet = { percent = "5", usage = "data", priority = 1 }
"""
DATED = """
plans.eco.rates.on-net.changes.2016-06-20 = "35"
plans.szazperces.rates.fixed.changes.2016-07-05 = "31"
"""


@pytest.fixture(scope="module")
def catalogs(tmp_path_factory):
    corrections = [
        write_catalog(tmp_path_factory.mktemp("correction"), CORRECTION, zones="AT,1\n"),
        write_catalog(tmp_path_factory.mktemp("taxed"), DATED + TAXED),
        write_catalog(tmp_path_factory.mktemp("dated"), DATED),
    ]
    return [(directory, load_catalog(directory)) for directory in (None, *corrections)]


@pytest.fixture(autouse=True)
def loaded_once(monkeypatch, catalogs):
    """The auditor would otherwise compile a catalog for each month that it bills."""
    monkeypatch.setattr(api, "_load", dict(catalogs).__getitem__)


@pytest.fixture(autouse=True)
def small_limits(monkeypatch):
    """The simulated months are short, and would otherwise never meet these limits."""
    monkeypatch.setattr(batch, "MOST_JOURNAL_ROWS", 20)
    monkeypatch.setattr(batch, "MOST_RECORDS", 30)
    monkeypatch.setattr(accounts, "_ROWS_WORTH_KEEPING", 6)
    monkeypatch.setattr(accounts, "_LONG_JOURNAL_ROWS", 12)
    monkeypatch.setattr(accounts, "_JOURNALS_AT_A_TIME", 2)
    monkeypatch.setattr(cached, "TAIL_ROWS", 4)
    monkeypatch.setattr(current, "TAIL_ROWS", 4)
    monkeypatch.setattr(segments, "MOST_ROWS", 6)
    monkeypatch.setattr(saving, "FEWEST_SUPERSEDED", 2)
    monkeypatch.setattr(mover, "NUMBERS_AT_A_TIME", 2)
    monkeypatch.setattr(janitor, "REVIEWS_AT_A_TIME", 2)
    monkeypatch.setattr(control, "SMALLEST_SLICE", 2)
    monkeypatch.setattr(replay, "CHECKPOINT_EVERY", 3)
    monkeypatch.setattr(replay, "_ENTRIES_A_TURN", 6)
    monkeypatch.setattr(rerating, "LONGEST_IMMEDIATE", 8)
    monkeypatch.setattr(rerating, "LONGEST_ALONE", 20)
    monkeypatch.setattr(rerating, "MOST_CHANGES", 25)


@pytest.mark.parametrize("seed", SEEDS)
def test_any_order_and_any_crash_settle_on_the_files_answer(seed, catalogs):
    faults = World(seed, catalogs).faults()
    assert not faults, f"seed {seed} (replay it with SEEDS={seed}):\n" + "\n".join(faults[:10])


def first_fault(kind, catalogs, closing=False):
    """A broken commit can lose a control record, and a bill run would then wait for ever. So those have none."""
    worlds = (world for seed in range(200) if bool((world := World(seed, catalogs)).closes) == closing)
    faults = (fault for world in worlds for fault in world.faults())
    return next((fault for fault in faults if fault.startswith(kind)), None)


@pytest.mark.slow
def test_a_broken_outbox_is_caught(monkeypatch, catalogs):
    async def commit_the_offset_alone(partition, head):
        await partition._log.publish([], head.offset)
        partition._published = head.offset

    monkeypatch.setattr(Partition, "_publish_outbox", commit_the_offset_alone)
    assert first_fault("lost", catalogs)


@pytest.mark.slow
def test_a_broken_fence_is_caught(monkeypatch, catalogs):
    monkeypatch.setattr(fakes.Log, "is_fenced", lambda log: False)
    assert first_fault("doubled", catalogs)


@pytest.mark.slow
def test_a_dropped_adjustment_is_caught(monkeypatch, catalogs):
    with_adjustments = billing.with_adjustments
    monkeypatch.setattr(billing, "with_adjustments", lambda *given: with_adjustments(*given[:-1], given[-1][1:]))
    assert first_fault("unbilled", catalogs, closing=True)
