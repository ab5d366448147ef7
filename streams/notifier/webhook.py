"""The operator's endpoint: signs as Standard Webhooks does, posts, and tries again where that may help."""

import asyncio
import itertools
import logging
import random
import string
from dataclasses import dataclass
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import Self
from urllib.parse import quote

import aiohttp
import standardwebhooks

from streams.notifier import metrics
from streams.notifier.proxy import proxy_for

log = logging.getLogger(__name__)

CONCURRENT_REQUESTS = 64
TIMEOUT_SECONDS = 15
FIRST_PAUSE_SECONDS = 0.5
LONGEST_PAUSE_SECONDS = 60
LONGEST_RETRY_AFTER_SECONDS = 3600


@dataclass(frozen=True)
class Answer:
    """How a request ended. `status` is None if it timed out or the connection failed."""

    status: int | None
    description: str
    retry_after_seconds: float = 0

    @property
    def accepted(self) -> bool:
        return self.status is not None and 200 <= self.status < 300

    @property
    def worth_retrying(self) -> bool:
        # 407 is the proxy's answer, so the webhook has not seen the notification, let alone refused it.
        return self.status is None or self.status in (407, 408, 429) or 500 <= self.status < 600


class Webhook:
    """Each request is signed with every secret, so that a receiver may know any one of them."""

    def __init__(self, url: str, *secrets: str, timeout_seconds: float = TIMEOUT_SECONDS) -> None:
        self._url = url
        self._proxy = proxy_for(url)
        self._signers = [standardwebhooks.Webhook(secret) for secret in secrets]
        self._timeout_seconds = timeout_seconds
        # Not the connector's limit, under which the wait for a turn would count towards the time-out.
        self._turns = asyncio.Semaphore(CONCURRENT_REQUESTS)

    async def __aenter__(self) -> Self:
        self._session = aiohttp.ClientSession(
            timeout=aiohttp.ClientTimeout(total=self._timeout_seconds),
            proxy=self._proxy,
            cookie_jar=aiohttp.DummyCookieJar(),
            headers={"Content-Type": "application/json", "User-Agent": "tarifa"},
        )
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._session.close()

    async def deliver(self, notification_id: str, body: bytes, attempts: int | None = None) -> Answer:
        """Post until the webhook accepts or refuses, or `attempts` are spent. Returns its last answer."""
        pause_seconds = FIRST_PAUSE_SECONDS
        for attempt in itertools.count(1):
            answer = await self._attempt(notification_id, body)
            if not answer.worth_retrying or attempt == attempts:
                break
            if attempt.bit_count() == 1:  # the 1st, 2nd, 4th, 8th: an outage should not flood the log
                details = {"id": notification_id, "attempt": attempt, "answer": answer.description}
                log.warning("will retry a notification", extra=details)
            # Jitter, so that a webhook coming back is not met by every account at once.
            await asyncio.sleep(max(answer.retry_after_seconds, pause_seconds * random.uniform(0.5, 1)))
            pause_seconds = min(2 * pause_seconds, LONGEST_PAUSE_SECONDS)
        return answer

    async def _attempt(self, notification_id: str, body: bytes) -> Answer:
        async with self._turns:
            with metrics.REQUEST_SECONDS.time():
                answer = await self._post(notification_id, body)
        metrics.REQUESTS.labels(f"{answer.status // 100}xx" if answer.status else "no_answer").inc()
        return answer

    async def _post(self, notification_id: str, body: bytes) -> Answer:
        headers = self._signature_headers(notification_id, body)
        try:
            # A redirect would carry a signed, personal record to an address that nobody configured.
            async with self._session.post(self._url, data=body, headers=headers, allow_redirects=False) as reply:
                wait = retry_after_seconds(reply.headers.get("Retry-After", ""), datetime.now(UTC))
                return Answer(reply.status, f"HTTP {reply.status}", wait)
        except TimeoutError:
            return Answer(None, f"no answer within {self._timeout_seconds} s")
        except aiohttp.ClientHttpProxyError as error:
            return Answer(None, f"the proxy answered HTTP {error.status}")
        except aiohttp.ClientConnectorError as error:
            return Answer(None, str(error))
        except aiohttp.ClientError as error:
            return Answer(None, type(error).__name__)  # its text may quote the URL, and a token in it

    def _signature_headers(self, notification_id: str, body: bytes) -> dict[str, str]:
        """Made anew for each attempt, since receivers refuse an old timestamp."""
        webhook_id = quote(notification_id, safe=string.punctuation)  # a header holds printable ASCII only
        now = datetime.now(UTC)
        return {
            "webhook-id": webhook_id,
            "webhook-timestamp": str(int(now.timestamp())),
            "webhook-signature": " ".join(signer.sign(webhook_id, now, body) for signer in self._signers),
        }


def retry_after_seconds(header: str, now: datetime) -> float:
    """How long a Retry-After header, in seconds or as a date, asks us to wait. 0 if it makes no sense."""
    try:
        if header.isdecimal():
            seconds = float(header)
        else:
            date = parsedate_to_datetime(header)
            seconds = (date.replace(tzinfo=date.tzinfo or UTC) - now).total_seconds()
    except (ValueError, OverflowError):
        return 0
    return min(max(seconds, 0), LONGEST_RETRY_AFTER_SECONDS)
