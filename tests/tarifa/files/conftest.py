import json
from functools import cache

import pytest

from rater.catalog import load_catalog
from tarifa.files import ReadOptions, Skipped, Unreadable, read_rows
from tests.tarifa.files.offices import CATALOGS


@pytest.fixture(scope="session")
def shipped():
    return load_catalog(None)


@pytest.fixture
def rows_of(tmp_path, shipped):
    """The rows of a file with some content."""

    def read(content, name="input", catalog=shipped, **options):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return list(read_rows(str(path), catalog, ReadOptions(**options)))

    return read


@pytest.fixture
def read(rows_of):
    """For each row: its event, why it was skipped, or the message that refuses it."""

    def outcome(row):
        if isinstance(row, Skipped):
            return row.why
        return row.message if isinstance(row, Unreadable) else json.loads(row[1])

    return lambda content, **options: [outcome(row) for row in rows_of(content, **options)]


@pytest.fixture(scope="session")
def office_dir(tmp_path_factory):
    """The directory of one of the catalogs in offices.py."""

    @cache
    def write(name):
        directory = tmp_path_factory.mktemp("catalog")
        (directory / "office.toml").write_text(CATALOGS[name])
        return directory

    return write


@pytest.fixture(scope="session")
def office(office_dir):
    return cache(lambda name: load_catalog(office_dir(name)))
