"""Steps 1 and 2 of the commit: load a batch's accounts, and rate it in memory."""

import asyncio
from collections import defaultdict
from collections.abc import Iterator

from rater.ledger.billing import as_issued
from rater.ledger.context import Context
from rater.ledger.entries import Entry
from rater.ledger.intake import handle, receive
from rater.ledger.ledger import Need, Steps
from rater.ledger.messages import Addressed, NoteRejection
from rater.ledger.outputs import Outputs
from rater.model.events import Usage
from state.accounts import Accounts
from streams.foresight import likely_journals
from streams.internal import ToPartition, origin_header
from streams.outbox import Outbox, to_json
from streams.routing import Arrival, Arrived, Bad

# Replays can make a few events into very many records, so a batch ends early when it has grown this much.
MOST_RECORDS = 10_000
MOST_JOURNAL_ROWS = 100_000
# A small batch does not wait for its turn, so that a backlog in one partition hardly delays live traffic in another.
MOST_OUT_OF_TURN = 1000

_STRIDE = 64  # few enough that their records are still in the processor's cache when they are encoded


class Batch:
    def __init__(self, accounts: Accounts, context: Context, outbox: Outbox) -> None:
        self.context = context
        self.outputs = Outputs()
        self.outbox = outbox
        self.changes = accounts.new_changes()
        self.latest_period = ""  # of a sample of its rated records
        self.outcomes: dict[tuple[str, str], int] = defaultdict(int)
        self.received_ms: list[int] = []  # of the events that end here
        self.instruction: ToPartition | None = None
        self.before_need = 0  # how many records came before the last one that asked for a journal
        self._accounts = accounts
        self._rated_count = 0

    async def rate(self, arrivals: list[Arrival], turn: asyncio.Lock) -> int:
        """Returns how many of them were dealt with, which is one at least. It empties the list as it goes."""
        await self._accounts.load()
        count, steps = len(arrivals), self._apply_all(arrivals)
        turn = turn if count > MOST_OUT_OF_TURN else asyncio.Lock()
        likely = likely_journals(arrivals, self._accounts.cached, self.context.catalog.calendar)
        while need := await _take_turn(steps, turn):
            self.before_need = count - len(arrivals) - 1
            await self._accounts.supply(need, self.changes, likely)
            await asyncio.sleep(0)
        await self._file_invoices()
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
                    and (disposal := account.post(event, arrival.partition, arrival.offset, context, outputs, changes))
                ):
                    outcomes[event.type, disposal] += 1
                    self.received_ms.append(arrival.received_ms)
                    continue
                yield from self._receive(arrival) if type(arrival) is Arrived and account else self._apply(arrival)
                if self._record_count() > MOST_RECORDS or self._accounts.journal_rows > most_rows:
                    return
            self._encode_rated()
            if not arrivals or self._record_count() > MOST_RECORDS:
                return
            yield None

    def _apply(self, arrival: Arrival) -> Steps[None]:
        """Anything but an event of one of the partition's own numbers."""
        if isinstance(arrival, Arrived):
            self._forward(arrival)
        elif isinstance(arrival, Addressed):
            ledger = self._accounts.open(arrival.to, self.context)
            yield from handle(ledger, arrival, self.outputs)
            yield from self._accounts.save(ledger, self.changes)
        elif isinstance(arrival, Bad):
            self._reject(arrival)
        elif arrival:
            self.instruction = arrival

    def _receive(self, arrival: Arrived) -> Steps[None]:
        ledger = self._accounts.open(arrival.event.subscriber, self.context)
        entry = Entry(arrival.event, arrival.partition, arrival.offset, payload=arrival.payload)
        disposal = yield from receive(ledger, entry, arrival.received_ms * 1000, self.outputs)
        yield from self._accounts.save(ledger, self.changes)
        self.outcomes[entry.event.type, disposal] += 1
        self.received_ms.append(arrival.received_ms)

    def _reject(self, bad: Bad) -> None:
        codec = self.context.codec
        self.outputs.rejected.append(codec.rejected(bad.rejection, bad.payload, bad.origin))
        if not self.context.legacy and (found := codec.whereabouts(bad.payload)):
            subscriber, event_id, month = found
            self.outputs.messages.append(NoteRejection(subscriber, month, event_id, bad.rejection.reason))
        self.outcomes["unknown", "rejected"] += 1
        self.received_ms.append(bad.received_ms)

    async def _file_invoices(self) -> None:
        """Store those that the batch has frozen or issued, and publish those that it has issued."""
        outputs, accounts, catalog = self.outputs, self._accounts, self.context.catalog
        await accounts.file(((invoice, to_json(invoice)) for invoice in outputs.frozen), self.changes)
        if asked := outputs.frozen_to_issue:
            frozen = await accounts.frozen_invoices([(issue.to, issue.month) for issue in asked], self.changes)
            outputs.issued += (as_issued(catalog, invoice, asked[0].issued) for invoice in frozen)
        published = self.outbox.add_for_accounts("invoices", outputs.issued)
        await accounts.file(zip(outputs.issued, published, strict=True), self.changes)

    def _record_count(self) -> int:
        outputs = self.outputs
        return self._rated_count + len(outputs.rated) + len(outputs.rejected) + len(outputs.messages)

    def _forward(self, arrival: Arrived) -> None:
        header = origin_header(arrival.partition, arrival.offset, arrival.received_ms)
        self.outbox.add_event(arrival.event.subscriber, arrival.payload, header)
        self.outcomes[arrival.event.type, "forwarded"] += 1

    def _encode_rated(self) -> None:
        rated = self.outputs.rated
        if rated:
            self.outbox.add_for_accounts("rated", rated)
            self.latest_period = max(self.latest_period, rated[-1].period)
            self._rated_count += len(rated)
            rated.clear()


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
