"""Whether a new catalog can take over the accounts that are stored."""

from rater.catalog import Catalog
from rater.ledger.catalogs import products_held
from rater.model.errors import TarifaError
from state.reader import Reader


def require_compatible(running: Catalog, new: Catalog) -> None:
    """Stored amounts, months and numbers are in the terms of the catalog that wrote them."""

    def terms(catalog: Catalog) -> dict[str, object]:
        operator = catalog.document.operator
        return {"currency": operator.currency, "decimals": operator.decimals, "time zone": operator.time_zone}

    for name, value in terms(new).items():
        if value != terms(running)[name]:
            raise TarifaError(
                f"This catalog's {name} is {value}, and the accounts are kept in {terms(running)[name]}. "
                "Check --catalog, or use another --prefix."
            )


async def require_still_offered(reader: Reader, running: Catalog, new: Catalog) -> None:
    """Without its plan an account would have no invoice. The accounts are read only if some product is gone."""
    if dropped := withdrawn(running, new):
        async for ledger in reader.stored_ledgers([number async for number in reader.numbers()]):
            if lost := dropped & products_held(ledger):
                raise TarifaError(
                    f"This catalog drops {min(lost)}, which the account {ledger.number} holds in a month that is not "
                    "sealed. Keep it in the catalog until that month is sealed. If this is a mistake, check --catalog."
                )


def withdrawn(running: Catalog, new: Catalog) -> set[str]:
    return _products(running) - _products(new)


def _products(catalog: Catalog) -> set[str]:
    return {*catalog.plans, *catalog.options, *catalog.document.purchases}
