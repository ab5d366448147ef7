"""`--plan`: whoever has usage and no account is on one plan, for all time."""

from collections.abc import Iterator
from datetime import date

from rater.catalog import Catalog
from rater.catalog.mistakes import unknown
from rater.engine.account import Account
from rater.engine.counters import Counters
from rater.engine.sorted_run import Placed, Received, SortedRun
from rater.engine.validation import validation_error
from rater.model.errors import Rejection, TarifaError
from rater.model.events import Snapshot
from tarifa.tariffs.trial import on_any_term

_BEFORE_ANY_EVENT = date(1971, 1, 1)


def check_plan(catalog: Catalog, plan: str) -> None:
    if plan not in catalog.plans:
        raise TarifaError(f"--plan: {unknown('plan', plan, catalog.plans)}")


class DefaultPlanRun(SortedRun):
    """A number that any snapshot names is left alone, even at times when the snapshot does not hold or is invalid."""

    def __init__(self, catalog: Catalog, now: int, plan: str) -> None:
        super().__init__(catalog, now)
        self._plan = plan

    def accounts(self) -> Iterator[tuple[Account, list[Received], list[Placed]]]:
        accounts = list(super().accounts())
        snapshots = (s for account, _, invalid in accounts for s in (*account.snapshots, *(e for e, _ in invalid)))
        known = {number for s in snapshots if isinstance(s, Snapshot) for number in (s.subscriber, *s.lines)}
        for account, events, invalid in accounts:
            yield (account, events, invalid) if account.number in known else self._on_plan(account, events)

    def _on_plan(self, account: Account, events: list[Received]) -> tuple[Account, list[Received], list[Placed]]:
        catalog = self._catalog
        start = catalog.calendar.start_of(_BEFORE_ANY_EVENT)
        wanted = Snapshot("--plan", account.number, start, catalog.calendar.month_of(start), self._plan)
        if snapshot := on_any_term(catalog, wanted):
            return Account(catalog, account.number, [snapshot], Counters({})), events, []
        rejection = Rejection("unknown_subscriber", _cannot_hold(catalog, wanted))
        return account, [], [(received[0], self._rejected(rejection, received)) for received in events]


def _cannot_hold(catalog: Catalog, snapshot: Snapshot) -> str:
    error = validation_error(catalog, snapshot)
    fault = error.message.removeprefix("Invalid snapshot: ").partition(". The one before")[0] if error else ""
    return f"The subscriber has no account, and cannot be on --plan: {fault}. Give it an account."
