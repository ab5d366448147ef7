"""The account page and its printed statement: one route, rendered here, with no script and nothing to load."""

from base64 import b64encode
from dataclasses import replace
from datetime import date
from functools import partial
from hashlib import sha256
from importlib.resources import files
from typing import Any, NamedTuple
from urllib.parse import urlencode

from aiohttp import web
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from rater.model.calendar import parse_period, period_of
from rater.model.errors import quoted
from rater.model.invoices import Invoice
from rater.model.money import Currency
from rater.model.names import is_name
from rater.views import phrases
from rater.views.balances import balances as balances_of
from rater.views.cursor import cursor_before
from tarifa.web.guard import RequestGuard, query_of
from tarifa.web.inquiries import Statement, statement_for
from tarifa.web.problems import Refusal, refusal_for

EVENTS_A_PAGE = 50
# The page carries this many for the printer. A busier month is printed from its statement, which has all.
EVENTS_PRINTED = 1000

_STYLES = {
    name: (files("tarifa.web") / "templates" / file).read_text(encoding="utf-8")
    for name, file in (("style", "page.css"), ("paper_style", "paper.css"))
}
_HASHES = " ".join(f"'sha256-{b64encode(sha256(css.encode()).digest()).decode()}'" for css in _STYLES.values())
_POLICY = (
    f"default-src 'none'; style-src {_HASHES}; "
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
            query = query_of(request, ("number", "month", "after", "view"))
            if not (typed := query.get("number", "").strip()):
                return _render("lookup.html", typed=typed)
            view = query.get("view", "account")
            if view not in ("account", "statement"):
                raise Refusal("bad_parameter", f"`view` {quoted(view)} is neither account nor statement.")
            async with guard.turn() as reader:
                statement = await statement_for(reader, typed, query.get("month"), query.get("after"), itemised=True)
                views = await _views(statement, None if view == "statement" else EVENTS_PRINTED)
                return await reader.aside(partial(_render, f"{view}.html", typed=statement.ledger.number, **views))
        except Exception as error:
            refusal = refusal_for(error)
            response = _render("problem.html", refusal.problem.status, typed=typed, problem=refusal.problem)
            response.headers.update(refusal.headers)
            return response

    return web.get("/", handle)


async def _views(statement: Statement, most_printed: int | None) -> dict[str, Any]:
    account, month = statement.ledger.account, statement.month
    earlier, later = [m if await _has_page(statement, m) else None for m in (month - 1, month + 1)]
    last = max(statement.ledger.state.month, account.catalog.calendar.month_of(statement.now))
    invoice = await statement.invoice()
    views = {
        "operator": account.catalog.document.operator.name,
        "month": month,
        "earlier": earlier,
        "later": later if month < last else None,
        "invoice": invoice,
        "sealed": statement.sealed,
        "invoice_only": statement.sealed or not account.timeline.during(month),
        "itemised": None,
    }
    if views["invoice_only"] and not statement.kept:
        return views
    spend = await statement.spend_by_day()
    balances = balances_of(statement.kept, month, statement.now) if statement.kept else statement.balances()
    return views | {
        "balances": balances,
        "own_number": balances.lines[0] if balances.lines and is_name(balances.account) else balances.account,
        "itemised": await statement.events(EVENTS_A_PAGE),
        "printed": await replace(statement, after=None).events(most_printed),
        "since_issued": _since_issued(account.catalog.currency, invoice, sum(spend)),
        "paged": statement.after is not None,
        "days": _days(statement, spend),
        "spend": account.catalog.currency.text(sum(spend)),
        "dearest": account.catalog.currency.text(max(spend)),
    }


async def _has_page(statement: Statement, month: int) -> bool:
    """An account that has closed can still get an invoice of adjustments."""
    ledger = statement.ledger
    return bool(ledger.account.timeline.during(month) or await statement.reader.invoice(ledger, month))


def _since_issued(currency: Currency, invoice: Invoice, charged: int) -> str | None:
    """By how much the month's events, which late ones may have joined, differ from what was invoiced for them."""
    billed = sum(currency.parse(line.amount) for line in invoice.lines if line.kind in ("usage", "discount"))
    return currency.text(charged - billed) if invoice.issued and charged != billed else None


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


def _link(number: str, month: int, after: str | None = None, view: str | None = None) -> str:
    """Relative, so that the page also works behind a proxy's path."""
    query = {"number": number, "month": period_of(month), "after": after, "view": view}
    return "?" + urlencode({name: value for name, value in query.items() if value})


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
_templates.globals.update(phrases=phrases, link=_link, **{name: Markup(css) for name, css in _STYLES.items()})
_templates.filters.update(
    money=phrases.money, moment=phrases.moment, day=phrases.day, month_name=_month_name, as_month=parse_period
)
_templates.tests.update(name=is_name)


def _render(template: str, status: int = 200, **context: Any) -> web.Response:
    html = _templates.get_template(template).render(context)
    return web.Response(
        text=html, status=status, content_type="text/html", headers={"Content-Security-Policy": _POLICY}
    )
