"""Rating one set of events that holds all of its accounts' events."""

import time
from collections.abc import Iterable
from dataclasses import dataclass

from rater.catalog import Catalog
from rater.engine.sorted_run import SortedRun, Tally
from rater.model.events import position
from rater.model.invoices import Record
from rater.model.records import Origin
from tarifa.offline.default_plan import DefaultPlanRun


@dataclass(frozen=True)
class Job:
    """Records, or with `month` that month's invoices. `plan` is that of whoever has no account."""

    now: int
    month: int | None = None
    plan: str | None = None

    def run(
        self, catalog: Catalog, events: Iterable[tuple[bytes, Origin]], by_time: bool
    ) -> tuple[list[Record], Tally]:
        run = DefaultPlanRun(catalog, self.now, self.plan) if self.plan else SortedRun(catalog, self.now)
        records: list[Record] = [rejected for payload, origin in events if (rejected := run.add(payload, origin))]
        if self.month is not None:
            records += run.invoices(self.month)
        else:
            placed = sorted(run.records(), key=lambda pair: position(pair[0])) if by_time else run.records()
            records += [record for _, record in placed]
        return records, run.tally


def now() -> int:
    return time.time_ns() // 1000
