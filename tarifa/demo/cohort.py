"""Subscribers who differ only in their numbers. A few thousand cohorts stand for a million lines."""

from collections import Counter
from collections.abc import Iterator
from itertools import accumulate
from random import Random
from typing import Any

from tarifa.demo.market import Offer, OptionUse, Says, market, variants

FIRST_SERIAL, SERIALS = 200_000, 800_000  # six digits that could follow an area code
_STRIDE = 314_159  # shares no factor with SERIALS, so it scatters the slots and repeats none
_PLAIN_OPTION = OptionUse()


class Cohort:
    def __init__(self, offer: Offer, size: int, chance: Random, slots_taken: Counter[str]) -> None:
        """Takes the slots for its numbers from `slots_taken`, which counts them for each prefix."""
        line = market().lines[offer.line]
        self.offer = offer
        self.size = size
        self.exchange = chance.choice(line.exchanges)
        self._first_slot = slots_taken[self.exchange.prefix]
        slots_taken[self.exchange.prefix] += size * (1 + offer.lines)

        self._terms = chance.choice(variants(line.says | offer.says))
        self._options = {name: chance.choice(variants(_option(name).says)) for name in _draw_options(offer, chance)}
        self.chosen = [prefix for name in self._options for prefix in _option(name).numbers]

        daily = _daily_events([*offer.habits, *(habit for name in self._options for habit in _option(name).habits)])
        self.activities = list(daily)
        self.running_total = list(accumulate(daily.values()))
        self.events_a_day = size * self.running_total[-1] * chance.lognormvariate(0, market().appetite_spread)

    def number(self, member: int, line: int = 0) -> str:
        """Line 0 is the account's own."""
        slot = self._first_slot + line * self.size + member + 1
        return f"{self.exchange.prefix}{FIRST_SERIAL + slot * _STRIDE % SERIALS}"

    def subscription(self, member: int) -> Says:
        """What a member's snapshot says."""
        says = {"plan": self.offer.plan, **self._terms}
        if self._options:
            says["options"] = list(self._choices(self.number(member)))
        if self.offer.lines:
            says["lines"] = [self.number(member, line + 1) for line in range(self.offer.lines)]
        return says

    def _choices(self, number: str) -> Iterator[Any]:
        for name, says in self._options.items():
            if prefixes := _option(name).numbers:
                says = {**says, "numbers": [prefix + number[-6:] for prefix in prefixes]}
            yield {"id": name, **says} if says else name


def _option(name: str) -> OptionUse:
    return market().options.get(name, _PLAIN_OPTION)


def _draw_options(offer: Offer, chance: Random) -> list[str]:
    held = [name for name, probability in offer.options.items() if chance.random() < probability]
    return [chance.choice(offer.one_of), *held] if offer.one_of else held


def _daily_events(habits: list[str]) -> dict[str, float]:
    daily: dict[str, float] = {}
    for habit in habits:
        for activity, events in market().habits[habit].items():
            daily[activity] = daily.get(activity, 0) + events
    return daily
