import shutil
import signal
import subprocess
import sys

import pytest

from rater.model.errors import TarifaError
from tarifa.stack import Postgres, free_port, programs
from tarifa.stack.ports import obstacle
from tests.support.waiting import wait_until

pytestmark = pytest.mark.slow


def test_its_user_may_make_databases_but_not_read_the_machines_files(postgres):
    postgres.sql("CREATE DATABASE another")
    assert postgres.sql("SELECT current_database()", "another") == "another"
    with pytest.raises(TarifaError, match="permission denied"):
        postgres.sql("SELECT pg_read_file('PG_VERSION')")


def test_it_comes_back_from_a_crash_and_from_a_copy_of_its_files(tmp_path):
    with Postgres(tmp_path / "server") as server:
        server.sql("CREATE TABLE calls AS SELECT 1 AS minutes")
        server.stop()
        shutil.copytree(server.data, tmp_path / "backup")
        server.start()
        server.sql("INSERT INTO calls VALUES (2)")
        server.kill()
        assert not server.answers()
        server.start()
        assert server.sql("SELECT sum(minutes) FROM calls") == "3"
        assert "automatic recovery" in server.log.read_text()
        server.kill()
        shutil.rmtree(server.data)
        (tmp_path / "backup").rename(server.data)
        server.start()
        assert server.sql("SELECT sum(minutes) FROM calls") == "1"


def test_the_wheel_stands_in_and_keeps_its_directory_when_another_version_appears(tmp_path, monkeypatch):
    with monkeypatch.context() as bare:
        bare.setenv("PATH", "/bin-that-is-not-there")
        bare.setattr(programs, "POSTGRES_PLACES", ())
        with Postgres(tmp_path) as server:
            server.sql("CREATE TABLE calls AS SELECT 1 AS minutes")
    with server:
        assert server.sql("SHOW server_version").startswith("18.")
        assert server.sql("SELECT minutes FROM calls") == "1"
    (server.data / "PG_VERSION").write_text("99\n")
    with pytest.raises(TarifaError, match="was written by PostgreSQL 99"):
        server.start()


def test_the_command_names_it_and_it_does_not_outlast_the_command(tmp_path):
    ports = {name: free_port() for name in ("kafka", "redis", "postgres")}
    flags = [f"--dir={tmp_path}", "--postgres", *(f"--{name}-port={port}" for name, port in ports.items())]
    with subprocess.Popen([sys.executable, "-m", "tarifa", "stack", *flags], stdout=subprocess.PIPE, text=True) as run:
        try:
            assert f"--history postgresql://tarifa@127.0.0.1:{ports['postgres']}/tarifa " in run.stdout.readline()
            assert Postgres(tmp_path, ports["postgres"]).answers()
        finally:
            run.send_signal(signal.SIGKILL)
    wait_until(lambda: not any(obstacle(port) for port in ports.values()))
