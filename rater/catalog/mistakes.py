"""What is wrong with a catalog, and where."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import NamedTuple

from rater.model.errors import TarifaError, quoted

Key = tuple[str, ...]

_MOST_SHOWN = 40


class Mistake(NamedTuple):
    key: Key
    cause: str
    file: str = ""

    def __str__(self) -> str:
        return ": ".join(part for part in (self.file, ".".join(self.key), self.cause) if part)


class CatalogError(TarifaError):
    """The catalog cannot be used. The message has a line for each mistake: file, key and cause."""

    def __init__(self, mistakes: Iterable[Mistake]) -> None:
        self.mistakes = list(dict.fromkeys(mistakes))
        count = len(self.mistakes)
        lines = [f"  {mistake}" for mistake in self.mistakes[:_MOST_SHOWN]]
        if count > _MOST_SHOWN:
            lines.append(f"  and {count - _MOST_SHOWN} more")
        super().__init__("\n".join([f"the catalog has {count} mistake{'s' * (count > 1)}:", *lines]))


def unknown(what: str, name: str, known: Iterable[str]) -> str:
    """The cause for a name that does not exist, with the likeliest remedy."""
    names, shown = sorted(known), quoted(name)
    if close := get_close_matches(name, names, n=1) or get_close_matches(name.lower(), names, n=1):
        return f"unknown {what} {shown}; did you mean {close[0]!r}?"
    return f"unknown {what} {shown}" + (f"; known are {', '.join(names)}" if 0 < len(names) <= 30 else "")
