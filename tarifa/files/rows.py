"""What a reader is told, and what it hands back."""

from dataclasses import dataclass
from zoneinfo import ZoneInfo

from rater.engine.codec import Codec
from rater.model.errors import Rejection
from rater.model.names import is_name
from rater.model.records import Rejected
from rater.tables import TableRow, tidy

LABEL = "label."  # in front of a label's name, in --column or a heading
DEFAULT_EXTENSION_DIGITS = 4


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
    numbers: str | None = None
    dial_prefixes: tuple[str, ...] = ()
    extension_digits: int | None = None
    only: tuple[tuple[str, str], ...] = ()  # a heading, and a value that it may have
    names: bool = False

    @property
    def own_number(self) -> str | None:
        return None if self.subscriber is None or is_name(self.subscriber) else self.subscriber

    def is_extension(self, text: str) -> bool:
        return text.isdecimal() and len(text) <= (self.extension_digits or DEFAULT_EXTENSION_DIGITS)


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


def cell_at(row: TableRow, column: int | None) -> str:
    return tidy(row.cells[column]) if column is not None and column < len(row.cells) else ""
