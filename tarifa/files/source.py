"""From a file's name to its bytes, a chunk at a time."""

import sys
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import IO

from rater.tables.rows import cannot_read
from rater.tables.text import CHUNK_BYTES, Chunks


def size_of(name: str) -> int:
    """Also finds a missing file before any work is done."""
    try:
        return 0 if name == "-" else Path(name).stat().st_size
    except OSError as error:
        raise cannot_read(name, error.strerror) from None


def read_chunks(name: str, advance: Callable[[int], None]) -> Chunks:
    try:
        with _open(name) as file:
            while chunk := file.read(CHUNK_BYTES):
                advance(len(chunk))
                yield chunk
    except OSError as error:
        raise cannot_read(name, error.strerror) from None


def _open(name: str) -> AbstractContextManager[IO[bytes]]:
    """Unbuffered, so that a read from a pipe returns what has come rather than wait for a whole chunk."""
    if name == "-":
        return nullcontext(getattr(sys.stdin.buffer, "raw", sys.stdin.buffer))
    return Path(name).open("rb", buffering=0)
