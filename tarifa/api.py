"""The command's work, for a Python program. Records are the dictionaries that their JSON would parse to."""

import os
import warnings
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import msgspec

from rater.catalog import Catalog, load_catalog
from rater.engine.codec import codec_for
from rater.model.calendar import parse_period
from rater.model.errors import TarifaError
from rater.model.invoices import Record
from rater.model.records import Origin
from tarifa.files import ReadOptions, Unreadable, read_rows
from tarifa.offline.job import Job, now
from tarifa.tariffs.products import listings

PathName = str | os.PathLike[str]
Events = PathName | Iterable[Mapping[str, Any] | PathName]


def rate(events: Events, *, catalog: PathName | None = None) -> list[dict[str, Any]]:
    """The `rated`, `notification` and `rejected` records of some events, in order of time.

    `events` is a file's path, or any number of events (as dictionaries) and paths. `catalog` is the
    directory that `--catalog` takes.
    """
    return _run(events, catalog, Job(now()))


def bill(events: Events, month: str, *, catalog: PathName | None = None) -> list[dict[str, Any]]:
    """The `invoice` records for a month such as "2016-06", and the `rejected` ones that bear on it."""
    return _run(events, catalog, Job(now(), parse_period(month)))


def plans(product: str | None = None, *, catalog: PathName | None = None) -> list[dict[str, Any]]:
    """The plans, options and purchases, each with its fees and rules; or only the one whose id is `product`."""
    return _parsed(listings(_load(catalog), product))


def _load(directory: PathName | None) -> Catalog:
    return load_catalog(None if directory is None else os.fspath(directory))


def _parsed(records: list[Any]) -> list[dict[str, Any]]:
    parsed: list[dict[str, Any]] = msgspec.json.decode(msgspec.json.encode(records))
    return parsed


def _run(events: Events, directory: PathName | None, job: Job) -> list[dict[str, Any]]:
    catalog = _load(directory)
    unreadable: list[Record] = []
    records, tally = job.run(catalog, _payloads(events, catalog, unreadable), by_time=True)
    for warning in set(filter(None, map(catalog.calendar_warning, tally.months))):
        warnings.warn(warning, stacklevel=3)
    return _parsed(unreadable + records)


def _payloads(events: Events, catalog: Catalog, unreadable: list[Record]) -> Iterator[tuple[bytes, Origin]]:
    codec = codec_for(catalog)
    for number, item in enumerate([events] if isinstance(events, str | os.PathLike | Mapping) else events, 1):
        if not isinstance(item, str | os.PathLike):
            yield _json(item, number), ("<events>", number)
            continue
        name = os.fspath(item)
        for row in read_rows(name, catalog, ReadOptions()):
            if isinstance(row, tuple):
                yield row[1], (name, row[0])
            elif isinstance(row, Unreadable):
                unreadable.append(row.rejected(codec, name))


def _json(event: Any, number: int) -> bytes:
    try:
        return msgspec.json.encode(dict(event) if isinstance(event, Mapping) else event)
    except (TypeError, UnicodeError, RecursionError) as error:
        raise TarifaError(f"event {number} cannot be written as JSON: {error}") from None
