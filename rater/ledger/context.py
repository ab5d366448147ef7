"""What a ledger is told besides its messages."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from rater.catalog import Catalog
from rater.engine.codec import Codec, codec_for

# By an earlier catalog's version: from when each product may be rated differently now. See `first_differences`.
Differences = Mapping[str, Mapping[str, int]]


@dataclass(frozen=True)
class Context:
    """How a partition stands at one offset of the log. A ledger reads it and never changes it."""

    catalog: Catalog
    open_months: int = 1_000_000  # so a private copy, which is given none, seals nothing
    legacy: bool = False  # the rules from before format 3 are still in force
    differences: Differences = field(default_factory=dict)
    # The log's clock. A worker writes one tick a day, so no producer's timestamp can expire or seal anything.
    day: int = 0  # how many ticks there have been
    now: int = 0  # the time of the last
    # Months, all 0 until the first bill run.
    first_closed: int = 0
    first_adjustable: int = 0  # the first whose invoices are still kept
    last_closed: int = 0  # the last whose bill run has finished

    @property
    def codec(self) -> Codec:
        return codec_for(self.catalog, self.legacy)
