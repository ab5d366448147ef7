"""Which partition a number lives in."""

from struct import unpack_from


def partition_of(key: bytes, partitions: int) -> int:
    """Where Java's default partitioner puts a key."""
    return hash_of_key(key) % partitions


def hash_of_key(key: bytes) -> int:
    """Murmur2, here a word at a time, for speed."""
    multiplier, length = 0x5BD1E995, len(key)
    digest = 0x9747B28C ^ length
    for word in unpack_from(f"<{length >> 2}I", key):
        word = word * multiplier & 0xFFFFFFFF
        digest = (digest * multiplier ^ (word ^ word >> 24) * multiplier) & 0xFFFFFFFF
    if length & 3:
        digest = (digest ^ int.from_bytes(key[length & ~3 :], "little")) * multiplier & 0xFFFFFFFF
    digest = (digest ^ digest >> 13) * multiplier & 0xFFFFFFFF
    return (digest ^ digest >> 15) & 0x7FFFFFFF
