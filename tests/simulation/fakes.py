"""Kafka and Redis in memory, for the simulation alone. Every call can be interrupted before and after its effect."""

from collections import defaultdict
from copy import deepcopy
from dataclasses import dataclass, field
from functools import cache, wraps
from itertools import count

from msgspec.structs import replace

from rater.catalog.differences import first_differences
from state import keys
from state.errors import Displaced, history_needed, torn
from state.format import FORMAT
from state.partition_state import decode_partition_state
from state.reader import Progress
from state.store import Head
from state.stored import InvoiceInRedis, JournalInRedis
from streams.internal import internal_header
from streams.outbox import to_json
from streams.releases import CatalogRelease

RECEIVED_MS = 1_600_000_000_000

_owners = count()
_differences = cache(first_differences)


class Fenced(Exception):
    pass


class Pause:
    def __await__(self):
        yield


def interruptible(method):
    @wraps(method)
    async def call(*arguments):
        await Pause()
        result = method(*arguments)
        await Pause()
        return result

    return call


@dataclass
class Record:
    offset: int
    value: bytes
    headers: list
    timestamp: int = RECEIVED_MS


@dataclass
class Kafka:
    logs: dict = field(default_factory=lambda: defaultdict(list))  # by topic and partition
    ends: dict = field(default_factory=lambda: defaultdict(int))
    committed: dict = field(default_factory=dict)
    epochs: dict = field(default_factory=lambda: defaultdict(int))

    def append(self, topic, partition, value, headers=()):
        self.logs[topic, partition].append(Record(self.ends[topic, partition], value, list(headers)))
        self.ends[topic, partition] += 1

    def tell(self, partition, instruction):
        self.append("events", partition, to_json(instruction), internal_header("sim"))

    def fetch(self, partition, offset):
        return [record for record in self.logs["events", partition] if record.offset >= offset]


class Log:
    def __init__(self, kafka, partition):
        self.kafka, self.partition, self.epoch = kafka, partition, None

    @interruptible
    def fence(self):
        self.epoch = self.kafka.epochs[self.partition] = self.kafka.epochs[self.partition] + 1

    @interruptible
    def published(self):
        return self.kafka.committed.get(self.partition)

    @interruptible
    def bounds(self):
        return 0, self.kafka.ends["events", self.partition]

    @interruptible
    def publish(self, output_batches, offset):
        if self.is_fenced():
            raise Fenced
        for output_batch in output_batches:
            for value, headers in zip(
                output_batch.values, output_batch.headers or [()] * len(output_batch.values), strict=True
            ):
                self.kafka.append(output_batch.topic, output_batch.partition, bytes(value), headers)
            self.kafka.ends[output_batch.topic, output_batch.partition] += 1  # the transaction's marker
        if offset is not None:
            self.kafka.committed[self.partition] = offset

    def is_fenced(self):
        return self.epoch != self.kafka.epochs[self.partition]


class Redis:
    def __init__(self):
        self.partitions = defaultdict(dict)
        self.tears_after = None  # so many writes of the next commit, if it is to break off
        self._backups = [defaultdict(dict)]

    def whole(self, partition):
        if "torn" in self.partitions[partition]:
            raise torn(f"sim:{{{partition}}}:", "bad luck")
        return self.partitions[partition]

    def mend(self, chance):
        """As the message says: delete a torn partition's keys, or restore a backup."""
        for partition in [index for index, data in self.partitions.items() if "torn" in data]:
            if chance.random() < 0.5:
                self.restore(chance)
            if "torn" in self.partitions[partition]:
                self.partitions[partition] = {}

    def forget_backups(self):
        del self._backups[1:]

    def back_up(self):
        self._backups.append(deepcopy(self.partitions))

    def restore(self, chance):
        """To any state of its past. The first is empty."""
        del self._backups[chance.randint(1, len(self._backups)) :]
        self.partitions = deepcopy(self._backups[-1])


