"""The history: journals and invoices that have left Redis for PostgreSQL. This is what the rest asks of it."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol
from urllib.parse import unquote

from state.chains import Chain, Link, contents_up_to

# What nothing needs is kept this long, so that a backup of Redis that is younger still finds all that it names.
GRACE_DAYS = 35
PATIENCE_SECONDS = 30


class Review(NamedTuple):
    """From which day on the rows of a number's month are to be looked through, for those that nothing needs."""

    number: str
    month: int
    due: int


class Listed(NamedTuple):
    """A row, without its content."""

    name: int
    previous: int
    written: int  # a day


@dataclass
class Writing:
    """All that one transaction adds."""

    day: int
    links: dict[Chain, list[Link]] = field(default_factory=dict)
    reviews: set[tuple[str, int]] = field(default_factory=set)  # months to review once the grace is over
    reviewed_whole: list[str] = field(default_factory=list)  # and numbers, in every month that they have
    catalogs: dict[str, bytes] = field(default_factory=dict)  # by version, those that sealed months were rated by


@dataclass
class Tally:
    """For the metrics."""

    written: int = 0
    deleted: int = 0
    missing: int = 0


class History(Protocol):
    """Each call raises a `HistoryError` if it fails."""

    tally: Tally

    async def links(self, chains: Sequence[Chain], seconds: float) -> dict[Chain, list[Link]]:
        """Every row under these names, whether it counts or not."""

    async def catalog(self, version: str) -> bytes | None: ...

    async def write(self, writing: Writing) -> list[Chain]:
        """Returns the chains that it has added to although their last row is missing."""

    async def due(self, day: int, partition: int, partitions: int, most: int) -> list[Review]: ...

    async def listed(self, chains: Sequence[Chain]) -> dict[Chain, list[Listed]]: ...

    async def conclude(
        self, reviews: Mapping[Review, int | None], unneeded: Sequence[tuple[Chain, int]], day: int
    ) -> None:
        """Delete the rows named, unless they were written within the grace, and the catalogs that have expired.

        Each review is given its next day, or dropped, unless it has been put off meanwhile.
        """


async def contents(
    history: History, lasts: Mapping[Chain, int], seconds: float = PATIENCE_SECONDS
) -> dict[Chain, list[bytes]]:
    """Of each chain, up to the row named. A chain that is broken is left out."""
    links = await history.links(list(lasts), seconds)
    found = {chain: contents_up_to(last, links.get(chain, ())) for chain, last in lasts.items()}
    history.tally.missing += sum(values is None for values in found.values())
    return {chain: values for chain, values in found.items() if values is not None}


def secrets_in(url: str | None) -> list[str]:
    """What a log must not show of a PostgreSQL URL."""
    found = [*re.findall(r"://[^:/@]*:(.+)@", url or ""), *re.findall(r"password=([^&]+)", url or "")]
    return [*found, *map(unquote, found)]
