"""The proxy, if any, that HTTP_PROXY, HTTPS_PROXY and NO_PROXY name for a URL.

aiohttp's own `trust_env` would also send logins from ~/.netrc, and look all of it up again for every request.
"""

from contextlib import suppress
from ipaddress import ip_address, ip_network
from urllib.request import getproxies_environment, proxy_bypass_environment  # type: ignore[attr-defined]

from yarl import URL

from rater.model.errors import TarifaError


def proxy_for(url: str) -> URL | None:
    target, proxies = URL(url), getproxies_environment()
    address = proxies.get(target.scheme)
    if not address or _is_exempt(target, proxies.get("no", "")):
        return None
    with suppress(ValueError):
        proxy = URL(address if "://" in address else f"http://{address}")
        if proxy.scheme in ("http", "https") and proxy.host:
            return proxy
    # Not quoted, since it may hold a password.
    raise TarifaError(f"{target.scheme.upper()}_PROXY must be an http:// or https:// URL.")


def _is_exempt(target: URL, no_proxy: str) -> bool:
    for entry in no_proxy.split(","):
        with suppress(ValueError):  # either is a name
            if ip_address(target.host or "") in ip_network(entry.strip(" []"), strict=False):
                return True
    return bool(proxy_bypass_environment(f"{target.host}:{target.port}", {"no": no_proxy}))
