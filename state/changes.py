"""What a batch has changed, as Redis commands."""

from collections import defaultdict
from itertools import chain, compress
from typing import NamedTuple

from rater.ledger.entries import IndexKeys
from rater.ledger.ledger import Ledger
from rater.ledger.outputs import Outputs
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
        self._pages: dict[bytes, bytes] = {}
        self._marks: dict[bytes, bytes] = defaultdict(bytes)
        self._rows: dict[int, list[bytes]] = defaultdict(list)
        self._archives: list[bytes] = []
        self._indexed: dict[bytes, tuple[IndexKeys, IndexKeys]] = {}

    def post(self, number: bytes, page: bytes, mark: bytes, month: int, row: bytes) -> None:
        """Take all that routine usage changes."""
        self._pages[number] = page
        self._marks[number] += mark
        self._rows[month] += number, row

    def save(self, ledger: Ledger, profile: bytes | None, page: bytes, outputs: Outputs) -> None:
        """Take what the last message changed. `profile` is None if it is as it was."""
        entries, number = outputs.entries, ledger.number.encode()
        self._pages[number] = page
        for entry in entries if len(entries) < 2 else {id(entry): entry for entry in entries}.values():
            self._rows[entry.event.month] += number, encode_row(ledger.number, entry)
        entries.clear()
        if profile:
            self._profiles[number] = profile
            self._follow_profile(ledger, number, outputs)
        if outputs.marks:
            self._marks[number] += outputs.marks
            outputs.marks = b""

    def archive(self, number: str, archive: bytes) -> None:
        self._archives += number.encode(), b"%d" % KEPT_SECONDS, archive

    def journal(self, number: str, month: int, stored: list[bytes]) -> list[bytes]:
        """A journal's rows as they will be after the commit."""
        wanted, parts = number.encode(), self._rows.get(month, [])
        if wanted in self._deletions.get(_deletion(keys.JOURNAL, month), ()):
            stored = []
        return stored + list(compress(parts[1::2], map(wanted.__eq__, parts[::2]))) if wanted in self._pages else stored

    def commands(self) -> Commands:
        """Deletions come first: what is written after one was saved after it."""
        commands = defaultdict(list, self._deletions)
        for command, values in (
            (Command("SET", keys.PROFILE), self._profiles),
            (Command("SET", keys.MONTH_STATE), self._pages),
            (Command("APPEND", keys.ID_FILTER), self._marks),
        ):
            commands[command] = list(chain.from_iterable(values.items()))
        for month, parts in self._rows.items():
            commands[Command("RPUSH", keys.JOURNAL, keys.of_month(month))] = parts
        commands[Command("SETEX", keys.INVOICES, arguments=2)] = self._archives
        for number, (before, after) in self._indexed.items():
            _index(commands, number, before, after)
        return {command: parts for command, parts in commands.items() if parts}

    def _follow_profile(self, ledger: Ledger, number: bytes, outputs: Outputs) -> None:
        index_keys = ledger.profile.index_keys()
        if index_keys != ledger.indexed:
            self._indexed[number] = self._indexed.get(number, (ledger.indexed,))[0], index_keys
        for month in outputs.dropped_months:
            self._deletions[_deletion(keys.JOURNAL, month)].append(number)
            rows = zip(self._rows[month][::2], self._rows[month][1::2], strict=True)
            self._rows[month] = [part for row in rows if row[0] != number for part in row]
        if outputs.marks_restarted:
            self._delete(number, keys.ID_FILTER, self._marks)
        if not index_keys[0]:
            self._delete(number, keys.PROFILE, self._profiles)
            self._delete(number, keys.MONTH_STATE, self._pages)
        ledger.profile_changed, ledger.indexed = False, index_keys
        outputs.dropped_months, outputs.marks_restarted = [], False

    def _delete(self, number: bytes, kind: str, unsaved: dict[bytes, bytes]) -> None:
        self._deletions[_deletion(kind)].append(number)
        unsaved.pop(number, None)


def _deletion(kind: str, month: int | None = None) -> Command:
    return Command("DEL", kind, "" if month is None else keys.of_month(month), arguments=0)


def _index(commands: Commands, number: bytes, before: IndexKeys, after: IndexKeys) -> None:
    for name, was, is_now in zip((keys.ACCOUNTS, keys.UNPRICED), before, after, strict=False):
        if was != is_now:
            commands[Command("SADD" if is_now else "SREM", name)] += b"", number
    if in_suspense_since := after[2]:
        commands[Command("ZADD", keys.SUSPENSE, arguments=2)] += b"", b"%d" % in_suspense_since, number
    elif before[2]:
        commands[Command("ZREM", keys.SUSPENSE)] += b"", number
