"""The two ways to say no: to a whole command, and to one event."""

from typing import Literal

Reason = Literal[
    "malformed",
    "invalid_account",
    "unknown_subscriber",
    "no_price",
    "not_allowed",
    "conflicting_id",
    "future_time",
    "too_late",
]


class TarifaError(Exception):
    """Tarifa cannot go on. The message names the cause and the remedy."""


class Rejection(Exception):
    """One event is turned away and no counter has moved. The next event is rated as usual."""

    def __init__(self, reason: Reason, message: str) -> None:
        super().__init__(reason, message)
        self.reason = reason
        self.message = message


def quoted(text: str) -> str:
    """Input as a message may show it: short, with control characters spelled out."""
    return repr(text if len(text) <= 40 else f"{text[:40]}…")
