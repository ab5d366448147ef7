"""Seeded, realistic traffic: the same arguments always give the same bytes."""

from bisect import bisect
from collections import Counter
from collections.abc import Iterator
from datetime import datetime
from itertools import accumulate
from random import Random

import msgspec

from rater.model.errors import TarifaError
from tarifa.demo.activities import Writer
from tarifa.demo.clock import Message, delivered, moments
from tarifa.demo.cohort import Cohort
from tarifa.demo.market import Offer, market

MOST_SUBSCRIBERS = 1_000_000
MOST_COHORTS = 5_000


class Population:
    """`size` subscribers on the plans of market.toml, or all on `plan`.

    Events come as (key, value): the subscriber in E.164, and a line of JSON without its newline.
    """

    def __init__(self, size: int, seed: int, plan: str | None = None) -> None:
        if not 1 <= size <= MOST_SUBSCRIBERS:
            raise TarifaError(f"a population has 1 to {MOST_SUBSCRIBERS:,} subscribers, not {size:,}")
        self.size = size
        self._seed = (size, seed, plan)
        chance, slots_taken = self._chance("cohorts"), Counter[str]()
        offers = _draw_offers(min(size, MOST_COHORTS), plan, chance)
        self._cohorts = [
            Cohort(offer, len(range(first, size, len(offers))), chance, slots_taken)
            for first, offer in enumerate(offers)
        ]
        self._running_total = list(accumulate(cohort.events_a_day for cohort in self._cohorts))
        self._writers = {name: Writer(activity) for name, activity in market().activities.items()}

    def snapshots(self, at: datetime) -> Iterator[Message]:
        """An `account` event for each subscriber, in force from `at`."""
        time = at.isoformat()
        chance = self._chance("snapshots", time)
        for cohort in self._cohorts:
            for member in range(cohort.size):
                number = cohort.number(member)
                head = {"type": "account", "id": _uuid(chance), "subscriber": number, "time": time}
                yield number.encode(), msgspec.json.encode(head | cohort.subscription(member))

    def usage(self, count: int, start: datetime, end: datetime, late_share: float = 0.0) -> Iterator[Message]:
        """`count` events from `start` to before `end`, in order of time but for the `late_share` that is held back.

        `late_share` changes the order and nothing else. Times are whole seconds.
        """
        first, last = int(start.timestamp()), int(end.timestamp())
        if last <= first:
            raise TarifaError(f"the end, {end}, must be a second or more after the start, {start}")
        if not 0 <= late_share <= 1:
            raise TarifaError(f"late_share is from 0 to 1, not {late_share}")
        return delivered(self._events(count, first, last), late_share, self._chance("delays", first, last))

    def _events(self, count: int, start: int, end: int) -> Iterator[tuple[int, Message]]:
        chance = self._chance("usage", count, start, end)
        draw, cohorts, running_total, writers = chance.random, self._cohorts, self._running_total, self._writers
        for time, text in moments(count, start, end, chance):
            cohort = cohorts[bisect(running_total, draw() * running_total[-1])]
            activity = cohort.activities[bisect(cohort.running_total, draw() * cohort.running_total[-1])]
            number = cohort.number(int(draw() * cohort.size), int(draw() * (1 + cohort.offer.lines)))
            fields = writers[activity].fields(cohort, number, draw)
            event = f'{{"id":"{_uuid(chance)}","subscriber":"{number}","time":"{text}",{fields}}}'
            yield time, (number.encode(), event.encode())

    def _chance(self, *purpose: object) -> Random:
        """A stream of its own for each purpose, so that one call never changes what another gives."""
        return Random(repr((self._seed, purpose)))


def _draw_offers(count: int, plan: str | None, chance: Random) -> list[Offer]:
    offers = [offer for offer in market().offers if plan in (None, offer.plan)]
    if not offers:
        plans = dict.fromkeys(offer.plan for offer in market().offers)
        raise TarifaError(f"the simulated market has no plan {plan!r}; it has {', '.join(plans)}")
    # Where there is room, even the rarest offer has a subscriber.
    each_once = offers if count >= len(offers) else []
    return each_once + chance.choices(offers, [offer.share for offer in offers], k=count - len(each_once))


def _uuid(chance: Random) -> str:
    """A version 4 UUID, at a third of the cost of `uuid.UUID`."""
    digits = chance.randbytes(15).hex()
    return f"{digits[:8]}-{digits[8:12]}-4{digits[12:15]}-a{digits[15:18]}-{digits[18:]}"
