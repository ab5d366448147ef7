"""The rejection of an event with a unit that no rate prices. It says what is missing, and how to add it."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from rater.engine.rate_card import Price
from rater.model.calendar import DAY_NAMES
from rater.model.errors import Rejection

ADD_A_RATE = "Add a price with --catalog; on a stream the event is then rated by itself."

_ADD_A_ZONE = (
    "The number's country is in no international zone. Add a row such as AT,1 to zones.csv in "
    "the --catalog directory, or give the event a `destination` such as intl-1."
)


class NoPrice(NamedTuple):
    plan: str
    usage: str  # in words
    unzoned: bool  # the plan would price the number, if its country had a zone
    decks: tuple[str, ...] = ()  # the files that were tried

    def rejection(self, rates: Sequence[Price], start: int, moment: datetime) -> Rejection:
        """For the unit that begins at `moment`, when `start` of the quantity has been billed."""
        if self.decks and not rates:
            cause = f"no prefix of {' or '.join(self.decks)} fits the number on {moment.date()}"
            return Rejection("no_price", f"{self.plan} has no price for this {self.usage}: {cause}. {ADD_A_RATE}")
        if self.unzoned:
            return Rejection("no_price", _ADD_A_ZONE)
        when = ""
        if bands := dict.fromkeys(rate.band for rate in rates if rate.band and start < rate.up_to):
            hour = f"{moment:%H:%M} on {DAY_NAMES[moment.weekday()]} {moment.date()}"
            when = f" at {hour}, which is in none of its bands ({', '.join(bands)})"
        elif rates:
            when = f" beyond minute {max(rate.up_to for rate in rates) // 60}"
        return Rejection("no_price", f"{self.plan} has no price for this {self.usage}{when}. {ADD_A_RATE}")
