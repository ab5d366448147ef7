"""What each record of the log is to the partition that reads it."""

from collections.abc import Sequence
from typing import Protocol

import msgspec
from msgspec import Struct

from rater.engine.codec import Codec, malformed
from rater.model.errors import Rejection
from rater.model.events import Event
from state.accounts import Accounts
from state.cached import Cached
from state.placement import partition_of
from streams.internal import INTERNAL, ORIGIN, Internal, Sweep, ToPartition, decode_internal, parse_origin

_NO_TIMESTAMP_MS = 10**15 - 1  # a record without one cannot be judged to be from the future


class LogRecord(Protocol):
    offset: int
    timestamp: int | None
    value: bytes | None
    headers: Sequence[tuple[str, bytes | None]]


class Arrived(Struct, gc=False):
    """An event, with where and when it first arrived."""

    event: Event
    account: Cached | None  # None if its number lives in another partition
    payload: bytes
    partition: int
    offset: int
    received_ms: int


class Bad(Struct, gc=False):
    rejection: Rejection
    payload: bytes
    origin: tuple[int, int]
    received_ms: int


Arrival = Arrived | Bad | Internal | None


class Router:
    """Decodes records, and has `accounts` note which must be loaded for them."""

    def __init__(self, prefix: str, partition: int, partitions: int, accounts: Accounts, codec: Codec) -> None:
        self._prefix = prefix.encode()
        self._partition = partition
        self._partitions = partitions
        self._accounts = accounts
        self._codec = codec

    def read(self, records: Sequence[LogRecord]) -> list[Arrival]:
        """A message to the partition is a batch of its own: it reads committed state, and may change the catalog.

        The next step of a sweep does neither, and so may be the last of a batch. Its end may not: once Redis says
        that a bill run has finished, the invoices must have been published.
        """
        arrivals: list[Arrival] = []
        decode, cached = self._codec.decode, self._accounts.cached
        for record in records:
            partition, offset, received_ms = self._partition, record.offset, record.timestamp or _NO_TIMESTAMP_MS
            payload = record.value or b""
            if record.headers:
                headers = dict(record.headers)
                if INTERNAL in headers:
                    message = self._internal(payload, headers[INTERNAL], offset, received_ms)
                    if isinstance(message, ToPartition):
                        goes_on = type(message) is Sweep and message.after and not message.finished
                        return [*arrivals, message] if goes_on or not arrivals else arrivals
                    arrivals.append(message)
                    continue
                partition, offset, received_ms = parse_origin(headers.get(ORIGIN)) or (partition, offset, received_ms)
            try:
                event = decode(payload, received_ms * 1000)
            except Rejection as rejection:
                arrivals.append(Bad(rejection.with_traceback(None), payload, (partition, offset), received_ms))
            else:
                account = cached.get(event.subscriber) or self._uncached(event.subscriber)
                arrivals.append(Arrived(event, account, payload, partition, offset, received_ms))
        return arrivals

    def _internal(self, payload: bytes, installation: bytes | None, offset: int, received_ms: int) -> Arrival:
        if installation != self._prefix:
            return None
        try:
            message = decode_internal(payload)
        except (msgspec.DecodeError, RecursionError, UnicodeError):
            rejection = malformed(f"The header {INTERNAL} is Tarifa's own")
            return Bad(rejection, payload, (self._partition, offset), received_ms)
        if isinstance(message, ToPartition) or message.to in self._accounts.cached or self._uncached(message.to):
            return message
        return None

    def _uncached(self, number: str) -> Cached | None:
        lives_here = partition_of(number.encode(), self._partitions) == self._partition
        return self._accounts.want(number) if lives_here else None
