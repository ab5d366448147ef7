"""The account page: one route, rendered here, with no script and nothing to load."""

from base64 import b64encode
from datetime import date
from hashlib import sha256
from importlib.resources import files
from typing import Any, NamedTuple
from urllib.parse import urlencode

from aiohttp import web
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from rater.model.calendar import period_of
from rater.views import phrases
from rater.views.cursor import cursor_before
from tarifa.web.guard import RequestGuard, query_of
from tarifa.web.inquiries import Statement, statement_for
from tarifa.web.problems import refusal_for

EVENTS_A_PAGE = 50

_STYLE = (files("tarifa.web") / "templates" / "page.css").read_text(encoding="utf-8")
_POLICY = (
    f"default-src 'none'; style-src 'sha256-{b64encode(sha256(_STYLE.encode()).digest()).decode()}'; "
    "img-src data:; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)


class Day(NamedTuple):
    number: int
    amount: str
    percent: int  # of the month's dearest day
    cursor: str


def page_route(guard: RequestGuard) -> web.RouteDef:
    async def handle(request: web.Request) -> web.Response:
        typed = None
        try:
            guard.access.check(request, challenge='Basic realm="Tarifa", charset="UTF-8"')
            query = query_of(request, ("number", "month", "after"))
            if not (typed := query.get("number", "").strip()):
                return _render("lookup.html", typed=typed)
            async with guard.turn() as reader:
                statement = await statement_for(reader, typed, query.get("month"), query.get("after"), itemised=True)
                return _render("account.html", typed=statement.ledger.number, **await _views(statement))
        except Exception as error:
            refusal = refusal_for(error)
            response = _render("problem.html", refusal.problem.status, typed=typed, problem=refusal.problem)
            response.headers.update(refusal.headers)
            return response

    return web.get("/", handle)


async def _views(statement: Statement) -> dict[str, Any]:
    account, month = statement.ledger.account, statement.month
    earlier, later = (m if account.timeline.during(m) else None for m in (month - 1, month + 1))
    last = max(statement.ledger.state.month, account.catalog.calendar.month_of(statement.now))
    views = {
        "month": month,
        "earlier": earlier,
        "later": later if month < last else None,
        "invoice": await statement.invoice(),
        "closed": statement.closed,
    }
    if statement.closed:
        return views
    spend = await statement.spend_by_day()
    return views | {
        "balances": statement.balances(),
        "itemised": await statement.events(EVENTS_A_PAGE),
        "paged": statement.after is not None,
        "days": _days(statement, spend),
        "spend": account.catalog.currency.text(sum(spend)),
        "dearest": account.catalog.currency.text(max(spend)),
    }


def _days(statement: Statement, spend: list[int]) -> list[Day]:
    catalog, dearest = statement.ledger.account.catalog, max(*spend, 1)
    return [
        Day(
            number=day,
            amount=catalog.currency.text(amount),
            percent=max(-(-100 * amount // dearest), 0),
            cursor=cursor_before(catalog.calendar.midnight(statement.month, day)),
        )
        for day, amount in enumerate(spend, 1)
    ]


def _month_name(month: int) -> str:
    return f"{date(month // 12, month % 12 + 1, 1):%B %Y}"


def _link(number: str, month: int, after: str | None = None) -> str:
    """Relative, so that the page also works behind a proxy's path."""
    return "?" + urlencode({"number": number, "month": period_of(month)} | ({"after": after} if after else {}))


def _shown(value: object) -> object:
    """Escaping stops markup, but a direction mark in an id could still turn the figures beside it around."""
    return value if isinstance(value, Markup) else phrases.printable(value)


_templates = Environment(
    loader=PackageLoader("tarifa.web"),
    autoescape=True,
    finalize=_shown,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_templates.globals.update(phrases=phrases, link=_link, style=Markup(_STYLE))
_templates.filters.update(money=phrases.money, moment=phrases.moment, month_name=_month_name)


def _render(template: str, status: int = 200, **context: Any) -> web.Response:
    html = _templates.get_template(template).render(context)
    return web.Response(
        text=html, status=status, content_type="text/html", headers={"Content-Security-Policy": _POLICY}
    )
