"""A partition's share of Redis, as the mover and the janitor see it. They work beside the owner's batches."""

from collections.abc import Sequence
from hashlib import sha1
from typing import NamedTuple, Protocol

from state import keys, scripts
from state.chains import Chain
from state.store import RedisStore

MOST_KEYS = 500
MOST_VALUES = 1000  # of one journal
MOST_BYTES = 1024 * 1024


class Waiting(NamedTuple):
    """A key that waits to be moved."""

    name: str
    number_exists: bool
    pointer: bytes | None  # of a journal
    values: list[bytes]  # the first of a journal's, or an archive of invoices


class Move(NamedTuple):
    source: Waiting
    pointers: dict[bytes, bytes]  # by field, those that take the place of its values


class MonthPointers(NamedTuple):
    journal: bytes | None
    invoice: bytes | None
    may_change: bool  # something of the month waits to be moved


class Unmoved(Protocol):
    """Each call raises `Displaced` if Redis has another owner, or has gone back in time."""

    async def some(self, added: Sequence[str]) -> tuple[int, list[Waiting]]:
        """How many keys wait, once those named are `added`, and some of them."""

    async def replace(self, moves: Sequence[Move]) -> None:
        """Leaves alone a key whose values or pointer have changed."""

    async def numbers_from_before(self) -> list[str] | None:
        """All of the partition's, if what they stored before there was a history has yet to be found."""

    async def profiles(self, numbers: Sequence[str]) -> list[bytes | None]: ...

    async def note_all_found(self) -> None: ...

    async def pointers(self, months: Sequence[tuple[str, int]]) -> list[MonthPointers]: ...

    async def drop_pointers(self, expired: Sequence[tuple[Chain, bytes]]) -> None: ...


class RedisUnmoved(Unmoved):
    def __init__(self, store: RedisStore) -> None:
        self._store = store
        self._base = store.base

    async def some(self, added: Sequence[str]) -> tuple[int, list[Waiting]]:
        names = scripts.in_groups([name.encode() for name in added])
        count, found = await self._store.run(scripts.UNMOVED, MOST_KEYS, MOST_VALUES, MOST_BYTES, *names)
        return count, [Waiting(name.decode(), bool(exists), *rest) for name, exists, *rest in found]

    async def replace(self, moves: Sequence[Move]) -> None:
        groups: list[list[bytes]] = [[]]
        for (name, _, pointer, values), pointers in moves:
            if len(groups[-1]) > scripts.GROUP:
                groups.append([])
            digest = sha1(b"".join(values), usedforsecurity=False).hexdigest()
            hash_key = self._base + keys.POINTERS + keys.number_in(name)
            groups[-1] += name.encode(), hash_key.encode(), b"%d" % len(values), digest.encode(), pointer or b"-"
            groups[-1] += b"%d" % len(pointers), *(part for pair in pointers.items() for part in pair)
        await self._store.run(scripts.MOVED, *(half for group in groups for half in scripts.packed(group)))

    async def numbers_from_before(self) -> list[str] | None:
        is_moving = await self._store.run(scripts.NOTE_MOVED) == b"moving"
        return await self._store.members(keys.ACCOUNTS) if is_moving else None

    async def profiles(self, numbers: Sequence[str]) -> list[bytes | None]:
        names = scripts.in_groups([f"{self._base}{keys.PROFILE}{number}".encode() for number in numbers])
        return [value for group in await self._store.run(scripts.GET_BESIDE, *names) for value in group]

    async def note_all_found(self) -> None:
        await self._store.run(scripts.NOTE_MOVED, "all")

    async def pointers(self, months: Sequence[tuple[str, int]]) -> list[MonthPointers]:
        named: list[str | int] = [
            part for number, month in months for part in (number, month, keys.journal(number, month))
        ]
        found = await self._store.run(scripts.POINTERS, *named)
        return [MonthPointers(journal, invoice, bool(waits)) for journal, invoice, waits in found]

    async def drop_pointers(self, expired: Sequence[tuple[Chain, bytes]]) -> None:
        named = [(self._base + keys.POINTERS + chain.number, chain.field, pointer) for chain, pointer in expired]
        await self._store.run(scripts.DROP_POINTERS, *(part for parts in named for part in parts))
