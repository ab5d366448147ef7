"""Runs a check under atheris, from a corpus of a few texts that is thrown away afterwards."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import atheris


def fuzz(check, seeds):
    with TemporaryDirectory() as corpus:
        for index, seed in enumerate(seeds):
            Path(corpus, str(index)).write_text(seed)
        atheris.Setup([*sys.argv, "-timeout=10", corpus], check)
        atheris.Fuzz()
