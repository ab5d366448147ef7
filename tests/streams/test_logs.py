import json
import subprocess
import sys

import pytest


def logged(*statements):
    """What a process that has configured its logs writes when it runs these statements."""
    opening = ["import logging", "from streams import logs", "logs.configure(secrets=['swordfish', None])"]
    program = "\n".join([*opening, "log = logging.getLogger('streams.worker')", *statements])
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.stdout == ""
    return [json.loads(line) for line in done.stderr.splitlines()]


def test_extra_fields_become_keys():
    (line,) = logged("log.info('took %s', 'over', extra={'offset': 123456789, 'partitions': (0, 1)})")
    assert line.pop("time").endswith("+00:00")
    assert line == {
        "level": "info",
        "logger": "streams.worker",
        "message": "took over",
        "offset": 123456789,
        "partitions": [0, 1],
    }


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("+36301234567", "+36***567"),
        ("+36 1 234 5678", "+36***678"),
        ("06-1/234-5678", "06***678"),
        ("(06 30) 123.4567", "(06***567"),
        ("to 2345678.", "to 23***678."),
        ("GET /accounts/%2B36301234567/bill", "GET /accounts/%2B36***567/bill"),
        ("redis://user:p@ss@cache:6379/0", "redis://***@cache:6379/0"),
        ("?sentinel_password=abc&db=1", "?sentinel_password=***&db=1"),
        ("{'sasl_plain_password': 'two words'}", "{'sasl_plain_password': ***}"),
        ("Authorization: Bearer abc.def", "Authorization: ***"),
        ("whsec_c2VjcmV0", "whsec_***"),
        ("no account id:Kovács Anna, desk 2", "no account id:***"),
        ("KeyError('id:north \\'east') at 3", "KeyError('id:***') at 3"),
        ('{"account": "id:a b", "kind": "block"}', '{"account": "id:***", "kind": "block"}'),
        ("GET /accounts/id%3Anorth%20east 200", "GET /accounts/id:*** 200"),
        ("node_id:1 has id: 2, valid:yes",) * 2,
        ("said swordfish", "said ***"),
        ("127.0.0.1:19092 on 2016-06-02T10:00:00 in 1.234567 s",) * 2,
    ],
)
def test_numbers_and_secrets_are_masked(text, shown):
    (line,) = logged(f"log.warning('%s', {text!r}, extra={{'detail': {{'texts': [{text!r}]}}}})")
    assert line["message"] == shown
    assert line["detail"] == {"texts": [shown]}


def test_a_field_named_as_a_secret_is_hidden():
    (line,) = logged("log.info('up', extra={'api_token': 'abc'})")
    assert line["api_token"] == "***"


def test_a_crash_is_one_masked_line():
    (line,) = logged("raise KeyError('+36301234567')")
    assert line["level"] == "critical"
    assert line["exception"].endswith("KeyError: '+36***567'")


def test_a_librarys_chatter_and_repeats_are_dropped():
    lines = logged(
        "library = logging.getLogger('aiokafka.consumer')",
        "library.warning('rebalancing')",
        "for _ in range(50): library.error('cannot reach the broker')",
        "for _ in range(2): log.error('ours')",
    )
    assert [line["message"] for line in lines] == ["cannot reach the broker", "ours", "ours"]
