"""When two events are the same one, and when an event counts as never sent."""

from collections import Counter
from collections.abc import Iterable

from msgspec.structs import replace

from rater.model.errors import Rejection
from rater.model.events import Cancel, Chargeable, Event

Identity = tuple[str, int, str]


def identity(event: Event) -> Identity:
    return event.subscriber, event.month, event.id


def target_of(cancel: Cancel) -> Identity:
    return cancel.subscriber, cancel.target_month, cancel.target


def is_repeat(first: Event, event: Event) -> bool:
    """Of two events with one identity: whether the second only says again what the first did. Labels do not count."""
    if isinstance(first, Chargeable) and isinstance(event, Chargeable) and first.labels != event.labels:
        return replace(first, labels=event.labels) == event
    return first == event


def conflict() -> Rejection:
    return Rejection(
        "conflicting_id",
        "This subscriber already has a different event with this id in this month, and that one stands. "
        "To correct it, send a `cancel` for it and the new event with a new id.",
    )


def cancelled(cancels: Iterable[Cancel]) -> set[Identity]:
    """The events that some cancels cancel. A cancel that is itself cancelled has no effect."""
    targets = {identity(cancel): target_of(cancel) for cancel in cancels}
    undecided = Counter(targets.values())
    ready = [cancel for cancel in targets if not undecided[cancel]]
    found: set[Identity] = set()
    # Cancels that target one another in a ring never become ready; they can only cancel each other.
    while ready:
        cancel = ready.pop()
        target = targets[cancel]
        if cancel not in found:
            found.add(target)
        undecided[target] -= 1
        if not undecided[target] and target in targets:
            ready.append(target)
    return found
