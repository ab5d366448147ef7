"""Small operators abroad, and the rows of their PBXs."""

import json

from click.testing import CliRunner

from tarifa.cli import main

_CATALOG = """
[operator]
name = "Office"
standalone = true
country = "{country}"
currency = "EUR"
decimals = 2
time_zone = "{zone}"

[numbering]
{numbering}

[ranges]
home = {{ {range}, to = "national", line = "fixed" }}

[plans.desk]
name = "Desk"
source = "Prices"
line = "fixed"
rates.abroad = {{ to = "abroad", price = "0.90" }}
rates.home = {{ to = "national", price = "0.03" }}
"""
_AMERICAN = {"country": "US", "zone": "America/Chicago", "range": 'prefixes = ["+1"], digits = 10'}
_GERMAN = {"country": "DE", "zone": "Europe/Berlin", "numbering": 'calling_code = "49"'}
CATALOGS = {
    "us": _CATALOG.format(
        **_AMERICAN, numbering='calling_code = "1"\ntrunk_prefix = "1"\ninternational_prefix = "011"'
    ),
    "us, no trunk prefix": _CATALOG.format(
        **_AMERICAN, numbering='calling_code = "1"\ntrunk_prefix = ""\ninternational_prefix = "011"'
    ),
    "de": _CATALOG.format(**_GERMAN, range='prefixes = ["+49"]'),
    "de, many lengths": _CATALOG.format(**_GERMAN, range='prefixes = ["+49"], digits = [8, 9, 10, 11, 12]'),
}
CHICAGO, HAMBURG, BUDAPEST = "+17735550160", "+49405550160", "+3615550160"


def master(src="310", dst="06205550188", seconds=60, minute=0, **cells):
    """A row of Asterisk's Master.csv: by default, an extension's call that went out over a trunk."""
    start = f"2016-06-08 09:{minute:02}:00"
    row = {
        **{"accountcode": "", "src": src, "dst": dst, "dcontext": "from-internal", "clid": f"Sales <{src}>"},
        **{"channel": "PJSIP/310-000000a1", "dstchannel": "PJSIP/carrier-000000a2", "lastapp": "Dial", "lastdata": ""},
        **{"start": start, "answer": start, "end": "2016-06-08 10:00:00", "duration": seconds, "billsec": seconds},
        **{"disposition": "ANSWERED", "amaflags": "DOCUMENTATION"},
    }
    assert cells.keys() <= row.keys()
    return ",".join(f'"{cell}"' for cell in (row | cells).values()) + "\n"


def incoming(src="06705550133", dst="0615550160", **cells):
    usual = {"dcontext": "from-trunk", "channel": "PJSIP/carrier-000000b1", "dstchannel": "PJSIP/310-000000b2"}
    return master(src, dst, **usual | cells)


def tarifa(command, *files, input=None):
    """A command's result, with its `records`."""
    result = CliRunner().invoke(main, [*command.split(), *map(str, files)], input=input, catch_exceptions=False)
    result.records = [json.loads(line) for line in result.stdout.splitlines()]
    return result
