"""The duplicate filter: a four-byte hash of each id that an account's latest month has used or cancelled.

An id whose hash is absent is surely new, so most events need no journal. A match is only a reason to look.
"""

from zlib import crc32

HASH_BYTES = 4
LONGEST_SCAN = 4096 * HASH_BYTES

# End to end, as they are stored; or a set, for an account that is very busy.
IdFilter = bytes | set[bytes]


def hash_of(event_id: str) -> bytes:
    return crc32(event_id.encode()).to_bytes(HASH_BYTES)


def may_contain(id_filter: IdFilter, id_hash: bytes) -> bool:
    if isinstance(id_filter, set):
        return id_hash in id_filter
    at = id_filter.find(id_hash)
    # Three in four chance matches lie across two hashes, and each would make a new event wait for its journal.
    while at > 0 and at % HASH_BYTES:
        at = id_filter.find(id_hash, at + 1)
    return at >= 0


def with_hash(id_filter: IdFilter, id_hash: bytes) -> IdFilter:
    if isinstance(id_filter, set):
        id_filter.add(id_hash)
        return id_filter
    id_filter += id_hash
    # Scanning is quicker than building a set, unless an account is busy enough to stay in memory a while.
    if len(id_filter) >= LONGEST_SCAN and not len(id_filter) % (256 * HASH_BYTES):
        return {id_filter[at : at + HASH_BYTES] for at in range(0, len(id_filter), HASH_BYTES)}
    return id_filter
