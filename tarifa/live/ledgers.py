"""Going through the stored accounts."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from rater.model.errors import TarifaError
from state.connection import REDIS_ERRORS, connect
from state.opening import for_reading
from state.reader import Reader
from tarifa.commands.common import subscriber_number


@asynccontextmanager
async def reading(
    redis_url: str, prefix: str, partitions: int | None = None, *, history_url: str | None = None
) -> AsyncIterator[Reader]:
    """Without the count of `partitions`, Redis must hold it."""
    redis = await connect(redis_url)
    try:
        async with for_reading(redis, prefix, history_url) as history:
            yield (
                Reader(redis, prefix, partitions, history) if partitions else await Reader.open(redis, prefix, history)
            )
    except TarifaError:
        raise
    except REDIS_ERRORS as error:
        raise TarifaError(f"Redis failed: {error}") from None
    finally:
        await redis.aclose()


async def chosen_numbers(reader: Reader, subscriber: str | None) -> list[str]:
    """Every number; or one, with the accounts that have ever held it as a further line."""
    if subscriber is None:
        return [number async for number in reader.numbers()]
    number = subscriber_number(await reader.current_catalog(), subscriber)
    ledger = await reader.stored_ledger(number)
    if ledger is None:
        raise TarifaError(f"No event of {number} has been rated or is waiting. Check its spelling and --prefix.")
    return [number, *ledger.profile.assignments]
