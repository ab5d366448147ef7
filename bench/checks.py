"""Checking what a worker has published against what the same events give in a file."""

import os
import subprocess
import sys
from collections import Counter
from contextlib import contextmanager
from decimal import Decimal
from tempfile import NamedTemporaryFile

import msgspec


class Outcome(msgspec.Struct, gc=False):
    type: str
    id: str
    revision: int = 0
    charge: str = ""
    reason: str = ""
    void: bool = False


class Invoice(msgspec.Struct, gc=False):
    type: str
    account: str = ""
    period: str = ""
    total: Decimal = Decimal(0)


_outcome = msgspec.json.Decoder(Outcome).decode
_invoice = msgspec.json.Decoder(Invoice).decode


def write(file, *sources):
    for source in sources:
        file.writelines(payload + b"\n" for _, payload in source)
    file.flush()


def charges_by_file(build, *sources, flags=()):
    """Each event's charge, or the reason for which it has none."""
    with _printed(build, ["rate", *flags], sources) as lines:
        return _final(lines)


def verify_charges(site, expected, keys=None):
    """Every event's last revision, or its rejection, must be the file's; and no revision may be lost or come twice.

    With `keys`, only the records under those are looked at.
    """
    messages = (message for topic in ("rated", "rejected") for message in site.messages(topic))
    got = _final(message.value() for message in messages if keys is None or message.key() in keys)
    assert "future_time" not in got.values(), "the workload is dated after today"
    assert got, "nothing was published"
    _require_equal(got, expected)


def verify_invoices(site, periods, accounts, sample, *sources):
    """Each account has one invoice a period. Those of `sample` add up to what `tarifa bill` makes of `sources`."""
    issued, billed = Counter(), Counter()
    invoiced = {period: [] for period in periods}
    for message in site.messages("invoices"):
        invoice = _invoice(message.value())
        invoiced[invoice.period].append(message.key())
        if message.key() in sample:
            issued[invoice.account] += invoice.total
    assert all(len(keys) == len(set(keys)) == accounts for keys in invoiced.values()), "an invoice is lost or doubled"
    for period in periods:
        with _printed(site.build, ["bill", "--month", period], sources) as lines:
            billed.update({each.account: each.total for each in map(_invoice, lines) if each.type == "invoice"})
    assert billed, "the sample has no invoice"
    _require_equal(dict(issued), dict(billed))


@contextmanager
def _printed(build, arguments, sources):
    with NamedTemporaryFile(prefix="tarifa-bench-", suffix=".jsonl") as file:
        write(file, *sources)
        command, environment = [sys.executable, "-m", "tarifa", *arguments, file.name], os.environ | build.environment
        with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
            yield process.stdout
            summary = process.stderr.read().decode()
        assert process.returncode in (0, 1), summary


def _final(lines):
    rated, rejected, sent = {}, {}, Counter()
    for record in map(_outcome, lines):
        if record.type == "rated":
            sent[record.id] += 1
            rated[record.id] = max(rated.get(record.id, (-1,)), (record.revision, record.charge, record.void))
        elif record.type == "rejected":
            rejected[record.id] = record.reason
    assert all(sent[event] == revision + 1 for event, (revision, *_) in rated.items()), "a revision is lost or doubled"
    return rejected | {event: charge for event, (_, charge, void) in rated.items() if not void}


def _require_equal(got, expected):
    if got != expected:
        wrong = [key for key in got.keys() | expected.keys() if got.get(key) != expected.get(key)]
        examples = "; ".join(f"{key} has {got.get(key)}, not {expected.get(key)}" for key in wrong[:3])
        raise AssertionError(f"the worker differs from the file in {len(wrong):,} of {len(expected):,}: {examples}")
