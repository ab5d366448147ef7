"""Files as operators have them, read as events of the contract.

`source` opens a file, and `reader` tells its format. JSON is only cut into events (`json_events`). A table is cut
into cells (`rater.tables`), and its columns are found (`layout`, from `synonyms` and `switches`). Then `table` takes
its rows: `screening` skips those that cost nothing, and `events` makes an event of each of the rest.

Every row comes out as an event, as `Skipped` or as `Unreadable`. A cell that could mean two things is never guessed.
"""

from collections.abc import Callable, Iterator

from rater.catalog import Catalog
from tarifa.files.findings import Findings
from tarifa.files.reader import Reader
from tarifa.files.rows import ReadOptions, Row, Skipped, Unreadable
from tarifa.files.source import read_chunks, size_of

__all__ = ["Findings", "ReadOptions", "Row", "Skipped", "Unreadable", "read_rows", "size_of"]


def read_rows(
    name: str,
    catalog: Catalog,
    options: ReadOptions,
    advance: Callable[[int], None] = lambda _: None,
    findings: Findings | None = None,
) -> Iterator[Row]:
    """`name` is a path, or `-` for standard input. `advance` hears, now and then, of further bytes read."""
    return Reader(name, catalog, options, findings).rows(read_chunks(name, advance))
