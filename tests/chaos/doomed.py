"""A worker that sends itself a signal at one point of the commit.

DOOM is POINT:SIGNAL:N, for the Nth time that the point is reached in a batch. POINT is one of `POINTS`,
or `before` or `after` and any coroutine method, as in `after state.store.RedisStore.confirm`.
"""

import os
import signal
from itertools import count
from pkgutil import resolve_name

from aiokafka import AIOKafkaProducer

from state.store import RedisStore
from tarifa.cli import main

POINTS = {
    "after loading": (RedisStore, "load", "after"),
    "after rating": (RedisStore, "commit", "before"),
    "after the Redis commit": (RedisStore, "commit", "after"),
    "inside the transaction": (AIOKafkaProducer, "commit_transaction", "before"),
    "after the transaction": (AIOKafkaProducer, "commit_transaction", "after"),
}


def _named(point):
    when, path = point.split()
    owner, _, method = path.rpartition(".")
    return resolve_name(owner), method, when


def doom(point, name, nth):
    owner, method, when = POINTS.get(point) or _named(point)
    original, calls = getattr(owner, method), count(1)

    async def doomed(*arguments, **options):
        due = next(calls) == nth
        if due and when == "before":
            os.kill(os.getpid(), signal.Signals[name])
        result = await original(*arguments, **options)
        if due and when == "after":
            os.kill(os.getpid(), signal.Signals[name])
        return result

    setattr(owner, method, doomed)


if __name__ == "__main__":
    point, name, nth = os.environ["DOOM"].split(":")
    doom(point, name, int(nth))
    main()
