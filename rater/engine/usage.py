"""Rating a call, a message or data: find its route, then refuse it, waive it, meter it or price it."""

from rater.catalog.rules import listed
from rater.engine.charge import Charge
from rater.engine.counters import Counters, Notice
from rater.engine.data import draw_on_pass, draw_on_pool
from rater.engine.pricing import Pricing
from rater.engine.route import Route
from rater.engine.spend_limit import count_charge
from rater.engine.tariff import RouteKey
from rater.engine.timeline import Terms
from rater.model.errors import Rejection
from rater.model.events import Usage
from rater.model.numbering import NOWHERE
from rater.model.records import Line


def rate_usage(event: Usage, terms: Terms, counters: Counters, notices: list[Notice], further_line: bool) -> Charge:
    """Raises a `Rejection`, with no counter moved, if the event cannot be rated."""
    tariff, usage = terms.tariff, event.type
    key = _addressed(event, terms, further_line) if event.to else (usage, NOWHERE, None, event.detail, further_line)
    route = tariff.routes.get(key) or tariff.compile_route(key)
    if not event.quantity and usage == "call":
        line = Line(f"{tariff.plan.id}/unanswered", tariff.plan.spec.source, tariff.catalog.currency.zero)
    elif route.refusal:
        raise Rejection(*route.refusal)
    elif route.waiver:
        line = Line(*route.waiver, tariff.catalog.currency.zero)
    elif usage == "data" and counters.roaming_pass and (on_pass := _on_pass(event, route, terms, counters, notices)):
        line = on_pass
    elif usage == "data" and (pool := terms.pool) and route.as_at_home:
        left = draw_on_pool(event, pool, terms, counters, notices)
        line = Line(pool.name, pool.source, tariff.catalog.currency.zero, event.quantity, "byte", left)
    else:
        pricing = Pricing(event, route, terms, counters, notices)
        if amount := pricing.charge():
            count_charge(event, amount, terms, counters, notices)
        return Charge(amount, tariff.plan.id, pricing.lines, route.destination)
    return Charge(0, tariff.plan.id, [line], route.destination)


def _addressed(event: Usage, terms: Terms, further_line: bool) -> RouteKey:
    numbering, chosen = terms.tariff.catalog.numbering, None
    caller = numbering.range_of(event.subscriber) if further_line else terms.line
    destination = numbering.classify(event.to, caller, event.time)
    if terms.chosen:
        chosen = terms.chosen.get(event.to)
        if by_country := terms.chosen.get(destination.country or ""):
            chosen = by_country.union(chosen or ())
    return event.type, destination, chosen, event.detail, further_line


def _on_pass(event: Usage, route: Route, terms: Terms, counters: Counters, notices: list[Notice]) -> Line | None:
    current, purchases = counters.roaming_pass, terms.tariff.catalog.document.purchases
    if current and event.time < current.until and current.product in purchases:
        purchase = purchases[current.product]
        if (spec := purchase.pass_) and not route.places.isdisjoint(listed(spec.roaming)):
            units, left = draw_on_pass(event, current, spec, terms.snapshot, counters, notices)
            return Line(
                f"{current.product}/data",
                purchase.source,
                terms.tariff.catalog.currency.zero,
                units,
                f"{spec.step_kb} kB",
                left,
            )
    return None
