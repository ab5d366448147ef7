"""How Redis names what PostgreSQL holds.

Each row there is named by its content and by the row before it, and Redis keeps only the name of a month's last.
So a write that is repeated changes nothing, one that Redis never hears of is never read, and a row that is
missing or altered is noticed. An invoice is a chain of one row.
"""

from collections.abc import Iterable, Mapping
from hashlib import blake2b
from typing import Literal, NamedTuple

from rater.model.calendar import period_of
from state import keys

Kind = Literal["journal", "invoice"]


class Chain(NamedTuple):
    kind: Kind
    number: str
    month: int

    @property
    def field(self) -> bytes:
        """Of its pointer, in the number's hash."""
        return keys.journal_field(self.month) if self.kind == "journal" else keys.invoice_field(self.month)

    def __str__(self) -> str:
        """The quotes show a log where a name ends, so that it masks no more than that."""
        what = "part of the journal" if self.kind == "journal" else "the invoice"
        return f"{what} of {self.number!r} for {self.period}"

    @property
    def period(self) -> str:
        return period_of(self.month)


class Link(NamedTuple):
    name: int
    previous: int  # 0 for the first
    content: bytes


class Pointer(NamedTuple):
    name: int
    last_day: int = 0  # since 1970, on which an invoice or a sealed month is kept; 0 for a month that is not sealed

    @classmethod
    def decode(cls, stored: bytes) -> "Pointer":
        return cls(int.from_bytes(stored[:8], signed=True), int.from_bytes(stored[8:]))

    def encode(self) -> bytes:
        return self.name.to_bytes(8, signed=True) + (self.last_day.to_bytes(2) if self.last_day else b"")

    def has_expired(self, day: int) -> bool:
        return 0 < self.last_day < day


def linked(previous: int, contents: Iterable[bytes]) -> list[Link]:
    links = []
    for content in contents:
        links.append(Link(_name(previous, content), previous, content))
        previous = links[-1].name
    return links


def names_up_to(last: int, previous_of: Mapping[int, int]) -> list[int] | None:
    """From the first. None if the chain is broken."""
    names: list[int] = []
    while last:
        if last not in previous_of or len(names) > len(previous_of):
            return None
        names.append(last)
        last = previous_of[last]
    return names[::-1]


def contents_up_to(last: int, links: Iterable[Link]) -> list[bytes] | None:
    sound = {link.name: link for link in links if link.name == _name(link.previous, link.content)}
    names = names_up_to(last, {name: link.previous for name, link in sound.items()})
    return None if names is None else [sound[name].content for name in names]


def _name(previous: int, content: bytes) -> int:
    digest = blake2b(content, digest_size=8, salt=previous.to_bytes(8, signed=True)).digest()
    return int.from_bytes(digest, signed=True) or 1
