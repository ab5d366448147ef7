"""The five steps from usage to a charge: free units, price, discounts, credit, surcharge."""

from rater.engine.counters import Counters, Notice, threshold_crossed
from rater.engine.rate_card import ConnectionFee, Increments, Price, RateCard
from rater.engine.route import Discount, Meter, Route
from rater.engine.timeline import Terms
from rater.model.calendar import SECOND
from rater.model.events import Usage
from rater.model.money import RATE_SCALE, half_up
from rater.model.records import Line


class Pricing:
    """One event on its way through the steps. Each step writes the lines that explain it."""

    __slots__ = ("_counters", "_event", "_money", "_notices", "_route", "_terms", "_used", "lines")

    def __init__(self, event: Usage, route: Route, terms: Terms, counters: Counters, notices: list[Notice]) -> None:
        self._money = terms.tariff.catalog.currency.text
        self._event = event
        self._route = route
        self._terms = terms
        self._counters = counters
        self._used = counters.used.get(event.month) or {}
        self._notices = notices
        self.lines: list[Line] = []

    def charge(self) -> int:
        route, event = self._route, self._event
        card = route.card_for(event) if route.card_for else route.card
        increments = card.increments
        unbilled = self._unbilled(increments) if increments.free or increments.grace else 0
        billed = increments.billed(event.quantity - unbilled) if route.pulses is None else route.pulses
        free = 0
        for meter in route.allowances:
            free = min(billed, free + self._left(meter))
        # Rates are found before any counter moves: an event that lacks one must leave no trace.
        stretches = self._stretches(card, free, billed) if free < billed or not (billed or unbilled) else {}
        charge = 0
        if free:
            self._use_allowances(free)
        fee = card.connection
        if fee and not _is_due(fee, stretches, free):
            fee = None
        if stretches or fee:
            charge, connection = self._price(stretches, fee)
            for discount in route.discounts:
                charge -= self._discount(discount, charge if discount.on_connection else max(charge - connection, 0))
            for credit in route.credits:
                charge -= self._credit(credit, charge)
        for surcharge in route.surcharges:
            charge += self._surcharge(surcharge, billed)
        return charge

    def _unbilled(self, increments: Increments) -> int:
        seconds = increments.unbilled(self._event.quantity)
        if seconds:
            zero = self._money(0)
            self.lines.append(Line(increments.rule, increments.source, zero, seconds, "second", rate=zero))
        return seconds

    def _stretches(self, card: RateCard, start: int, end: int) -> dict[Price, int]:
        """How much of the quantity each rate prices. An increment goes by the band in which it begins."""
        rates = card.rates
        if rates and rates[0].band is None and end <= rates[0].up_to:
            return {rates[0]: end - start}
        route, increments, calendar = self._route, card.increments, self._terms.tariff.catalog.calendar
        time = self._event.time + increments.free * SECOND  # when billing begins
        stretches: dict[Price, int] = {}
        while True:
            instant = time + start * SECOND if route.timed else time
            bands, until = calendar.bands_at(instant)
            for rate in rates:
                if start < rate.up_to and (rate.band is None or rate.band in bands):
                    break
            else:
                if start:  # had it come sooner, the free units might have covered it all
                    self._counters.turning_point = self._event.time
                raise route.no_price.rejection(rates, start, calendar.local(instant))
            stop = min(end, increments.billed(min(rate.up_to, -((time - until) // SECOND)))) if route.timed else end
            stretches[rate] = stretches.get(rate, 0) + stop - start
            if stop == end:
                return stretches
            start = stop

    def _use_allowances(self, wanted: int) -> None:
        for meter in self._route.allowances:
            left = self._left(meter)
            if taken := self._take(meter, wanted, left):
                wanted -= taken
                self._alert(meter, left, taken)
                size, unit = self._unit(taken, left)
                self.lines.append(
                    Line(meter.rule, meter.source, self._money(0), taken // size, unit, (left - taken) // size)
                )

    def _price(self, stretches: dict[Price, int], fee: ConnectionFee | None) -> tuple[int, int]:
        """The price and the connection fee within it.

        The price is rounded once. Each line shows what it adds to the rounded sum, so the lines add up.
        """
        route = self._route
        per = route.per
        denominator = per * RATE_SCALE
        exact = shown = connection = minimum = 0
        for rate, quantity in stretches.items():
            if rate.per_call:
                exact, units, unit = exact + rate.rate * per, 1, "call"
            elif quantity % per:
                exact, units, unit = exact + rate.rate * quantity, quantity, self._unit(quantity)[1]
            else:
                exact, units, unit = exact + rate.rate * quantity, quantity // per, route.unit
            amount = half_up(exact, denominator) - shown
            line = Line(rate.rule, rate.source, self._money(amount), units, unit, None, rate.text, rate.band)
            if rate.prefix:
                line.prefix, line.destination = rate.prefix, rate.destination
            self.lines.append(line)
            shown += amount
            minimum = minimum or rate.minimum
        if fee:
            exact += fee.rate * per
            connection = half_up(exact, denominator) - shown
            shown += connection
            self.lines.append(Line(fee.rule, fee.source, self._money(connection), None, None, None, None, fee.band))
        price = shown if route.round_to == 1 else self._rounded(exact, denominator, shown)
        if price < minimum and exact:
            price += self._line(f"{rate.rule}/minimum", rate.source, minimum - price)
        return price, connection

    def _discount(self, discount: Discount, base: int) -> int:
        if discount.above:
            base -= self._take(discount.above, base, self._left(discount.above))
        amount = half_up(base * discount.share[0], discount.share[1])
        if discount.cap:
            within_cap = self._take(discount.cap, amount, self._left(discount.cap))
            amount = amount if discount.beyond_cap else within_cap
        if amount:
            self.lines.append(Line(discount.rule, discount.source, self._money(-amount), percent=discount.text))
        return amount

    def _credit(self, credit: Meter, charge: int) -> int:
        paid = self._take(credit, charge, self._left(credit))
        if paid:
            self._line(credit.rule, credit.source, -paid)
        return paid

    def _surcharge(self, surcharge: Price, billed: int) -> int:
        route = self._route
        units = -(-billed // route.per)
        amount = half_up(units * surcharge.rate, RATE_SCALE)
        self.lines.append(
            Line(surcharge.rule, surcharge.source, self._money(amount), units, route.unit, rate=surcharge.text)
        )
        return self._rounded(units * surcharge.rate, RATE_SCALE, amount)

    def _rounded(self, exact: int, denominator: int, shown: int) -> int:
        """For a plan that bills in coarser steps than the currency has."""
        step, plan = self._route.round_to, self._terms.tariff.plan
        amount = half_up(exact, denominator * step) * step
        if amount != shown:
            self._line(f"{plan.id}/rounding", plan.spec.source, amount - shown)
        return amount

    def _left(self, meter: Meter) -> int:
        left = self._terms.limit(meter) - self._used.get(meter.counter, 0)
        return left if left > 0 else 0

    def _take(self, meter: Meter, wanted: int, left: int) -> int:
        if not (wanted and left):
            return 0
        if wanted >= left:
            wanted = left
            self._counters.turning_point = self._event.time
        used = self._counters.used[self._event.month] = self._used
        used[meter.counter] = used.get(meter.counter, 0) + wanted
        return wanted

    def _alert(self, meter: Meter, left: int, taken: int) -> None:
        after = self._used[meter.counter]
        limit = after - taken + left
        percent = threshold_crossed(after - taken, after, limit)
        if percent and self._terms.snapshot.alerts:
            event = self._event
            subject = f"{meter.counter}:{event.month}"
            self._notices.append(Notice("threshold", event.id, event.time, meter.name, subject, percent))

    def _unit(self, quantity: int, other: int = 0) -> tuple[int, str]:
        """The size and name of the unit in which quantities are shown: the priced one, if they are whole ones."""
        route = self._route
        if quantity % route.per or other % route.per:
            return 1, "second" if route.timed else "byte"
        return route.per, route.unit

    def _line(self, rule: str, source: str, amount: int) -> int:
        self.lines.append(Line(rule, source, self._money(amount)))
        return amount


def _is_due(fee: ConnectionFee, stretches: dict[Price, int], free: int) -> bool:
    """`free` units came from allowances, and before the `stretches`."""
    began_free = free > 0
    for rate in stretches:
        if not rate.free:
            return not began_free or fee.due != "first-unit-priced"
        began_free = True
    return fee.due == "always"
