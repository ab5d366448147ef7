"""A catalog's files, read and laid over one another."""

import codecs
import os
import re
import tomllib
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from rater.catalog.mistakes import CatalogError, Key, Mistake

SHIPPED = Path(__file__).parent / "shipped"
ZONES, PORTED, DECKS = "zones.csv", "ported.csv", "decks"

# The first rule that fits is used, so an operator's new ones must stand before those that they refine.
_FIRST_FIT = {"rates", "connection", "increments", "roaming", "fees"}
# As Notepad names a file, or a slip of the hand does.
_MISNAMED = re.compile(r"[^.].*\.toml\.txt|(zones?|ported)\.(csv|tsv|txt|csv\.txt|csv\.csv)")
# But not the lock files that Excel and LibreOffice leave beside an open one.
_TABLE = re.compile(r"(?![.~])(.+?)\.(?:csv|tsv|xlsx|xlsm|xls|ods)(?:\.gz|\.txt)?", re.IGNORECASE)
_TOO_DEEP = "its tables are nested too deeply"


@dataclass
class Layer:
    """The merged TOML of a directory, with the file that set each key, and the tables that stand beside it."""

    tables: dict[str, Any] = field(default_factory=dict)
    files: dict[Key, str] = field(default_factory=dict)
    lists: dict[str, str] = field(default_factory=dict)
    decks: dict[str, list[Path]] = field(default_factory=dict)  # by name, with no extension
    strays: list[Path] = field(default_factory=list)  # tables in a place where none is read

    @property
    def standalone(self) -> bool:
        operator = self.tables.get("operator")
        return isinstance(operator, dict) and bool(operator.get("standalone"))

    def over(self, beneath: "Layer") -> "Layer":
        """What is beneath is sound by itself, so every mistake is still traced to this layer's files."""
        return replace(self, tables=_overlaid(beneath.tables, self.tables))

    def locate(self, mistake: Mistake) -> Mistake:
        """The mistake with the file that set its key, or else the nearest table around it."""
        keys = [(mistake.file,), *(mistake.key[:length] for length in range(len(mistake.key), -1, -1))]
        return mistake._replace(file=next(self.files[key] for key in keys if key in self.files))


def read_layer(directory: Path) -> Layer:
    try:
        paths = sorted(directory.iterdir())
    except OSError as error:
        cause = f"{error.strerror}; a catalog is a directory of *.toml files, {ZONES} and {PORTED}"
        raise CatalogError([Mistake((), cause, str(directory))]) from None
    layer = Layer(files={(): str(directory)})
    mistakes: list[Mistake] = []
    for path in paths:
        try:
            mistakes += _read_file(path, layer)
        except RecursionError:
            mistakes.append(Mistake((), _TOO_DEEP, str(path)))
        except (OSError, ValueError) as error:
            mistakes.append(Mistake((), str(error), str(path)))
    if not (layer.tables or layer.lists or mistakes):
        mistakes.append(Mistake((), f"holds no tariff in a *.toml file, no {ZONES} and no {PORTED}", str(directory)))
    if mistakes:
        raise CatalogError(mistakes)
    return layer


def _read_file(path: Path, layer: Layer) -> list[Mistake]:
    name = path.name.lower()
    if name in (ZONES, PORTED):
        # Only a title or a note can hold other than ASCII, so a legacy code page does no harm.
        layer.lists[name] = _text(path.read_bytes(), errors="replace")
        layer.files[name,] = str(path)
        if not layer.lists[name].strip():
            raise ValueError("is empty, as a failed export leaves it; if there are no rows, keep the header")
    elif name.endswith(".toml") and not name.startswith("."):
        # A float is kept as its text, which is read as an exact amount.
        tables = tomllib.loads(_text(path.read_bytes()), parse_float=lambda text: text.replace("_", ""))
        _require_sane(tables)
        return _absorb(layer.tables, tables, (), layer.files, str(path))
    elif _MISNAMED.fullmatch(name):
        return [Mistake((), f"would be ignored: only *.toml, {ZONES} and {PORTED} are read", str(path))]
    elif name == DECKS and path.is_dir():
        for deck, file in _tables_in(path):
            layer.decks.setdefault(deck, []).append(file)
            layer.files[f"{DECKS}/{file.name}",] = str(file)
    elif name in ("deck", "rates") and path.is_dir():
        layer.strays += [file for _, file in _tables_in(path)] if os.access(path, os.R_OK) else []
    elif _TABLE.fullmatch(name):
        layer.strays.append(path)
    return []


def _tables_in(directory: Path) -> list[tuple[str, Path]]:
    return [(found[1], path) for path in sorted(directory.iterdir()) if (found := _TABLE.fullmatch(path.name))]


def _require_sane(value: Any, depth: int = 0) -> None:
    """TOML allows what later steps could not even print."""
    if depth > 16:
        raise ValueError(_TOO_DEEP)
    if isinstance(value, int) and value.bit_length() > 63:
        raise ValueError("holds an integer of more than 63 bits")
    for item in value.values() if isinstance(value, dict) else value if isinstance(value, list) else ():
        _require_sane(item, depth + 1)


def _text(data: bytes, errors: str = "strict") -> str:
    encoding = "utf-8-sig"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        return data.decode(encoding, errors).replace("\r\n", "\n").replace("\r", "\n")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise ValueError(f"line {line} is not UTF-8; save the file as UTF-8") from None


def _absorb(into: dict[str, Any], tables: dict[str, Any], key: Key, files: dict[Key, str], file: str) -> list[Mistake]:
    """Merge one file into its directory's tables. Neither of two files outranks the other."""
    mistakes = []
    for name, value in tables.items():
        here = (*key, name)
        if isinstance(value, dict) and isinstance(into.setdefault(name, {}), dict):
            files.setdefault(here, file)
            mistakes += _absorb(into[name], value, here, files, file)
        elif name in into:
            mistakes.append(Mistake(here, f"is also set in {files[here]}; keep one of the two", file))
        else:
            into[name], files[here] = value, file
    return mistakes


def _overlaid(beneath: dict[str, Any], above: dict[str, Any], name: str = "") -> dict[str, Any]:
    merged = {key: above[key] for key in above if key not in beneath} if name in _FIRST_FIT else {}
    merged |= beneath
    for key, value in above.items():
        table_beneath = isinstance(beneath.get(key), dict)
        if table_beneath and value is False:
            del merged[key]
        else:
            merged[key] = _overlaid(beneath[key], value, key) if table_beneath and isinstance(value, dict) else value
    return merged
