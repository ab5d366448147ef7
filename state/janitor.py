"""Deleting from PostgreSQL what nothing needs.

Whenever some of a month's rows may have become unneeded, the mover sets that month a review for after the grace.
A review keeps the rows that Redis's pointers lead to, and deletes the others.
"""

from state.chains import Chain, Pointer, names_up_to
from state.history import GRACE_DAYS, History, Listed, Review
from state.unmoved import MonthPointers, Unmoved

REVIEWS_AT_A_TIME = 200


async def review_some(redis: Unmoved, history: History, partition: int, partitions: int, day: int) -> bool:
    """Returns whether more may be due. Redis must not be rebuilding, or it would lack pointers that are to come."""
    reviews = await history.due(day, partition, partitions, REVIEWS_AT_A_TIME)
    if not reviews:
        return False
    found = dict(zip(reviews, await redis.pointers([review[:2] for review in reviews]), strict=True))
    next_days: dict[Review, int | None] = {review: day + 1 for review, held in found.items() if held.may_change}
    pointers = {review: _pointers(review, held) for review, held in found.items() if not held.may_change}
    if expired := [pair for both in pointers.values() for pair in _take_expired(both, day)]:
        await redis.drop_pointers(expired)
    listed = await history.listed([chain for both in pointers.values() for chain in both])
    unneeded: list[tuple[Chain, int]] = []
    for review, both in pointers.items():
        days = [pointer.last_day + 1 for pointer in both.values() if pointer and pointer.last_day]
        for chain, pointer in both.items():
            rows = _unneeded(listed.get(chain, []), pointer)
            history.tally.missing += rows is None
            unneeded += ((chain, row.name) for row in rows or ())
            if rows is None or any(row.written >= day - GRACE_DAYS for row in rows):
                days.append(day + GRACE_DAYS + 1)
        next_days[review] = min(days, default=None)
    await history.conclude(next_days, unneeded, day)
    return True


def _pointers(review: Review, held: MonthPointers) -> dict[Chain, Pointer | None]:
    return {
        Chain("journal", review.number, review.month): Pointer.decode(held.journal) if held.journal else None,
        Chain("invoice", review.number, review.month): Pointer.decode(held.invoice) if held.invoice else None,
    }


def _take_expired(both: dict[Chain, Pointer | None], day: int) -> list[tuple[Chain, bytes]]:
    """A sealed month's journal goes with its invoice."""
    _, invoice = both.values()
    invoice_goes, expired = bool(invoice and invoice.has_expired(day)), []
    for chain, pointer in both.items():
        if pointer and pointer.last_day and (invoice_goes or pointer.has_expired(day)):
            expired.append((chain, pointer.encode()))
            both[chain] = None
    return expired


def _unneeded(rows: list[Listed], pointer: Pointer | None) -> list[Listed] | None:
    """None if the chain is broken: the rows behind the gap are needed once it is mended."""
    names = names_up_to(pointer.name if pointer else 0, {row.name: row.previous for row in rows})
    if names is None:
        return None
    needed = set(names)
    return [row for row in rows if row.name not in needed]
