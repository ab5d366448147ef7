"""The routes put together, and the server that offers them in a worker and in `tarifa api`."""

import logging
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

from aiohttp import web
from aiohttp.typedefs import Middleware
from prometheus_client import CollectorRegistry
from prometheus_client.aiohttp import make_aiohttp_handler

from rater.model.errors import TarifaError
from rater.model.wire import MAX_EVENT_BYTES
from state.reader import Reader
from streams.logs import without_subscribers
from tarifa.web import openapi
from tarifa.web.access import CLOSED, Access
from tarifa.web.api import api_routes
from tarifa.web.guard import RequestGuard
from tarifa.web.page import page_route
from tarifa.web.problems import as_problems

logger = logging.getLogger(__name__)

_PRIVATE = {"Cache-Control": "no-store", "Referrer-Policy": "no-referrer", "X-Content-Type-Options": "nosniff"}


@asynccontextmanager
async def serving(
    address: tuple[str, int],
    token: str | None,
    registry: CollectorRegistry,
    not_ready_reason: Callable[[], str | None],
    reader: Reader,
    *outermost: Middleware,
) -> AsyncIterator[None]:
    """`not_ready_reason` says why the process cannot do its work, if it cannot."""
    app = application(Access.of(address[0], token), registry, not_ready_reason, reader)
    app.middlewares[:0] = outermost
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=1)
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, *address).start()
        except OSError as error:
            raise TarifaError(
                f"Cannot listen on {address[0]}:{address[1]} ({error.strerror}). Choose another --http."
            ) from None
        yield
    finally:
        await runner.cleanup()


def application(
    access: Access, registry: CollectorRegistry, not_ready_reason: Callable[[], str | None], reader: Reader
) -> web.Application:
    if access.closed:
        logger.warning(CLOSED)
    guard = RequestGuard(access, reader)
    app = web.Application(middlewares=[as_problems], client_max_size=MAX_EVENT_BYTES)
    app.add_routes([*_open_routes(registry, not_ready_reason), *api_routes(guard), page_route(guard)])
    app.on_response_prepare.append(_keep_private)
    return app


def _open_routes(registry: CollectorRegistry, not_ready_reason: Callable[[], str | None]) -> list[web.RouteDef]:
    """These say nothing of any account, and need no token."""
    description = openapi.document()

    async def describe(_: web.Request) -> web.Response:
        return web.json_response(description)

    async def healthz(_: web.Request) -> web.Response:
        return web.json_response({"status": "ok"})

    async def readyz(_: web.Request) -> web.Response:
        if why := not_ready_reason():  # this route needs no token
            return web.json_response({"status": "not ready", "reason": without_subscribers(why)}, status=503)
        return web.json_response({"status": "ready"})

    return [
        web.get("/metrics", make_aiohttp_handler(registry)),
        web.get("/healthz", healthz),
        web.get("/readyz", readyz),
        web.get("/openapi.json", describe),
    ]


async def _keep_private(_: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_PRIVATE)
