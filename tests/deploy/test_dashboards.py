"""A real Prometheus scrapes each service under the demo's feed, and is asked what Grafana would."""

import json
import os
import re
import subprocess
import sys
from contextlib import ExitStack, suppress
from datetime import date, timedelta
from pathlib import Path
from string import Template

import pytest

from state.current import TAIL_ROWS
from tarifa.stack import free_port
from tests.support.events import FIXED, LOCAL, account, call
from tests.support.prometheus import Prometheus
from tests.support.waiting import wait_until
from tests.support.webhook import SECRET

pytestmark = pytest.mark.slow

DEPLOY = Path(__file__).parents[2] / "deploy"
QUERIES = {
    f"{path.stem}: {panel['title']} ({target['refId']})": Template(target["expr"]).substitute(
        __rate_interval="1m", __range="15m", currency="HUF"
    )
    for path in sorted(DEPLOY.glob("grafana/dashboards/*.json"))
    for panel in json.loads(path.read_text())["panels"]
    if panel["type"] != "row"
    for target in panel["targets"]
}


@pytest.fixture(scope="module")
def prometheus(stack, postgres, tmp_path_factory):
    directory = tmp_path_factory.mktemp("dashboards")
    services = {name: f"127.0.0.1:{free_port()}" for name in ("worker", "notifier", "api")}
    receiver_port = free_port()
    environment = os.environ | {
        "TARIFA_KAFKA": stack.kafka.address,
        "TARIFA_REDIS": stack.redis.url,
        "TARIFA_HISTORY": postgres.url,
        "TARIFA_PREFIX": "dashboards",
        "TARIFA_WEBHOOK": f"http://127.0.0.1:{receiver_port}/",
        "TARIFA_WEBHOOK_SECRET": SECRET,
    }
    with ExitStack() as running:

        def run(*module):
            process = subprocess.Popen([sys.executable, "-m", *module], env=environment, cwd=directory)
            running.enter_context(process)
            running.callback(process.kill)
            return process

        for name, address in services.items():
            run("tarifa", name, f"--http={address}")
        run("streams.notifier.receiver", f"--port={receiver_port}")
        server = Prometheus(directory, settings={f"tarifa-{name}": address for name, address in services.items()})
        running.enter_context(server)
        wait_until(lambda: server.values("up == 1") == [1, 1, 1] and server.values("tarifa_ready == 1"))
        assert run("tarifa", "close", f"--month={date.today() - timedelta(days=40):%Y-%m}").wait(90) == 0
        run("tarifa", "demo", "--feed-only", "--seconds=120")
        # The demo's accounts may have too few events in that time for a journal to reach PostgreSQL.
        busy = [account(FIXED, "alap"), *(call(FIXED, LOCAL, 60) for _ in range(2 * TAIL_ROWS))]
        (directory / "busy.jsonl").write_text("".join(f"{json.dumps(event)}\n" for event in busy))
        assert run("tarifa", "feed", "busy.jsonl").wait(90) == 0
        yield server


def family(metric):
    return re.sub(r"_(total|bucket|info)$", "", metric)


def test_every_panel_has_data(prometheus):
    empty = list(QUERIES)

    def empty_panels():
        empty[:] = [panel for panel in empty if not prometheus.values(QUERIES[panel])]
        return empty

    with suppress(AssertionError):  # the assertion below says which panels are at fault
        wait_until(lambda: not empty_panels())
    assert QUERIES
    assert empty_panels() == []


@pytest.mark.parametrize(
    "series",
    [
        *(f'tarifa_events_total{{type="{usage}", outcome="rated"}}' for usage in ("call", "sms", "data")),
        "tarifa_charged_total",
        "tarifa_revisions_total",
        "tarifa_duplicates_total",
        "tarifa_allowances_used_up_total",
        'tarifa_rejections_total{reason="no_price"}',
        'tarifa_notifications_total{kind="throttle"}',
        'tarifa_notifier_notifications_total{kind="throttle", outcome="delivered"}',
    ],
)
def test_the_feed_moves_each_counter(prometheus, series):
    """A counter that starts at 0 gives its panel data, but nothing to see."""
    assert wait_until(lambda: prometheus.values(f"{series} > 0"))


def test_counters_of_rare_things_start_at_zero(prometheus):
    assert prometheus.values('tarifa_rejections_total{reason="too_late"}') == [0]
    assert prometheus.values('tarifa_notifications_total{kind="block"}') == [0]


def test_every_metric_is_in_the_manual(prometheus):
    manual = (DEPLOY.parent / "docs/monitoring.md").read_text()
    listed = {family(name) for name in re.findall(r"^\| `(\w+)` \|", manual.split("## Metrics")[1], re.MULTILINE)}
    exported = [metric for metric in prometheus.api("metadata") if metric.startswith("tarifa_")]
    assert {
        re.sub("^tarifa_(notifier_|api_)?", "", family(m)) for m in exported if not m.endswith("_created")
    } == listed


def test_every_metric_that_a_panel_or_an_alert_names_is_exported(prometheus):
    """An alert on a misspelt metric never fires, and `or vector(0)` would hide one in a panel."""
    text = " ".join(QUERIES.values()) + (DEPLOY / "prometheus/alerts.yml").read_text()
    named = {family(metric) for metric in re.findall(r"tarifa_\w+", text)}
    assert named - {family(metric) for metric in prometheus.api("metadata")} == set()
