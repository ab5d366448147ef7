"""The notifier behind a proxy. The proxy and the webhook are both on loopback, and the proxy forwards nothing."""

import asyncio
import os
from base64 import b64encode

import pytest

from rater.model.errors import TarifaError
from streams.notifier.proxy import proxy_for
from streams.notifier.webhook import Webhook
from tests.support.webhook import SECRET, Endpoint


@pytest.fixture(autouse=True)
def no_inherited_proxy(monkeypatch):
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)


class Proxy:
    status = 204

    async def answer(self, reader, writer):
        self.heard = (await reader.readuntil(b"\r\n\r\n")).decode()
        writer.write(f"HTTP/1.1 {self.status} So\r\nConnection: close\r\nContent-Length: 0\r\n\r\n".encode())
        await reader.read()
        writer.close()


@pytest.fixture
async def proxy():
    proxy = Proxy()
    async with await asyncio.start_server(proxy.answer, "127.0.0.1") as server:
        proxy.url = f"http://ops:open%2Fsesame@127.0.0.1:{server.sockets[0].getsockname()[1]}"
        yield proxy


async def post(url):
    async with Webhook(url, SECRET) as webhook:
        return await webhook.deliver("n1", b"{}", attempts=1)


async def test_a_post_goes_through_the_proxy_with_its_login_unless_the_host_is_exempt(proxy, monkeypatch):
    monkeypatch.setenv("HTTP_PROXY", proxy.url)
    async with Endpoint() as endpoint:
        assert (await post(endpoint.url)).accepted
        assert proxy.heard.startswith(f"POST {endpoint.url} ")
        assert f"Proxy-Authorization: Basic {b64encode(b'ops:open/sesame').decode()}" in proxy.heard
        assert endpoint.requests == []

        proxy.status = 407
        assert (await post(endpoint.url)).worth_retrying

        monkeypatch.setenv("NO_PROXY", "127.0.0.1")
        await post(endpoint.url)
        assert endpoint.accepted == ["n1"]


async def test_a_tunnel_that_the_proxy_refuses_is_no_refusal_by_the_webhook(proxy, monkeypatch):
    monkeypatch.setenv("https_proxy", proxy.url)
    proxy.status = 403
    async with Endpoint() as endpoint:
        answer = await post(endpoint.url.replace("http:", "https:"))
    assert proxy.heard.startswith(f"CONNECT 127.0.0.1:{endpoint.port} ")
    assert (answer.worth_retrying, answer.description) == (True, "the proxy answered HTTP 403")


@pytest.mark.parametrize(
    ("no_proxy", "url", "direct"),
    [
        ("", "http://hooks.example/", False),
        ("", "https://hooks.example/", True),
        ("*", "http://hooks.example/", True),
        ("other, .example", "http://hooks.example/", True),
        ("ample", "http://hooks.example/", False),
        ("hooks.example:8080", "http://hooks.example:8080/", True),
        ("hooks.example:8080", "http://hooks.example/", False),
        ("127.0.0.0/24", "http://127.0.0.9/", True),
        ("127.0.0.0/24", "http://127.0.1.9/", False),
        ("::1", "http://[::1]:8080/", True),
    ],
)
def test_which_hosts_are_reached_directly(monkeypatch, no_proxy, url, direct):
    monkeypatch.setenv("HTTP_PROXY", "127.0.0.1:3128")
    monkeypatch.setenv("NO_PROXY", no_proxy)
    assert str(proxy_for(url)) == ("None" if direct else "http://127.0.0.1:3128")


def test_a_proxy_of_another_kind_is_explained_but_not_quoted(monkeypatch):
    monkeypatch.setenv("HTTPS_PROXY", "socks5://ops:sesame@127.0.0.1:1080")
    with pytest.raises(TarifaError, match=r"^HTTPS_PROXY must be an http:// or https:// URL\.$"):
        proxy_for("https://hooks.example/")
