"""The notifier's metrics, and the HTTP server that offers them."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from itertools import product

from aiohttp import web
from prometheus_client import Counter, Gauge, Histogram
from prometheus_client.aiohttp import make_aiohttp_handler

from rater.model.errors import TarifaError
from streams.notifier.envelope import KINDS

SECONDS = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10)

NOTIFICATIONS = Counter("tarifa_notifier_notifications", "Notifications settled.", ["kind", "outcome"])
REQUESTS = Counter("tarifa_notifier_requests", "Requests to the webhook, retries included.", ["result"])
REQUEST_SECONDS = Histogram("tarifa_notifier_request_seconds", "How long a request took.", buckets=SECONDS)
LATENCY_SECONDS = Histogram(
    "tarifa_notifier_latency_seconds",
    "From a notification's Kafka timestamp to its delivery.",
    buckets=(*SECONDS, 30, 60, 300, 900, 3600),
)
PENDING = Gauge("tarifa_notifier_pending", "Notifications read but not yet settled.")
OLDEST_PENDING_SECONDS = Gauge("tarifa_notifier_oldest_pending_seconds", "The age of the oldest of those.")

# Prometheus sees no increase in a series that first appears at 1, and would miss the first dead letter.
for labels in product((*KINDS, "unknown"), ("delivered", "dead_lettered", "filtered")):
    NOTIFICATIONS.labels(*labels)
for result in ("2xx", "3xx", "4xx", "5xx", "no_answer"):
    REQUESTS.labels(result)


def count_settled(kind: str | None, outcome: str) -> None:
    NOTIFICATIONS.labels(kind if kind in KINDS else "unknown", outcome).inc()


@asynccontextmanager
async def serving(host: str, port: int) -> AsyncIterator[None]:
    """Serve /metrics and /healthz."""
    app = web.Application()
    app.add_routes([web.get("/metrics", make_aiohttp_handler()), web.get("/healthz", _alive)])
    runner = web.AppRunner(app)
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, host, port).start()
        except OSError as error:
            raise TarifaError(f"Cannot serve HTTP on {host}:{port} ({error}). Check --http.") from None
        yield
    finally:
        await runner.cleanup()


async def _alive(_: web.Request) -> web.Response:
    return web.Response(text="ok\n")
