"""The life of a server process: start it, wait until it answers, stop it."""

import fcntl
import signal
import socket
import subprocess
import time
from abc import ABC, abstractmethod
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import IO, Any, Self

from rater.model.errors import TarifaError
from tarifa.stack.ports import LOOPBACK, free_port, obstacle

START_SECONDS = 120
STOP_SECONDS = 30


class Server(ABC):
    """A server on loopback. `settings` are laid over its defaults each time it starts."""

    stop_signal = signal.SIGTERM

    def __init__(self, directory: Path, port: int | None = None, settings: Mapping[str, object] | None = None) -> None:
        self.name = type(self).__name__
        self.directory = Path(directory).absolute()
        self.log = self.directory / "server.log"
        self.port = port or free_port()
        self.settings = dict(settings or {})
        self.process_options: dict[str, Any] = {}  # for `subprocess`; `prepare` may set them
        self._process: subprocess.Popen[bytes] | None = None
        self._held = ExitStack()

    @abstractmethod
    def prepare(self) -> list[str | Path]:
        """Make the directory ready, and return the command that runs the server."""

    @abstractmethod
    def answers(self) -> bool:
        """Whether a client would be served now."""

    @property
    def address(self) -> str:
        return f"{LOOPBACK}:{self.port}"

    @property
    def pid(self) -> int:
        if self._process is None:
            raise TarifaError(f"{self.name} is not running.")
        return self._process.pid

    @property
    def running(self) -> bool:
        return self._process is not None and self._process.poll() is None

    def start(self) -> None:
        """Start on whatever data the directory holds, and return once the server answers."""
        if self.running:
            return
        self._release()
        try:
            self._launch()
            self._wait_for_answer()
        except BaseException:
            self.kill()
            raise

    def stop(self) -> None:
        """Ask the server to save its data and exit, and wait until it has."""
        if self._process is not None:
            self._process.send_signal(self.stop_signal)
            self._process.send_signal(signal.SIGCONT)  # a frozen process would never see the request
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(STOP_SECONDS)
        self.kill()

    def kill(self) -> None:
        """End the server at once, as a crash would."""
        if self._process is not None:
            self._process.kill()
            self._process.wait()
        self._release()

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def ask(self, request: bytes) -> bytes:
        """The first bytes of the server's reply, or none if it gives none."""
        try:
            with socket.create_connection((LOOPBACK, self.port), timeout=1) as connection:
                connection.sendall(request)
                return connection.recv(64)
        except OSError:
            return b""

    def _launch(self) -> None:
        log = self._claim_directory()
        if reason := obstacle(self.port):
            raise TarifaError(f"{self.name} cannot listen on {self.address}: {reason}. Choose another port.")
        command = self.prepare()
        # A session of its own, so that Ctrl-C reaches only us and we choose the order of stopping.
        self._process = subprocess.Popen(
            command,
            cwd=self.directory,
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            start_new_session=True,
            **self.process_options,
        )
        self._stop_if_orphaned()

    def _claim_directory(self) -> IO[bytes]:
        """Open the log and lock it: two servers on one directory would ruin its data."""
        try:
            self.directory.mkdir(parents=True, exist_ok=True)
            log = self._held.enter_context(self.log.open("ab"))
            fcntl.flock(log, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise TarifaError(
                f"Another {self.name} is running in {self.directory}. Stop it, or choose another directory."
            ) from None
        except OSError as error:
            raise TarifaError(f"{self.name} cannot write to {self.directory}: {error.strerror}.") from None
        return log

    def _stop_if_orphaned(self) -> None:
        """Leave a shell reading a pipe from us. If we are killed, the pipe closes and it stops the server."""
        watcher = subprocess.Popen(
            ["/bin/sh", "-c", f"read _; kill -{self.stop_signal.value} {self.pid}"],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
        self._held.enter_context(watcher)
        self._held.callback(watcher.kill)

    def _wait_for_answer(self) -> None:
        deadline = time.monotonic() + START_SECONDS
        while not self.answers():
            if not self.running:
                raise TarifaError(f"{self.name} exited while starting. See {self.log}.")
            if time.monotonic() > deadline:
                raise TarifaError(f"{self.name} did not answer within {START_SECONDS} s. See {self.log}.")
            time.sleep(0.05)

    def _release(self) -> None:
        self._held.close()
        self._process = None