class Store:
    def __init__(self, redis, partition, has_history=False):
        self.redis, self.partition, self.owner, self.offset = redis, partition, None, 0
        self.has_history = has_history

    @property
    def data(self):
        return self.redis.whole(self.partition)

    def guarded(self):
        if (self.data.get("owner"), self.data.get("offset")) != (self.owner, self.offset):
            raise Displaced
        return self.data

    @interruptible
    def claim(self):
        data = self.data
        if self.has_history:
            data.setdefault("history", "moving")
        elif "history" in data:
            raise history_needed()
        self.owner = data["owner"] = next(_owners)
        self.offset = data.setdefault("offset", 0)
        return Head(self.offset, data.get("edition"), data.get("outbox"), data.get("outbox_from", 0))

    @interruptible
    def check(self):
        self.guarded()

    @interruptible
    def load(self, numbers):
        data = self.guarded()
        return [data.get(kind + number) for number in numbers for kind in (keys.PROFILE, keys.CURRENT, keys.ID_FILTER)]

    def damaged(self, number):
        raise AssertionError(f"the keys of {number} do not fit together")

    @interruptible
    def journals(self, wanted):
        return [journal_in(self.guarded(), chain) for chain in wanted]

    @interruptible
    def invoices(self, wanted):
        return [invoice_places(self.guarded(), chain) for chain in wanted]

    @interruptible
    def get(self, names):
        data = self.guarded()
        return [data.get(name) for name in names]

    @interruptible
    def commit(self, offset, release, changes, outbox):
        data = self.guarded()
        calls = [
            (command.name, command.before + parts[at].decode() + command.after, *parts[at + 1 :][: command.arguments])
            for command, parts in changes.items()
            for at in range(0, len(parts), command.arguments + 1)
        ]
        if any(data.get(key) for name, key, *_ in calls if name == "EXISTS"):
            raise Displaced
        calls = [call for call in calls if call[0] != "EXISTS"]
        data.update(offset=offset, edition=release, outbox=outbox or None, outbox_from=self.offset)
        self.offset = offset
        tears_after, self.redis.tears_after = self.redis.tears_after, None
        for call in calls[:tears_after]:
            _execute(data, *call)
        if tears_after is not None and tears_after < len(calls):
            data["torn"] = True
            self.guarded()

    @interruptible
    def confirm(self):
        self.guarded().update(outbox=None, outbox_from=self.offset)

    @interruptible
    def members(self, index):
        return sorted(number.decode() for number in self.redis.partitions[self.partition].get(index, ()))

    @interruptible
    def expiring(self, day):
        return sorted(number.decode() for number, due in self.data.get(keys.EXPIRY, {}).items() if due <= day)

    @interruptible
    def keep_catalog(self, context, earlier):
        self.guarded()


def journal_in(data, chain):
    pointer = data.get(keys.POINTERS + chain.number, {}).get(chain.field)
    return JournalInRedis(pointer, list(data.get(keys.journal(chain.number, chain.month), ())))


def invoice_places(data, chain):
    pointer = data.get(keys.POINTERS + chain.number, {}).get(chain.field)
    return InvoiceInRedis(data.get(keys.INVOICES + chain.number), None, pointer)


def _execute(data, command, key, *arguments):
    match command:
        case "SET" | "SETEX":
            data[key] = arguments[-1]
        case "APPEND":
            data[key] = data.get(key, b"") + arguments[0]
        case "RPUSH":
            data[key] = (*data.get(key, ()), arguments[0])
        case "SADD":
            data[key] = data.get(key, frozenset()) | {arguments[0]}
        case "SREM":
            data[key] = data.get(key, frozenset()) - {arguments[0]}
        case "ZADD":
            data[key] = data.get(key, {}) | {arguments[1]: int(arguments[0])}
        case "ZREM" | "HDEL":
            data[key] = {member: score for member, score in data.get(key, {}).items() if member != arguments[0]}
        case "EXPIRE":
            pass  # no simulated run lasts two years
        case _:
            assert command == "DEL"
            data.pop(key, None)


class Releases:
    def __init__(self, open_months, partitions):
        self.published, self.open_months, self.partitions = [], open_months, partitions

    def publish(self, catalog, format=FORMAT):
        release = CatalogRelease(
            format, catalog.version, [], self.open_months, self.partitions, "", len(self.published)
        )
        if self.published:
            before = self.published[-1][1]
            release = replace(release, compared_with=before.version, differences=_differences(before, catalog))
        self.published.append((release, catalog))

    async def release(self, number):
        return self.published[number or 0]

    async def newest(self):
        return self.published[-1][0]

    def up_to(self, release):
        return [known for known, _ in self.published[: release.number + 1]]


class Cluster:
    """What `tarifa close` sees of the two."""

    def __init__(self, kafka, redis, partitions):
        self.kafka, self.redis, self.partitions = kafka, redis, range(partitions)

    @interruptible
    def ends(self):
        return [self.kafka.ends["events", partition] for partition in self.partitions]

    @interruptible
    def send(self, partition, instruction):
        self.kafka.tell(partition, instruction)

    async def progress(self, unsettled_of=None):
        return [await self._progress_of(partition, unsettled_of) for partition in self.partitions]

    async def wait(self, progress):
        await Pause()

    @interruptible
    def _progress_of(self, partition, month):
        data = self.redis.whole(partition)
        published = data.get("outbox_from" if data.get("outbox") else "offset", 0)
        unsettled = list(data.get(keys.UNSETTLED + keys.of_month(month), ())) if month else []
        return Progress(published, decode_partition_state(data.get(keys.PARTITION_STATE)), 0, unsettled)
