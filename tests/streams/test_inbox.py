"""What waits for a partition is bounded, unbroken and of the last seek."""

from types import SimpleNamespace

import pytest

from streams.faust_internals import Fetch
from streams.inbox import BATCH_RECORDS, MOST_WAITING_BYTES, Inbox, LostPlace


def fetch(start, end, size=1, reading=1):
    return Fetch(0, reading, start, [SimpleNamespace(offset=offset) for offset in range(start, end)], size)


@pytest.fixture
def inbox():
    inbox = Inbox()
    inbox.reading = 1
    return inbox


def test_it_is_full_of_records_until_a_batch_is_rated(inbox):
    inbox.add(fetch(0, 2 * BATCH_RECORDS + 1))
    assert inbox.is_full()
    assert len(inbox.next_batch()) == BATCH_RECORDS and inbox.is_full()
    inbox.remove(BATCH_RECORDS)
    assert not inbox.is_full() and inbox.next_batch()[0].offset == BATCH_RECORDS


def test_it_is_full_of_bytes_until_the_large_fetch_is_rated_to_its_end(inbox):
    inbox.add(fetch(0, 2, MOST_WAITING_BYTES))
    inbox.add(fetch(2, 3))
    inbox.next_batch()
    inbox.remove(1)
    assert inbox.is_full()
    inbox.remove(1)
    assert not inbox.is_full()


def test_a_fetch_from_before_the_seek_is_dropped_and_a_gap_is_noticed(inbox):
    inbox.add(fetch(7, 9, MOST_WAITING_BYTES + 1, reading=0))
    assert inbox.next_batch() == [] and not inbox.is_full()
    inbox.add(fetch(1, 2))
    with pytest.raises(LostPlace, match="offset 0 did not arrive"):
        inbox.next_batch()
