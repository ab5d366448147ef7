"""The JSON Schema for editors, which see one file at a time."""

from typing import Any

import msgspec

from rater.catalog.schema import Document

_AMOUNT = {"type": ["string", "number"], "pattern": r"^-?[0-9]+(\.[0-9]+)?$"}
_DATED_PRICE = {
    "type": "object",
    "properties": {"price": _AMOUNT, "changes": {"type": "object", "additionalProperties": _AMOUNT}},
    "additionalProperties": False,
}
_REMOVED = {"const": False, "description": "Removes this table from the shipped catalog."}


def json_schema() -> dict[str, Any]:
    """Nothing is required, since another file or the shipped catalog may hold the rest of any table."""
    tables = _loosened(msgspec.json.schema(Document)["$defs"])
    document = tables.pop(Document.__name__) | {"title": "Tarifa catalog"}
    document["properties"]["tables"]["additionalProperties"]["additionalProperties"]["anyOf"].append(_DATED_PRICE)
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **document, "$defs": tables}


def _loosened(node: Any) -> Any:
    if isinstance(node, list):
        return [_loosened(item) for item in node if item != {"type": "null"}]  # TOML has no null
    if not isinstance(node, dict):
        return node
    if "$ref" in node:
        return {"anyOf": [{"$ref": node["$ref"]}, _REMOVED]}
    kept = {key: _loosened(value) for key, value in node.items() if key != "required" and value not in (None, [], {})}
    if kept.get("format") == "decimal":
        return _AMOUNT
    if len(kept.get("anyOf", ())) == 1:
        only: dict[str, Any] = kept.pop("anyOf")[0]
        return kept | only
    return kept
