"""A partition's sweep over its accounts, on a real Redis."""

import pytest

from rater.catalog import load_catalog
from rater.ledger.context import Context
from state import keys
from state.accounts import Accounts
from state.connection import connect
from state.store import RedisStore
from streams.control import LARGEST_SLICE, SMALLEST_SLICE, Control
from streams.internal import Sweep, decode_internal
from streams.outbox import Outbox

NUMBERS = [f"+3630{number:07}" for number in range(10_000)]


@pytest.fixture
async def store(stack, prefix):
    redis = await connect(stack.redis.url)
    store = RedisStore(redis, prefix, 0, 1, "log")
    await redis.sadd(store.base + keys.ACCOUNTS, *NUMBERS)
    yield store
    await redis.aclose()


async def slices(store, events_before):
    """The numbers in each slice of one sweep, when events come before the slices at these places."""
    control, sweep, found = Control(0, 1, store, None), Sweep("rerate"), []
    control.context = Context(load_catalog(), 4)
    while not sweep.finished:
        if len(found) in events_before:
            control.make_way_for_events()
        outbox = Outbox("site", {"events": 1}, 0)
        await control.obey(sweep, Accounts(store, capacity=1).new_changes(), outbox, rebuilding=False)
        *messages, sweep = map(decode_internal, outbox.output_batches()[0].values)
        found.append([message.to for message in messages])
    return found


@pytest.mark.parametrize(
    ("events_before", "largest"), [([], LARGEST_SLICE), ([9], LARGEST_SLICE), (range(len(NUMBERS)), SMALLEST_SLICE)]
)
async def test_a_sweep_takes_each_account_once_and_more_at_a_time_while_no_event_comes(store, events_before, largest):
    found = await slices(store, events_before)
    assert [number for numbers in found for number in numbers] == NUMBERS
    assert max(map(len, found)) == largest
    assert {len(numbers) for place, numbers in enumerate(found[:-1]) if place in (0, *events_before)} == {
        SMALLEST_SLICE
    }
