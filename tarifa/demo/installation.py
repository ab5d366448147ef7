"""A whole Tarifa on loopback, in a temporary directory: Kafka, Redis, a worker and a notifier."""

import os
import secrets
import sys
from base64 import b64encode
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from rater.model.errors import TarifaError
from tarifa.stack import Kafka, Redis, free_port
from tarifa.stack.ports import LOOPBACK
from tarifa.stack.server import Server

PREFIX = "tarifa"
LOG_LINES = 10


class Subcommand(Server):
    """One of Tarifa's own services. `settings` are its flags."""

    probe: str

    def prepare(self) -> list[str | Path]:
        flags = (f"--{name}={value}" for name, value in {**self.settings, "http": self.address}.items())
        return [sys.executable, "-m", "tarifa", self.name.lower(), *flags]

    def answers(self) -> bool:
        return b" 200 " in self.ask(f"GET {self.probe} HTTP/1.0\r\nHost: {self.address}\r\n\r\n".encode())


class Worker(Subcommand):
    probe = "/readyz"


class Notifier(Subcommand):
    probe = "/healthz"


class Installation:
    def __init__(self, directory: Path) -> None:
        self.secret = "whsec_" + b64encode(secrets.token_bytes(32)).decode()
        self.receiver_port = free_port()
        self.redis = Redis(directory / "redis")
        self.kafka = Kafka(directory / "kafka")
        common = {"kafka": self.kafka.address, "prefix": PREFIX}
        webhook = f"http://{LOOPBACK}:{self.receiver_port}/"
        self.worker = Worker(directory / "worker", settings={**common, "redis": self.redis.url})
        self.notifier = Notifier(directory / "notifier", settings={**common, "webhook": webhook})
        self.servers = (self.redis, self.kafka, self.worker, self.notifier)

    def check_running(self) -> None:
        for server in self.servers:
            if not server.running:
                raise TarifaError(f"{server.name} has exited. See {server.log}.")


@contextmanager
def running(start: Callable[[Server], None]) -> Iterator[Installation]:
    """`start` starts each server in turn, and may say so. Nothing is left behind, however the block ends."""
    with TemporaryDirectory(prefix="tarifa-demo-") as directory, ExitStack() as started:
        installation = Installation(Path(directory))
        _set_environment(installation.secret)
        try:
            for server in installation.servers:
                started.callback(server.kill)  # its data is about to be deleted, so there is nothing to wait for
                start(server)
            yield installation
        except TarifaError as error:
            raise TarifaError(_with_logs(str(error), installation)) from error


def _set_environment(secret: str) -> None:
    """The services inherit it. The settings of a real installation must not reach them."""
    for name in [name for name in os.environ if name.startswith("TARIFA_")]:
        del os.environ[name]
    os.environ["TARIFA_WEBHOOK_SECRET"] = secret
    os.environ["no_proxy"] = f"{LOOPBACK},{os.environ.get('no_proxy') or os.environ.get('NO_PROXY', '')}"


def _with_logs(message: str, installation: Installation) -> str:
    """A log that the message points to will be gone before anybody can open it."""
    for server in installation.servers:
        if (pointer := f"See {server.log}.") in message:
            ending = server.log.read_text(errors="replace").splitlines()[-LOG_LINES:]
            message = message.replace(pointer, "\n".join(["Its log ends:", *ending]) if ending else "Its log is empty.")
    return message
