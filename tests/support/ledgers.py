"""Ledgers with no server: events go in, in the order of their arrival, and records come out."""

import json
from collections import defaultdict
from copy import deepcopy

import msgspec

from rater.catalog import load_catalog
from rater.ledger.context import Context
from rater.ledger.entries import Entry
from rater.ledger.intake import handle, receive
from rater.ledger.ledger import Ledger
from rater.ledger.outputs import Outputs

NOW = 1_600_000_000_000_000


class Ledgers:
    """Their journals are put away after every event, so that each look at one is counted."""

    def __init__(self, *events):
        self.catalog = load_catalog()
        self.ledgers, self.rows, self.invoices = {}, defaultdict(list), []
        self.journals_read, self.keep_journals = 0, False
        self.send(*events)

    @property
    def context(self):
        return Context(self.catalog, open_months=4)

    def send(self, *events, received=NOW):
        outputs = Outputs()
        for event in events:
            payload = json.dumps(event).encode()
            entry = Entry(self.context.codec.decode(payload, received), 0, 0, payload=payload)
            self._apply(entry.event.subscriber, receive, entry, received, outputs)
            self._deliver(outputs)
        return self._records(outputs)

    def tell(self, message):
        outputs = Outputs()
        outputs.messages.append(message)
        self._deliver(outputs)
        return self._records(outputs)

    def _deliver(self, outputs):
        while outputs.messages:
            message = outputs.messages.pop(0)
            self._apply(message.to, handle, message, outputs)

    def _apply(self, number, operation, *arguments):
        ledger = self.ledgers.get(number) or self.ledgers.setdefault(number, Ledger.new(self.context, number))
        ledger.context = self.context
        for need in operation(ledger, *arguments):
            self.journals_read += bool(need.months)
            for month in need.months:
                ledger.attach(month, deepcopy(self.rows[number, month]))
        unsaved = ledger.take_unsaved()
        for entry in unsaved.entries:
            self.rows[number, entry.event.month].append(deepcopy(entry))
        for month in unsaved.dropped_months:
            del self.rows[number, month]
        ledger.journals = ledger.journals if self.keep_journals else {}

    def _records(self, outputs):
        self.invoices += outputs.invoices
        return json.loads(msgspec.json.encode([*outputs.rated, *outputs.notifications, *outputs.rejected]))


def charges(records):
    return [(r["id"], r["revision"], r["charge"], r["delta"]) for r in records if r["type"] == "rated"]


def reasons(records):
    return [r["reason"] for r in records if r["type"] == "rejected"]


def restrictions(records):
    return [r["kind"] for r in records if r["type"] == "notification" and r["kind"] != "threshold"]


def june(day, hour=10):
    return f"2016-06-{day:02}T{hour:02}:00:00"
