"""What a ledger is told besides its messages."""

from dataclasses import dataclass

from rater.catalog import Catalog
from rater.engine.codec import Codec, codec_for


@dataclass(frozen=True)
class Context:
    """The settings in force at one offset of the log. A ledger reads them and never changes them."""

    catalog: Catalog
    open_months: int = 0

    @property
    def codec(self) -> Codec:
        return codec_for(self.catalog)
