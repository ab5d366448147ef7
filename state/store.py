"""One partition's share of Redis, as its owner sees it."""

import asyncio
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from secrets import token_hex
from typing import Any, Protocol

import msgspec

from rater.ledger.context import Context
from rater.model.errors import TarifaError
from state import keys, scripts
from state.chains import Chain
from state.changes import Commands
from state.connection import Client
from state.errors import Displaced as Displaced
from state.errors import Refused, damaged, history_needed
from state.format import FORMAT, encode_catalog, require_readable
from state.stored import InvoiceInRedis, JournalInRedis, invoice_keys, journal_keys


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
        """Profile, current value and duplicate filter, for one number after another."""

    def damaged(self, number: str) -> Refused:
        """What to raise when those three do not fit together."""

    async def journals(self, wanted: Sequence[Chain]) -> list[JournalInRedis]: ...

    async def invoices(self, wanted: Sequence[Chain]) -> list[InvoiceInRedis]: ...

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
    def __init__(
        self, client: Client, prefix: str, partition: int, partitions: int, log_id: str, *, has_history: bool = False
    ) -> None:
        self.base = keys.partition_base(prefix, partition)
        self.partitions = partitions
        self.trouble: str | None = None  # why Redis last refused the partition, until it takes a commit again
        self._client: Any = client
        self._prefix = prefix
        self._log_id = log_id
        self._has_history = has_history
        self._owner = ""
        self._offset = 0

    async def claim(self) -> Head:
        self._owner = token_hex(8)
        claim = self._owner, FORMAT, self.partitions, self._log_id, int(self._has_history)
        pairs, outbox = await self._noting_trouble(scripts.CLAIM, *claim)
        head = {name.decode(): value.decode() for name, value in zip(pairs[::2], pairs[1::2], strict=True)}
        self._check(head)
        self._offset = int(head["offset"])
        release = int(head["edition"]) if "edition" in head else None
        return Head(self._offset, release, outbox, int(head.get("outbox_from", 0)))

    async def check(self) -> None:
        await self._as_owner(scripts.CHECK)

    async def load(self, numbers: Sequence[str]) -> list[bytes | None]:
        kinds = [(self.base + kind).encode() for kind in (keys.PROFILE, keys.CURRENT, keys.ID_FILTER)]
        return await self._get([kind + number for number in map(str.encode, numbers) for kind in kinds])

    def damaged(self, number: str) -> Refused:
        self.trouble = str(error := damaged(self.base, number))
        return error

    async def journals(self, wanted: Sequence[Chain]) -> list[JournalInRedis]:
        names = scripts.in_groups([name for one in wanted for name in journal_keys(self.base, one)])
        return [JournalInRedis(*found) for found in await self._as_owner(scripts.JOURNALS, *names)]

    async def invoices(self, wanted: Sequence[Chain]) -> list[InvoiceInRedis]:
        names = scripts.in_groups([name for one in wanted for name in invoice_keys(self.base, one)])
        return [InvoiceInRedis(*found) for found in await self._as_owner(scripts.INVOICES, *names)]

    async def get(self, names: Sequence[str]) -> list[bytes | None]:
        return await self._get([(self.base + name).encode() for name in names])

    async def commit(self, offset: int, release: int, commands: Commands, outbox: bytes) -> None:
        await self._as_owner(scripts.COMMIT, offset, release, outbox, *_groups(self.base, commands))
        self._offset, self.trouble = offset, None

    async def confirm(self) -> None:
        await self._as_owner(scripts.CONFIRM)
        self.trouble = None  # there is nothing left that it could refuse

    async def members(self, index: str) -> list[str]:
        # Read outside the guard: it is acted on only through a commit, which checks.
        return sorted({number.decode() async for number in self._client.sscan_iter(self.base + index, count=5000)})

    async def expiring(self, day: int) -> list[str]:
        return sorted(number.decode() for number in await self._client.zrangebyscore(self.base + keys.EXPIRY, 0, day))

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
        heads = (keys.partition_base(self._prefix, index) + keys.HEAD for index in range(self.partitions))
        named = [await self._client.hmget(head, ["catalog", "previous"]) for head in heads]
        return {version.decode() for versions in named for version in versions if version}

    async def run(self, script: scripts.Script, *arguments: scripts.Argument) -> Any:
        """One that works beside the batches."""
        return await script.run(self._client, self.base + keys.HEAD, self.base, self._owner, self._offset, *arguments)

    async def _get(self, names: list[bytes]) -> list[bytes | None]:
        return list(chain.from_iterable(await self._as_owner(scripts.GET, *scripts.in_groups(names))))

    async def _as_owner(self, script: scripts.Script, *arguments: scripts.Argument) -> Any:
        return await self._noting_trouble(script, self._owner, self._offset, *arguments)

    async def _noting_trouble(self, script: scripts.Script, *arguments: scripts.Argument) -> Any:
        try:
            return await script.run(self._client, self.base + keys.HEAD, self.base, *arguments)
        except Refused as error:
            self.trouble = str(error)
            raise

    def _check(self, head: dict[str, str]) -> None:
        require_readable(int(head["format"]), "Redis")
        if int(head["partitions"]) != self.partitions:
            raise changed_partition_count(self._prefix, int(head["partitions"]), self.partitions)
        if head["log"] != self._log_id:
            raise built_from_other_topics(self._prefix)
        if "history" in head and not self._has_history:
            raise TarifaError(str(history_needed()))  # not one that passes


def _groups(base: str, commands: Commands) -> Iterator[scripts.Argument]:
    """As commit.lua takes them. Where Redis has a command for many keys or members, a group is one call of that."""
    for (name, before, after, arguments), calls in commands.items():
        parts, start, end, width = list(calls), (base + before).encode(), after.encode(), arguments + 1
        parts[::width] = [start + number + end for number in calls[::width]]
        for at in range(0, len(parts), scripts.GROUP):
            group = parts[at : at + scripts.GROUP]
            if name in ("SADD", "SREM"):
                group = [group[0], *group[1::2]]
            at_once = name in ("SET", "DEL", "SADD", "SREM", "EXISTS")
            yield from ("MSET" if name == "SET" else name, len(group) if at_once else width, *scripts.packed(group))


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
