"""The partitions' heads during a repartition: how far each has got, and the lock that keeps workers out."""

from enum import IntEnum
from itertools import chain
from secrets import token_hex
from typing import Any, NamedTuple

from rater.model.errors import TarifaError
from state import keys
from state.connection import Client
from state.errors import Displaced
from state.format import require_readable
from state.scripts import Script
from state.store import built_from_other_topics

_LOCK = Script("lock")
_UNLOCK = Script("locked", "unlock")
_APPLY = Script("locked", "apply")

_SHARED_FIELDS = "format", "log", "edition", "catalog", "differences", "previous"

HeadFields = dict[str, str]


class Repartition(NamedTuple):
    """One repartition, as the catalogs topic records it."""

    release: int  # which the partitions rate by afterwards
    offsets: list[int]  # of each partition before it: records from there on are placed by the new count
    partitions: int

    @property
    def was(self) -> int:
        return len(self.offsets)

    def offset_of(self, partition: int) -> int:
        return self.offsets[partition] if partition < self.was else 0


class Stage(IntEnum):
    """No partition enters a stage until all are in the one before."""

    BEFORE = 0
    LOCKED = 1
    COMPLETE = 2  # every account is in its place
    AFTER = 3


class Layout:
    def __init__(self, client: Client, prefix: str, log_id: str) -> None:
        self.client: Any = client
        self.prefix = prefix
        self.log_id = log_id
        self._owner = token_hex(8)

    def base(self, partition: int) -> str:
        return keys.partition_base(self.prefix, partition)

    async def heads(self, count: int) -> list[HeadFields]:
        stored = [await self.client.hgetall(self.base(index) + keys.HEAD) for index in range(count)]
        heads = [{name.decode(): value.decode() for name, value in head.items()} for head in stored]
        for head in filter(None, heads):
            require_readable(int(head["format"]), "Redis")
            if head["log"] != self.log_id:
                raise built_from_other_topics(self.prefix)
        return heads

    async def stages(self, move: Repartition) -> list[Stage]:
        return [_stage(head, move, index) for index, head in enumerate(await self.heads(move.partitions))]

    async def lock(self, partition: int, was: int, offset: int, model: HeadFields | None = None) -> None:
        """With a `model`, the partition is a new one, and takes its catalog from that head."""
        fields = model and {name: model[name] for name in _SHARED_FIELDS if name in model} | {"offset": "0"}
        await self.run(_LOCK, partition, was, offset, *chain.from_iterable((fields or {}).items()))

    async def unlock(self, partition: int, **fields: int) -> None:
        await self.run(_UNLOCK, partition, *chain.from_iterable(fields.items()))

    async def apply(self, partition: int, *command: Any, counted_as: str = "") -> Any:
        return await self.run(_APPLY, partition, counted_as, *command)

    async def set_field(self, partition: int, name: str, value: str) -> None:
        await self.apply(partition, "HSET", self.base(partition) + keys.HEAD, name, value)

    async def run(self, script: Script, partition: int, *arguments: Any) -> Any:
        base = self.base(partition)
        try:
            return await script.run(self.client, base + keys.HEAD, base, self._owner, *arguments)
        except Displaced:
            raise TarifaError(
                "Redis has changed under this command: a worker or another `tarifa repartition` is at work, or it "
                "was restored. Stop the others, and run this again."
            ) from None


def is_blank(head: HeadFields) -> bool:
    """A worker that meets an empty Redis leaves such a head, with its own count, before it refuses to go on."""
    return "edition" not in head and "was" not in head and head.get("offset", "0") == "0"


def placed_by(head: HeadFields) -> int:
    """The partition count; while it is locked, the one from before."""
    return int(head.get("was") or head["partitions"])


def of_different_moments(prefix: str) -> TarifaError:
    return TarifaError(
        "Part of Redis has gone back in time, or lost writes while accounts were moved, so some accounts are missing. "
        f"Restore every node from the same side of the repartition, or delete all keys under {prefix}: to have them "
        "rebuilt from Kafka. Then run this again."
    )


def _stage(head: HeadFields, move: Repartition, partition: int) -> Stage:
    if is_blank(head):
        return Stage.BEFORE
    if placed_by(head) >= move.partitions:
        return Stage.AFTER
    if head.get("was") == str(move.was) and int(head["offset"]) == move.offset_of(partition):
        return Stage.COMPLETE if "complete" in head else Stage.LOCKED
    return Stage.BEFORE
