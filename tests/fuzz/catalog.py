"""Fuzz the catalog: `pip install atheris`, then `python -m tests.fuzz.catalog TARGET -max_total_time=300`.

TARGET is `deck`, `toml` or `ported`. Any file must give a `CatalogError`, or a catalog that can be checked, listed,
stored, compared and rated by.
"""

import json
import random
import re
import sys
from datetime import date
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory
from zoneinfo import available_timezones

import atheris
import msgspec

with atheris.instrument_imports(include=["rater"]):
    from rater.catalog import CatalogError, check, compile_source
    from rater.catalog.compiled import CatalogSource
    from rater.catalog.differences import first_differences
    from rater.catalog.loading import review_catalog
    from tarifa.offline.job import Job, now
    from tarifa.tariffs.products import listings

TOML = """
operator = { name = "O", standalone = true, country = "US", currency = "USD", decimals = 2, time_zone = "EST5EDT" }
numbering = { calling_code = "1", trunk_prefix = "", international_prefix = "011", networks = ["a", "b"] }
ranges.all = { prefixes = ["+1"], digits = 10, to = "national", line = "fixed" }
[plans.p]
name = "P"
source = "1"
line = "fixed"
rates.world = { deck = "world" }
"""
MORE_TOML = [
    'rates.rest = { price = { day = "1", night = "0.5" }, changes = { 2016-07-01 = "2" }, minimum = "0.1" }\n'
    'increments.i = { first = 30, then = 6, band = "day", free_seconds = 5 }\nconnection.c = { price = "1" }\n'
    '[bands]\nday = { days = ["workday"], from = "08:00", to = "18:00" }\nnight.outside = "day"\n',
    'rates.t = { table = "t", from = 2016-01-01, until = 2017-01-01 }\nfees.f = { price = "9", term = 0 }\n'
    '[tables.t]\nnational = { price = "1", changes = { 2016-06-01 = "2" } }\nchanges.2016-06-02.national = "3"\n',
    'allowances.a = { minutes = 1 }\ndiscounts.d = { percent = "5", cap = "1" }\ncredits.c.amount = "1"\n'
    '[taxes.vat]\npercent = "20"\nchanges.2016-06-02 = "21"\nproduct = "p"\n',
    '[decks.world]\nfile = "world.csv"\ncolumns = { price = "Rate", from = "" }\ndate_order = "dmy"\n'
    'decimal_mark = "comma"\ntime_zone = "UTC"\nencoding = "cp1252"\nsheet = "A"\n',
    '[options.o]\nname = "O"\nsource = "2"\nwith = "p"\ncodes = { on = "+", off = "-" }\nrates.r.deck = "world"\n'
    '[areas.eu]\ncountries = ["AT"]\nleft.GB = 2020-12-31\n[calendar]\ndays_off = [2016-06-02]\n',
]
DECKS = [
    "Code,Rate\n44,0.02\n",
    "Rates in USD\nDestination,Prefix,Price/min,Increments,Setup fee,From (GMT+1),Until,Status\n"
    'UK,"44, 4470-4472",$0.02,30/6,0.1,2016-01-01 10:00,2016-12-31,New\nUK,44,1,6,0,15 Jan 2017,,Deleted\n',
    "Country;Country code;Area code;Rate;First;Next;Effective date;Effective time;Forbidden\n"
    "UK;44;20, 70-79;1,250;60;1;15/01/2016;10:00;0\nFrance;+33;;0,5;1;1;42552;;1\n",
    "NPA\tNXX\tInterstate\tIntrastate\tCurrency\tOrigination\n312\t555\t2E-2\t0.02\tUSD\t1\n",
]
PORTED = ["number,network,from\n3125550142,a,15/01/2016\n3125550142,b,1 Feb 2016 10:00\n+13125550143,b,1465948800\n"]
WORDS = """prefix price until blocked deleted cents per second 9999-12-31 1900-01-01 0001-01-01 1970-01-01 23:59:59 E+11
    E-99 +23:59 (GMT-14:99) 00 011 false true nan inf -1 1e999 [] {} "" changes shares also unless priority"""

