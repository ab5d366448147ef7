"""A month's charges, summed as its invoice needs them. The keys are part of the stored format."""

from collections.abc import Iterable

from rater.catalog import Catalog
from rater.engine.charge import Charge
from rater.model.events import Chargeable, Order

ORDER = "order:"

# How many events were rated, and their charges, by type of usage or by product ordered.
Spend = dict[str, tuple[int, int]]


def add_to_spend(spend: Spend, catalog: Catalog, event: Chargeable, charge: Charge) -> None:
    what = ORDER + event.product if type(event) is Order else event.type
    count, total = spend.get(what) or (0, 0)
    spend[what] = count + 1, total + charge.amount


def spend_of(catalog: Catalog, charges: Iterable[tuple[Chargeable, Charge]]) -> Spend:
    spend: Spend = {}
    for event, charge in charges:
        add_to_spend(spend, catalog, event, charge)
    return spend
