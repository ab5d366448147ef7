"""`tarifa redeliver`: dead letters to the webhook, once more."""

import asyncio
from collections import Counter

import click

from streams import logs
from streams.kafka import KafkaSettings, Topics
from streams.notifier.dead_letters import DeadLetters, Outcome
from streams.notifier.webhook import Webhook
from tarifa.commands.servers import kafka_options, prefix_option
from tarifa.commands.webhooks import webhook_options


@click.command("redeliver")
@webhook_options
@kafka_options
@prefix_option
def command(url: str, secrets: list[str], name: str, kafka: KafkaSettings, prefix: str) -> None:
    """Offer the notifier's dead letters to the webhook again.

    Those that it refuses again are kept for the next time, and the exit status is then 1.
    """

    async def run() -> Counter[Outcome]:
        async with Webhook(url, *secrets) as webhook, DeadLetters(kafka, Topics(prefix), name) as letters:
            return await letters.redeliver(webhook)

    logs.configure(secrets=[*secrets, kafka.password])
    outcomes = asyncio.run(run())
    click.echo(
        f"{outcomes['delivered']} delivered, {outcomes['refused']} refused again, {outcomes['unreadable']} unreadable"
    )
    if outcomes["refused"]:
        raise SystemExit(1)
