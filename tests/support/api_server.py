"""A real `tarifa api`, watched as a worker is."""

from contextlib import contextmanager

from tests.support.worker import Worker


@contextmanager
def api_server(site, **environment):
    server = Worker([], site.environment | environment, subcommand="api")
    try:
        yield server
    finally:
        server.kill()
