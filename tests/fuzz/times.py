"""Fuzz the reader of dates and times: `pip install atheris`, then `python -m tests.fuzz.times -max_total_time=300`.

Any cell must be refused as `Unclear`, or give a date or time that reads back as itself.
"""

import atheris

from tests.fuzz.seeded import fuzz

with atheris.instrument_imports(include=["rater"]):
    from rater.tables import Unclear, moment
    from rater.tables.times import DATE_ORDERS

SEEDS = """2016-06-08T09:00:05.25+02:00|2016.06.08. 9:00|8/6/16 9:00 PM|2016. június 8. 21:05|42529.375|20160608090005
1465369205.25|1465369205250|Wed, 08 Jun 2016 09:00:05 +0200 (CEST)|09:00:05 PDT 2016-06-08|9999-12-31 23:59:59 -2359"""


def check(data):
    for order in (None, *DATE_ORDERS):
        try:
            found = moment(data.decode(errors="replace"), order)
        except Unclear as doubt:
            assert str(doubt)
        else:
            assert moment(found.isoformat(), None) == found


if __name__ == "__main__":
    fuzz(check, SEEDS.replace("\n", "|").split("|"))
