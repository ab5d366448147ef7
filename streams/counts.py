"""What a batch adds to the metrics. It is stored with the outbox, so whoever publishes the records can count them."""

from collections import Counter

import msgspec
from msgspec import Struct

from rater.ledger.outputs import Outputs, Revenue, Sale
from streams.outbox import OutputBatch

_NO_TOPIC = ""


class Counts(Struct, array_like=True):
    """Part of the stored format."""

    outcomes: dict[tuple[str, str], int]  # by type of event and what became of it
    sales: dict[Sale, Revenue]
    revisions: int
    rejections: dict[str, int]
    notifications: dict[str, int]
    allowances_used_up: dict[str, int]
    invoices: int
    unsettled: dict[str, int]

    @classmethod
    def of(cls, outputs: Outputs, outcomes: dict[tuple[str, str], int]) -> "Counts":
        return cls(
            outcomes,
            outputs.sales,
            outputs.revisions,
            Counter(rejected.reason for rejected in outputs.rejected),
            Counter(notification.kind for notification in outputs.notifications),
            Counter(notification.allowance for notification in outputs.notifications if notification.percent == 100),
            len(outputs.issued),
            Counter(unsettled.reason for unsettled in outputs.unsettled),
        )


def with_counts(output_batches: list[OutputBatch], counts: Counts) -> list[OutputBatch]:
    """For storing. An outbox with no records stays empty."""
    return output_batches and [*output_batches, OutputBatch(_NO_TOPIC, 0, values=[msgspec.msgpack.encode(counts)])]


def without_counts(stored: list[OutputBatch]) -> tuple[list[OutputBatch], Counts | None]:
    if stored and stored[-1].topic == _NO_TOPIC:
        return stored[:-1], msgspec.msgpack.decode(stored[-1].values[0], type=Counts)
    return stored, None