VALUES = b"""0 -1 9223372036854775807 1e999 1e-99 nan true false [] [[]] {} "" "NaN" "-0" "1e9" "world" "p/a" "\\u0000"
    0001-01-01 1971-01-01 8999-12-31 9999-12-31 10:00:00 2016-06-02T00:00:00Z {price="1",changes={}}""".split()
_VALUE = re.compile(rb'(?<== )(?:"[^"]*"|\[[^]]*]|{[^{}]*}|[\w-]+)|(?<=[,;\t\n])[^,;\t\n="]+(?=[,;\t\n])')

_LINE = {"subscriber": "+12125550100", "time": "2016-06-02T17:59:30"}
EVENTS = [
    {**_LINE, "type": "account", "id": "a", "plan": "p"},
    *({**_LINE, "type": "call", "id": to, "to": to, "seconds": 61} for to in ("+442079460123", "+13125550142")),
    {**_LINE, "type": "sms", "id": "s", "to": "+447700900123"},
]


def workbook():
    import openpyxl

    book, saved = openpyxl.Workbook(), BytesIO()
    for row in (["Code", "Rate", "From"], [44, 0.02, date(2016, 1, 1)]):
        book.active.append(row)
    book.save(saved)
    return saved.getvalue()


def mutate(content, most_bytes, seed):
    """Few changes of bytes leave a file well formed, so most of the time a whole value is swapped."""
    chance, values = random.Random(seed), list(_VALUE.finditer(content))
    if not values or chance.random() < 0.3:
        return atheris.Mutate(content, most_bytes)
    old, new = chance.choice(values), chance.choice([*VALUES, *(found[0] for found in values)])
    return (content[: old.start()] + new + content[old.end() :])[:most_bytes]


def checker(directory, file):
    (directory / "decks").mkdir()
    (directory / "own.toml").write_text(TOML)
    (directory / "decks" / "world.csv").write_text(DECKS[0])
    first = review_catalog(directory).catalog
    payloads = [(json.dumps(event).encode(), ("fuzz", 1)) for event in EVENTS]

    def check_file(content):
        (directory / file).write_bytes(content)
        try:
            catalog = review_catalog(directory).catalog
        except CatalogError as error:
            assert all(mistake.file and mistake.cause for mistake in error.mistakes)
            return
        stored = compile_source(msgspec.json.decode(msgspec.json.encode(catalog.source), type=CatalogSource))
        assert stored.version == catalog.version
        assert first_differences(stored, catalog) == {}
        first_differences(first, catalog)
        msgspec.json.encode(listings(catalog))
        for job in (Job(now()), Job(now(), 2016 * 12 + 5)):
            msgspec.json.encode(job.run(catalog, payloads, by_time=True)[0])

    return check_file


def main(target, *flags):
    file, seeds = {
        "deck": ("decks/world.csv", [*map(str.encode, DECKS), DECKS[1].encode("utf-16"), workbook()]),
        "toml": ("own.toml", [(TOML + more).encode() for more in MORE_TOML]),
        "ported": ("ported.csv", list(map(str.encode, PORTED))),
    }[target]
    zones = available_timezones()
    check.available_timezones = lambda: zones  # finding them takes longer than all the rest
    with TemporaryDirectory() as name, TemporaryDirectory() as catalog:
        corpus, words = Path(name, "corpus"), Path(name, "words")
        corpus.mkdir()
        for index, seed in enumerate(seeds):
            (corpus / str(index)).write_bytes(seed)
        words.write_text("".join(f"{json.dumps(word)}\n" for word in WORDS.split()))
        atheris.Setup(
            [sys.argv[0], *flags, f"-dict={words}", str(corpus)], checker(Path(catalog), file), custom_mutator=mutate
        )
        atheris.Fuzz()


if __name__ == "__main__":
    main(*sys.argv[1:])
