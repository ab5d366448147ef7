"""One Redis that keeps what it is given."""

from pathlib import Path

from tarifa.stack import programs
from tarifa.stack.ports import LOOPBACK
from tarifa.stack.server import Server

DEFAULTS = {
    "bind": LOOPBACK,
    "appendonly": "yes",
    "save": '""',  # the append-only file already holds everything
    "rdbcompression": "no",  # most of the data is compressed already, and trying would double the cost of a rewrite
    "maxmemory-policy": "noeviction",  # an evicted account would be rated on empty counters
}


class Redis(Server):
    """`settings` are the directives of redis.conf."""

    @property
    def url(self) -> str:
        return f"redis://{self.address}"

    def prepare(self) -> list[str | Path]:
        settings = {**DEFAULTS, "port": self.port, **self.settings}
        config = self.directory / "redis.conf"
        config.write_text("".join(f"{name} {value}\n" for name, value in settings.items()))
        snapshots = [*self.directory.glob("appendonlydir/*.base.rdb"), *self.directory.glob("dump.rdb")]
        return [programs.redis_server(snapshots[0] if snapshots else None), config]

    def answers(self) -> bool:
        return self.ask(b"PING\r\n").startswith((b"+PONG", b"-NOAUTH"))
