"""What the notifier needs to know about a notification."""

from typing import Annotated, get_args

import msgspec

from rater.model.records import NotificationKind

KINDS: tuple[str, ...] = get_args(NotificationKind)


class Envelope(msgspec.Struct, frozen=True):
    """The rest of the body is not read: it travels byte for byte, new fields included."""

    id: Annotated[str, msgspec.Meta(min_length=1)]
    kind: str
    account: str


def read_envelope(body: bytes | None) -> Envelope | None:
    """None if the message is no notification."""
    try:
        return msgspec.json.decode(body or b"", type=Envelope)
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError):
        return None
