"""`tarifa notifier`: notifications to a webhook."""

import asyncio
import signal
from collections.abc import Collection
from contextlib import suppress

import click

from streams import logs
from streams.kafka import KafkaSettings, Topics
from streams.notifier import metrics
from streams.notifier.envelope import KINDS
from streams.notifier.service import notify
from streams.notifier.webhook import Webhook
from tarifa.commands.servers import http_option, kafka_options, option, prefix_option
from tarifa.commands.webhooks import webhook_options


@click.command("notifier")
@webhook_options
@option("--kind", "kinds", multiple=True, type=click.Choice(KINDS), help="Deliver only this kind. Repeatable.")
@kafka_options
@prefix_option
@http_option("127.0.0.1:6067")
def command(
    url: str,
    secrets: list[str],
    name: str,
    kinds: Collection[str],
    kafka: KafkaSettings,
    prefix: str,
    http: tuple[str, int],
) -> None:
    """Deliver notifications to a webhook until stopped."""

    async def run() -> None:
        async with metrics.serving(*http), Webhook(url, *secrets) as webhook:
            notifying = asyncio.create_task(notify(kafka, Topics(prefix), name, webhook, kinds))
            for number in (signal.SIGINT, signal.SIGTERM):
                asyncio.get_running_loop().add_signal_handler(number, notifying.cancel)
            with suppress(asyncio.CancelledError):
                await notifying

    logs.configure(secrets=[*secrets, kafka.password])
    asyncio.run(run())
