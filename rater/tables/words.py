"""Cells and headings as people type them."""

import unicodedata
from functools import lru_cache


def tidy(cell: str) -> str:
    """A cell without its padding, its invisible characters, and the wrapping that keeps it text in a spreadsheet."""
    if not (cell.isascii() and cell.isprintable()):
        visible = (c for c in unicodedata.normalize("NFKC", cell) if c != "\0" and unicodedata.category(c) != "Cf")
        cell = "".join(visible)
    cell = cell.strip()
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell.removeprefix("'")


@lru_cache(maxsize=4096)
def fold(text: str) -> str:
    """What is left of a word when case, accents, spaces and punctuation do not count."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text).casefold()))


def glossary(words: dict[str, str]) -> dict[str, str]:
    """From each value and its other names, with commas between them, to a table for folded words."""
    return {fold(word): value for value, others in words.items() for word in [value, *others.split(",")] if word}
