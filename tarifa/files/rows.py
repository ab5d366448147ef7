"""What a reader is told, and what it hands back."""

from dataclasses import dataclass
from zoneinfo import ZoneInfo

from rater.engine.codec import Codec
from rater.model.errors import Rejection
from rater.model.records import Rejected


@dataclass(frozen=True)
class ReadOptions:
    """What a table cannot say about itself. None of it touches JSON."""

    columns: tuple[tuple[str, str], ...] = ()  # a field and its heading; with no heading, the field is not read
    timezone: ZoneInfo | None = None
    subscriber: str | None = None
    type: str | None = None
    date_order: str | None = None
    durations: str | None = None
    decimal_mark: str | None = None
    encoding: str | None = None


@dataclass(frozen=True)
class Skipped:
    """A row that is rightly not an event."""

    line: int
    why: str


@dataclass(frozen=True)
class Unreadable:
    """A row that should be an event, and why it is not."""

    line: int
    payload: bytes
    message: str

    def rejected(self, codec: Codec, file: str) -> Rejected:
        return codec.rejected(Rejection("malformed", self.message), self.payload, (file, self.line))


# An event is a plain tuple of its line and its JSON, because there are millions.
Row = tuple[int, bytes] | Skipped | Unreadable


class NoEvent(Exception):
    """A row is rightly not an event. The message is a word or two for the summary."""
