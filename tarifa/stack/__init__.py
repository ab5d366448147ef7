"""A real Kafka, Redis and PostgreSQL on loopback, for the demo, the tests and a first try.

Each is a child process with a directory of its own. None outlives the process that started it.
"""

from contextlib import ExitStack
from pathlib import Path
from typing import Self

from tarifa.stack.kafka import Kafka
from tarifa.stack.ports import free_port
from tarifa.stack.postgres import Postgres
from tarifa.stack.redis import Redis
from tarifa.stack.server import Server

__all__ = ["Kafka", "Postgres", "Redis", "Stack", "free_port"]


class Stack:
    """The servers, running for the length of a `with` block. A port of None means any free one.

    PostgreSQL starts with the others only if `postgres` is true, but it stops with them whoever started it.
    """

    def __init__(
        self,
        directory: Path,
        kafka_port: int | None = None,
        redis_port: int | None = None,
        postgres: bool = False,
        postgres_port: int | None = None,
    ) -> None:
        self.kafka = Kafka(Path(directory, "kafka"), kafka_port)
        self.redis = Redis(Path(directory, "redis"), redis_port)
        self.postgres = Postgres(Path(directory, "postgres"), postgres_port)
        self.servers: list[Server] = [self.redis, *([self.postgres] if postgres else []), self.kafka]

    def __enter__(self) -> Self:
        with ExitStack() as started:
            started.callback(self.postgres.stop)
            for server in self.servers:
                started.enter_context(server)
            self._running = started.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._running.close()
