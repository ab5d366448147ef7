"""Throttles and blocks: raising one, ending it, and moving it when its account's numbers change."""

from hashlib import blake2b

from msgspec.structs import replace

from rater.engine.counters import Notice
from rater.model.events import Event, Snapshot
from rater.model.names import is_name
from rater.model.records import NotificationKind, Scope


def restriction(cause: Event, held: Snapshot, allowance: str, scope: Scope, kbps: int | None, until: int) -> Notice:
    kind: NotificationKind = "throttle" if kbps else "block"
    subject = f"{scope}:{until}:{kbps}"
    # The data limits of a number's own account stay put, for a stored log must go on giving the same notifications.
    movable = scope == "spend" or is_name(held.subscriber)
    if movable:
        subject += f":{blake2b(' '.join(sorted(held.numbers)).encode(), digest_size=6).hexdigest()}"
    return Notice(kind, cause.id, cause.time, allowance, subject, None, kbps, until, scope, held.numbers, movable)


def in_effect(standing: Notice | None, instant: int) -> bool:
    return standing is not None and instant < (standing.until or 0)


def release(standing: Notice, cause: Event) -> Notice:
    return replace(standing, kind="release", event=cause.id, time=cause.time, kbps=None)


def follow_numbers(standing: Notice | None, snapshot: Snapshot, notices: list[Notice]) -> Notice | None:
    """What stands after a snapshot. A new number must not escape it, nor an old one take it to its next customer."""
    if not (standing and standing.movable and in_effect(standing, snapshot.time)):
        return standing
    assert standing.scope and standing.until
    closed = snapshot.status == "closed"
    if not closed and set(standing.numbers or ()) == set(snapshot.numbers):
        return standing
    notices.append(release(standing, snapshot))
    if closed:
        return None
    notices.append(restriction(snapshot, snapshot, standing.allowance, standing.scope, standing.kbps, standing.until))
    return notices[-1]
