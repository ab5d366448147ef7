"""docs/pbx.md, followed as a new user would."""

import re
import shlex
from pathlib import Path

from tests.tarifa.files.offices import tarifa

ROOT = Path(__file__).parents[3]
PAGE = (ROOT / "docs" / "pbx.md").read_text()
EXAMPLE = ROOT / "examples" / "pbx"


def blocks(language):
    return re.findall(f"```{language}\n(.*?)```", PAGE, re.DOTALL)


def test_the_page_shows_the_whole_catalog_in_fifteen_lines():
    [toml] = blocks("toml")
    assert [path.read_text() for path in EXAMPLE.rglob("*.toml")] == [toml]
    assert len(toml.splitlines()) <= 15


def test_its_one_command_gives_the_bills_and_the_summary_that_it_shows(monkeypatch):
    [command] = blocks("sh")
    monkeypatch.chdir(EXAMPLE)
    result = tarifa("", *shlex.split(command.replace("\\\n", ""))[1:])

    bills = [(invoice["account"], invoice["total"]) for invoice in result.records]
    # 10 minutes at 0.02 and 3 to Alaska at 0.10; 5 to a British mobile at 0.20, and 5 after its price fell to 0.16.
    assert bills == [("id:bakery", "0.50"), ("id:studio", "1.80")]
    assert bills == re.findall(r"^\| `(id:\w+)` \| ([\d.]+) \|$", PAGE, re.MULTILINE)
    assert (result.exit_code, result.stderr) == (0, blocks("text")[-1])
