"""Data that costs nothing but is metered: the pool at home, a pass abroad."""

from msgspec.structs import replace

from rater.catalog import schema
from rater.engine.counters import Counters, Notice, Pass, threshold_crossed
from rater.engine.restrictions import in_effect, restriction
from rater.engine.route import KB, MB
from rater.engine.tariff import Pool
from rater.engine.timeline import Terms
from rater.model.events import Snapshot, Usage

__all__ = ["draw_on_pass", "draw_on_pool", "in_effect", "pool_use"]


def pool_use(counters: Counters, pool: Pool) -> int:
    return counters.used.get(pool.month, {}).get(pool.counter, 0)


def draw_on_pool(event: Usage, pool: Pool, terms: Terms, counters: Counters, notices: list[Notice]) -> int:
    """Count the bytes, and return how many are left."""
    used = counters.used.get(pool.month) or counters.used.setdefault(pool.month, {})
    before = used.get(pool.counter, 0)
    after = used[pool.counter] = before + event.quantity
    if after * 2 < pool.limit:  # nowhere near
        return pool.limit - after
    percent = threshold_crossed(before, after, pool.limit)
    if percent and terms.snapshot.alerts:
        subject = f"{pool.counter}:{pool.month}:{pool.limit}"
        notices.append(Notice("threshold", event.id, event.time, pool.name, subject, percent))
    if after > pool.limit and not in_effect(counters.throttle, event.time):
        counters.throttle = restriction(event, terms.snapshot, pool.name, "home", pool.kbps, pool.until)
        counters.turning_point = event.time
        notices.append(counters.throttle)
    return max(pool.limit - after, 0)


def draw_on_pass(
    event: Usage, current: Pass, spec: schema.Pass, held: Snapshot, counters: Counters, notices: list[Notice]
) -> tuple[int, int]:
    """Count the bytes in the pass's steps, and return how many steps were used and are left."""
    step, limit = spec.step_kb * KB, spec.megabytes * MB
    steps = -(-event.quantity // step)
    after = current.used_bytes + steps * step
    percent = threshold_crossed(current.used_bytes, after, limit)
    if percent and held.alerts:
        subject = f"{current.product}:{current.until}"
        notices.append(Notice("threshold", event.id, event.time, current.product, subject, percent))
    standing = current.restriction
    if standing is None and (after > limit if spec.kbps else after >= limit):
        standing = restriction(event, held, current.product, "roaming", spec.kbps, current.until)
        counters.turning_point = event.time
        notices.append(standing)
    counters.roaming_pass = replace(current, used_bytes=after, restriction=standing)
    return steps, max(limit - after, 0) // step
