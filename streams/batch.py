"""Steps 1 and 2 of the commit: load a batch's accounts, and rate it in memory."""

import asyncio
from collections import defaultdict

from rater.ledger.entries import Entry
from rater.ledger.journal import JournalNeeded
from rater.ledger.ledger import Ledger
from rater.ledger.messages import Addressed, Message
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

Needed = tuple[Ledger, list[int]]  # the months whose journals a ledger must have before it can go on


class Batch:
    def __init__(self, accounts: Accounts, outputs: Outputs, outbox: Outbox) -> None:
        self.outputs = outputs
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
        count, most_rows = len(arrivals), self._accounts.journal_rows + MOST_JOURNAL_ROWS
        arrivals.reverse()
        while needed := await self._take_turn(arrivals, turn):
            if len(arrivals) < count and self._accounts.journal_rows > most_rows:
                break
            await self._accounts.load_journals(*needed, self.changes)
        await self._accounts.file(self.outputs.invoices, self.changes)
        self._encode_rated()
        self.outbox.add_rest(self.outputs)
        return count - len(arrivals)

    async def _take_turn(self, waiting: list[Arrival], turn: asyncio.Lock) -> Needed | None:
        """Go on until the batch is done or full, or a ledger needs journals.

        The pauses let other partitions' commits move on. Were they to rate meanwhile, all would end
        together, and the processor would idle while all waited for Redis.
        """
        async with turn:
            while not (needed := self._apply_some(waiting)) and waiting and self._encode_rated() <= MOST_RECORDS:
                await asyncio.sleep(0)
            return needed

    def _apply_some(self, waiting: list[Arrival]) -> Needed | None:
        outputs, changes, outcomes = self.outputs, self.changes, self.outcomes
        for _ in range(min(len(waiting), _STRIDE)):
            arrival = waiting.pop()
            if (
                type(arrival) is Arrived
                and (account := arrival.account)
                and type(event := arrival.event) is Usage
                and account.post(event, arrival.partition, arrival.offset, outputs, changes)
            ):
                outcomes[event.type, "rated"] += 1
                self.received_ms.append(arrival.received_ms)
            elif needed := self._apply(arrival):
                waiting.append(arrival)
                return needed
            elif len(outputs.rated) > MOST_RECORDS:
                break
        return None

    def _apply(self, arrival: Arrival) -> Needed | None:
        if type(arrival) is Arrived and arrival.account:
            return self._in_ledger(arrival.event.subscriber, arrival)
        match arrival:
            case Arrived():
                self._forward(arrival)
            case Addressed():
                return self._in_ledger(arrival.to, arrival)
            case Bad(rejection, payload, origin, received_ms):
                self.outputs.rejected.append(self.outputs.codec.rejected(rejection, payload, origin))
                self.outcomes["unknown", "rejected"] += 1
                self.received_ms.append(received_ms)
            case UseRelease() | RerateAll():
                self.instruction = arrival
        return None

    def _in_ledger(self, number: str, arrival: Arrived | Message) -> Needed | None:
        outputs, ledger = self.outputs, self._accounts.open(number, self.outputs.catalog)
        try:
            if isinstance(arrival, Arrived):
                entry = Entry(arrival.event, arrival.partition, arrival.offset, payload=arrival.payload)
                self.outcomes[entry.event.type, ledger.receive(entry, arrival.received_ms * 1000, outputs)] += 1
                self.received_ms.append(arrival.received_ms)
            else:
                ledger.handle(arrival, outputs)
        except JournalNeeded as needed:
            # It may have moved to a new catalog first, and the batch may end here.
            self._accounts.save(ledger, outputs, self.changes)
            return ledger, needed.months
        self._accounts.save(ledger, outputs, self.changes)
        return None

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
