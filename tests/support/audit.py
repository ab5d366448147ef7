"""Judging what a stream put out against what `tarifa rate` gives for the same events."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from itertools import pairwise
from zoneinfo import ZoneInfo


@dataclass
class Verdict:
    lost: list = field(default_factory=list)
    doubled: list = field(default_factory=list)
    wrong: list = field(default_factory=list)

    @property
    def faults(self):
        return [f"{kind}: {fault}" for kind, faults in vars(self).items() for fault in faults]


def audit(records, expected, events):
    """`records` are in the order of each partition; `expected` are the file's."""
    verdict = Verdict()
    revisions = defaultdict(list)
    for record in _of_type(records, "rated"):
        revisions[record["subscriber"], record["id"]].append(record)
    for key, rows in revisions.items():
        _judge_revisions(key, sorted(rows, key=lambda row: row["revision"]), verdict)
    _judge_outcomes(records, expected, events, verdict)
    _judge_rejections(records, revisions, events, verdict)
    _judge_labels(records, events, verdict)
    _judge_notifications(records, expected, verdict)
    _judge_spend_blocks(records, expected, events, verdict)
    return verdict


def outcomes(records):
    """What finally became of each event."""
    final = {(r.get("subscriber"), r.get("id")): r["reason"] for r in _of_type(records, "rejected")}
    latest = {(r["subscriber"], r["id"]): r for r in sorted(_of_type(records, "rated"), key=lambda r: r["revision"])}
    return final | {key: _standing(r) for key, r in latest.items() if not r.get("void")}


def _of_type(records, kind):
    return [record for record in records if record["type"] == kind]


def _standing(record):
    return record["charge"], record["account"], record["period"], record["plan"], record.get("void", False)


def _judge_revisions(key, rows, verdict):
    numbers = [row["revision"] for row in rows]
    if len(set(numbers)) < len(numbers):
        verdict.doubled.append(f"{key} has revisions {numbers}")
    elif numbers != list(range(len(rows))):
        verdict.lost.append(f"{key} has revisions {numbers}")
    elif sum(Decimal(row["delta"]) for row in rows) != Decimal(rows[-1]["charge"]):
        verdict.wrong.append(f"{key}: its deltas do not add up to its charge")
    elif any(_standing(a) == _standing(b) for a, b in pairwise(rows)):
        verdict.doubled.append(f"{key} was revised to what it was")
    if any(sum(Decimal(line["amount"]) for line in row["lines"]) != Decimal(row["charge"]) for row in rows):
        verdict.wrong.append(f"{key}: its lines do not add up")


def _judge_outcomes(records, expected, events, verdict):
    got, wanted = outcomes(records), outcomes(expected)
    # A rejection is not taken back when its event is cancelled, or when a snapshot becomes valid.
    silent = {
        (e["subscriber"], e["target"] if e["type"] == "cancel" else e["id"])
        for e in events
        if e["type"] in ("cancel", "account")
    }
    for key in wanted.keys() | got.keys():
        if key not in got:
            verdict.lost.append(f"{key} should be {wanted[key]}")
        elif got[key] != wanted.get(key) and not (key not in wanted and key in silent and isinstance(got[key], str)):
            verdict.wrong.append(f"{key} is {got[key]} and should be {wanted.get(key)}")


def _judge_labels(records, events, verdict):
    """Every revision has them, whichever account sends it."""
    labels = {(e["subscriber"], e["id"]): e.get("labels") for e in reversed(events)}
    for record in _of_type(records, "rated"):
        key = record["subscriber"], record["id"]
        if record.get("labels") != labels.get(key):
            verdict.wrong.append(f"{key} has the labels {record.get('labels')}, not {labels.get(key)}")


def _judge_rejections(records, revisions, events, verdict):
    """The same reason is given again only after something else was true in between."""
    cancels = [e for e in events if e["type"] == "cancel"]
    undone = {e["target"] for e in cancels}
    revived = Counter((e["subscriber"], e["target"]) for e in cancels if e["id"] in undone)
    reasons = defaultdict(list)
    for record in _of_type(records, "rejected"):
        reasons[record["partition"], record["offset"], record.get("subscriber"), record.get("id")].append(
            record["reason"]
        )
    for (*_, subscriber, event_id), given in reasons.items():
        repeats = sum(a == b for a, b in pairwise(given))
        if repeats > len(revisions.get((subscriber, event_id), ())) + 2 * revived[subscriber, event_id]:
            verdict.doubled.append(f"{subscriber, event_id} was rejected as {given}")


