"""Listings and comparisons for a terminal."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any

from rich.console import RenderableType
from rich.text import Text

from rater.views.phrases import printable
from tarifa.output.terminal import table
from tarifa.tariffs.compare import Candidate, Comparison
from tarifa.tariffs.products import Listing

_BAR_CELLS = 20
_NOUNS = {"sms": "SMS message", "mms": "MMS message", "data": "data event", "hotspot": "hotspot session"}


def overview(listings: list[Listing]) -> Iterator[RenderableType]:
    for kind in dict.fromkeys(listing.type for listing in listings):
        rows = [[p.id, p.name, p.source, p.closed, _fee_range(p)] for p in listings if p.type == kind]
        fee = f"{listings[0].currency}{'' if kind == 'purchase' else ' a month'}>"
        yield table(f"{kind.capitalize()}s", ["Id", "Name", "Source", "Closed", fee], rows)
    yield Text("`tarifa plans ID` shows one in full.")


def details(listing: Listing) -> Iterator[RenderableType]:
    closed = f", closed on {listing.closed}" if listing.closed else ""
    yield Text(printable(f"{listing.name}: {listing.type} {listing.id}, {listing.source}{closed}"), style="bold")
    yield Text(printable(" ".join([*listing.notes, f"Amounts are in {listing.currency}."])))
    rows = [[entry.rule, entry.when, entry.effect, entry.source] for entry in listing.fees]
    rows += [[entry.rule, entry.when, entry.effect, entry.source] for entry in (*listing.rules, *listing.taxes)]
    if rows:
        yield table(None, ["Rule", "When", "What", "Source"], rows)
    yield from (Text(printable(f"{word}: {meaning}")) for word, meaning in listing.words.items())
    if listing.goes_with:
        yield Text(printable(f"Goes with: {', '.join(listing.goes_with)}"))


def bars(comparison: Comparison) -> Iterator[RenderableType]:
    title = f"{comparison.account}, {comparison.period}: {comparison.events:,} event{'s' * (comparison.events != 1)}"
    if not comparison.plans:
        yield Text(f"{title}. No plan in the catalog is for such a line.")
        return
    dearest = max((Decimal(plan.total) for plan in comparison.plans if plan.rank), default=Decimal(0))
    rows = (_row(plan, dearest) for plan in comparison.plans)
    yield table(title, ["#>", "Plan", f"{comparison.currency}>", "", "Note"], rows)
    if comparison.unpriced:
        yield Text(f"In no total, since no plan prices them: {_counts(comparison.unpriced)}. `tarifa rate` says why.")


def _fee_range(listing: Listing) -> str:
    prices = sorted({fee.price for fee in listing.fees}, key=Decimal)
    return f"{prices[0]} to {prices[-1]}" if len(prices) > 1 else "".join(prices)


def _row(plan: Candidate, dearest: Decimal) -> list[Any]:
    notes = [
        "current" if plan.current else "",
        f"no price for {_counts(plan.unpriced)}" if plan.unpriced else "",
        "throttled" if plan.throttled else "",
        f"{plan.term}-month term" if plan.term else "",
        f"with {', '.join(plan.options)}" if plan.options else "",
    ]
    note = "; ".join(filter(None, notes))
    if plan.rank is None:
        return ["", plan.plan, Text(f"{plan.total} + ?", style="dim"), "", note]
    cells = round(_BAR_CELLS * Decimal(plan.total) / dearest) if dearest > 0 else 0
    bar = Text("█" * cells, style="green" if plan.rank == 1 else "blue", no_wrap=True, overflow="crop")
    return [plan.rank, plan.plan, plan.total, bar, note]


def _counts(unpriced: Mapping[str, int]) -> str:
    return ", ".join(f"{count:,} {_NOUNS.get(usage, usage)}{'s' * (count > 1)}" for usage, count in unpriced.items())
