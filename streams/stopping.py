"""Stopping on SIGTERM or SIGINT: in good order if that is quick, and in any case within ten seconds."""

import asyncio
import logging
import os
import signal
import threading
import time
from queue import SimpleQueue

logger = logging.getLogger(__name__)

DEADLINE_SECONDS = 8


def stop_request() -> asyncio.Event:
    """An event that either signal sets. If the process is still there `DEADLINE_SECONDS` later, it exits with 0.

    That loses nothing, since a commit survives a crash at any point.
    """
    loop, requested, signals = asyncio.get_running_loop(), asyncio.Event(), SimpleQueue[int]()

    def on_signal(number: int, _: object) -> None:
        signals.put(number)  # the one queue that may be used inside a signal handler
        loop.call_soon_threadsafe(requested.set)

    threading.Thread(target=_exit_at_deadline, args=[signals], name="deadline", daemon=True).start()
    # Not the loop's own handlers, which wait for their turn behind whatever keeps the loop busy.
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, on_signal)
    return requested


def _exit_at_deadline(signals: SimpleQueue[int]) -> None:
    signals.get()
    time.sleep(DEADLINE_SECONDS)
    threading.Timer(0.5, os._exit, [0]).start()  # in case nobody reads the log, and writing to it blocks
    logger.warning("stopped without waiting for the work under way, which the next owner takes up")
    os._exit(0)
