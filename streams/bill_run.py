"""A bill run, from the side of the command that asks for it.

The command only waits and watches. The workers do the run, prompted through the log, so once it has begun it goes
on without the command, and through any crash.
"""

from collections.abc import Callable, Sequence
from typing import Protocol

from rater.model.calendar import period_of
from rater.model.errors import TarifaError
from state.partition_state import PartitionState
from state.reader import Progress
from streams.internal import CloseMonth, RerateAll, ToPartition, UseRelease

# An event can pass through the log several times: forwarded to its partition, transferred to its account, asked
# back, returned and transferred again, with a queued replay before each step. This is more than the longest way.
MOST_ROUNDS = 16


class Cluster(Protocol):
    """The partitions of one installation. Lists have an item for each."""

    async def ends(self) -> list[int]:
        """Of the events topic, open transactions included."""

    async def send(self, partition: int, instruction: ToPartition) -> None: ...

    async def progress(self, unsettled_of: int | None = None) -> list[Progress]: ...

    async def wait(self, progress: Sequence[Progress]) -> None:
        """A moment. Raises if the partitions have stood as they do for too long."""


async def close_month(cluster: Cluster, month: int, issued: int, release: int) -> list[Progress]:
    """Returns how each partition stands once the month's invoices are published."""
    # 1. Catch up once, so that Redis can be trusted to say which months are closed.
    state = (await reach(cluster, await cluster.ends()))[0].state
    if not has_begun(state, month):
        # 2. Bring every account under the newest catalog, and let all that is on its way arrive.
        for partition in range(len(await cluster.ends())):
            await cluster.send(partition, UseRelease(release))
            await cluster.send(partition, RerateAll())
        await settle(cluster)
        # 3. Begin. If another command has been quicker, the partitions pass this over.
        await cluster.send(0, CloseMonth(month, issued))
        state = (await reach(cluster, await cluster.ends()))[0].state
        if not has_begun(state, month) and not state.runs:
            raise TarifaError("The workers did not begin the bill run. Check that all of them run this release.")
    # 4. Wait for the last invoice.
    return await finished(cluster, month)


def has_begun(state: PartitionState, month: int) -> bool:
    """Whether a month's run has begun. Raises if it has not, and cannot be the next."""
    if state.run_of(month):
        return True
    if state.runs and month != (turn := state.runs[-1].month + 1):
        raise TarifaError(f"{period_of(month)} {_out_of_turn(state, month)}. The next to close is {period_of(turn)}.")
    return False


async def settle(cluster: Cluster) -> list[Progress]:
    """Wait until every record that is in the log now has had all its effects, in whichever partition.

    What a record causes is published together with its offset. So when every partition has passed the ends that were
    noted, the next step of every chain is before the new ends. Under live traffic those never stop moving.
    """
    ends, rounds = await cluster.ends(), 0
    while True:
        progress = await reach(cluster, ends)
        rounds = 0 if any(partition.state.sweeps for partition in progress) else rounds + 1
        if ends == (ends := await cluster.ends()) or rounds > MOST_ROUNDS:
            return progress


async def reach(cluster: Cluster, ends: list[int]) -> list[Progress]:
    return await _until(cluster, lambda index, partition: partition.published >= ends[index])


async def finished(cluster: Cluster, month: int) -> list[Progress]:
    def is_done(_: int, partition: Progress) -> bool:
        run = partition.state.run_of(month)
        return bool(run and run.finished)

    await _until(cluster, is_done)
    return await _until(cluster, is_done, unsettled_of=month)


async def _until(
    cluster: Cluster, holds: Callable[[int, Progress], bool], unsettled_of: int | None = None
) -> list[Progress]:
    while True:
        progress = await cluster.progress(unsettled_of)
        if not (behind := [partition for index, partition in enumerate(progress) if not holds(index, partition)]):
            return progress
        await cluster.wait(behind)


def _out_of_turn(state: PartitionState, month: int) -> str:
    if month < state.first_closed:
        return f"is before {period_of(state.first_closed)}, where billing starts, and is never issued"
    return "would leave a gap" if month > state.runs[-1].month else "was closed too long ago for its report to be kept"
