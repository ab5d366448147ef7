"""Events on disk, in shards that each hold all the events of their numbers."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any
from zlib import crc32

import msgspec

from rater.engine.payload import unframed
from rater.model.numbering import Numbering

# At a hundred million events a shard is still only a few hundred megabytes in memory.
SHARDS = 256
_BUFFERED_EVENTS = 100_000

# The number that decides the shard, the event's JSON, and its file's index and line.
Spilled = tuple[str, bytes, int, int]


class _Numbers(msgspec.Struct, gc=False):
    subscriber: str
    lines: Any = None


_numbers = msgspec.json.Decoder(_Numbers).decode
_shard = msgspec.msgpack.Decoder(list[Spilled]).decode


class Spill:
    def __init__(self, directory: Path) -> None:
        directory.mkdir()
        self._paths = [directory / str(shard) for shard in range(SHARDS)]
        self._buffers: list[list[Spilled]] = [[] for _ in range(SHARDS)]
        self._buffered = 0

    def add(self, events: Iterable[Spilled]) -> None:
        buffers = self._buffers
        for event in events:
            buffers[crc32(event[0].encode()) % SHARDS].append(event)
            self._buffered += 1
            if self._buffered == _BUFFERED_EVENTS:
                self._flush()

    def close(self) -> list[Path]:
        self._flush()
        return [path for path in self._paths if path.exists()]

    def _flush(self) -> None:
        for path, buffer in zip(self._paths, self._buffers, strict=True):
            if buffer:
                frame = msgspec.msgpack.encode(buffer)
                with path.open("ab") as file:
                    file.writelines([len(frame).to_bytes(8), frame])
                buffer.clear()
        self._buffered = 0


def take_shard(path: Path) -> Iterator[Spilled]:
    with path.open("rb") as file:
        while size := int.from_bytes(file.read(8)):
            yield from _shard(file.read(size))
    path.unlink()


class Links:
    """Finds each event's number, and on the way which numbers ever share an account."""

    def __init__(self, numbering: Numbering) -> None:
        self._subscriber = numbering.subscriber
        self._parents: dict[str, str] = {}

    def number_of(self, payload: bytes, line: int) -> str:
        """For a payload with no number, anything that spreads such payloads over the shards."""
        try:
            found = _numbers(unframed(payload))
        except (msgspec.DecodeError, RecursionError, UnicodeError):
            return str(line)
        number = self._subscriber(found.subscriber) or str(line)
        if isinstance(found.lines, list):
            for other in found.lines:
                if isinstance(other, str) and (further := self._subscriber(other)):
                    self._parents[self._root(further)] = self._root(number)
        return number

    def groups(self) -> dict[str, str]:
        """For each number that is linked to another, the one that stands for its group."""
        return {number: self._root(number) for number in list(self._parents)}

    def _root(self, number: str) -> str:
        parents = self._parents
        while parents.setdefault(number, number) != number:
            parents[number] = parents[parents[number]]
            number = parents[number]
        return number
