import click
import uvloop

from state.history import secrets_in
from streams import logs
from streams.stopping import stop_request
from tarifa.commands.servers import (
    history_option,
    http_option,
    option,
    prefix_option,
    redis_option,
    unused_kafka_option,
)
from tarifa.live.ledgers import reading
from tarifa.web.standalone import ApiServer


@click.command("api")
@redis_option
@history_option
@prefix_option
@unused_kafka_option
@http_option("127.0.0.1:6068")
@option("--token", metavar="TEXT", help="What the account routes and the page require. Prefer the variable.")
def command(redis_url: str, history_url: str | None, prefix: str, http: tuple[str, int], token: str | None) -> None:
    """Serve the API and the account page until stopped, and rate nothing."""
    logs.configure([token, *secrets_in(history_url)])
    uvloop.run(_serve(redis_url, history_url, prefix, http, token))


async def _serve(
    redis_url: str, history_url: str | None, prefix: str, http: tuple[str, int], token: str | None
) -> None:
    stopping = stop_request()
    # It may start before any worker has. The reader takes the real count from Redis with each inquiry.
    async with reading(redis_url, prefix, partitions=1, history_url=history_url) as reader:
        await ApiServer(reader).run(http, token, stopping)
