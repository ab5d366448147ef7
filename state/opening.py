"""Whether an installation has a history, and whether a command has been given the right one."""

import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from typing import Any

from state import keys
from state.errors import HistoryUnreachable, history_needed
from state.postgres import PostgresHistory

logger = logging.getLogger(__name__)

FIRST_LOOK_SECONDS = 3


async def uses_history(client: Any, prefix: str, partitions: int) -> bool:
    heads = (keys.partition_base(prefix, partition) + keys.HEAD for partition in range(partitions))
    return any([await client.hget(head, "history") for head in heads])


async def open_for_worker(history: PostgresHistory | None, *, in_use: bool) -> None:
    """It has to answer only the first time: later, a worker starts and rates while it is away."""
    if history is None and in_use:
        raise history_needed()
    if history and not in_use:
        await history.open(create=True)
    elif history:
        try:
            await history.open(create=False, seconds=FIRST_LOOK_SECONDS)
        except HistoryUnreachable as error:
            logger.warning("starting without PostgreSQL", extra={"cause": str(error)})


@asynccontextmanager
async def for_reading(client: Any, prefix: str, url: str | None) -> AsyncIterator[PostgresHistory | None]:
    """A wrong database is refused at once. One that is away fails only what needs it."""

    async def log_id() -> str:
        found: bytes | None = await client.hget(keys.partition_base(prefix, 0) + keys.HEAD, "log")
        return (found or b"").decode()

    if url is None:
        yield None
        return
    history = PostgresHistory(url, prefix, log_id)
    try:
        if await uses_history(client, prefix, 1):
            with suppress(HistoryUnreachable):
                await history.open(create=False, seconds=FIRST_LOOK_SECONDS)
        yield history
    finally:
        history.close()
