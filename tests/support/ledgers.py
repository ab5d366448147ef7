"""Ledgers with no server: events go in, in the order of their arrival, and records come out."""

import json
from collections import defaultdict
from copy import copy

import msgspec

from rater.catalog import load_catalog
from rater.catalog.differences import first_differences
from rater.ledger.context import Context
from rater.ledger.entries import Entry
from rater.ledger.intake import handle, receive
from rater.ledger.journal import Journal
from rater.ledger.ledger import Ledger
from rater.ledger.messages import Forget, Issue
from rater.ledger.outputs import Outputs
from rater.model.calendar import DAY, parse_period
from state.partition_state import PartitionState, RunTotals

NOW = 1_600_000_000_000_000


class Ledgers:
    """Their journals are put away after every event, so that each look at one is counted."""

    def __init__(self, *events, legacy=False):
        self.catalog, self.state, self.legacy, self.differences = load_catalog(), PartitionState(), legacy, {}
        self.ledgers, self.rows = {}, defaultdict(list)
        self.frozen, self.messages = [], []
        self.journals_read, self.rows_read, self.keep_journals = 0, 0, False
        self.send(*events)

    @property
    def context(self):
        return self.state.applied_to(Context(self.catalog, 4, self.legacy, self.differences))

    def use_catalog(self, directory):
        old, self.catalog = self.catalog, load_catalog(directory)
        self.differences = {old.version: first_differences(old, self.catalog)}

    def wait(self, days):
        """The log's clock moves on."""
        self.state.day += days
        self.state.now = NOW + self.state.day * DAY
        return self.tell(*map(Forget, list(self.ledgers)))

    def close(self, period):
        """Returns the invoices and the unsettled events."""
        month, outputs = parse_period(period), Outputs()
        self.state.first_closed = self.state.first_closed or month
        self.state.runs.append(RunTotals(month, self.state.day, finished=True))
        outputs.messages += [Issue(number, month, NOW) for number in sorted(self.ledgers)]
        self._deliver(outputs)
        self.frozen += outputs.frozen
        return json.loads(msgspec.json.encode([*outputs.issued, *outputs.unsettled]))

    def send(self, *events, received=NOW, backlog=False):
        """In a `backlog`, what ledgers tell each other comes only after the last of the events."""
        outputs = Outputs()
        for event in events:
            payload = json.dumps(event).encode()
            entry = Entry(self.context.codec.decode(payload, received), 0, 0, payload=payload)
            self._apply(entry.event.subscriber, receive, entry, received, outputs)
            if not backlog:
                self._deliver(outputs)
        self._deliver(outputs)
        return self._records(outputs)

    def tell(self, *messages):
        outputs = Outputs()
        outputs.messages += messages
        self._deliver(outputs)
        return self._records(outputs)

    def _deliver(self, outputs):
        for message in outputs.messages:  # which grows meanwhile
            self.messages.append(message)
            self._apply(message.to, handle, message, outputs)
        outputs.messages.clear()

    def _apply(self, number, operation, *arguments):
        ledger = self.ledgers.get(number) or self.ledgers.setdefault(number, Ledger.new(self.context, number))
        ledger.context = self.context
        for need in operation(ledger, *arguments):
            self.journals_read += bool(need.months)
            for month in need.months:
                rows = [row for row in self.rows[number, month] if not need.after or _time_of(row) > need.after]
                ledger.attach(Journal(month, map(copy, rows)))
                self.rows_read += len(rows)
        unsaved = ledger.take_unsaved()
        for month, row in unsaved.rows:
            self.rows[number, month].append(copy(row))
        for month in unsaved.dropped_months:
            del self.rows[number, month]
        ledger.journals = ledger.journals if self.keep_journals else {}

    def _records(self, outputs):
        self.frozen += outputs.frozen
        return json.loads(msgspec.json.encode([*outputs.rated, *outputs.notifications, *outputs.rejected]))


def _time_of(row):
    return row.event.time if isinstance(row, Entry) else 0


def charges(records):
    return [(r["id"], r["revision"], r["charge"], r["delta"]) for r in records if r["type"] == "rated"]


def reasons(records):
    return [r["reason"] for r in records if r["type"] == "rejected"]


def restrictions(records):
    return [r["kind"] for r in records if r["type"] == "notification" and r["kind"] != "threshold"]


def june(day, hour=10):
    return f"2016-06-{day:02}T{hour:02}:00:00"
