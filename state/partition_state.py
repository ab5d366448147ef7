"""What a partition keeps beside its accounts. Field order is part of the stored format."""

from dataclasses import replace

import msgspec
from msgspec import Struct

from rater.ledger.context import Context
from rater.ledger.outputs import Outputs
from rater.ledger.retention import INVOICE_DAYS
from rater.model.money import Currency


class RunTotals(Struct, array_like=True):
    """One partition's share of a bill run, so far. Money is in minor units."""

    month: int
    day: int  # on which it began, by the log's clock
    finished: bool = False
    accounts: int = 0
    invoices: int = 0
    unsettled: int = 0
    rated: int = 0
    total: int = 0
    adjustments: int = 0

    def add(self, outputs: Outputs, currency: Currency) -> None:
        self.accounts += outputs.accounts_billed
        self.invoices += len(outputs.issued)
        self.unsettled += len(outputs.unsettled)
        self.rated += outputs.events_billed
        for invoice in outputs.issued:
            self.total += currency.parse(invoice.total)
            self.adjustments += sum(currency.parse(line.amount) for line in invoice.lines if line.kind == "adjustment")


class PartitionState(Struct, array_like=True):
    day: int = 0  # how many ticks of the log's clock there have been
    now: int = 0  # the time of the last
    sweeps: int = 0  # under way
    accounts_behind: bool = False  # some may still be under an earlier catalog
    first_closed: int = 0
    runs: list[RunTotals] = []  # in order: the last, and those whose invoices are still kept

    def run_of(self, month: int) -> RunTotals | None:
        return next((run for run in self.runs if run.month == month), None)

    def last_closed(self) -> int:
        """The last month whose bill run has finished here, or 0."""
        return next((run.month for run in reversed(self.runs) if run.finished), 0)

    def drop_old_runs(self) -> None:
        self.runs = [run for run in self.runs[:-2] if self.day - run.day <= INVOICE_DAYS] + self.runs[-2:]

    def applied_to(self, context: Context) -> Context:
        return replace(
            context,
            day=self.day,
            now=self.now,
            first_closed=self.first_closed,
            first_adjustable=self.runs[0].month if self.runs else 0,
            last_closed=self.last_closed(),
        )


_decode = msgspec.msgpack.Decoder(PartitionState).decode


def decode_partition_state(stored: bytes | None) -> PartitionState:
    return _decode(stored) if stored else PartitionState()
