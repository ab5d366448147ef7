"""Fuzz the reader of files: `pip install atheris`, then `python -m tests.fuzz.delimited -max_total_time=300`.

Any bytes must stop with a `TarifaError`, or become rows that are each skipped, refused, or handed to the codec.
"""

from contextlib import suppress
from pathlib import Path
from zoneinfo import ZoneInfo

import atheris
import msgspec

from tests.fuzz.seeded import fuzz

with atheris.instrument_imports(include=["rater.tables", "tarifa.files"]):
    from rater.catalog import load_catalog
    from rater.engine.codec import codec_for
    from rater.model.calendar import FOREVER
    from rater.model.errors import Rejection, TarifaError
    from rater.tables import read_tables
    from tarifa.files import ReadOptions, Unreadable
    from tarifa.files.reader import Reader
    from tests.tarifa.files.offices import incoming, master

CATALOG = load_catalog()
CODEC = codec_for(CATALOG)
OPTIONS = [
    ReadOptions(),
    ReadOptions(subscriber="0615550160", dial_prefixes=("9",), timezone=ZoneInfo("Asia/Tokyo"), date_order="dmy"),
    ReadOptions(names=True, numbers="international", columns=(("label.desk", "src"),), encoding="cp1252"),
]
SEEDS = [
    *(path.read_text() for path in (Path(__file__).parents[2] / "examples" / "files").glob("*.csv")),
    incoming() + master(dstchannel="Local/1@a-01;1") + master(dst="9441614960171", channel="Local/1@a-01;2"),
    "Call 1,7,0:01:01,2016/06/08 7:00,2016/06/08 7:00,2016/06/08 7:01,Ended,Ext.310,06205550188\n",
    "method|callid|time|src_user|dst_user\nINVITE|a|1465369200|310|sip:112@a\nBYE|a|1465369261|310|112\n",
    "id\ttype\tfrom\ttime\ttarget\tperiod\tData (MB)\n1\tdata\t0615550160\t42529.375\t2\t2016-06\t1,5\n",
    '[{"type": "sms", "to": ["112"]},\n {"id": "a\\"b"}]',
]


def check(data):
    options, content = OPTIONS[sum(data[:1]) % len(OPTIONS)], data[1:]
    with suppress(TarifaError):
        for table in read_tables("fuzz", content, lambda row: "to" in row.cells or None):
            assert all(row.cells or row.fault for row in table.rows)
    with suppress(TarifaError):
        for row in Reader("fuzz", CATALOG, options).rows(iter([content])):
            if isinstance(row, Unreadable):
                msgspec.json.encode(row.rejected(CODEC, "fuzz"))
            elif isinstance(row, tuple):
                with suppress(Rejection):
                    CODEC.decode(row[1], FOREVER)


if __name__ == "__main__":
    fuzz(check, [f"{choice}{seed}" for seed in SEEDS for choice in range(len(OPTIONS))])
