"""What the reader made of a command's tables, for its summary: nothing is to be read one way without a word."""

from collections import Counter, defaultdict
from collections.abc import Iterator

from tarifa.files.layout import Layout
from tarifa.files.rows import LABEL, ReadOptions


class Findings:
    """One for all the files of a command."""

    def __init__(self) -> None:
        self.taken_as_foreign: Counter[str] = Counter()  # by file, so that readers on two threads share no count
        self.filtered_by: set[str] = set()  # the columns of --only that some table had
        self._sources: dict[str, dict[str, None]] = defaultdict(dict)  # by description of the columns
        self._labels: set[str] = set()

    def note(self, source: str, layout: Layout) -> None:
        self._labels.update(layout.labels)
        read = {field: layout.heading(field) for field in sorted(layout.columns, key=layout.columns.__getitem__)}
        read.pop("channel", None)  # it only tells rows apart
        read |= {"end": layout.headings[layout.routing["end"]]} if "end" in layout.routing else {}
        read |= {LABEL + name: layout.headings[column] for name, column in layout.labels.items()}
        if any(field != heading for field, heading in read.items()):
            columns = ", ".join(f"{heading[:40]!r} as {field}" for field, heading in read.items())
            self._sources[f"{f' ({layout.switch.name})' if layout.switch else ''}: read {columns}"][source] = None

    def lines(self, options: ReadOptions) -> Iterator[str]:
        for description, (first, *others) in self._sources.items():
            yield f"{first}{f' and {len(others):,} more' if others else ''}{description}."
        for field, heading in options.columns:
            if heading and field.startswith(LABEL) and field.removeprefix(LABEL) not in self._labels:
                yield f"Warning: --column {field}={heading} names a column that no table has."
        if count := self.taken_as_foreign.total():
            numbers = "1 number with no + was" if count == 1 else f"{count:,} numbers with no + were"
            yield f"{numbers} taken as foreign. If that is wrong, say how they are written with --numbers."
