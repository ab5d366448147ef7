"""One account in a terminal, with a bar for each allowance."""

from collections.abc import Iterator

from rich.console import Group, RenderableType
from rich.text import Text

from rater.views.balances import Balances, Holding
from rater.views.phrases import Gauge, gauges, headline, labelled, moment, particulars, printable, restraint, working
from rater.views.statement import Item
from tarifa.output.terminal import table

BAR_WIDTH = 20

_COLOURS = {"ample": "green", "low": "yellow", "spent": "red"}


def drawn_balances(balances: Balances) -> RenderableType:
    return Group(*_heading(balances), "", *_restrictions(balances), "", *map(_gauge, gauges(balances)))


def drawn_events(events: list[Item], account: str, currency: str) -> RenderableType:
    rows = (row for item in events for row in _rows(item, account))
    return table("Events", ["Time>", "Event", f"{currency}>"], rows)


def _heading(balances: Balances) -> Iterator[Text]:
    as_of = f"  {balances.status}, as of {moment(balances.as_of)} ({balances.period})"
    yield Text.assemble((balances.account, "bold"), as_of)
    yield _holding("Plan", balances.plan)
    yield from (_holding("Option", option) for option in balances.options)
    yield from (Text(f"Line    {line}") for line in balances.lines)


def _holding(label: str, held: Holding) -> Text:
    chosen = "".join(f" {target}" for target in held.numbers + held.countries)
    return Text.assemble(f"{label:8}", printable(held.name + chosen), (printable(f"  {held.id}, {held.source}"), "dim"))


def _restrictions(balances: Balances) -> list[Text]:
    lines = [Text(restraint(r), style="bold yellow" if r.kbps else "bold red") for r in balances.restrictions]
    return lines or [Text("No throttle or block", style="green")]


def _bar(gauge: Gauge) -> Text:
    """Two kinds of block, so that it also reads without colour."""
    filled = gauge.percent * BAR_WIDTH // 100
    return Text.assemble(("█" * filled, _COLOURS[gauge.level]), ("░" * (BAR_WIDTH - filled), "dim"))


def _gauge(gauge: Gauge) -> Text:
    name = Text.assemble((printable(gauge.title), "bold"), (printable(f"  {gauge.note}"), "dim"))
    return Text.assemble(name, "\n", _bar(gauge), f"  {gauge.left}", (f"  {gauge.used}", "dim"), "\n")


def _rows(item: Item, account: str) -> Iterator[list[str | Text]]:
    what = ", ".join([headline(item), *particulars(item, account)])
    yield [moment(item.time), f"{what} ({item.id})", item.charge or "not rated"]
    if item.labels:
        yield ["", Text(printable(f"  {labelled(item)}"), style="dim"), ""]
    for line in item.lines:
        step = f"  {line.rule} ({line.source}) {working(line)}"
        yield ["", Text(printable(step), style="dim"), Text(line.amount, style="dim")]
    if item.reason:
        yield ["", Text(printable(f"  {item.reason}: {item.message}"), style="dim"), ""]
