"""Each story's evidence, picked from what came out. A story without any is an error."""

import json
from collections.abc import Callable
from decimal import Decimal
from itertools import dropwhile

from rich.console import RenderableType
from rich.highlighter import JSONHighlighter
from rich.padding import Padding
from rich.text import Text

from rater.model.errors import TarifaError
from rater.model.records import Rated, Rejected
from rater.views.phrases import printable, working
from tarifa.demo.outcome import Outcome, Published
from tarifa.demo.stories import Story
from tarifa.output.terminal import explanation, invoice_table, table

Exhibits = list[RenderableType]


def exhibits(story: Story, outcome: Outcome) -> Exhibits:
    if found := _FINDERS[story.shows](story, outcome):
        return found
    raise TarifaError(f'The story "{story.title}" did not come true: no such {story.shows} for {story.subscriber}.')


def _allowance(story: Story, outcome: Outcome) -> Exhibits:
    """An allowance that reaches its end, and a price after it."""
    records = _rated(story, outcome)
    since_spent = dropwhile(lambda line: line.left != 0, (line for record in records for line in record.lines))
    return [explanation(record) for record in records] if any(line.rate for line in since_spent) else []


def _throttle(story: Story, outcome: Outcome) -> Exhibits:
    return [
        Padding(_json(body), (0, 0, 1, 0))
        for body in outcome.posted.values()
        if body["kind"] == "throttle" and body["account"] == story.subscriber and body["event"] in story.about
    ]


def _revision(story: Story, outcome: Outcome) -> Exhibits:
    records = _rated(story, outcome)
    if not any(record.revision and Decimal(record.delta) for record in records):
        return []
    rows = ([r.revision, "\n".join(filter(None, map(working, r.lines))), r.charge, r.delta] for r in records)
    cells = ([Text(str(cell)) for cell in row] for row in rows)
    return [table(f"Records of the event {records[0].id}", ["Revision", "Working", "Charge>", "Delta>"], cells)]


def _rejection(story: Story, outcome: Outcome) -> Exhibits:
    return [
        Padding(Text.assemble((record.reason, "bold"), ": ", printable(record.message)), (0, 0, 1, 0))
        for record in _records(story, outcome)
        if isinstance(record, Rejected)
    ]


def _invoice(story: Story, outcome: Outcome) -> Exhibits:
    invoice = outcome.invoices.get(story.subscriber)
    return [invoice_table(invoice)] if invoice else []


_FINDERS: dict[str, Callable[[Story, Outcome], Exhibits]] = {
    "allowance": _allowance,
    "throttle": _throttle,
    "revision": _revision,
    "rejection": _rejection,
    "invoice": _invoice,
}


def _records(story: Story, outcome: Outcome) -> list[Published]:
    return [record for event in story.about for record in outcome.records.get((story.subscriber, event), ())]


def _rated(story: Story, outcome: Outcome) -> list[Rated]:
    return [record for record in _records(story, outcome) if isinstance(record, Rated)]


def _json(body: dict[str, object]) -> Text:
    """A field to a line."""
    fields = ",\n".join(f"  {json.dumps(name)}: {json.dumps(value)}" for name, value in body.items())
    return JSONHighlighter()(f"{{\n{fields}\n}}")
