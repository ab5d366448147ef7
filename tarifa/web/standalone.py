"""The API and the page in a process of their own, which reads accounts and knows nothing of Kafka."""

import asyncio
import logging
import time

from aiohttp import web
from aiohttp.typedefs import Handler
from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector, disable_created_metrics

from rater.model.errors import TarifaError
from state.connection import REDIS_ERRORS
from state.reader import Reader
from tarifa.web.server import serving

logger = logging.getLogger(__name__)

WATCH_SECONDS = 0.5


class ApiServer:
    def __init__(self, reader: Reader) -> None:
        self._reader = reader
        self._not_ready: str | None = "starting"
        disable_created_metrics()  # type: ignore[no-untyped-call]
        self._registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        self._requests = Counter("tarifa_api_requests", "Requests answered.", ["route", "status"], registry=registry)
        self._seconds = Histogram("tarifa_api_request_seconds", "Answering a request.", ["route"], registry=registry)
        ready = Gauge("tarifa_api_ready", "1 while the accounts can be read.", registry=registry)
        ready.set_function(lambda: self._not_ready is None)

    async def run(self, address: tuple[str, int], token: str | None, stopping: asyncio.Event) -> None:
        async with serving(address, token, self._registry, lambda: self._not_ready, self._reader, self._measured):
            logger.info("started")
            async with asyncio.TaskGroup() as tasks:
                watching = tasks.create_task(self._watch())
                await stopping.wait()
                watching.cancel()
        logger.info("stopped")

    async def _watch(self) -> None:
        while True:
            if (reason := await self._probe()) and reason != self._not_ready:
                logger.warning("not ready", extra={"reason": reason})
            self._not_ready = reason
            await asyncio.sleep(WATCH_SECONDS)

    async def _probe(self) -> str | None:
        """Why no account can be read, if none can. It also loads a new catalog before a request has to."""
        try:
            await self._reader.current_catalog()
        except TarifaError as error:
            return str(error)
        except REDIS_ERRORS:
            return "Redis does not answer"
        return None

    @web.middleware
    async def _measured(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        # The route's pattern, since a path holds a number.
        resource, started = request.match_info.route.resource, time.perf_counter()
        route = resource.canonical if resource else "unknown"
        response = await handler(request)
        self._requests.labels(route, response.status).inc()
        self._seconds.labels(route).observe(time.perf_counter() - started)
        return response
