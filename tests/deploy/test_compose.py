"""What can be known of the compose file without Docker."""

import re
import subprocess
import sys
from pathlib import Path

import click
import pytest
import yaml
from confluent_kafka.admin import AdminClient, ConfigResource

from tarifa.cli import main
from tests.support.webhook import SECRET

ROOT = Path(__file__).parents[2]
COMPOSE = ROOT / "docker-compose.yml"
SERVICES = yaml.safe_load(COMPOSE.read_text())["services"]
DOCKERFILE = (ROOT / "deploy/Dockerfile").read_text()


def interpolated(value):
    """As Compose would, given only the variables that it insists on."""
    value = re.sub(r"\$\{\w+:\+.*\}", "", value)
    return re.sub(r"\$\{\w+:\?.*\}", SECRET, re.sub(r"\$\{\w+:-(.*)\}", r"\1", value))


def test_it_follows_the_compose_schema():
    check = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec", COMPOSE]
    done = subprocess.run(check, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_images_are_pinned():
    images = [service["image"] for service in SERVICES.values() if "build" not in service]
    images += re.findall(r"^FROM (\S+)", DOCKERFILE, re.MULTILINE)
    exact = r":v?\d+\.\d+\.\d+|^postgres:\d+\.\d+"  # PostgreSQL's versions have two parts
    assert [image for image in images if not re.search(exact, image)] == []


def test_ports_are_published_on_loopback_only():
    ports = [port for service in SERVICES.values() for port in service.get("ports", [])]
    assert {port.split(":")[0] for port in ports} == {"127.0.0.1"}


def test_tarifa_does_not_run_as_root():
    assert int(re.findall(r"^USER (\d+)", DOCKERFILE, re.MULTILINE)[-1]) > 0


def test_the_image_has_the_postgresql_driver():
    assert re.search(r"pip install .*\.\[history\]", DOCKERFILE)


def test_no_secret_has_a_default():
    variables = [pair for service in SERVICES.values() for pair in service.get("environment", {}).items()]
    secrets = {name: value for name, value in variables if name.endswith(("PASSWORD", "SECRET"))}
    assert "GF_SECURITY_ADMIN_PASSWORD" in secrets
    assert [name for name, value in secrets.items() if not re.fullmatch(r"\$\{\w+:(\?.*|-)\}", value)] == []


def test_mounted_directories_exist():
    sources = [mount.split(":")[0] for service in SERVICES.values() for mount in service.get("volumes", [])]
    assert {(ROOT / source).is_dir() for source in sources if source.startswith(".")} == {True}


def test_prometheus_scrapes_where_the_services_listen():
    jobs = yaml.safe_load((ROOT / "deploy/prometheus/prometheus.yml").read_text())["scrape_configs"]
    services = "worker", "notifier", "api"
    assert [job["static_configs"][0]["targets"][0] for job in jobs] == [
        SERVICES[name]["environment"]["TARIFA_HTTP"].replace("0.0.0.0", name) for name in services
    ]


def test_each_kafka_variable_is_a_setting_that_the_broker_knows(stack):
    admin = AdminClient({"bootstrap.servers": stack.kafka.address})
    (known,) = admin.describe_configs([ConfigResource("broker", "1")]).values()
    named = {name.removeprefix("KAFKA_").lower().replace("_", ".") for name in SERVICES["kafka"]["environment"]}
    assert named - known.result().keys() == set()


@pytest.mark.parametrize("service", ["worker", "api", "notifier", "feed"])
def test_tarifa_accepts_each_command_and_reads_each_variable(service, monkeypatch):
    name, *arguments = SERVICES[service]["command"]
    environment = SERVICES[service]["environment"]
    for variable, value in environment.items():
        monkeypatch.setenv(variable, interpolated(value))
    command = main.get_command(click.Context(main), name)
    command.make_context(name, arguments)  # raises if an option is unknown, missing or invalid
    assert environment.keys() - {option.envvar for option in command.params} == set()


@pytest.mark.parametrize(
    ("variables", "url"),
    [({}, ""), ({"HISTORY_PASSWORD": "0123abcd"}, "postgresql://tarifa:0123abcd@postgres/tarifa")],
)
def test_the_worker_is_given_postgresql_only_when_that_has_a_password(variables, url):
    """Compose interpolates as a shell does."""
    history = SERVICES["worker"]["environment"]["TARIFA_HISTORY"]
    assert subprocess.check_output(["/bin/sh", "-c", f'printf %s "{history}"'], env=variables, text=True) == url
    assert SERVICES["postgres"]["environment"]["POSTGRES_PASSWORD"] == "${HISTORY_PASSWORD:-}"


def test_no_producer_creates_a_topic_by_accident():
    assert SERVICES["kafka"]["environment"]["KAFKA_AUTO_CREATE_TOPICS_ENABLE"] == "false"
