"""The OpenAPI document, made from the routes' table and the types that they really send."""

from importlib.metadata import version
from typing import Any, get_args

import msgspec

from rater.model import wire
from tarifa.web.api import DEFAULT_LIMIT, HIGHEST_LIMIT, OPERATIONS, Operation
from tarifa.web.problems import MEDIA_TYPE, STATUS_OF, Problem

Json = dict[str, Any]

# Generated clients name their classes after the schemas, so a schema keeps the name that it was released with.
_RELEASED_NAMES = {"Balances": "Standing"}

_QUOTABLE = [kind for kind in get_args(wire.Message) if kind not in (wire.Account, wire.Cancel)]

_NUMBER = {
    "name": "number",
    "in": "path",
    "required": True,
    "description": "One of the account's numbers, in any spelling, or a named account's `id:NAME`.",
    "schema": {"type": "string", "examples": ["+3612345678", "id:north"]},
}
_QUERY: dict[str, Json] = {
    "month": {
        "description": "Default: the month of the account's latest event or snapshot.",
        "schema": {"type": "string", "pattern": "^[0-9]{4}-(0[1-9]|1[0-2])$", "examples": ["2016-06"]},
    },
    "after": {"description": "The `next` of the page before.", "schema": {"type": "string"}},
    "limit": {
        "description": "How many events a page holds.",
        "schema": {"type": "integer", "minimum": 1, "maximum": HIGHEST_LIMIT, "default": DEFAULT_LIMIT},
    },
}


def document() -> Json:
    return {
        "openapi": "3.1.0",
        "info": {
            "title": "Tarifa",
            "version": version("tarifa"),
            "description": "Read-only. Any worker answers for any account. Money is a decimal string.",
        },
        "security": [{"token": []}],
        "paths": {operation.path: {operation.method.lower(): _operation(operation)} for operation in OPERATIONS},
        "components": {
            "schemas": _schemas(),
            "securitySchemes": {
                "token": {"type": "http", "scheme": "bearer", "description": "The worker's --token, if it has one."}
            },
        },
    }


def _operation(operation: Operation) -> Json:
    described: Json = {
        "operationId": operation.answer.__name__,
        "summary": operation.summary,
        "parameters": [_NUMBER, *({"name": name, "in": "query", **_QUERY[name]} for name in operation.parameters)],
        "responses": {
            "200": {"description": "OK", "content": {"application/json": {"schema": _ref(operation.result)}}},
            "default": {"description": "A problem", "content": {MEDIA_TYPE: {"schema": _ref(Problem)}}},
        },
    }
    if operation.method == "POST":
        event = {"oneOf": [_ref(kind) for kind in _QUOTABLE]}
        described["requestBody"] = {"required": True, "content": {"application/json": {"schema": event}}}
    return described


def _schemas() -> Json:
    types = [*(operation.result for operation in OPERATIONS), Problem, *_QUOTABLE]
    schemas: Json = msgspec.json.schema_components(types, ref_template="#/components/schemas/{name}")[1]
    schemas["Problem"]["properties"]["reason"]["examples"] = list(STATUS_OF)
    for kind in _QUOTABLE:
        event = schemas[kind.__name__]
        del event["properties"]["id"], event["properties"]["subscriber"]
        del event["properties"]["labels"]  # they change no charge
        event["properties"]["time"]["description"] = "RFC 3339. Default: now."
        event["required"] = [name for name in event["required"] if name not in ("id", "subscriber", "time")]
    for name, released in _RELEASED_NAMES.items():
        schemas[released] = schemas.pop(name) | {"title": released}
    return schemas


def _ref(kind: type) -> Json:
    return {"$ref": f"#/components/schemas/{_RELEASED_NAMES.get(kind.__name__, kind.__name__)}"}
