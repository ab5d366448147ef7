"""Reading a file that is still being written, across rotation and truncation."""

import os
from collections.abc import Iterator
from pathlib import Path
from threading import Event
from typing import IO

from rater.catalog import Catalog
from rater.tables import workbook
from rater.tables.rows import cannot_read
from rater.tables.text import CHUNK_BYTES, Chunks
from tarifa.files.findings import Findings
from tarifa.files.reader import Reader
from tarifa.files.rows import ReadOptions, Row, Unreadable

POLL_SECONDS = 0.1
REMEMBERED_BYTES = 4096

_CUT_OFF = "The file was truncated while this row was half written. Find the whole row, and feed it."


class _Stopped(Exception):
    """Not an end of file, at which a half-written line would be taken for a whole one."""


class _Truncated(Exception):
    """Likewise."""


def follow_rows(
    name: str, catalog: Catalog, options: ReadOptions, stop: Event, findings: Findings | None = None
) -> Iterator[Row]:
    """Every row from the first, and then each as its line is finished, until `stop` is set."""
    reader = Reader(name, catalog, options, findings, growing=True)
    try:
        while True:
            with Path(name).open("rb", buffering=0) as file:
                yield from _rows_until_rotated(reader, name, file, stop)
    except _Stopped:
        return
    except OSError as error:
        raise cannot_read(name, error.strerror) from None


def _rows_until_rotated(reader: Reader, name: str, file: IO[bytes], stop: Event) -> Iterator[Row]:
    while True:
        tail = _Tail(name, file, stop)
        try:
            yield from reader.rows(tail.chunks())
            return
        except _Truncated:
            if unfinished := tail.last_bytes.rpartition(b"\n")[2].strip(b"\0\r "):
                yield Unreadable(tail.lines + 1, unfinished, _CUT_OFF)


class _Tail:
    """One life of a file, from its first byte."""

    def __init__(self, name: str, file: IO[bytes], stop: Event) -> None:
        self.lines = 0
        self.last_bytes = b""
        self._name = name
        self._file = file
        self._stop = stop
        self._position = 0

    def chunks(self) -> Chunks:
        while True:
            rotated = self._is_rotated()  # asked first, so that what was written before the change is still read
            if self._stop.is_set() and not rotated:  # a restart would not find the rest of a rotated file
                raise _Stopped
            if chunk := self._read():
                yield chunk
            elif rotated:
                return
            else:
                self._stop.wait(POLL_SECONDS)

    def _read(self) -> bytes:
        """Reads a little of the old again: a file that was emptied and has grown back is no shorter."""
        known = len(self.last_bytes)
        data = os.pread(self._file.fileno(), known + CHUNK_BYTES, self._position - known)
        if not data.startswith(self.last_bytes):
            raise _Truncated
        if not self._position and data.startswith(workbook.SIGNATURES):
            raise cannot_read(self._name, "a workbook does not grow by lines; feed it without --follow")
        chunk, self.last_bytes = data[known:], data[-REMEMBERED_BYTES:]
        self._position += len(chunk)
        self.lines += chunk.count(b"\n")
        return chunk

    def _is_rotated(self) -> bool:
        """Until the new file has something in it, its writer may still be writing to the old one."""
        try:
            named = Path(self._name).stat()
        except FileNotFoundError:
            return False
        return named.st_size > 0 and not os.path.samestat(named, os.fstat(self._file.fileno()))
