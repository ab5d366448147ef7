"""Every way in which a request can fail, as one RFC 9457 problem."""

import logging
from http import HTTPStatus

import msgspec
from aiohttp import web
from aiohttp.typedefs import Handler

from rater.model.errors import Rejection, TarifaError
from rater.views.inquiry import Unanswerable
from state.connection import REDIS_ERRORS

logger = logging.getLogger(__name__)

MEDIA_TYPE = "application/problem+json"
RETRY_SECONDS = 5

STATUS_OF = {
    "bad_parameter": 400,
    "malformed": 400,
    "unauthorized": 401,
    "forbidden": 403,
    "no_account": 404,
    "not_in_force": 404,
    "no_route": 404,
    "wrong_method": 405,
    "month_closed": 410,
    "too_large": 413,
    "unknown_subscriber": 422,
    "no_price": 422,
    "not_allowed": 422,
    "internal": 500,
    "unavailable": 503,
}


class Problem(msgspec.Struct):
    """`reason` is for programs, and `detail` for people."""

    type: str
    title: str
    status: int
    reason: str
    detail: str


class Refusal(Exception):
    def __init__(self, reason: str, detail: str, headers: dict[str, str] | None = None) -> None:
        super().__init__(detail)
        status = STATUS_OF[reason]
        self.problem = Problem("about:blank", HTTPStatus(status).phrase, status, reason, detail)
        self.headers = headers or {}


@web.middleware
async def as_problems(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except Exception as error:
        refusal = refusal_for(error)
        body = msgspec.json.encode(refusal.problem)
        return web.Response(body=body, status=refusal.problem.status, content_type=MEDIA_TYPE, headers=refusal.headers)


def refusal_for(error: Exception) -> Refusal:
    retry = {"Retry-After": str(RETRY_SECONDS)}
    match error:
        case Refusal():
            return error
        case Unanswerable():
            return Refusal(error.reason, str(error))
        case Rejection():
            return Refusal(error.reason, error.message)
        case web.HTTPException():
            return _of_aiohttp(error)
        case TarifaError():
            return Refusal("unavailable", str(error), retry)
        case _ if isinstance(error, REDIS_ERRORS):
            # The library's message names hosts, which are no business of the caller's.
            return Refusal("unavailable", "Redis did not answer in time. Try again shortly.", retry)
    logger.error("a request failed", exc_info=error)
    return Refusal("internal", "This is a fault in Tarifa. The server's log has the cause.")


def _of_aiohttp(error: web.HTTPException) -> Refusal:
    match error:
        case web.HTTPNotFound():
            return Refusal("no_route", "There is no such route; /openapi.json lists them. In a number, write / as %2F.")
        case web.HTTPMethodNotAllowed():
            allowed = error.headers["Allow"]
            return Refusal("wrong_method", f"This route takes {allowed}.", {"Allow": allowed})
        case web.HTTPRequestEntityTooLarge():
            return Refusal("too_large", "The body is longer than an event may be.")
    return Refusal("malformed", error.reason)
