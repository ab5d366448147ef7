"""Four bytes for each id that an account's latest month has used or cancelled.

An id with no mark is surely new, so most events need no journal. A match is only a reason to look.
"""

from zlib import crc32

MARK_BYTES = 4
LONGEST_SCAN = 4096 * MARK_BYTES

# End to end, as they are stored; or a set, for an account that is very busy.
Marks = bytes | set[bytes]


def mark_of(event_id: str) -> bytes:
    return crc32(event_id.encode()).to_bytes(MARK_BYTES)


def has_mark(marks: Marks, mark: bytes) -> bool:
    return marks.find(mark) >= 0 if type(marks) is bytes else mark in marks  # on bytes, `in` is thrice as slow


def with_mark(marks: Marks, mark: bytes) -> Marks:
    if isinstance(marks, set):
        marks.add(mark)
        return marks
    marks += mark
    # Scanning is quicker than building a set, unless an account is busy enough to stay in memory a while.
    if len(marks) >= LONGEST_SCAN and not len(marks) % (256 * MARK_BYTES):
        return {marks[at : at + MARK_BYTES] for at in range(0, len(marks), MARK_BYTES)}
    return marks
