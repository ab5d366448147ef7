import re
import subprocess
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize(
    "arguments", ["check config deploy/prometheus/prometheus.yml", "test rules tests/deploy/alerts_test.yml"]
)
def test_promtool_is_content(arguments):
    done = subprocess.run(["promtool", *arguments.split()], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_every_alert_is_tested_and_has_advice():
    def alerts_in(path, pattern):
        return set(re.findall(pattern + r"(Tarifa\w+)", (ROOT / path).read_text()))

    defined = alerts_in("deploy/prometheus/alerts.yml", "alert: ")
    assert defined
    assert alerts_in("tests/deploy/alerts_test.yml", "alertname: ") == defined
    assert alerts_in("docs/monitoring.md", "### ") == defined
