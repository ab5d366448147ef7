"""The account routes. This one table both routes the requests and writes the OpenAPI document."""

import re
from collections.abc import Awaitable, Callable
from typing import NamedTuple

import msgspec
from aiohttp import web

from rater.model.errors import quoted
from rater.model.invoices import Invoice
from rater.views.balances import Balances
from rater.views.quote import Quote
from rater.views.statement import Itemised
from state.reader import Reader
from tarifa.web.guard import RequestGuard, query_of
from tarifa.web.inquiries import quote_for, statement_for
from tarifa.web.problems import Refusal

DEFAULT_LIMIT = 100
HIGHEST_LIMIT = 1000


class Question(NamedTuple):
    number: str
    query: dict[str, str]
    body: bytes


class Operation(NamedTuple):
    method: str
    path: str
    summary: str
    parameters: tuple[str, ...]
    answer: Callable[[Reader, Question], Awaitable[msgspec.Struct]]
    result: type[msgspec.Struct]


async def account(reader: Reader, question: Question) -> Balances:
    return (await statement_for(reader, question.number, question.query.get("month"))).balances()


async def events(reader: Reader, question: Question) -> Itemised:
    query, limit = question.query, _limit(question.query.get("limit"))
    statement = await statement_for(reader, question.number, query.get("month"), query.get("after"), itemised=True)
    return await statement.events(limit)


async def invoice(reader: Reader, question: Question) -> Invoice:
    return await (await statement_for(reader, question.number, question.query.get("month"))).invoice()


async def quote(reader: Reader, question: Question) -> Quote:
    return await quote_for(reader, question.number, question.body)


_ACCOUNT = "/v1/accounts/{number}"
OPERATIONS = (
    Operation("GET", _ACCOUNT, "Plan, options, balances and restrictions", ("month",), account, Balances),
    Operation("GET", f"{_ACCOUNT}/events", "A month's events, itemised", ("month", "after", "limit"), events, Itemised),
    Operation("GET", f"{_ACCOUNT}/invoice", "A month's invoice, so far or as issued", ("month",), invoice, Invoice),
    Operation("POST", f"{_ACCOUNT}/quote", "What an event would cost. Changes nothing", (), quote, Quote),
)


def api_routes(guard: RequestGuard) -> list[web.RouteDef]:
    return [_route(operation, guard) for operation in OPERATIONS]


def _route(operation: Operation, guard: RequestGuard) -> web.RouteDef:
    async def handle(request: web.Request) -> web.Response:
        guard.access.check(request, challenge='Bearer realm="Tarifa"')
        # The body is read first, or a slow sender would hold a turn.
        question = Question(request.match_info["number"], query_of(request, operation.parameters), await request.read())
        async with guard.turn() as reader:
            result = await operation.answer(reader, question)
        return web.Response(body=msgspec.json.encode(result), content_type="application/json")

    return web.route(operation.method, operation.path, handle)


def _limit(text: str | None) -> int:
    if text is None:
        return DEFAULT_LIMIT
    if not (re.fullmatch(r"[0-9]{1,9}", text) and 1 <= int(text) <= HIGHEST_LIMIT):
        raise Refusal("bad_parameter", f"`limit` {quoted(text)} is not a whole number from 1 to {HIGHEST_LIMIT}.")
    return int(text)
