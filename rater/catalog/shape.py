"""Holding TOML tables to the schema.

msgspec stops at the first mistake and does not name a table's key, so after a failure the tables are
walked again, one value at a time.
"""

from collections.abc import Iterable, Iterator
from difflib import get_close_matches
from functools import reduce
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin

import msgspec

from rater.catalog.mistakes import CatalogError, Key, Mistake, unknown
from rater.catalog.rules import KINDS
from rater.catalog.schema import Document

_HINTS = {
    "Invalid decimal string": 'is not an amount; write it as "15.24", with a point and no unit',
    "Invalid RFC3339 encoded date": "is not a date; write it as 2017-01-31",
}


def to_document(tables: dict[str, Any]) -> Document:
    if tables.get("format", 1) != 1:
        raise CatalogError([Mistake(("format",), "this release of Tarifa reads format 1; upgrade Tarifa")])
    try:
        return msgspec.convert(tables, Document)
    except msgspec.ValidationError as error:
        raise CatalogError(list(_walk(tables, Document, ())) or [Mistake((), str(error))]) from None


def set_aside(tables: dict[str, Any], mistakes: Iterable[Mistake]) -> bool:
    """Take out faulty rules, fees, taxes and unknown keys, which nothing else rests on. False if there were none."""
    taken = False
    for key, cause, _ in mistakes:
        in_rule = len(key) >= 4 and key[0] in ("groups", "plans", "options") and key[2] in (*KINDS, "fees")
        in_tax = len(key) >= 2 and key[0] == "taxes"
        if in_rule or in_tax or cause.startswith("unknown key"):
            *path, name = key[:4] if in_rule else key[:2] if in_tax else key
            parent = reduce(lambda table, step: table.get(step, {}) if isinstance(table, dict) else {}, path, tables)
            taken |= isinstance(parent, dict) and parent.pop(name, None) is not None
    return taken


def gather_changes(tables: dict[str, Any]) -> None:
    """A table's price may be dated as a rate's is. Move such `changes` to the table's own, where they are kept."""
    by_name = tables.get("tables")
    for table in by_name.values() if isinstance(by_name, dict) else ():
        for destination, entry in list(table.items()) if isinstance(table, dict) else ():
            if destination != "changes" and isinstance(entry, dict) and entry.keys() == {"price", "changes"}:
                _gather(table, destination, entry["price"], entry["changes"])


def _gather(table: dict[str, Any], destination: str, price: Any, changes: Any) -> None:
    """What is misshapen, or dated twice, is left as it is, to be reported."""
    by_day = table.get("changes", {})
    if isinstance(changes, dict) and isinstance(by_day, dict):
        others = {day: by_day.get(day, {}) for day in changes}
        if all(isinstance(prices, dict) and destination not in prices for prices in others.values()):
            table[destination] = price
            table["changes"] = by_day | {day: others[day] | {destination: changes[day]} for day in changes}


def not_a_price(key: Key) -> Mistake:
    """For a destination in a table of prices that has been given a table of its own."""
    return Mistake(key, f'needs one price; a later one goes in the same table, as changes.2017-01-31.{key[-1]} = "1"')


def _walk(value: Any, expected: Any, key: Key) -> Iterator[Mistake]:
    if len(key) == 3 and key[0] == "tables" and key[2] != "changes" and isinstance(value, dict):
        yield not_a_price(key)
        return
    shapes = [t for t in get_args(expected) if t is not NoneType] if _is_union(expected) else [expected]
    for shape in shapes:
        if isinstance(value, dict) and isinstance(shape, msgspec.StructMeta):
            yield from _walk_table(value, shape, key)
            return
        if isinstance(value, dict) and get_origin(shape) is dict:
            for name, item in value.items():
                yield from _leaf(name, get_args(shape)[0], (*key, name))
                yield from _walk(item, get_args(shape)[1], (*key, name))
            return
        if isinstance(value, list) and get_origin(shape) is list:
            for item in value:
                yield from _walk(item, get_args(shape)[0], key)
            return
    yield from _leaf(value, expected, key)


def _walk_table(table: dict[str, Any], shape: Any, key: Key) -> Iterator[Mistake]:
    fields = {field.encode_name: field for field in msgspec.structs.fields(shape)}
    for name, value in table.items():
        if name in fields:
            yield from _walk(value, fields[name].type, (*key, name))
        else:
            yield Mistake((*key, name), unknown("key", name, fields))
    misspelt = {meant for name in table if name not in fields for meant in get_close_matches(name, fields, n=1)}
    for name, field in fields.items():
        if field.required and name not in table and name not in misspelt:
            yield Mistake(key, f"needs the key {name!r}")


def _leaf(value: Any, expected: Any, key: Key) -> Iterator[Mistake]:
    try:
        msgspec.convert(value, expected)
    except msgspec.ValidationError as error:
        yield Mistake(key, _cause(str(error), value, expected))


def _cause(error: str, value: Any, expected: Any) -> str:
    if error.startswith("Invalid enum value"):
        return unknown("value", str(value), _choices(expected))
    if error in _HINTS:
        return f"{value!r} {_HINTS[error]}"
    shown = "" if isinstance(value, dict | list) else f"{value!r} does not fit. "
    return shown + error.replace(" | null", "").replace("`object", "`table").replace(" object`", " table`")


def _choices(expected: Any) -> set[str]:
    if get_origin(expected) is Literal:
        return set(map(str, get_args(expected)))
    return {choice for part in get_args(expected) for choice in _choices(part)}


def _is_union(expected: Any) -> bool:
    return get_origin(expected) in (Union, UnionType)
