"""Fuzz the event codec: `pip install atheris`, then `python -m tests.fuzz.events -max_total_time=300`.

Any payload must become a clear rejection, or an event that can be stored, written again and rated.
"""

import json
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import atheris
import msgspec

with atheris.instrument_imports(include=["rater"]):
    from rater.catalog import load_catalog
    from rater.engine.codec import codec_for
    from rater.engine.sorted_run import SortedRun
    from rater.model.calendar import FOREVER
    from rater.model.errors import Rejection
    from rater.model.events import Event
    from tests.support.traffic import traffic

CATALOG = load_catalog()
SEEDS = [json.dumps(event).encode() for seed in range(8) for event in traffic(seed, events=30, customers=True)]
FRAME = b"\0\0\0\0\7"
# The JSON parser is compiled, so the fuzzer cannot see its way through it and is given the words.
WORDS = """labels period spend_limit tv_fee options lines numbers countries subscriber id: null true 1e999 -0.0 0.001
    \\u0000 \\ud800 \\u202e e\\u0301 2016-06 T23:59:60 +23:59 9999- 1970- paletta-bundle []  {}"""


def check(payload):
    for legacy in (False, True):
        codec = codec_for(CATALOG, legacy)
        try:
            event = codec.decode(payload, FOREVER)
        except Rejection as rejection:
            record = codec.rejected(rejection, payload, (0, 0))
            assert json.loads(msgspec.json.encode(record))["message"]
            msgspec.msgpack.encode(codec.whereabouts(payload))
        else:
            assert codec.decode(codec.encode(event), FOREVER) == event
            assert msgspec.msgpack.decode(msgspec.msgpack.encode(event), type=Event) == event
            if not legacy:
                rate(payload, event)


def rate(payload, event):
    run = SortedRun(CATALOG, FOREVER)
    plan = "eco" if event.subscriber.startswith(("+3630", "id:")) else "alap"
    opening = {"type": "account", "id": "opening", "subscriber": event.subscriber, "time": "1971-01-02T00:00:00"}
    for each in (json.dumps(opening | {"plan": plan, "spend_limit": 100}).encode(), payload):
        run.add(each, ("fuzz", 1))
    msgspec.json.encode([record for _, record in run.records()])


def main():
    with TemporaryDirectory() as name:
        corpus, words = Path(name, "corpus"), Path(name, "words")
        corpus.mkdir()
        for index, payload in enumerate([*SEEDS, *(FRAME + seed for seed in SEEDS[::20])]):
            (corpus / str(index)).write_bytes(payload)
        words.write_text("".join(f"{json.dumps(word)}\n" for word in WORDS.split()))
        atheris.Setup([*sys.argv, f"-dict={words}", str(corpus)], check)
        atheris.Fuzz()


if __name__ == "__main__":
    main()
