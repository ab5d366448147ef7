"""Waiting for Kafka's brokers, which answer before they are in service, after a start and after a stall."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable, Mapping
from typing import Any, TypeVar

from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.errors import NodeNotReadyError

from rater.model.errors import TarifaError

logger = logging.getLogger(__name__)

WAIT_SECONDS = 60

T = TypeVar("T")


class TooFewBrokers(TarifaError):
    """For what was asked. It usually passes within seconds."""


async def waiting_for_brokers(attempt: Callable[[], Awaitable[T]]) -> T:
    """Try again while there are too few, and say so once."""
    deadline, said = time.monotonic() + WAIT_SECONDS, False
    while True:
        try:
            return await attempt()
        except TooFewBrokers as error:
            if time.monotonic() >= deadline:
                raise type(error)(f"{error} Check that Kafka's brokers and their controller are up.") from None
            if not said:
                logger.warning(f"{error} Waiting up to {WAIT_SECONDS} s for its brokers.")
                said = True
        await asyncio.sleep(0.5)


async def started_admin(options: Mapping[str, Any]) -> AIOKafkaAdminClient:
    """A fenced broker leaves itself out of its answers, and a client that starts on none never learns of any."""
    admin = AIOKafkaAdminClient(**options)
    try:
        await admin.start()
        await admin.describe_cluster()
    except BaseException as error:
        await admin.close()
        if isinstance(error, NodeNotReadyError):
            raise TooFewBrokers(f"Kafka at {options['bootstrap_servers']} has no broker in service.") from None
        raise
    return admin
