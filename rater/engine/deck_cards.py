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
        # By an amount's count of decimals, what turns its digits into the units of `Currency.rate_units`.
        self._scale = [10**places for places in range(self._decimals + RATE_DECIMALS, -1, -1)]
        self._rates = rates
        self._card = card
        self._card_for = card_for
        rate, deck = rates[0]
        self._first = (rate, deck) if deck and rate.band is None and rate.up_to == FOREVER else None

    def __call__(self, event: Usage) -> RateCard:
        card = self._card_for(event) if self._card_for else self._card
        if self._first:  # nearly always, one row prices the whole event
            rate, deck = self._first
            row = deck.find(event.to, event.time)
            if row is not None:
                return self._card_of(row, deck, rate, card, event)
        return self._in_turn(card, event)

    def _in_turn(self, card: RateCard, event: Usage) -> RateCard:
        rates: list[Price] = []
        started = False
        for rate, deck in self._rates:
            row = deck.find(event.to, event.time) if deck else None
            starts = not started and (rate.band is None or rate.band in self._calendar.bands_at(event.time)[0])
            if deck:
                if row is None or (row.price is None and not starts):
                    continue
                own = self._card_of(row, deck, rate, card, event)
                card, rate = own if starts else card, own.rates[0]
            rates.append(rate)
            started = started or starts
            if rate.band is None and rate.up_to == FOREVER:
                break
        return RateCard(card.increments, tuple(rates), card.connection)

    def _card_of(self, row: DeckRow, deck: Deck, rate: Price, usual: RateCard, event: Usage) -> RateCard:
        """Amounts were checked when the deck was read, so they need no `Decimal` here."""
        text = row.price
        if text is None:
            raise _blocked(deck, row)
        whole, _, fraction = text.partition(".")
        if len(fraction) < self._decimals:
            text = f"{whole}.{fraction.ljust(self._decimals, '0')}"
        source, units = f"{deck.file} row {row.line}", int(whole + fraction) * self._scale[len(fraction)]
        price = Price(
            rate.rule, source, units, text, rate.band, rate.up_to, rate.per_call, False, rate.minimum,
            row.prefix, row.destination or None,
        )  # fmt: skip
        steps, fee = usual.increments, usual.connection
        if event.type == "call":
            if row.first:
                then = row.then or steps.step
                steps = Increments(row.first, then, None, steps.free, steps.grace, steps.rule, steps.source)
            if row.connection:
                whole, _, fraction = row.connection.partition(".")
                units, due = int(whole + fraction) * self._scale[len(fraction)], fee.due if fee else "first-unit-priced"
                fee = ConnectionFee(f"{rate.rule}/connection", source, units, None, due) if units else None
        return RateCard(steps, (price,), fee)


def _blocked(deck: Deck, row: DeckRow) -> Rejection:
    name = f"{row.prefix} {row.destination}".rstrip()
    return Rejection(
        "not_allowed",
        f"The carrier blocks {name} ({deck.file} row {row.line}). If the call was made, give the row a price.",
    )
