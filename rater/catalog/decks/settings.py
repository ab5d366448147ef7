from typing import Literal

from msgspec import field

from rater.catalog.schema import Section

DeckColumn = Literal[
    "prefix", "country_code", "area_code", "destination", "price", "connection",
    "increments", "first", "then", "from", "until", "status", "origin",
]  # fmt: skip


class DeckFormat(Section, kw_only=True):
    """How to read a file in decks/, where the file itself does not tell. An empty heading leaves a column unread."""

    file: str | None = None
    sheet: str | None = None
    columns: dict[DeckColumn, str] = field(default_factory=dict)
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal_mark: Literal["comma", "point"] | None = None
    time_zone: str | None = None
    encoding: str | None = None
