"""The decks that a catalog's rates use, read from its directory."""

from collections.abc import Iterator
from pathlib import Path

from rater.catalog.decks.deck import DeckSource
from rater.catalog.decks.reader import DeckReading, read_deck
from rater.catalog.decks.terms import Locale
from rater.catalog.files import DECKS, Layer
from rater.catalog.mistakes import Key, Mistake, unknown
from rater.catalog.schema import DeckFormat, Document


def read_decks(layer: Layer, document: Document) -> dict[str, DeckReading]:
    """By name."""
    locale = Locale.of(document)
    return {name: _read(layer, name, key, _format(document, name), locale) for name, key in _used(document).items()}


def unread_tables(layer: Layer, document: Document) -> Iterator[Mistake]:
    """A price list that was put in the wrong place, or never named, would otherwise be ignored without a word."""
    used = _used(document)
    read = {path for name in used for path in _files(layer, name, _format(document, name))}
    for name, paths in layer.decks.items():
        cause = f"is not read, since no rate uses it; add {_usage(name)}"
        yield from (Mistake((), cause, str(path)) for path in paths if path not in read)
    for path in layer.strays:
        cause = f"is not read; if it is a rate deck, move it to {DECKS}/ and add {_usage(path.stem)}"
        yield Mistake((), cause, str(path))
    for name in sorted(document.decks.keys() - used):
        yield layer.locate(Mistake((DECKS, name), f"no rate uses this deck; add {_usage(name)}"))


def _usage(name: str) -> str:
    return f'rates.NAME = {{ deck = "{name}" }} to a plan'


def _used(document: Document) -> dict[str, Key]:
    """Each with the key of a rate that names it."""
    return {
        rate.deck: (section, product, "rates", name, "deck")
        for section in ("groups", "plans", "options")
        for product, spec in getattr(document, section).items()
        for name, rate in spec.rates.items()
        if rate.deck is not None
    }


def _format(document: Document, name: str) -> DeckFormat:
    return document.decks.get(name) or DeckFormat()


def _files(layer: Layer, name: str, stated: DeckFormat) -> list[Path]:
    wanted = stated.file or name
    return layer.decks.get(wanted) or [path for paths in layer.decks.values() for path in paths if path.name == wanted]


def _read(layer: Layer, name: str, key: Key, stated: DeckFormat, locale: Locale) -> DeckReading:
    match _files(layer, name, stated):
        case [path]:
            file = f"{DECKS}/{path.name}"
            try:
                return read_deck(file, path.read_bytes(), stated, locale)
            except OSError as error:
                mistake = Mistake((), error.strerror or str(error), file)
        case []:
            cause = unknown("deck", stated.file or name, layer.decks)
            mistake = Mistake(key, cause if layer.decks else f"{cause}; it would be {DECKS}/{name}.csv or .xlsx")
        case paths:
            mistake = Mistake(key, f"could mean {' or '.join(path.name for path in paths)}; keep one in {DECKS}/")
    return DeckReading(DeckSource("", []), mistakes=[mistake])
