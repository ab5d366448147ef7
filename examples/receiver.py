"""A receiver for `tarifa notifier`: it verifies signatures and tracks who is throttled.

    export TARIFA_WEBHOOK_SECRET="whsec_$(openssl rand -base64 32)"
    python examples/receiver.py &
    tarifa notifier --webhook http://127.0.0.1:8080/

A real one would store each notification before it answers, and tell the network.
"""

import argparse
import os
from datetime import UTC, datetime
from typing import Any

from aiohttp import web
from standardwebhooks import Webhook, WebhookVerificationError

Notification = dict[str, Any]


class Receiver:
    def __init__(self, secret: str) -> None:
        """One secret is enough: while it is being changed, the notifier signs with the old and the new."""
        self.app = web.Application()
        self.app.router.add_post("/", self._receive)
        self.seen: set[str] = set()
        self._webhook = Webhook(secret)
        self._words: dict[tuple[str, str, str], dict[int, Notification]] = {}

    def throttled(self, at: datetime) -> dict[str, list[Notification]]:
        """The throttles and blocks in force at a moment, by phone number, or by name if an account has none."""
        lines: dict[str, list[Notification]] = {}
        for words in self._words.values():
            # One that is dated in the future leaves those before it in force until then.
            begun = [sequence for sequence, word in words.items() if datetime.fromisoformat(word["time"]) <= at]
            word = words[max(begun)] if begun else None
            if word and word["kind"] != "release" and at < datetime.fromisoformat(word["until"]):
                for number in word.get("numbers") or [word["account"]]:
                    lines.setdefault(number, []).append(word)
        return lines

    def note(self, notification: Notification) -> None:
        self.seen.add(notification["id"])
        if notification["kind"] not in ("throttle", "block", "release"):
            return
        # A release names the allowance and the `until` of what it ends. A repeat or a replayed dead
        # letter may arrive after newer word, so the highest sequence wins, not the latest arrival.
        subject = (notification["account"], notification["allowance"], notification["until"])
        self._words.setdefault(subject, {})[notification["sequence"]] = notification

    async def _receive(self, request: web.Request) -> web.Response:
        try:
            # The signature covers the exact bytes, so verify before parsing.
            notification = self._webhook.verify(await request.read(), dict(request.headers))
        except WebhookVerificationError as error:
            raise web.HTTPUnauthorized(text=str(error)) from error
        if notification["id"] not in self.seen:
            self.note(notification)
        return web.Response(status=204)


class PrintingReceiver(Receiver):
    def note(self, notification: Notification) -> None:
        super().note(notification)
        kind, account, allowance = (notification[field] for field in ("kind", "account", "allowance"))
        throttled = len(self.throttled(datetime.now(UTC)))
        print(f"{kind:9} ***{account[-3:]} {allowance}; lines throttled now: {throttled}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description="Receive Tarifa's notifications.")
    parser.add_argument("--host", default="127.0.0.1")
    parser.add_argument("--port", type=int, default=8080)
    options = parser.parse_args()
    secret = os.environ.get("TARIFA_WEBHOOK_SECRET") or parser.error("set TARIFA_WEBHOOK_SECRET")
    web.run_app(PrintingReceiver(secret.split()[0]).app, host=options.host, port=options.port)


if __name__ == "__main__":
    main()
