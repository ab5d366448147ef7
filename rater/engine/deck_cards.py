"""Rate cards for a route with a deck. A route is for a kind of event, so the number's row is found for each event."""

from collections.abc import Callable, Sequence

from rater.catalog import Catalog
from rater.catalog.decks.deck import Deck, DeckRow
from rater.engine.rate_card import ConnectionFee, Increments, Price, RateCard
from rater.model.calendar import FOREVER
from rater.model.errors import Rejection
from rater.model.events import Usage
from rater.model.money import RATE_DECIMALS


class CardsByDeck:
    """The row that prices an event's start also gives a call its increments and connection fee, if it has them."""

    def __init__(
        self,
        catalog: Catalog,
        rates: Sequence[tuple[Price, Deck | None]],
        card: RateCard,
        card_for: Callable[[Usage], RateCard] | None,
    ) -> None:
        """A rate with a deck has no figure yet. The cards are those of the plan's own rules, as on a route."""
        self._calendar = catalog.calendar
        self._decimals = catalog.currency.decimals
        self._rates = rates
        self._card = card
        self._card_for = card_for

    def __call__(self, event: Usage) -> RateCard:
        card = self._card_for(event) if self._card_for else self._card
        increments, fee = card.increments, card.connection
        rates: tuple[Price, ...] = ()
        started = False
        for rate, deck in self._rates:
            row = deck.find(event.to, event.time) if deck else None
            if deck and row is None:
                continue
            starts = not started and (rate.band is None or rate.band in self._calendar.bands_at(event.time)[0])
            if deck and row:
                if row.price is None:
                    if starts:
                        raise _blocked(deck, row)
                    continue
                rate = self._priced(rate, deck, row, row.price)
                if starts and event.type == "call":
                    increments, fee = _increments(row, increments), self._fee(row, rate, fee)
            rates += (rate,)
            started = started or starts
            if rate.band is None and rate.up_to == FOREVER:
                break
        return RateCard(increments, rates, fee)

    def _priced(self, rate: Price, deck: Deck, row: DeckRow, amount: str) -> Price:
        whole, _, fraction = amount.partition(".")
        text = amount if len(fraction) >= self._decimals else f"{whole}.{fraction.ljust(self._decimals, '0')}"
        source, units = f"{deck.file} row {row.line}", _rate_units(whole, fraction, self._decimals)
        return Price(
            rate.rule, source, units, text, rate.band, rate.up_to, rate.per_call, False, rate.minimum,
            row.prefix, row.destination or None,
        )  # fmt: skip

    def _fee(self, row: DeckRow, rate: Price, usual: ConnectionFee | None) -> ConnectionFee | None:
        if row.connection is None:
            return usual
        whole, _, fraction = row.connection.partition(".")
        units, due = _rate_units(whole, fraction, self._decimals), usual.due if usual else "first-unit-priced"
        return ConnectionFee(f"{rate.rule}/connection", rate.source, units, None, due) if units else None


def _increments(row: DeckRow, usual: Increments) -> Increments:
    if row.first is None:
        return usual
    return Increments(row.first, row.then or usual.step, None, usual.free, usual.grace, usual.rule, usual.source)


def _rate_units(whole: str, fraction: str, decimals: int) -> int:
    """As `Currency.rate_units`, without the cost of a `Decimal`. The amount was checked when its deck was read."""
    return int(whole + fraction.ljust(decimals + RATE_DECIMALS, "0"))


def _blocked(deck: Deck, row: DeckRow) -> Rejection:
    name = f"{row.prefix} {row.destination}".rstrip()
    return Rejection(
        "not_allowed",
        f"The carrier blocks {name} ({deck.file} row {row.line}). If the call was made, give the row a price.",
    )
