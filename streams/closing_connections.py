"""Makes aiokafka close a connection promptly. Like faust_internals.py, this leans on the pinned version.

Closing a TLS connection waits 30 s for the other side's goodbye, which a broker sometimes never says. Every
client waits for that when it stops, so a takeover, which reads the catalogs with a new client, could take minutes.
"""

from typing import Any

from aiokafka.conn import AIOKafkaConnection

GOODBYE_SECONDS = 0.25

_close = AIOKafkaConnection.close


def close_promptly() -> None:
    AIOKafkaConnection.close = _close_or_cut


def _close_or_cut(connection: Any, *arguments: Any, **options: Any) -> Any:
    writer = connection._writer
    closed = _close(connection, *arguments, **options)
    if writer is not None and not connection._loop.is_closed():
        cut = connection._loop.call_later(GOODBYE_SECONDS, writer.transport.abort)
        closed.add_done_callback(lambda _: cut.cancel())
    return closed
