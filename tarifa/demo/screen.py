"""What the demo prints: moving in a terminal, plain lines anywhere else."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from decimal import Decimal

from rich.console import RenderableType
from rich.padding import Padding
from rich.progress import BarColumn, Progress, TextColumn
from rich.rule import Rule
from rich.table import Table
from rich.text import Text

from tarifa.demo.exhibits import exhibits
from tarifa.demo.installation import PREFIX, Installation
from tarifa.demo.month import Month
from tarifa.demo.month_end import MonthEnd
from tarifa.demo.outcome import Outcome
from tarifa.demo.stories import script
from tarifa.output import terminal
from tarifa.stack.server import Server

MOST_COLUMNS = 100
PLAIN_STEPS = 5


class Screen:
    def __init__(self) -> None:
        self._console = terminal.console()
        self._console.width = min(self._console.width, MOST_COLUMNS)

    def welcome(self) -> None:
        self._heading("Tarifa")
        self._paragraph("A simulated month of calls, messages and data, rated on real servers.")

    def start(self, server: Server) -> None:
        with self._console.status(f"Starting {server.name}"):
            server.start()
        self._print(Text.assemble(f"{server.name:9}", ("ready", "green"), (f" on {server.address}", "dim")))

    @contextmanager
    def progress(self, month: Month) -> Iterator[Callable[[Outcome], None]]:
        self._console.line()
        self._print(f"A quiet {script().start:%B %Y}: {month.events:,} events of {month.subscribers:,} subscribers")
        with (self._bar if self._console.is_interactive else self._lines)(month.events) as report:
            yield report
        self._console.line()

    def stories(self, outcome: Outcome) -> None:
        found = [(story, exhibits(story, outcome)) for story in script().stories]
        for number, (story, evidence) in enumerate(found, 1):
            self._heading(f"{number}. {story.title}")
            self._paragraph(story.telling)
            for exhibit in evidence:
                self._print(exhibit)

    def summary(self, month: Month, seconds: float) -> None:
        outcome = month.outcome
        reasons = ", ".join(f"{count:,} {reason}" for reason, count in outcome.rejections.most_common())
        self._heading("The month in all")
        self._figures(
            (outcome.rated, f"events rated on {len(outcome.plans)} plans, in {seconds:.1f} s"),
            (outcome.rejections.total(), f"rejected: {reasons}"),
            (outcome.revisions, "revised, because an earlier event came late"),
            (len(outcome.posted), "notifications delivered to the webhook"),
            (outcome.charged, f"{outcome.currency} charged for usage, on top of the monthly fees"),
        )

    def closing(self) -> AbstractContextManager[object]:
        self._heading("The bill run")
        self._paragraph(f"tarifa close --month {script().start:%Y-%m}")
        return self._console.status("Issuing the invoices")

    def month_end(self, ending: MonthEnd) -> None:
        run, issued = ending.run, ending.issued
        self._figures(
            (run.invoices, f"invoices issued on {PREFIX}.invoices"),
            (Decimal(run.total), f"{run.currency} billed, fees included"),
            (run.rated, "events are charged on them"),
            (run.unsettled, "unsettled: with no charge, and listed so that none is forgotten"),
        )
        self._heading("A call arrives after the bill run")
        self._paragraph(script().late.telling)
        self._paragraph(f"{issued.id} still says {issued.total} {issued.currency}. The next invoice makes it up:")
        self._print(terminal.invoice_table(ending.following))
        self._console.line()

    def farewell(self) -> None:
        self._print("The servers are gone. To look around in them: tarifa demo --keep")

    def invitation(self, installation: Installation) -> None:
        number = next(story.subscriber for story in script().stories if story.shows == "throttle")
        self._heading("Still running")
        self._print(
            Text.assemble("Open ", (f"http://{installation.worker.address}/", "bold"), f" and look up {number}")
        )
        self._print(f"Kafka is at {installation.kafka.address}; the topics begin with {PREFIX}.")
        self._print("Ctrl-C stops everything and deletes the data.")

    @contextmanager
    def _bar(self, events: int) -> Iterator[Callable[[Outcome], None]]:
        columns = TextColumn(" "), BarColumn(bar_width=None), TextColumn("{task.description}")
        with Progress(*columns, console=self._console, expand=True) as bar:
            task = bar.add_task("", total=events)
            yield lambda outcome: bar.update(task, completed=outcome.answered, description=_so_far(outcome))

    @contextmanager
    def _lines(self, events: int) -> Iterator[Callable[[Outcome], None]]:
        shown = 0

        def report(outcome: Outcome) -> None:
            nonlocal shown
            if (step := outcome.answered * PLAIN_STEPS // events) > shown:
                shown = step
                self._print(f"{outcome.answered * 100 // events:3}% {_so_far(outcome)}")

        yield report

    def _figures(self, *figures: tuple[int | Decimal, str]) -> None:
        rows = Table.grid(padding=(0, 1))
        rows.add_column(justify="right", style="bold")
        for figure, meaning in figures:
            rows.add_row(f"{figure:,}", meaning)
        self._print(rows)
        self._console.line()

    def _heading(self, title: str) -> None:
        self._console.print(Rule(Text(title, style="bold cyan"), align="left", style="dim"))
        self._console.line()

    def _paragraph(self, text: str) -> None:
        self._print(text)
        self._console.line()

    def _print(self, content: RenderableType) -> None:
        self._console.print(Padding.indent(content, 2))


def _so_far(outcome: Outcome) -> str:
    return f"{outcome.rated:7,} rated {outcome.charged:13,} {outcome.currency}"
