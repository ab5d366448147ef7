"""What a release left in Redis and Kafka, kept so that every later one must open it.

`python -m tests.state.released` captures the current format. Run it once for each new one.
"""

import gzip
import json
import tempfile
from base64 import b64decode, b64encode
from pathlib import Path

import redis

from state.format import FORMAT
from tarifa.stack import Stack
from tests.support.events import AUSTRIA, FIXED, LOCAL, MOBILE, account, call, cancel, data, order, write_catalog
from tests.support.waiting import wait_until
from tests.support.worker import Installation

DIRECTORY = Path(__file__).parent / "formats"
PREFIX = "released"
MONTHS = ["2016-01", "2016-06", "2016-07"]
CORRECTION = 'plans.szazperces.rates.fixed.changes.2016-06-01 = "31"'
LINE, HOLDER, STRANGER = "+3619998877", "+3612345679", "+3612345670"
NAMED, NAMED_LINE = "id:north", "+3619998866"


def story():
    """Events before the capture and after it. Together they touch every kind of key, row and message."""
    mistake, transferred, heavy = (
        call(FIXED, LOCAL, 60),
        call(LINE, LOCAL, 60),
        data(MOBILE, 600 << 20, "2016-07-02T10:00:00"),
    )
    refunded = call(NAMED, LOCAL, 60)
    before = [
        account(FIXED, "szazperces", "2016-01-01T00:00:00", options=[{"id": "family", "numbers": [MOBILE]}]),
        call(FIXED, LOCAL, 9000, "2016-01-05T10:00:00"),
        call(FIXED, LOCAL, 6000, "2016-06-09T10:00:00"),
        call(FIXED, LOCAL, 600, "2016-06-08T10:00:00", via="calling-card"),
        call(FIXED, AUSTRIA, 60),
        mistake,
        cancel(mistake),
        account(MOBILE, "mozaik-xs", cycle_day=10),
        account(MOBILE, "no-such-plan", "2016-06-03T00:00:00"),
        order(MOBILE, "+ExtraSMS"),
        order(MOBILE, "travel-surf-s", "2016-07-01T10:00:00"),
        data(MOBILE, 11 << 20, "2016-07-01T11:00:00", roaming="AT"),
        heavy,
        account(HOLDER, "bazis-plusz", access="isdn2", lines=[LINE]),
        transferred,
        *(call(HOLDER, LOCAL, 60 + n, f"2016-06-{n % 28 + 1:02}T12:00:00") for n in range(120)),  # some are packed
        account(NAMED, "alap", lines=[NAMED_LINE], spend_limit="50"),
        account(NAMED, "alap", "2016-06-02T00:00:00", lines=[NAMED_LINE], spend_limit="50"),
        call(NAMED_LINE, LOCAL, 600, labels={"desk": "sales"}),
        refunded,
        cancel(refunded, period="2016-06") | {"time": "2016-07-02T10:00:00"},
        call(STRANGER, LOCAL, 60),
    ]
    after = [
        before[2],
        call(FIXED, LOCAL, 600, "2016-06-07T10:00:00"),
        cancel(heavy),
        cancel(transferred),
        account(STRANGER, "alap"),
    ]
    return before, after


def capture(stack, directory):
    before, after = story()
    with (
        Installation(stack.kafka.address, stack.redis.url, PREFIX) as site,
        redis.Redis.from_url(stack.redis.url) as client,
    ):
        site.start_worker()
        site.send(before[:2])
        site.send(before[2:-1], keyed=False)
        site.settle()
        assert (
            site.tarifa("rerate", "--month", "2016-06", "--catalog", write_catalog(directory, CORRECTION)).returncode
            == 0
        )
        site.settle()
        assert site.tarifa("close", "--month", "2016-06").returncode == 1  # one call has no price
        site.settle()
        site.send(before[-1:])
        [outbox] = wait_until(lambda: [found for key in client.keys("*:outbox") if (found := client.get(key))])
        site.settle()
        assert site.workers[0].stop() == 0
        return {
            "before": before,
            "after": after,
            "records": site.records(),
            "invoices": {month: site.tarifa("bill", "--live", "--month", month).stdout for month in MONTHS},
            "outbox": outbox,
            "redis": {key.decode(): _command(client, key) for key in sorted(client.keys())},
            "topics": {
                topic: [[m.partition(), m.key(), m.value(), m.headers()] for m in site.messages(topic)]
                for topic in ("events", "catalogs")
            },
        }


def _command(client, key):
    """What makes a key again, on any Redis."""
    match client.type(key):
        case b"string":
            return ["SET", client.get(key)]
        case b"list":
            return ["RPUSH", *client.lrange(key, 0, -1)]
        case b"set":
            return ["SADD", *client.smembers(key)]
        case b"zset":
            return [
                "ZADD",
                *(part for member, score in client.zrange(key, 0, -1, withscores=True) for part in (score, member)),
            ]
    return ["HSET", *(part for pair in client.hgetall(key).items() for part in pair)]


def load(path):
    return json.loads(
        gzip.decompress(path.read_bytes()), object_hook=lambda o: b64decode(o["base64"]) if "base64" in o else o
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name, Stack(Path(name) / "stack") as running:
        text = json.dumps(capture(running, Path(name)), default=lambda raw: {"base64": b64encode(raw).decode()})
    DIRECTORY.mkdir(exist_ok=True)
    with (DIRECTORY / f"{FORMAT}.json.gz").open("xb") as file:
        file.write(gzip.compress(text.encode()))
