"""What a partition does with the records that are addressed to it, and not to one account.

Whatever concerns all of its accounts is a sweep: the partition writes a message for each of a few hundred accounts
to its own log, followed by a record that asks for the next few hundred. Ordinary events are rated in between, a
new owner carries on where the last one stopped, and a rebuild meets the same messages in the same places.
"""

from bisect import bisect_right
from typing import Protocol

from msgspec.structs import replace

from rater.catalog import Catalog
from rater.ledger.context import Context
from rater.ledger.messages import Forget, Issue, Message, Rerate
from rater.ledger.outputs import Outputs
from rater.model.calendar import DAY
from state import keys
from state.changes import Changes
from state.format import LAST_LEGACY_FORMAT, encode
from state.partition_state import PartitionState, RunTotals, decode_partition_state
from state.store import Store
from streams.internal import CloseMonth, RerateAll, Sweep, Tick, ToPartition, UseRelease
from streams.outbox import Outbox, to_json
from streams.releases import CatalogRelease, differences_up_to, not_moved

# Events wait behind a slice of a sweep, and each slice costs a transaction. So slices grow only while no event comes.
SMALLEST_SLICE = 90
LARGEST_SLICE = 900


class Releases(Protocol):
    async def release(self, number: int | None) -> tuple[CatalogRelease, Catalog]:
        """With no number, the first ever published."""

    async def newest(self) -> CatalogRelease: ...

    def up_to(self, release: CatalogRelease) -> list[CatalogRelease]: ...


class Control:
    """It holds the partition's release and state, and the `context` that its ledgers are given."""

    release: CatalogRelease
    context: Context

    def __init__(self, index: int, partitions: int, store: Store, releases: Releases) -> None:
        self.state = PartitionState()
        self._index = index
        self._partitions = partitions
        self._store = store
        self._releases = releases
        self._swept: dict[str, list[str]] = {}  # by task, the numbers that it goes through
        self._slice = SMALLEST_SLICE

    async def open(self, release: int | None) -> None:
        (stored,) = await self._store.get([keys.PARTITION_STATE])
        self.state = decode_partition_state(stored)
        await self._use_release(release)

    def awaits_tick(self, now: int) -> bool:
        return not self.context.legacy and now // DAY != self.state.now // DAY

    async def obey(self, instruction: ToPartition, changes: Changes, outbox: Outbox, *, rebuilding: bool) -> None:
        """When `rebuilding`, whatever it would send is in the log already."""
        match instruction:
            case UseRelease() if instruction.number > self.release.number:
                await self._change_release(instruction.number, outbox)
            case RerateAll() if instruction.month is not None or self.state.accounts_behind:
                self.state.accounts_behind &= instruction.month is not None
                outbox.add_control(self._index, Sweep("rerate", instruction.month))
            case Tick() if self.awaits_tick(instruction.now):
                # One day, however long the workers were away: events may have waited in Kafka meanwhile.
                self.state.day, self.state.now = self.state.day + 1, instruction.now
                self.state.drop_old_runs()
                if not rebuilding and await self._store.expiring(self.state.day):
                    outbox.add_control(self._index, Sweep("forget"))
            case CloseMonth():
                self._begin_run(instruction, outbox)
            case Sweep():
                self._follow_sweep(instruction)
                if not (rebuilding or instruction.finished):
                    await self._sweep_on(instruction, outbox)
        self.context = self.state.applied_to(self.context)
        changes.set_partition_state(encode(self.state))

    def make_way_for_events(self) -> None:
        self._slice = SMALLEST_SLICE

    def add_to_run(self, outputs: Outputs, changes: Changes) -> None:
        """Count what a batch has issued towards the bill run that is under way."""
        if not outputs.accounts_billed:
            return
        run = self.state.runs[-1]
        run.add(outputs, self.context.catalog.currency)
        if outputs.unsettled:
            changes.add_unsettled(run.month, list(map(to_json, outputs.unsettled)))
        changes.set_partition_state(encode(self.state))

    async def _use_release(self, number: int | None) -> None:
        self.release, catalog = await self._releases.release(number)
        if self.release.partitions != self._partitions:  # Redis has been emptied, and cannot be rebuilt by this count
            raise not_moved(self._partitions)
        history, legacy = self._releases.up_to(self.release), self.release.format <= LAST_LEGACY_FORMAT
        context = Context(catalog, self.release.open_months, legacy, differences_up_to(history))
        self.context = self.state.applied_to(context)
        await self._store.keep_catalog(self.context, (release.catalog for release in history))

    async def _change_release(self, number: int, outbox: Outbox) -> None:
        before = self.context
        await self._use_release(number)
        if before.legacy and not self.context.legacy:
            self.state.accounts_behind = False
            outbox.add_control(self._index, Sweep("rerate"))
        elif before.catalog.version != self.context.catalog.version:
            # Accounts move to a new catalog at their next event; those that wait for a price, at once.
            self.state.accounts_behind = True
            outbox.add_control(self._index, Sweep("price"))

    def _begin_run(self, close: CloseMonth, outbox: Outbox) -> None:
        runs = self.state.runs
        if self.context.legacy or (runs and close.month != runs[-1].month + 1):
            return  # a second command has asked for the same month, or for one out of turn
        if runs and not runs[-1].finished:
            outbox.add_control(self._index, close)
            return
        self.state.first_closed = self.state.first_closed or close.month
        runs.append(RunTotals(close.month, self.state.day))
        outbox.add_control(self._index, Sweep("issue", close.month, close.issued))
        # In this partition's own transaction, so that all of them close the month or none does.
        for other in range(1, self._partitions) if self._index == 0 else ():
            outbox.add_control(other, close)

    def _follow_sweep(self, sweep: Sweep) -> None:
        if sweep.finished:
            self.state.sweeps -= 1
            if sweep.task == "issue" and (run := self.state.run_of(sweep.month or 0)):
                run.finished = True
        elif not sweep.after:
            self.state.sweeps += 1
        if sweep.finished or not sweep.after:
            self._swept.pop(sweep.task, None)

    async def _sweep_on(self, sweep: Sweep, outbox: Outbox) -> None:
        if sweep.task not in self._swept:
            self._swept[sweep.task] = await self._numbers_for(sweep)
        numbers = self._swept[sweep.task]
        start = bisect_right(numbers, sweep.after)
        some = numbers[start : start + self._slice]
        self._slice = min(self._slice * 5 // 4, LARGEST_SLICE)
        outbox.add_own_messages([_message(sweep, number) for number in some])
        last = start + len(some) >= len(numbers)
        outbox.add_control(self._index, replace(sweep, finished=True) if last else replace(sweep, after=some[-1]))

    async def _numbers_for(self, sweep: Sweep) -> list[str]:
        if sweep.task == "forget":
            return await self._store.expiring(self.state.day)
        return await self._store.members(keys.UNPRICED if sweep.task == "price" else keys.ACCOUNTS)


def _message(sweep: Sweep, number: str) -> Message:
    if sweep.task == "issue":
        return Issue(number, sweep.month or 0, sweep.issued)
    return Forget(number) if sweep.task == "forget" else Rerate(number, sweep.month)
