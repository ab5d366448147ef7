import logging
import os
import sys
from functools import partial
from pathlib import Path
from typing import Any

import click
import uvloop

from rater.catalog import load_catalog
from rater.model.errors import TarifaError
from state.history import secrets_in
from streams import logs
from streams.releases import DEFAULT_OPEN_MONTHS
from streams.topics import DEFAULT_PARTITIONS
from streams.worker import Settings, run_worker
from tarifa.commands.common import catalog_option
from tarifa.commands.servers import history_option, http_option, kafka_options, option, prefix_option, redis_option
from tarifa.web.server import serving


@click.command("worker")
@kafka_options
@redis_option
@history_option
@prefix_option
@http_option("127.0.0.1:6066")
@catalog_option
@option("--token", metavar="TEXT", help="What the account routes and the page require. Prefer the variable.")
@option(
    "--partitions", default=DEFAULT_PARTITIONS, type=click.IntRange(1, 1000), help="For topics that it has to create."
)
@option(
    "--open-months", default=DEFAULT_OPEN_MONTHS, type=click.IntRange(1, 120), help="How many months stay unsealed."
)
@option("--cached-accounts", default=120_000, type=click.IntRange(1), help="How many accounts to hold in memory.")
@option(
    "--session-seconds", default=10, type=click.IntRange(1, 80), help="How long a silent worker keeps its partitions."
)
def command(catalog_dir: Path | None, http: tuple[str, int], token: str | None, **options: Any) -> None:
    """Rate the events on Kafka until stopped."""
    settings, catalog = Settings(**options), load_catalog(catalog_dir)
    logs.configure([token, settings.kafka.password, *secrets_in(settings.history_url)])
    status = 0
    try:
        uvloop.new_event_loop().run_until_complete(run_worker(settings, catalog, partial(serving, http, token)))
    except TarifaError as error:
        click.echo(f"Error: {error}", err=True)
        status = 2
    except Exception:
        logging.getLogger("tarifa").critical("crashed", exc_info=True)
        status = 2
    # With Kafka away, Faust's consumer thread never ends; and freeing every cached account takes seconds.
    sys.stderr.flush()
    os._exit(status)
