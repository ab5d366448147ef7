"""One partition's share of Redis, as its owner sees it."""

import asyncio
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from secrets import token_hex
from struct import pack
from typing import Any, Protocol

import msgspec
from redis.exceptions import ResponseError

from rater.ledger.context import Context
from rater.model.errors import TarifaError
from state import keys, scripts
from state.changes import Commands
from state.connection import Client
from state.format import FORMAT, encode_catalog, require_readable


class Displaced(Exception):
    """Another worker has claimed the partition, or Redis has gone back in time."""


@dataclass(frozen=True)
class Head:
    """How far a partition has got in Redis."""

    offset: int  # the next to rate
    release: int | None
    outbox: bytes | None  # the records of the offsets from `outbox_from` on, if they may be unpublished
    outbox_from: int


class Store(Protocol):
    """Loads and writes raise `Displaced` unless Redis is as this store last left it."""

    async def claim(self) -> Head: ...

    async def check(self) -> None: ...

    async def load(self, numbers: Sequence[str]) -> list[bytes | None]:
        """Profile, month state and duplicate filter, for one number after another."""

    async def journals(self, number: str, months: Sequence[int]) -> list[list[bytes]]: ...

    async def get(self, names: Sequence[str]) -> list[bytes | None]:
        """The values of some of the partition's keys."""

    async def commit(self, offset: int, release: int, commands: Commands, outbox: bytes) -> None: ...

    async def confirm(self) -> None:
        """Forget the outbox, which has been published."""

    async def members(self, index: str) -> list[str]:
        """The numbers in one of the partition's sets."""

    async def expiring(self, day: int) -> list[str]:
        """The numbers that are due to be forgotten by a day of the log's clock, in order."""

    async def keep_catalog(self, context: Context, earlier: Iterable[str]) -> None:
        """Note the partition's catalog for readers, who should not need Kafka. Drop `earlier` versions not in use."""


class RedisStore(Store):
    def __init__(self, client: Client, prefix: str, partition: int, partitions: int, log_id: str) -> None:
        self._client: Any = client
        self._prefix = prefix
        self._base = keys.partition_base(prefix, partition)
        self._partitions = partitions
        self._log_id = log_id
        self._owner = ""
        self._offset = 0

    async def claim(self) -> Head:
        self._owner = token_hex(8)
        claim = self._base, self._owner, FORMAT, self._partitions, self._log_id
        pairs, outbox = await scripts.CLAIM.run(self._client, self._base + keys.HEAD, *claim)
        head = {name.decode(): value.decode() for name, value in zip(pairs[::2], pairs[1::2], strict=True)}
        self._check(head)
        self._offset = int(head["offset"])
        release = int(head["edition"]) if "edition" in head else None
        return Head(self._offset, release, outbox, int(head.get("outbox_from", 0)))

    async def check(self) -> None:
        await self._as_owner(scripts.CHECK)

    async def load(self, numbers: Sequence[str]) -> list[bytes | None]:
        values: list[bytes | None] = await self._as_owner(scripts.LOAD, "\n".join(numbers))
        return values

    async def journals(self, number: str, months: Sequence[int]) -> list[list[bytes]]:
        names = [keys.JOURNAL + number + keys.of_month(month) for month in months]
        journals: list[list[bytes]] = await self._as_owner(scripts.JOURNALS, *names)
        return journals

    async def get(self, names: Sequence[str]) -> list[bytes | None]:
        values: list[bytes | None] = await self._as_owner(scripts.GET, *names)
        return values

    async def commit(self, offset: int, release: int, commands: Commands, outbox: bytes) -> None:
        arguments: list[str | bytes | int] = []
        for command, parts in commands.items():
            arguments += *command, pack(f"<{len(parts)}I", *map(len, parts)), b"".join(parts)
        await self._as_owner(scripts.COMMIT, offset, release, outbox, *arguments)
        self._offset = offset

    async def confirm(self) -> None:
        await self._as_owner(scripts.CONFIRM)

    async def members(self, index: str) -> list[str]:
        # Read outside the guard: it is acted on only through a commit, which checks.
        return sorted({number.decode() async for number in self._client.sscan_iter(self._base + index, count=5000)})

    async def expiring(self, day: int) -> list[str]:
        return sorted(number.decode() for number in await self._client.zrangebyscore(self._base + keys.EXPIRY, 0, day))

    async def keep_catalog(self, context: Context, earlier: Iterable[str]) -> None:
        catalog = context.catalog
        key = keys.catalog_key(self._prefix, catalog.version)
        if not await self._client.exists(key):
            await self._client.set(key, await asyncio.to_thread(encode_catalog, catalog))
        differences = msgspec.json.encode(context.differences)
        changed = await self._as_owner(scripts.NOTE_CATALOG, catalog.version, differences)
        if changed and (unused := set(earlier) - await self._catalogs_in_use()):
            await self._client.delete(*(keys.catalog_key(self._prefix, version) for version in unused))

    async def _catalogs_in_use(self) -> set[str]:
        """Each partition's current one, and the one before, which `rerate --dry-run` compares it with."""
        heads = (keys.partition_base(self._prefix, index) + keys.HEAD for index in range(self._partitions))
        named = [await self._client.hmget(head, ["catalog", "previous"]) for head in heads]
        return {version.decode() for versions in named for version in versions if version}

    async def _as_owner(self, script: scripts.Script, *arguments: str | bytes | int) -> Any:
        try:
            return await script.run(
                self._client, self._base + keys.HEAD, self._base, self._owner, self._offset, *arguments
            )
        except ResponseError as error:
            if "DISPLACED" in str(error):
                raise Displaced("Redis is not as this worker left it") from None
            raise

    def _check(self, head: dict[str, str]) -> None:
        require_readable(int(head["format"]), "Redis")
        if int(head["partitions"]) != self._partitions:
            raise changed_partition_count(self._prefix, int(head["partitions"]), self._partitions)
        if head["log"] != self._log_id:
            raise built_from_other_topics(self._prefix)


def changed_partition_count(prefix: str, recorded: int, found: int) -> TarifaError:
    if not 0 < recorded <= found:
        return unfinished_repartition(prefix)
    return TarifaError(
        f"{prefix}.events has {found} partitions, but its accounts were placed in {recorded}, and would not be found. "
        f"Stop the workers and run `tarifa repartition --partitions {found}`; see docs/scaling.md."
    )


def unfinished_repartition(prefix: str) -> TarifaError:
    return TarifaError(
        f"The accounts under {prefix} are being moved to more partitions. "
        "If `tarifa repartition` is no longer running, run it again to finish."
    )


def built_from_other_topics(prefix: str) -> TarifaError:
    return TarifaError(
        f"The state in Redis under {prefix} was built from other Kafka topics than these, so their "
        "offsets mean nothing to it. Check --kafka and --redis; to start afresh, use another --prefix."
    )
