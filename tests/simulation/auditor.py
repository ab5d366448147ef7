"""What must hold of a simulated world. It judges by `tarifa rate` and `tarifa bill`, which know nothing of ledgers."""

import json
from collections import Counter, defaultdict
from decimal import Decimal

import msgspec

import tarifa
from rater.ledger.context import Context
from rater.ledger.ledger import Ledger
from rater.ledger.sealing import invoice_for
from rater.model.calendar import parse_period, period_of
from state.chains import Chain
from state.placement import partition_of
from tests.simulation.storage import Missing, accounts_in, invoice_of
from tests.support.audit import audit


def faults(world):
    """Once the stream has settled."""
    yield from _issued_faults(world)
    if _judged_by_files(world):
        yield from audit(world.outputs(), tarifa.rate(world.events, catalog=world.directory), world.events).faults
        yield from _open_month_faults(world)


def billing_faults(world):
    """After a close during which nothing arrived: what was issued adds up to what the closed months cost."""
    yield from _issued_faults(world)
    if not _judged_by_files(world):
        return
    owed, issued = defaultdict(Decimal), defaultdict(Decimal)
    for month in world.reports:
        records = tarifa.bill(world.sent, period_of(month), catalog=world.directory)
        for invoice in _of_type(records, "invoice"):
            owed[invoice["account"]] += Decimal(invoice["total"])
    for invoice in _of_type(world.outputs(), "invoice"):
        issued[invoice["account"]] += Decimal(invoice["total"])
    for account in sorted(owed.keys() | issued.keys()):
        if owed[account] != issued[account]:
            yield f"unbilled: {account} owes {owed[account]} by {period_of(month)}, and was billed {issued[account]}"
    yield from _unsettled_faults(world, month, records)


def _judged_by_files(world):
    return not world.changes_sealed and not any(r.get("reason") == "too_late" for r in world.outputs())


def _of_type(records, kind):
    return [record for record in records if record["type"] == kind]


def _plain(records):
    return json.loads(msgspec.json.encode(records))


def _issued_faults(world):
    invoices = _of_type(world.outputs(), "invoice")
    counts = Counter((invoice["account"], invoice["period"]) for invoice in invoices)
    yield from (f"doubled: the invoice of {key}" for key, count in counts.items() if count > 1)
    for invoice in invoices:
        if sum(Decimal(line["amount"]) for line in invoice["lines"]) != Decimal(invoice["total"]):
            yield f"wrong: the lines of {invoice} do not add up"
        home = partition_of(invoice["account"].encode(), world.partitions)
        data = world.redis.partitions[home]
        try:
            stored = invoice_of(
                data, world.postgres, Chain("invoice", invoice["account"], parse_period(invoice["period"]))
            )
        except Missing:  # PostgreSQL has just been restored; at the end nothing may be missing
            continue
        # Redis may have gone back in time just now, and then it does not have the invoice yet.
        rebuilt = data.get("offset") == world.kafka.committed[home] and "torn" not in data
        if (stored or rebuilt) and _plain(stored) != invoice:
            yield f"changed: {invoice} is stored as {stored}"
    for month, progress in world.reports.items():
        runs = [partition.state.run_of(month) for partition in progress]
        totals = [Decimal(invoice["total"]) for invoice in invoices if invoice["period"] == period_of(month)]
        if (sum(run.invoices for run in runs), sum(run.total for run in runs)) != (len(totals), sum(totals) * 100):
            yield f"lost: the report of {period_of(month)} is not that of its invoices"


def _unsettled_faults(world, month, billed):
    listed = [json.loads(row) for partition in world.reports[month] for row in partition.unsettled]
    got = sorted((r["subscriber"], r["id"], r["reason"]) for r in listed if r["reason"] != "unmatched_cancel")
    # `bill` also shows the invalid snapshots of earlier months.
    rejected = (r for r in _of_type(billed, "rejected") if json.loads(r["payload"])["time"][:7] == period_of(month))
    if got != (wanted := sorted({(r["subscriber"], r["id"], r["reason"]) for r in rejected})):
        yield f"wrong: {period_of(month)} has {got} unsettled, not {wanted}"


def _open_month_faults(world):
    """The counters in Redis must give the file's invoices."""
    context = Context(world.releases.published[-1][1])
    ledgers = [Ledger(context, number, *stored) for number, stored in sorted(accounts_in(world.redis).items())]
    for period in sorted({event["time"][:7] for event in world.events})[-3:]:
        month = parse_period(period)
        if month >= world.sealed_before:
            live = list(filter(None, (invoice_for(ledger, month) for ledger in ledgers)))
            if _plain(live) != _of_type(tarifa.bill(world.events, period, catalog=world.directory), "invoice"):
                yield f"wrong: the invoices of {period}"
