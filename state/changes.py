"""What a batch has changed, as Redis commands."""

from collections import defaultdict
from typing import NamedTuple

from rater.ledger.profile import IndexKeys
from state import keys
from state.invoices import KEPT_SECONDS


class Command(NamedTuple):
    """One command, for many keys. A key is `before`, a number, then `after`; an index has no number.

    EXISTS writes nothing: the commit is refused if one of its keys does.
    """

    name: str
    before: str
    after: str = ""
    arguments: int = 1


# For each command, all its calls end to end: the key's number, then the arguments.
Commands = dict[Command, list[bytes]]


class Changes:
    """If the commit fails, the accounts in memory must be thrown away."""

    def __init__(self, has_history: bool = False) -> None:
        self.has_history = has_history
        self.current: dict[str, bytes] = {}  # all that the fast path changes, until a tail is full
        self.profiles: dict[str, bytes] = {}
        self.archives: dict[str, bytes] = {}
        self.had_no_archive: set[str] = set()
        self.forgotten: set[str] = set()
        self.journals: dict[tuple[str, int], list[bytes]] = defaultdict(list)  # the values that each gains
        self.emptied: set[tuple[str, int]] = set()  # the journals that lose what they had before
        self._deleted: dict[str, set[str]] = defaultdict(set)  # by kind of key
        self._filters: dict[str, bytes] = {}
        self._filter_ends: dict[str, bytes] = defaultdict(bytes)
        self._of_partition: Commands = defaultdict(list)
        self._indexed: dict[str, tuple[IndexKeys, IndexKeys]] = {}
        self._unneeded: set[str] = set()  # numbers of which PostgreSQL may have something that nothing needs now

    def begin_journal(self, number: str, month: int) -> None:
        """Whatever is stored under its name, as a forgotten account may have left it, is no part of it."""
        self.emptied.add((number, month))
        self.journals.pop((number, month), None)

    def append_to_journal(self, number: str, month: int, values: list[bytes]) -> None:
        self.journals[number, month] += values

    def drop_journal(self, number: str, month: int) -> None:
        self.begin_journal(number, month)
        self._unneeded.add(number)

    def set_filter(self, number: str, id_filter: bytes) -> None:
        self._filters[number] = id_filter
        self._filter_ends.pop(number, None)

    def append_to_filter(self, number: str, id_hashes: bytes) -> None:
        self._filter_ends[number] += id_hashes

    def drop_filter(self, number: str) -> None:
        self._deleted[keys.ID_FILTER].add(number)
        self._filters.pop(number, None)
        self._filter_ends.pop(number, None)

    def drop_number(self, number: str) -> None:
        self._deleted[keys.PROFILE].add(number)
        self._deleted[keys.CURRENT].add(number)
        self.profiles.pop(number, None)
        self.current.pop(number, None)

    def forget(self, number: str) -> None:
        """Drop its invoices, and its sealed months too."""
        self.forgotten.add(number)
        self._unneeded.add(number)
        self.archives.pop(number, None)

    def reindex(self, number: str, before: IndexKeys, after: IndexKeys) -> None:
        self._indexed[number] = self._indexed.get(number, (before,))[0], after

    def set_partition_state(self, state: bytes) -> None:
        self._of_partition[Command("SET", keys.PARTITION_STATE)] = [b"", state]

    def add_unsettled(self, month: int, records: list[bytes]) -> None:
        """They are kept for as long as the month's invoices, so that closing it again prints the same."""
        after = keys.of_month(month)
        self._of_partition[Command("RPUSH", keys.UNSETTLED, after)] += (part for row in records for part in (b"", row))
        self._of_partition[Command("EXPIRE", keys.UNSETTLED, after)] = [b"", b"%d" % KEPT_SECONDS]

    def commands(self) -> Commands:
        """Deletions come first: what is written after one was saved after it."""
        commands = self._deletions()
        commands[Command("SET", keys.PROFILE)] = _pairs(self.profiles)
        commands[Command("SET", keys.CURRENT)] = _pairs(self.current)
        commands[Command("SET", keys.ID_FILTER)] = _pairs(self._filters)
        commands[Command("APPEND", keys.ID_FILTER)] = _pairs(self._filter_ends)
        for (number, month), values in self.journals.items():
            for value in values:
                commands[Command("RPUSH", keys.JOURNAL, keys.of_month(month))] += number.encode(), value
        for number, archive in self.archives.items():
            commands[Command("SETEX", keys.INVOICES, arguments=2)] += number.encode(), b"%d" % KEPT_SECONDS, archive
        commands |= self._of_partition
        for number, (before, after) in self._indexed.items():
            _index(commands, number.encode(), before, after)
        if self.has_history:
            # Moving an archive does not move the offset. So a replica that takes over just then may have one back.
            commands[Command("EXISTS", keys.INVOICES, arguments=0)] = list(map(str.encode, self.had_no_archive))
            commands[Command("SADD", keys.UNMOVED)] = [
                part for name in self._to_move() for part in (b"", name.encode())
            ]
        return {command: parts for command, parts in commands.items() if parts}

    def _deletions(self) -> Commands:
        commands: Commands = defaultdict(list)
        forgotten = dict.fromkeys((keys.INVOICES, keys.POINTERS), self.forgotten)
        for kind, numbers in (self._deleted | forgotten).items():
            commands[Command("DEL", kind, arguments=0)] = [number.encode() for number in numbers]
        for number, month in self.emptied:
            commands[Command("DEL", keys.JOURNAL, keys.of_month(month), 0)].append(number.encode())
            if self.has_history:
                commands[Command("HDEL", keys.POINTERS)] += number.encode(), keys.journal_field(month)
        return commands

    def _to_move(self) -> list[str]:
        return [
            *(keys.journal(number, month) for number, month in self.journals),
            *(keys.INVOICES + number for number in self.archives),
            *(keys.POINTERS + number for number in self._unneeded),
        ]


def _pairs(values: dict[str, bytes]) -> list[bytes]:
    parts = [b""] * (2 * len(values))
    parts[::2], parts[1::2] = map(str.encode, values), values.values()
    return parts


def _index(commands: Commands, number: bytes, before: IndexKeys, after: IndexKeys) -> None:
    sets = (keys.ACCOUNTS, before.exists, after.exists), (keys.UNPRICED, before.unpriced, after.unpriced)
    for name, was, is_now in sets:
        if was != is_now:
            commands[Command("SADD" if is_now else "SREM", name)] += b"", number
    if expiry := after.expiry:
        commands[Command("ZADD", keys.EXPIRY, arguments=2)] += b"", b"%d" % expiry, number
    elif before.expiry:
        commands[Command("ZREM", keys.EXPIRY)] += b"", number
