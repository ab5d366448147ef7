"""The options that `tarifa notifier` and `tarifa redeliver` share."""

from base64 import b64decode
from contextlib import suppress

import click
from yarl import URL

from tarifa.commands.servers import Command, option, plain_name

SHORTEST_SECRET_BYTES = 24


def _url(text: str) -> str:
    with suppress(ValueError):
        url = URL(text)
        if url.scheme in ("http", "https") and url.host:
            return text
    raise click.BadParameter("it must be an http:// or https:// URL.")


def _secret(text: str) -> str:
    encoded = text.removeprefix("whsec_").rstrip("=")
    with suppress(ValueError):
        if len(b64decode(encoded + "=" * (-len(encoded) % 4), validate=True)) >= SHORTEST_SECRET_BYTES:
            return text
    raise click.BadParameter(
        f"it must be whsec_ and at least {SHORTEST_SECRET_BYTES} bytes in base64. "
        'Make one with: echo "whsec_$(openssl rand -base64 32)"'
    )


def _secrets(_: click.Context, __: click.Parameter, values: tuple[str, ...]) -> list[str]:
    return [_secret(text) for value in values for text in value.split() or [value]]


def webhook_options(command: Command) -> Command:
    """Hands the command `url`, `secrets` and `name`."""
    url = option("--webhook", "url", required=True, type=_url, metavar="URL", help="Where to post.")
    secret = option(
        "--webhook-secret",
        "secrets",
        required=True,
        multiple=True,
        callback=_secrets,
        metavar="whsec_...",
        help="The signing secret, or two with a space between. Prefer the variable: ps shows flags.",
    )
    name = option(
        "--webhook-name",
        "name",
        default="default",
        type=plain_name,
        metavar="NAME",
        help="Tells several webhooks apart. Each name has its own offsets and dead letters.",
    )
    return url(secret(name(command)))
