"""`tarifa feed`: read, key, send, and account for every row."""

import asyncio
import signal
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain
from threading import Event

import click
import msgspec
from rich.progress import Progress

from rater.catalog import Catalog
from rater.engine.codec import codec_for
from rater.model.calendar import FOREVER
from rater.model.errors import Rejection, TarifaError
from rater.model.records import Rejected
from rater.views.phrases import printable
from streams.kafka import KafkaSettings, Topics
from tarifa.feed.inbox import Inbox, NamedRow
from tarifa.feed.sender import Message, Sender, connected
from tarifa.files import Findings, ReadOptions, Row, Skipped, Unreadable, read_rows, size_of
from tarifa.files.follow import follow_rows
from tarifa.offline.summary import counted, with_causes
from tarifa.output.terminal import progress


class Feed:
    def __init__(self, catalog: Catalog, files: Sequence[str], reading: ReadOptions, follow: bool) -> None:
        self._catalog = catalog
        self._codec = codec_for(catalog)
        self._files = files
        self._reading = reading
        self._follow = follow
        self._stop = Event()
        self._findings = Findings()
        self._counts: Counter[str] = Counter()
        self._skipped: Counter[str] = Counter()

    async def execute(self, kafka: KafkaSettings, prefix: str) -> int:
        """Returns the exit status."""
        size = sum(map(size_of, self._files))
        async with connected(kafka, prefix) as sender:
            for ending in (signal.SIGINT, signal.SIGTERM):
                asyncio.get_running_loop().add_signal_handler(ending, self._stop.set)
            try:
                with progress() as bar:
                    await self._pump(sender, bar, size)
            finally:
                for line in (*self._findings.lines(self._reading), self._summary(Topics(prefix).events)):
                    click.echo(line, err=True)
        return 1 if self._counts["malformed"] or self._counts["unreadable"] else 0

    async def _pump(self, sender: Sender, bar: Progress, size: int) -> None:
        task = bar.add_task("Feeding", total=None if self._follow else size or None)
        inbox = Inbox(self._sources(partial(bar.advance, task)))
        while not inbox.exhausted:
            if self._stop.is_set() and not self._follow:
                raise TarifaError("stopped before the end. Feed the same files again: nothing is charged twice.")
            await self._send(sender, await asyncio.to_thread(inbox.take))
            bar.update(task, description=f"{self._counts['sent']:,} sent")
            if inbox.failure and self._follow:
                self._stop.set()
        if inbox.failure:
            raise inbox.failure

    def _sources(self, advance: Callable[[int], None]) -> list[Iterable[NamedRow]]:
        catalog, reading, findings = self._catalog, self._reading, self._findings
        if self._follow:
            return [_named(name, follow_rows(name, catalog, reading, self._stop, findings)) for name in self._files]
        files = (_named(name, read_rows(name, catalog, reading, advance, findings)) for name in self._files)
        return [chain.from_iterable(files)]

    async def _send(self, sender: Sender, rows: list[NamedRow]) -> None:
        messages: list[Message] = []
        for name, row in rows:
            if isinstance(row, Skipped):
                self._skipped[row.why] += 1
            elif isinstance(row, Unreadable):
                self._counts["unreadable"] += 1
                _show(self._codec.rejected(Rejection("malformed", row.message), row.payload, (name, row.line)))
            else:
                messages.append((self._key(name, *row), row[1]))
        self._counts["unconfirmed"] = len(messages)
        await sender.send(messages)
        self._counts["sent"] += self._counts.pop("unconfirmed")

    def _key(self, name: str, line: int, payload: bytes) -> bytes | None:
        """A malformed event is sent too, for the rejected topic; but only here are its file and line known."""
        try:
            return self._codec.decode(payload, received=FOREVER).subscriber.encode()
        except Rejection as rejection:
            record = self._codec.rejected(rejection, payload, (name, line))
        self._counts["malformed"] += 1
        _show(record)
        return record.subscriber.encode() if record.subscriber else None

    def _summary(self, topic: str) -> str:
        counts, skipped = self._counts, self._skipped
        parts = [f"{counts['sent']:,} sent to {topic}"]
        if counts["malformed"]:
            parts[0] += f" ({counts['malformed']:,} malformed, which the worker will reject)"
        parts += [f"{counts[fate]:,} {fate}" for fate in ("unconfirmed", "unreadable") if counts[fate]]
        parts += with_causes("skipped", skipped)
        rows = counts.total() - counts["malformed"] + skipped.total()
        return f"{counted(rows, 'row')}: {', '.join(parts)}."


def _named(name: str, rows: Iterable[Row]) -> Iterator[NamedRow]:
    return ((name, row) for row in rows)


def _show(record: Rejected) -> None:
    if sys.stdout.isatty():
        # To standard error, where the progress bar makes room for it.
        print(printable(f"{record.file}:{record.line}: {record.message}"), file=sys.stderr)
    else:
        click.echo(msgspec.json.encode(record))
