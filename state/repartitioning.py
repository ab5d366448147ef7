"""Moving the accounts to the partitions that a new count gives them.

A key is written in its new place before it is deleted in the old, so an interrupted move is finished by doing it again.
Each head counts what it has sent and received in the same script, which shows if Redis has lost a write in between.
"""

from collections import defaultdict
from collections.abc import AsyncIterator, Callable, Iterator

from msgspec.structs import replace
from redis.asyncio import RedisCluster

from rater.model.names import is_name
from state import keys
from state.format import encode
from state.layout import Layout, Repartition, Stage, of_different_moments
from state.partition_state import PartitionState, RunTotals, decode_partition_state
from state.placement import partition_of
from state.scripts import Script

SCANNED_AT_ONCE = 1000
MOVED_AT_ONCE = 200

_EXPORT = Script("locked", "export_keys")
_IMPORT = Script("locked", "import_keys")


async def move_accounts(layout: Layout, move: Repartition, on_progress: Callable[[int], None]) -> None:
    """The old partitions must stand at the move's offsets. `on_progress` is told how many of them are done."""
    stages, model = await layout.stages(move), (await layout.heads(1))[0]
    # 1. Lock every partition, or take the locks of an interrupted run.
    waiting = [index for index, stage in enumerate(stages) if stage < Stage.AFTER]
    for index in waiting:
        await layout.lock(index, move.was, move.offset_of(index), model if index >= move.was else None)
    if min(stages) < Stage.COMPLETE:
        # 2. Move the keys, and their members of the indexes.
        for index in range(move.was):
            on_progress(index)
            await _Departures(layout, index, move.partitions).move_all()
        # 3. Give all partitions one clock and the same closed months.
        await _complete(layout, move)
    # 4. Unlock. Readers ask partition 0 for the count, so it comes last.
    for index in reversed(waiting):
        await layout.unlock(index, partitions=move.partitions, edition=move.release)


class _Departures:
    """What leaves one partition."""

    def __init__(self, layout: Layout, source: int, partitions: int) -> None:
        self._layout = layout
        self._client = layout.client
        self._source = source
        self._base = layout.base(source)
        self._partitions = partitions

    async def move_all(self) -> None:
        async for names in self._names():
            for target, some in self._leaving(names, _number_in):
                exported = await self._layout.run(_EXPORT, self._source, *some)
                await self._layout.run(_IMPORT, target, exported)
                await self._send("DEL", *(self._base + name for name in some))
        await self._move_set(keys.ACCOUNTS, str)
        await self._move_set(keys.UNPRICED, str)
        await self._move_set(keys.UNMOVED, _number_in)
        await self._move_sorted_set(keys.EXPIRY)

    async def _names(self) -> AsyncIterator[list[str]]:
        """Of the keys that belong to a number: a letter, a colon and the number. Without the partition's base."""
        pattern, cursor = self._base + "?:*", None
        node = self._client.get_node_from_key(self._base) if isinstance(self._client, RedisCluster) else None
        while cursor != 0:
            if node:
                cursors, found = await self._client.scan(cursor or 0, pattern, SCANNED_AT_ONCE, target_nodes=node)
                cursor = cursors[node.name]
            else:
                cursor, found = await self._client.scan(cursor or 0, pattern, SCANNED_AT_ONCE)
            yield [key.decode().removeprefix(self._base) for key in found]

    async def _move_set(self, name: str, number_of: Callable[[str], str]) -> None:
        cursor = None
        while cursor != 0:
            cursor, members = await self._client.sscan(self._base + name, cursor or 0, count=SCANNED_AT_ONCE)
            for target, some in self._leaving([member.decode() for member in members], number_of):
                await self._receive(target, "SADD", name, *some)
                await self._send("SREM", self._base + name, *some)

    async def _move_sorted_set(self, name: str) -> None:
        cursor = None
        while cursor != 0:
            cursor, pairs = await self._client.zscan(self._base + name, cursor or 0, count=SCANNED_AT_ONCE)
            scores = {member.decode(): int(score) for member, score in pairs}
            for target, some in self._leaving(list(scores), str):
                await self._receive(target, "ZADD", name, *(part for n in some for part in (scores[n], n)))
                await self._send("ZREM", self._base + name, *some)

    def _leaving(self, names: list[str], number_of: Callable[[str], str]) -> Iterator[tuple[int, list[str]]]:
        """Those that belong elsewhere, a few at a time, with their partition."""
        by_target: dict[int, list[str]] = defaultdict(list)
        for name in dict.fromkeys(names):  # a scan may repeat one
            by_target[partition_of(number_of(name).encode(), self._partitions)].append(name)
        by_target.pop(self._source, None)
        for target, leaving in by_target.items():
            for start in range(0, len(leaving), MOVED_AT_ONCE):
                yield target, leaving[start : start + MOVED_AT_ONCE]

    async def _receive(self, target: int, command: str, name: str, *arguments: str | int) -> None:
        await self._layout.apply(target, command, self._layout.base(target) + name, *arguments, counted_as="received")

    async def _send(self, *command: str) -> None:
        await self._layout.apply(self._source, *command, counted_as="sent")


def _number_in(name: str) -> str:
    number = keys.number_in(name)
    return number if is_name(number) else number.partition(":")[0]  # format 1 has a month after an invoice's number


async def _complete(layout: Layout, move: Repartition) -> None:
    heads = await layout.heads(move.partitions)
    # More may have been received than sent, if a key expired on its way.
    if sum(int(head.get("received", 0)) - int(head.get("sent", 0)) for head in heads) < 0:
        raise of_different_moments(layout.prefix)
    state_keys = [layout.base(index) + keys.PARTITION_STATE for index in range(move.partitions)]
    states = [decode_partition_state(await layout.client.get(key)) for key in state_keys[: move.was]]
    for index, state in enumerate(merged(states, move.partitions)):
        await layout.apply(index, "SET", state_keys[index], encode(state))
        if any("history" in head for head in heads):  # so that its worker looks for what PostgreSQL lacks
            await layout.set_field(index, "history", "moving")
    for index in range(move.partitions):
        await layout.set_field(index, "complete", "1")


def merged(states: list[PartitionState], partitions: int) -> list[PartitionState]:
    """Each partition's state after the move. Merging again, even if only some were stored, gives the same.

    An account holds days as its old partition counted them. All now count on from the lowest, so that nothing is sealed
    or forgotten early. A bill run's totals and unsettled events stay where they were, and add up as before.
    """
    common = PartitionState(
        day=min(state.day for state in states),
        now=max(state.now for state in states),
        accounts_behind=any(state.accounts_behind for state in states),
        first_closed=states[0].first_closed,
    )
    began = {
        run.month: max(own.day for own in runs if own)
        for run in states[0].runs
        if all(runs := [state.run_of(run.month) for state in states])
    }

    def runs_of(state: PartitionState) -> list[RunTotals]:
        return [replace(state.run_of(month) or RunTotals(month, day, True), day=day) for month, day in began.items()]

    added = [PartitionState()] * (partitions - len(states))
    return [replace(common, runs=runs_of(state)) for state in states + added]
