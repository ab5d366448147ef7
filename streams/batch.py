"""Steps 1 and 2 of the commit: load a batch's accounts, and rate it in memory."""

import asyncio
from collections import defaultdict
from collections.abc import Iterator

from rater.ledger.context import Context
from rater.ledger.entries import Entry
from rater.ledger.intake import handle, receive
from rater.ledger.ledger import Need, Steps
from rater.ledger.messages import Addressed
from rater.ledger.outputs import Outputs
from rater.model.events import Usage
from state.accounts import Accounts
from state.changes import Changes
from streams.internal import RerateAll, ToPartition, UseRelease, origin_header
from streams.outbox import Outbox
from streams.routing import Arrival, Arrived, Bad

# Replays can make a few events into very many records, so a batch ends early when it has grown this much.
MOST_RECORDS = 20_000
MOST_JOURNAL_ROWS = 100_000

_STRIDE = 128  # few enough that their records are still in the processor's cache when they are encoded


class Batch:
    def __init__(self, accounts: Accounts, context: Context, outbox: Outbox) -> None:
        self.context = context
        self.outputs = Outputs()
        self.outbox = outbox
        self.changes = Changes()
        self.latest_period = ""  # of a sample of its rated records
        self.outcomes: dict[tuple[str, str], int] = defaultdict(int)
        self.received_ms: list[int] = []  # of the events that end here
        self.instruction: ToPartition | None = None
        self._accounts = accounts
        self._rated_count = 0

    async def rate(self, arrivals: list[Arrival], turn: asyncio.Lock) -> int:
        """Returns how many of them were dealt with, which is one at least. It empties the list as it goes."""
        await self._accounts.load()
        count, steps = len(arrivals), self._apply_all(arrivals)
        while need := await _take_turn(steps, turn):
            await self._accounts.supply(need, self.changes)
        await self._accounts.file(self.outputs.invoices, self.changes)
        self._encode_rated()
        self.outbox.add_rest(self.outputs)
        return count - len(arrivals)

    def _apply_all(self, arrivals: list[Arrival]) -> Iterator[Need | None]:
        """Until the batch is done or full. Yields None between strides."""
        context, outputs, changes, outcomes = self.context, self.outputs, self.changes, self.outcomes
        with_journals, most_rows = self._accounts.with_journals, self._accounts.journal_rows + MOST_JOURNAL_ROWS
        arrivals.reverse()
        while True:
            for _ in range(min(len(arrivals), _STRIDE)):
                arrival = arrivals.pop()
                if (
                    type(arrival) is Arrived
                    and (account := arrival.account)
                    and type(event := arrival.event) is Usage
                    and not (with_journals and event.subscriber in with_journals)
                    and account.post(event, arrival.partition, arrival.offset, context, outputs, changes)
                ):
                    outcomes[event.type, "rated"] += 1
                    self.received_ms.append(arrival.received_ms)
                    continue
                yield from self._apply(arrival)
                if len(outputs.rated) > MOST_RECORDS or self._accounts.journal_rows > most_rows:
                    return
            if not arrivals or self._encode_rated() > MOST_RECORDS:
                return
            yield None

    def _apply(self, arrival: Arrival) -> Steps[None]:
        match arrival:
            case Arrived() if arrival.account:
                yield from self._receive(arrival)
            case Arrived():
                self._forward(arrival)
            case Addressed():
                ledger = self._accounts.open(arrival.to, self.context)
                yield from handle(ledger, arrival, self.outputs)
                self._accounts.save(ledger, self.changes)
            case Bad(rejection, payload, origin, received_ms):
                self.outputs.rejected.append(self.context.codec.rejected(rejection, payload, origin))
                self.outcomes["unknown", "rejected"] += 1
                self.received_ms.append(received_ms)
            case UseRelease() | RerateAll():
                self.instruction = arrival

    def _receive(self, arrival: Arrived) -> Steps[None]:
        ledger = self._accounts.open(arrival.event.subscriber, self.context)
        entry = Entry(arrival.event, arrival.partition, arrival.offset, payload=arrival.payload)
        disposal = yield from receive(ledger, entry, arrival.received_ms * 1000, self.outputs)
        self._accounts.save(ledger, self.changes)
        self.outcomes[entry.event.type, disposal] += 1
        self.received_ms.append(arrival.received_ms)

    def _forward(self, arrival: Arrived) -> None:
        header = origin_header(arrival.partition, arrival.offset, arrival.received_ms)
        self.outbox.add_event(arrival.event.subscriber, arrival.payload, header)
        self.outcomes[arrival.event.type, "forwarded"] += 1

    def _encode_rated(self) -> int:
        """Returns how many rated records the batch has so far."""
        rated = self.outputs.rated
        if rated:
            self.outbox.add_for_accounts("rated", rated)
            self.latest_period = max(self.latest_period, rated[-1].period)
            self._rated_count += len(rated)
            rated.clear()
        return self._rated_count


async def _take_turn(steps: Iterator[Need | None], turn: asyncio.Lock) -> Need | None:
    """Go on until the steps end, or a ledger needs something.

    The pauses let other partitions' commits move on. Were they to rate meanwhile, all would end
    together, and the processor would idle while all waited for Redis.
    """
    async with turn:
        for need in steps:
            if need:
                return need
            await asyncio.sleep(0)
    return None