def _judge_notifications(records, expected, verdict):
    got, wanted = _by_account(records), _by_account(expected)
    usage_times = defaultdict(list)
    for record in _of_type(records, "rated"):
        usage_times[record["account"]].append(record["time"])
    for account in got.keys() | wanted.keys():
        # It is at least as late as any usage that was seen, even if that was cancelled afterwards.
        now = max(map(datetime.fromisoformat, ["1970-01-01T00:00:00Z", *usage_times[account]]))
        sequence = [n["sequence"] for n in got[account]]
        if sequence != list(range(1, len(sequence) + 1)):
            (verdict.doubled if len(set(sequence)) < len(sequence) else verdict.lost).append(f"{account}: {sequence}")
        verdict.doubled += [f"{account}: {subject} was raised twice" for subject in _raised_twice(got[account])]
        if _restricted(got[account], now) != _restricted(wanted[account], now):
            verdict.wrong.append(
                f"{account} is {_restricted(got[account], now)}, not {_restricted(wanted[account], now)}"
            )
        if missing := _exhausted(wanted[account]) - _exhausted(got[account]):
            verdict.lost.append(f"{account} was not told of {missing}")


def _judge_spend_blocks(records, expected, events, verdict):
    """A consumer that waits for each notification's `time` must also be right, from the last usage on."""
    got, wanted = _by_account(records), _by_account(expected)
    times = {n["time"] for told in (*got.values(), *wanted.values()) for n in told if n.get("scope") == "spend"}
    if not times:
        return
    now = max(_instant(e["time"]) for e in events if e["type"] not in ("account", "cancel"))
    for instant in {max(now, datetime.fromisoformat(time)) for time in times}:
        for account in got.keys() | wanted.keys():
            ours, theirs = (_restricted(_spend_by(told[account], instant), instant) for told in (got, wanted))
            if ours != theirs:
                verdict.wrong.append(f"at {instant} {account} is {ours}, not {theirs}")


def _instant(text):
    moment = datetime.fromisoformat(text)
    return moment if moment.tzinfo else moment.replace(tzinfo=ZoneInfo("Europe/Budapest"))


def _spend_by(notifications, instant):
    return [n for n in notifications if n.get("scope") == "spend" and datetime.fromisoformat(n["time"]) <= instant]


def _by_account(records):
    notifications = defaultdict(list)
    for record in _of_type(records, "notification"):
        notifications[record["account"]].append(record)
    return notifications


def _raised_twice(notifications):
    """One that a snapshot had scheduled is told again if it turns out to begin sooner."""
    standing = {}
    for n in notifications:
        if n["kind"] == "release":
            standing.pop((n["scope"], n["until"]), None)
        elif n["kind"] != "threshold":
            told = standing.get((n["scope"], n["until"]))
            if told and _enforced(told) == _enforced(n):
                sooner = datetime.fromisoformat(n["time"]) < datetime.fromisoformat(told["time"])
                if not (sooner and _follows_numbers(n)):
                    yield n["scope"], n["until"]
            standing[n["scope"], n["until"]] = n


def _follows_numbers(notification):
    return notification["scope"] == "spend" or notification["account"].startswith("id:")


def _enforced(n):
    return n["kind"], n.get("kbps"), n["until"], sorted(n["numbers"]) if _follows_numbers(n) else None


def _restricted(notifications, now):
    """What a throttle service that obeys each notification in turn would be enforcing."""
    last = {n["scope"]: n for n in notifications if n["kind"] != "threshold"}
    return {
        scope: _enforced(n)
        for scope, n in last.items()
        if n["kind"] != "release" and datetime.fromisoformat(n["until"]) > now
    }


def _exhausted(notifications):
    return Counter(n["allowance"] for n in notifications if n.get("percent") == 100)
