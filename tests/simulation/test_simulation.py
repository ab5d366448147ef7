"""SEEDS=17 replays one seed; SEEDS=0-5000 runs more of them."""

import os

import pytest

from rater.catalog import load_catalog
from rater.ledger import rerating
from streams import batch
from streams.partition import Partition
from tests.simulation import fakes
from tests.simulation.world import World

first, _, last = os.environ.get("SEEDS", "0-399").partition("-")
SEEDS = range(int(first), int(last or first) + 1)

CORRECTION = """
plans.eco.rates.on-net.price = "35"
plans.hoppa-2012.allowances.telekom-mobile-minutes.minutes = 150
plans.like.pool.megabytes = 80
groups.voice.rates.mms = { usage = "mms", price = "120" }
options.netplusz-gold.not_with = []
"""


@pytest.fixture(scope="module")
def corrected_catalog(tmp_path_factory):
    directory = tmp_path_factory.mktemp("correction")
    (directory / "prices.toml").write_text(CORRECTION)
    (directory / "zones.csv").write_text("country,zone\nAT,1\n")
    return directory, load_catalog(directory)


@pytest.fixture(autouse=True)
def small_limits(monkeypatch):
    """The simulated months are short, and would otherwise never see a checkpoint or a batch that is cut short."""
    monkeypatch.setattr(batch, "MOST_JOURNAL_ROWS", 20)
    monkeypatch.setattr(batch, "MOST_RECORDS", 30)
    monkeypatch.setattr(rerating, "CHECKPOINT_EVERY", 3)


@pytest.mark.parametrize("seed", SEEDS)
def test_any_order_and_any_crash_settle_on_the_files_answer(seed, corrected_catalog):
    faults = World(seed, corrected_catalog).faults()
    assert not faults, f"seed {seed} (replay it with SEEDS={seed}):\n" + "\n".join(faults[:10])


def first_fault(kind, corrected_catalog):
    faults = (fault for seed in range(100) for fault in World(seed, corrected_catalog).faults())
    return next((fault for fault in faults if fault.startswith(kind)), None)


def test_a_broken_outbox_is_caught(monkeypatch, corrected_catalog):
    async def commit_the_offset_alone(partition, head):
        await partition._log.publish([], head.offset)
        partition._published = head.offset

    monkeypatch.setattr(Partition, "_publish_outbox", commit_the_offset_alone)
    assert first_fault("lost", corrected_catalog)


def test_a_broken_fence_is_caught(monkeypatch, corrected_catalog):
    monkeypatch.setattr(fakes.Log, "is_fenced", lambda log: False)
    assert first_fault("doubled", corrected_catalog)
