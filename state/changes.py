"""What a batch has changed, as Redis commands."""

from collections import defaultdict
from itertools import chain, compress
from typing import NamedTuple

from rater.ledger.ledger import Ledger, Unsaved
from rater.ledger.profile import IndexKeys
from state import keys
from state.format import encode_row
from state.invoices import KEPT_SECONDS


class Command(NamedTuple):
    """One command, for many keys. A key is `before`, a number, then `after`; an index has no number."""

    name: str
    before: str
    after: str = ""
    arguments: int = 1


# For each command, all its calls end to end: the key's number, then the arguments.
Commands = dict[Command, list[bytes]]


class Changes:
    """Each event's changes are encoded at once, while its ledger is still in the processor's cache.

    If the commit fails, the ledgers must be thrown away.
    """

    def __init__(self) -> None:
        self._deletions: Commands = defaultdict(list)
        self._profiles: dict[bytes, bytes] = {}
        self._states: dict[bytes, bytes] = {}
        self._id_hashes: dict[bytes, bytes] = defaultdict(bytes)
        self._rows: dict[int, list[bytes]] = defaultdict(list)
        self._archives: dict[bytes, bytes] = {}
        self._of_partition: Commands = defaultdict(list)
        self._indexed: dict[bytes, tuple[IndexKeys, IndexKeys]] = {}

    def post(self, number: bytes, state: bytes, id_hash: bytes, month: int, row: bytes) -> None:
        """Take all that the fast path changes."""
        self._states[number] = state
        self._id_hashes[number] += id_hash
        self._rows[month] += number, row

    def save(self, ledger: Ledger, unsaved: Unsaved, profile: bytes, state: bytes) -> None:
        """Take what the last message changed."""
        rows, number = unsaved.rows, ledger.number.encode()
        self._states[number] = state
        for month, row in rows if len(rows) < 2 else {(month, id(row)): (month, row) for month, row in rows}.values():
            self._rows[month] += number, encode_row(ledger, row)
        if unsaved.profile:
            self._profiles[number] = profile
            self._follow_profile(number, ledger.profile.index_keys(), unsaved)
        if unsaved.id_hashes:
            self._id_hashes[number] += unsaved.id_hashes

    def archive(self, number: str, archive: bytes) -> None:
        self._archives[number.encode()] = archive

    def archive_of(self, number: str, stored: bytes | None) -> bytes | None:
        """An account's invoices as they will be after the commit."""
        wanted = number.encode()
        return self._archives.get(
            wanted, None if wanted in self._deletions.get(_deletion(keys.INVOICES), ()) else stored
        )

    def set_partition_state(self, state: bytes) -> None:
        self._of_partition[Command("SET", keys.PARTITION_STATE)] = [b"", state]

    def add_unsettled(self, month: int, records: list[bytes]) -> None:
        """They are kept for as long as the month's invoices, so that closing it again prints the same."""
        after = keys.of_month(month)
        self._of_partition[Command("RPUSH", keys.UNSETTLED, after)] += (part for row in records for part in (b"", row))
        self._of_partition[Command("EXPIRE", keys.UNSETTLED, after)] = [b"", b"%d" % KEPT_SECONDS]

    def journal(self, number: str, month: int, stored: list[bytes]) -> list[bytes]:
        """A journal's rows as they will be after the commit."""
        wanted, parts = number.encode(), self._rows.get(month, [])
        if wanted in self._deletions.get(_deletion(keys.JOURNAL, month), ()):
            stored = []
        return (
            stored + list(compress(parts[1::2], map(wanted.__eq__, parts[::2]))) if wanted in self._states else stored
        )

    def commands(self) -> Commands:
        """Deletions come first: what is written after one was saved after it."""
        commands = defaultdict(list, self._deletions)
        for command, values in (
            (Command("SET", keys.PROFILE), self._profiles),
            (Command("SET", keys.MONTH_STATE), self._states),
            (Command("APPEND", keys.ID_FILTER), self._id_hashes),
        ):
            commands[command] = list(chain.from_iterable(values.items()))
        for month, parts in self._rows.items():
            commands[Command("RPUSH", keys.JOURNAL, keys.of_month(month))] = parts
        commands[Command("SETEX", keys.INVOICES, arguments=2)] = [
            part for number, archive in self._archives.items() for part in (number, b"%d" % KEPT_SECONDS, archive)
        ]
        commands |= self._of_partition
        for number, (before, after) in self._indexed.items():
            _index(commands, number, before, after)
        return {command: parts for command, parts in commands.items() if parts}

    def _follow_profile(self, number: bytes, index_keys: IndexKeys, unsaved: Unsaved) -> None:
        if index_keys != unsaved.indexed:
            self._indexed[number] = self._indexed.get(number, (unsaved.indexed,))[0], index_keys
        for month in unsaved.dropped_months:
            self._deletions[_deletion(keys.JOURNAL, month)].append(number)
            if number in self._rows[month]:
                rows = zip(self._rows[month][::2], self._rows[month][1::2], strict=True)
                self._rows[month] = [part for row in rows if row[0] != number for part in row]
        if unsaved.id_filter_restarted:
            self._delete(number, keys.ID_FILTER, self._id_hashes)
        if unsaved.forgotten:
            self._delete(number, keys.INVOICES, self._archives)
        if not index_keys.exists:
            self._delete(number, keys.PROFILE, self._profiles)
            self._delete(number, keys.MONTH_STATE, self._states)

    def _delete(self, number: bytes, kind: str, values: dict[bytes, bytes]) -> None:
        self._deletions[_deletion(kind)].append(number)
        values.pop(number, None)


def _deletion(kind: str, month: int | None = None) -> Command:
    return Command("DEL", kind, "" if month is None else keys.of_month(month), arguments=0)


def _index(commands: Commands, number: bytes, before: IndexKeys, after: IndexKeys) -> None:
    for name, was, is_now in zip((keys.ACCOUNTS, keys.UNPRICED), before, after, strict=False):
        if was != is_now:
            commands[Command("SADD" if is_now else "SREM", name)] += b"", number
    if expiry := after.expiry:
        commands[Command("ZADD", keys.EXPIRY, arguments=2)] += b"", b"%d" % expiry, number
    elif before.expiry:
        commands[Command("ZREM", keys.EXPIRY)] += b"", number
