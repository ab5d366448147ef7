"""Fixtures that every test may use."""

import uuid

import pytest

from tarifa.stack import Postgres, Stack
from tests.support.secured import SecuredKafka, SecuredRedis
from tests.support.worker import Installation

SERVER_FIXTURES = {"stack", "postgres", "secured_kafka", "secured_redis"}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A test that starts a server of its own has to be marked `slow` by hand."""
    for item in items:
        if SERVER_FIXTURES & set(item.fixturenames):
            item.add_marker("slow")


@pytest.fixture(scope="session")
def stack(tmp_path_factory):
    """A real Kafka and Redis, shared by all tests. A test that stops a server starts its own."""
    with Stack(tmp_path_factory.mktemp("stack")) as running:
        yield running


@pytest.fixture(scope="session")
def postgres(tmp_path_factory):
    """A real PostgreSQL, shared by all tests. A test that stops it starts its own."""
    with Postgres(tmp_path_factory.mktemp("postgres")) as running:
        yield running


@pytest.fixture(scope="session")
def secured_kafka(tmp_path_factory):
    with SecuredKafka(tmp_path_factory.mktemp("secured-kafka")) as running:
        yield running


@pytest.fixture(scope="session")
def secured_redis(tmp_path_factory):
    with SecuredRedis(tmp_path_factory.mktemp("secured-redis")) as running:
        yield running


@pytest.fixture
def prefix():
    """A name that keeps this test's topics and keys apart from every other's."""
    return f"test-{uuid.uuid4().hex[:8]}"


@pytest.fixture
def site(stack, prefix):
    with Installation(stack.kafka.address, stack.redis.url, prefix) as installation:
        yield installation
