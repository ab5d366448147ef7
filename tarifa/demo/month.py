"""Playing a month through an installation, and waiting until all of it has come out."""

import asyncio
from collections.abc import Callable, Iterator
from itertools import chain, islice

from aiokafka.errors import KafkaError

from rater.model.calendar import parse_period
from rater.model.errors import TarifaError
from state.connection import REDIS_ERRORS
from streams.kafka import KafkaSettings, Topics
from tarifa.demo.clock import Message
from tarifa.demo.installation import PREFIX, Installation
from tarifa.demo.outcome import Outcome, Tap, tapping
from tarifa.demo.population import Population
from tarifa.demo.stories import as_message, script
from tarifa.feed.sender import connected
from tarifa.live.ledgers import reading

# A tenth of what real lines make, so that a small machine is through the month in a quarter of a minute.
EVENTS_A_SUBSCRIBER = 90
LATE_SHARE = 0.02
SENT_AT_ONCE = 2000
MOST_UNANSWERED = 30_000
PATIENCE_SECONDS = 60


class Month:
    def __init__(self, population: Population) -> None:
        told = script()
        planted = [as_message(event) for story in told.stories for event in story.usage()]
        simulated = population.size * EVENTS_A_SUBSCRIBER
        self.subscribers = population.size + len(told.stories)
        self.events = simulated + len(planted)
        self.outcome = Outcome({story.subscriber for story in told.stories})
        self._snapshots = [
            *population.snapshots(told.start),
            *(as_message(s.snapshot(told.start)) for s in told.stories),
        ]
        self._usage: Iterator[Message] = chain(planted, population.usage(simulated, told.start, told.end, LATE_SHARE))

    async def play(self, installation: Installation, report: Callable[[Outcome], None]) -> None:
        """Fills `outcome`, and reports it several times a second on the way."""
        kafka = KafkaSettings(installation.kafka.address)
        try:
            async with tapping(kafka, Topics(PREFIX), self.outcome) as tap, asyncio.TaskGroup() as tasks:
                tasks.create_task(self._send(kafka))
                await self._collect(tap, installation, report)
            await self._read_invoices(installation.redis.url)
        except* (TarifaError, KafkaError, *REDIS_ERRORS) as failures:
            installation.check_running()  # the likeliest cause
            raise TarifaError(f"The demo could not go on: {failures.exceptions[0]}") from failures

    async def _send(self, kafka: KafkaSettings) -> None:
        async with connected(kafka, PREFIX) as sender:
            await sender.send(self._snapshots)
            for sent in range(0, self.events, SENT_AT_ONCE):
                # Keeping pace with the worker lets the progress shown be the month's own.
                while sent - self.outcome.answered > MOST_UNANSWERED:
                    await asyncio.sleep(0.02)
                await sender.send(list(islice(self._usage, SENT_AT_ONCE)))

    async def _collect(self, tap: Tap, installation: Installation, report: Callable[[Outcome], None]) -> None:
        outcome = self.outcome

        async def read_until(done: Callable[[], bool]) -> None:
            while not done():
                answered = outcome.answered
                await tap.read()
                installation.check_running()
                report(outcome)
                if outcome.answered > answered:
                    patience.reschedule(asyncio.get_running_loop().time() + PATIENCE_SECONDS)

        try:
            async with asyncio.timeout(PATIENCE_SECONDS) as patience:
                await read_until(lambda: outcome.answered >= self.events)
                await tap.read_to_end()
                await read_until(lambda: outcome.notifications <= outcome.posted.keys())
        except TimeoutError:
            raise TarifaError(
                f"after {outcome.answered:,} of {self.events:,} events and {len(outcome.posted):,} webhooks, "
                f"nothing came for {PATIENCE_SECONDS} s. See {installation.worker.log}."
            ) from None

    async def _read_invoices(self, redis_url: str) -> None:
        month = parse_period(f"{script().start:%Y-%m}")
        async with reading(redis_url, PREFIX) as reader:
            for number in (story.subscriber for story in script().stories if story.shows == "invoice"):
                ledger = await reader.ledger(number, lambda open_month: open_month == month)
                self.outcome.invoices[number] = await reader.invoice(ledger, month) if ledger else None
