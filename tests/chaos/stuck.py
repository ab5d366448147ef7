"""A worker whose first commit never ends. STUCK is `computing`, which blocks the event loop, or `waiting`."""

import asyncio
import logging
import os
from contextlib import suppress

from state.store import RedisStore
from tarifa.cli import main


async def stuck(*_, **__):
    logging.getLogger("tarifa").info("stuck")
    while True:
        if os.environ["STUCK"] == "waiting":
            with suppress(asyncio.CancelledError):
                await asyncio.sleep(60)


if __name__ == "__main__":
    RedisStore.commit = stuck
    main()
