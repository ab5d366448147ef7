"""One PostgreSQL, with a database `tarifa` that the user `tarifa` owns and opens without a password."""

import os
import pwd
import shutil
import signal
import struct
import subprocess
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

from tarifa.stack import programs
from tarifa.stack.ports import LOOPBACK
from tarifa.stack.server import STOP_SECONDS, Server

NAME = "tarifa"
DEFAULTS = {"listen_addresses": LOOPBACK, "unix_socket_directories": ""}

# A superuser can run programs, so none may log in.
WHO_MAY_CONNECT = f"host all {NAME} {LOOPBACK}/32 trust\n"
FIRST_STATEMENTS = f"CREATE ROLE {NAME} LOGIN CREATEDB;\nCREATE DATABASE {NAME} OWNER {NAME};\n"

# The start-up message of protocol 3.0, and a goodbye.
_LOGIN = f"user\0{NAME}\0database\0{NAME}\0\0".encode()
LOGIN_REQUEST = struct.pack(">ihh", 8 + len(_LOGIN), 3, 0) + _LOGIN + struct.pack(">ci", b"X", 4)


class Postgres(Server):
    """`settings` are the parameters of postgresql.conf. Its files are in `data`."""

    stop_signal = signal.SIGINT  # after SIGTERM it would wait for its clients to leave

    @property
    def url(self) -> str:
        return self.url_of(NAME)

    @property
    def data(self) -> Path:
        return self.directory / "data"

    def url_of(self, database: str) -> str:
        return f"postgresql://{NAME}@{self.address}/{database}"

    def sql(self, statement: str, database: str = NAME) -> str:
        """Run a statement, and return its rows as psql prints them."""
        psql: list[str | Path] = [self._programs / "psql", "-XqAt", "-c", statement, self.url_of(database)]
        return programs.run(psql, self.directory, purpose=f"run {statement}").strip()

    def prepare(self) -> list[str | Path]:
        version = self.data / "PG_VERSION"
        self._programs = programs.postgres(int(version.read_text()) if version.exists() else None, self.data)
        self._home = self.directory
        self.process_options = self._leave_root() if os.geteuid() == 0 else {}
        if not version.exists():
            self._initialise()
        settings = (f"--{name}={value}" for name, value in {**DEFAULTS, "port": self.port, **self.settings}.items())
        return [self._programs / "postgres", "-D", self._home / "data", *settings]

    def answers(self) -> bool:
        return self.ask(LOGIN_REQUEST).startswith(b"R")

    def kill(self) -> None:
        """SIGQUIT is a crash of all its processes. SIGKILL would leave busy ones behind, to block the next start."""
        if self._process is not None:
            self._process.send_signal(signal.SIGQUIT)
            self._process.send_signal(signal.SIGCONT)
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(STOP_SECONDS)
        super().kill()

    def _initialise(self) -> None:
        """Under another name until it is whole, so that an interrupted first start does no harm."""
        shutil.rmtree(self.directory / "new", ignore_errors=True)
        new, purpose = self._home / "new", f"set up PostgreSQL in {self.directory}"
        initdb: list[str | Path] = [self._programs / "initdb", "-D", new, "-U", "postgres", "-E", "UTF8", "--no-locale"]
        programs.run([*initdb, "--auth=reject", "--no-sync"], self.directory, purpose, **self.process_options)
        alone: list[str | Path] = [self._programs / "postgres", "--single", "-D", new, "--exit_on_error=on", "postgres"]
        programs.run(alone, self.directory, purpose, input=FIRST_STATEMENTS, **self.process_options)
        (self.directory / "new" / "pg_hba.conf").write_text(WHO_MAY_CONNECT)
        (self.directory / "new").rename(self.data)

    def _leave_root(self) -> dict[str, Any]:
        """PostgreSQL does not run as root. Give `nobody` its files, and return how to start a process as that user."""
        nobody = pwd.getpwnam("nobody")
        for path in (self.directory, self.data, *self.data.rglob("*")):  # a backup that root has put back is root's
            with suppress(FileNotFoundError):
                os.chown(path, nobody.pw_uid, nobody.pw_gid, follow_symlinks=False)
        # The way to the directory may lead through /root, which stays closed: the server is handed the directory open.
        descriptor = os.open(self.directory, os.O_RDONLY)
        self._held.callback(os.close, descriptor)
        self._home = Path(f"/proc/self/fd/{descriptor}")
        if self._programs.is_relative_to(programs.cache()):
            self._programs = self._public_copy(self._programs)
        return {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": [], "pass_fds": [descriptor]}

    def _public_copy(self, wheels_programs: Path) -> Path:
        """A copy of the wheel outside root's cache, for as long as the server runs."""
        wheel = wheels_programs.parents[2]
        copy = Path(self._held.enter_context(tempfile.TemporaryDirectory(prefix="tarifa-postgres-")))
        shutil.copytree(wheel, copy, dirs_exist_ok=True, ignore=shutil.ignore_patterns("include"))
        for path in (copy, *copy.rglob("*")):
            path.chmod(0o755)
        return copy / wheels_programs.relative_to(wheel)
