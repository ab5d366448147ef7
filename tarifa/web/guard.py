"""What a request about an account must pass before it may read: the access check, and its turn."""

import asyncio
from collections.abc import AsyncIterator, Collection
from contextlib import asynccontextmanager

from aiohttp import web

from rater.model.errors import TarifaError, quoted
from state.reader import Reader
from tarifa.web.access import Access
from tarifa.web.problems import Refusal

# Requests share the worker's memory and its connections to Redis with the rating, which comes first.
AT_ONCE = 4
PATIENCE_SECONDS = 10


class RequestGuard:
    def __init__(self, access: Access, reader: Reader) -> None:
        self.access = access
        self._reader = reader
        self._turns = asyncio.Semaphore(AT_ONCE)

    @asynccontextmanager
    async def turn(self) -> AsyncIterator[Reader]:
        try:
            async with asyncio.timeout(PATIENCE_SECONDS), self._turns:
                yield self._reader
        except TimeoutError:
            raise TarifaError("Redis is slow, or this server has too many requests. Try again shortly.") from None


def query_of(request: web.Request, known: Collection[str]) -> dict[str, str]:
    """A misspelt `month` must not quietly get another month's figures."""
    for name in request.query:
        if name not in known:
            takes = ", ".join(known) or "none"
            raise Refusal("bad_parameter", f"There is no parameter {quoted(name)}. This route takes {takes}.")
        if len(request.query.getall(name)) > 1:
            raise Refusal("bad_parameter", f"`{name}` is given more than once.")
    return dict(request.query)
