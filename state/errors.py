"""What can go wrong with the stores. Each error is also of the kind after which an owner tries again."""

from redis.exceptions import RedisError

from rater.model.errors import TarifaError


class Displaced(Exception):
    """Another worker has claimed the partition, or Redis has gone back in time."""


class Refused(TarifaError, RedisError):
    """Redis will not take a partition's commits, or cannot be trusted with them, until the operator mends it."""


class HistoryError(TarifaError, OSError):
    """PostgreSQL has not given what was asked of it."""


class HistoryUnreachable(HistoryError):
    """It is away, slow or full, which may pass."""


def torn(base: str, cause: str) -> Refused:
    return Refused(f"A commit to {base}* in Redis broke off half-way ({cause}). Remove the cause. {_rebuild(base)}")


def damaged(base: str, number: str) -> Refused:
    return Refused(f"One of the keys of {number!r} under {base}* in Redis is lost or overwritten. {_rebuild(base)}")


def refused(base: str, cause: str) -> Refused:
    return Refused(
        f"Redis cannot be used for {base}* ({cause.rstrip('.')}). Nothing was written, and rating goes on once "
        "that is mended. The rights that a worker needs are in docs/servers.md."
    )


def history_needed() -> HistoryError:
    return HistoryError(
        "This installation keeps its journals and invoices in PostgreSQL. Give --history, or set TARIFA_HISTORY."
    )


def history_lacks(what: str) -> HistoryError:
    return HistoryError(
        f"PostgreSQL lacks {what}, which Redis says it has: it may have been restored from an older backup. Restore "
        "a newer one. Or stop the workers, put back a Redis backup that is older than PostgreSQL's (or empty Redis), "
        "and start them: they write again from Kafka what is missing. See docs/history.md."
    )


def _rebuild(base: str) -> str:
    return (
        f"Those accounts are neither rated nor shown until you stop the workers, restore an earlier backup of Redis "
        f"or delete every key that begins {base}, and start them: they rebuild the rest from Kafka."
    )
