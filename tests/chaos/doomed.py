"""A worker that sends itself a signal at one point of the commit.

DOOM is POINT:SIGNAL:N, for the Nth time that the point is reached in a batch. POINT is one of `POINTS`,
or `before` or `after` and any coroutine method, as in `after state.store.RedisStore.confirm`.
With DOOM_ONCE=issuing, only the batches that issue invoices count.
"""

import os
import signal
from contextvars import ContextVar
from itertools import count
from pkgutil import resolve_name

from aiokafka import AIOKafkaProducer

from state.store import RedisStore
from streams.batch import Batch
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


_counted = ContextVar("counted", default=True)  # each partition has a task of its own


def count_only_issuing():
    rate = Batch.rate

    async def watched(batch, *arguments):
        done = await rate(batch, *arguments)
        _counted.set(bool(batch.outputs.issued))
        return done

    Batch.rate = watched
    _counted.set(False)


def doom(point, name, nth):
    owner, method, when = POINTS.get(point) or _named(point)
    original, calls = getattr(owner, method), count(1)

    async def doomed(*arguments, **options):
        due = _counted.get() and next(calls) == nth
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
    if os.environ.get("DOOM_ONCE") == "issuing":
        count_only_issuing()
    main()
