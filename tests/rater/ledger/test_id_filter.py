from functools import reduce

import pytest

from rater.ledger.id_filter import HASH_BYTES, LONGEST_SCAN, hash_of, may_contain, with_hash


@pytest.mark.parametrize("count", [1, 900, 2 * LONGEST_SCAN // HASH_BYTES])
def test_every_id_is_found_again_and_a_new_one_is_not(count):
    hashes = [hash_of(f"call-{serial}") for serial in range(count)]
    id_filter = reduce(with_hash, hashes, b"")
    assert all(may_contain(id_filter, id_hash) for id_hash in hashes)
    assert not may_contain(id_filter, hash_of("new"))


@pytest.mark.parametrize("across", [b"bcde", b"cdef", b"defg"])
def test_the_end_of_one_hash_and_the_start_of_the_next_are_no_match(across):
    id_filter = with_hash(with_hash(b"", b"abcd"), b"efgh")
    assert not may_contain(id_filter, across)
    assert may_contain(with_hash(id_filter, across), across)
