"""Connections to PostgreSQL. Each one first makes sure that it has reached this installation's database."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from importlib.resources import files
from typing import Any, NamedTuple

from rater.model.errors import TarifaError
from state.errors import HistoryError, HistoryUnreachable
from state.format import FORMAT, require_readable
from state.history import PATIENCE_SECONDS

_SCHEMA_LOCK = 0x746172696661


class Session(NamedTuple):
    connection: Any
    installation: int


class Connections:
    """They are made when needed. One that has failed in any way is cut, since a slow server would not close it."""

    def __init__(self, url: str, prefix: str, log_id: Callable[[], Awaitable[str]]) -> None:
        try:
            import asyncpg
        except ImportError:
            raise TarifaError("--history needs a PostgreSQL driver: pip install 'tarifa[history]'.") from None
        self._driver = asyncpg
        self._url = url
        self._prefix = prefix
        self._log_id = log_id
        self._idle: list[Session] = []

    @asynccontextmanager
    async def session(self, seconds: float, room: asyncio.Semaphore, *, create: bool = False) -> AsyncIterator[Session]:
        """With `create`, a database that does not know this installation is prepared for it."""
        driver, connection = self._driver, None
        self._idle = [session for session in self._idle if not session.connection.is_closed()]
        try:
            async with asyncio.timeout(seconds), room:
                if self._idle:
                    connection, installation = self._idle.pop()
                else:
                    connection = await self._connect()
                    installation = await self._installation(connection, create)
                yield Session(connection, installation)
            self._idle.append(Session(connection, installation))
            connection = None
        except HistoryError:
            raise
        except TimeoutError:
            raise HistoryUnreachable(f"PostgreSQL did not answer within {seconds:g} s.") from None
        except (OSError, driver.PostgresError, driver.InterfaceError, driver.InternalClientError) as error:
            raise _explained(error) from None
        finally:
            if connection:
                connection.terminate()

    def close(self) -> None:
        while self._idle:
            self._idle.pop().connection.terminate()

    async def _connect(self) -> Any:
        try:
            return await self._driver.connect(self._url, server_settings={"application_name": "tarifa"})
        except (ValueError, IndexError, OverflowError):  # their words may quote the password
            raise HistoryError(
                "--history is not of the form postgresql://USER:PASSWORD@HOST:PORT/DATABASE. "
                "A /, ? or @ in the password must be percent-encoded."
            ) from None

    async def _installation(self, connection: Any, create: bool) -> int:
        # The timeout ends what a cut connection leaves behind. Redis lets go of what is written, so that must last.
        await connection.execute(
            f"SET statement_timeout = '{PATIENCE_SECONDS}s'; SET idle_in_transaction_session_timeout = '60s'; "
            "SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off'"
        )
        log_id = await self._log_id()
        if create:
            await self._create(connection, log_id)
        query = "SELECT id, log, format FROM tarifa_installations WHERE prefix = $1"
        found = await connection.fetchrow(query, self._prefix) if await _has_tables(connection) else None
        if found is None:
            raise HistoryError(
                f"The database of --history holds nothing of the installation {self._prefix}. Give the one that its "
                "workers use. If that one is lost, see docs/history.md."
            )
        if found["log"] != log_id:
            raise HistoryError(
                f"The database of --history belongs to another installation, whose prefix is also {self._prefix} but "
                "whose Kafka topics are others. Check --history; to start afresh, use another database or --prefix."
            )
        require_readable(found["format"], "PostgreSQL")
        return int(found["id"])

    async def _create(self, connection: Any, log_id: str) -> None:
        async with connection.transaction():
            await connection.execute("SELECT pg_advisory_xact_lock($1)", _SCHEMA_LOCK)
            if not await _has_tables(connection):
                await connection.execute((files("state") / "schema.sql").read_text())
            await connection.execute(
                "INSERT INTO tarifa_installations (prefix, log, format) SELECT $1, $2, $3 "
                "WHERE NOT EXISTS (SELECT FROM tarifa_installations WHERE prefix = $1)",
                *(self._prefix, log_id, FORMAT),
            )


async def _has_tables(connection: Any) -> bool:
    query = "SELECT count(*) FROM pg_class WHERE relname = 'tarifa_installations' AND pg_table_is_visible(oid)"
    return bool(await connection.fetchval(query))


def _explained(error: Exception) -> HistoryError:
    cause, code = str(error).partition("\n")[0].rstrip(".") or type(error).__name__, getattr(error, "sqlstate", "")
    if code in ("28000", "28P01", "3D000"):
        return HistoryError(f"PostgreSQL refused the login ({cause}). Check --history.")
    if code in ("42501", "3F000"):
        return HistoryError(f"The PostgreSQL user lacks a right ({cause}). See the rights in docs/history.md.")
    if code:
        return HistoryUnreachable(f"PostgreSQL failed ({cause}).")
    return HistoryUnreachable(f"PostgreSQL cannot be reached ({cause}). Check --history.")
