"""What a run of the benchmark was asked for, and the versions of Tarifa that it can start."""

import os
import subprocess
import sys
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from tarifa.stack import Kafka
from tests.support.worker import ROOT

LAST_RELEASE = "4f5e6d5"


@dataclass(frozen=True)
class Build:
    """A checkout of Tarifa, with or without PostgreSQL."""

    name: str
    source: Path = ROOT
    history: bool = False

    @property
    def environment(self):
        """Makes `python -m tarifa` run this checkout, whatever the working directory."""
        return {"PYTHONPATH": str(self.source), "PYTHONSAFEPATH": "1"}


PLAIN, WITH_HISTORY = Build("without PostgreSQL"), Build("with PostgreSQL", history=True)


@dataclass(eq=False)
class Setting:
    kafka: Kafka
    directory: Path
    size: float
    runs: int
    against: str
    build: Build  # for the sections that compare none

    def scaled(self, count):
        return max(round(count * self.size), 1)

    @property
    def builds(self):
        """Those that are measured in turn."""
        return [build for build in (self.release, PLAIN, WITH_HISTORY) if build]

    @cached_property
    def release(self):
        """The commit to compare with, or None if it cannot be had."""
        build = Build(self.against, self.directory / "release")
        build.source.mkdir()
        try:
            archive = _output("git", "-C", ROOT, "archive", "--end-of-options", self.against)
            _output("tar", "-x", "-C", build.source, input=archive)
            found = _output(sys.executable, "-c", "import tarifa.cli as c; print(c.__file__)", **build.environment)
        except FileNotFoundError as error:
            cause = f"{error.filename} is not installed"
        except subprocess.CalledProcessError as error:
            cause = error.stderr.decode().strip().rpartition("\n")[2]
        else:
            if Path(found.decode().strip()).is_relative_to(build.source):
                return build
            cause = "it has no tarifa package"
        print(f"\nNothing is compared with {self.against}, which cannot be checked out here: {cause}")
        print("The comparison needs git, and a clone with that commit. --against names another.", flush=True)
        return None


def _output(*command, input=None, **environment):
    return subprocess.run(command, input=input, env=os.environ | environment, capture_output=True, check=True).stdout
