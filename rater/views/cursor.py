"""A place in a month's events, as text for a URL.

It names an event's position and not its index, so a late or cancelled event shifts no page.
"""

from base64 import urlsafe_b64decode, urlsafe_b64encode
from typing import Annotated

import msgspec

from rater.views.inquiry import Unanswerable

Position = tuple[int, int, str, str]

_Instant = Annotated[int, msgspec.Meta(ge=0, lt=1 << 57)]  # within the years that a calendar can name
_decode = msgspec.msgpack.Decoder(tuple[_Instant, int, str, str]).decode


def cursor_at(position: Position) -> str:
    return urlsafe_b64encode(msgspec.msgpack.encode(position)).decode().rstrip("=")


def cursor_before(instant: int) -> str:
    return cursor_at((instant, -1, "", ""))


def parse_cursor(text: str) -> Position:
    try:
        position: Position = _decode(urlsafe_b64decode(f"{text}=="))
    except (ValueError, msgspec.DecodeError):
        raise Unanswerable("bad_parameter", "`after` is not a cursor. Give the `next` of the page before.") from None
    return position
