"""Who may see accounts. Call records are personal data, so in doubt the answer is no."""

import base64
import hmac
import re
from dataclasses import dataclass, field
from hashlib import sha256
from ipaddress import ip_address
from typing import Self

from aiohttp import web

from tarifa.web.problems import Refusal

CLOSED = (
    "The account routes and the page are closed: this server listens beyond loopback and has no token. "
    "Set TARIFA_TOKEN to open them."
)

_HOST_HEADER = re.compile(r"(?:\[([^\]]+)\]|([^:]+))(?::[0-9]+)?")


@dataclass(frozen=True)
class Access:
    token: str | None = field(repr=False)
    exposed: bool

    @classmethod
    def of(cls, listening_on: str, token: str | None) -> Self:
        # A token read from a file often ends in a newline, which no header could carry.
        return cls((token or "").strip() or None, not _is_loopback(listening_on))

    @property
    def closed(self) -> bool:
        return self.exposed and not self.token

    def check(self, request: web.Request, challenge: str) -> None:
        """Raises a `Refusal`. `challenge` is the scheme to ask for; either is accepted."""
        if self.closed:
            raise Refusal("forbidden", CLOSED)
        if self.token:
            if not _same(_offered(request.headers.get("Authorization", "")), _bytes(self.token)):
                raise Refusal(
                    "unauthorized",
                    "The token is missing or wrong. Send it as `Authorization: Bearer TOKEN`, "
                    "or in a browser as the password, with any user name.",
                    {"WWW-Authenticate": challenge},
                )
        elif not _names_loopback(request.headers.get("Host", "")):
            # Any web page could otherwise point a name of its own at 127.0.0.1, and read on.
            raise Refusal(
                "forbidden",
                "Without a token this server answers only as localhost or a loopback address. "
                "Use one of those, or set TARIFA_TOKEN.",
            )


def _is_loopback(host: str) -> bool:
    """A name is not looked up: what it resolves to can change."""
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def _names_loopback(header: str) -> bool:
    parts = _HOST_HEADER.fullmatch(header)
    return parts is not None and _is_loopback(parts[1] or parts[2])


def _offered(authorization: str) -> bytes:
    scheme, _, credentials = _bytes(authorization).partition(b" ")
    if scheme.lower() == b"bearer":
        return credentials.strip()
    try:
        return base64.b64decode(credentials).partition(b":")[2] if scheme.lower() == b"basic" else b""
    except ValueError:
        return b""


def _same(offered: bytes, token: bytes) -> bool:
    """In constant time. Digests are compared, so that not even the length shows."""
    return hmac.compare_digest(sha256(offered).digest(), sha256(token).digest())


def _bytes(text: str) -> bytes:
    return text.encode(errors="surrogateescape")
