"""What an account held, and when. It follows from the snapshots and switches alone, not from usage."""

from bisect import bisect_left, bisect_right, insort
from collections.abc import Iterable, Sequence
from operator import attrgetter

from msgspec import Struct
from msgspec.structs import replace

from rater.catalog import Catalog
from rater.catalog.rules import goes_with
from rater.engine.counters import Switch
from rater.engine.route import Meter
from rater.engine.tariff import Pool, Tariff, tariff_for
from rater.model.calendar import FOREVER, days_in
from rater.model.events import Choice, Snapshot
from rater.model.money import half_up
from rater.model.numbering import Range

_time = attrgetter("time")


class Terms(Struct, gc=False):
    """All that rating needs from the timeline. It holds from `start` to `end`, within one month and data cycle."""

    start: int
    end: int
    snapshot: Snapshot
    tariff: Tariff
    line: Range | None
    chosen: dict[str, frozenset[str]] | None  # by number or country, the options that chose it
    days_granted: dict[str, int] | None  # for a plan or an option that may have begun within the month
    month: int
    pool: Pool | None

    def limit(self, meter: Meter) -> int:
        if self.days_granted is None or meter.prorated_with is None:
            return meter.limit
        days, whole = self.days_granted.get(meter.prorated_with, days_in(self.month)), days_in(self.month)
        if meter.measure == "money":
            return half_up(meter.limit * days, whole)
        unit = 60 if meter.measure == "minutes" else 1
        return -(-meter.limit * days // (whole * unit)) * unit


class Timeline:
    __slots__ = ("_catalog", "steps")

    def __init__(self, catalog: Catalog, snapshots: list[Snapshot], switches: Sequence[Switch]) -> None:
        """`snapshots` are valid and in order. A switch becomes one more step, like a snapshot of its own."""
        self._catalog = catalog
        self.steps = list(snapshots) if switches else snapshots
        for switch in switches:
            held, option = self.at(switch.time), catalog.options.get(switch.option)
            if held and option and goes_with(option.spec, catalog.plans[held.plan]):
                options = [choice for choice in held.options if choice.id != option.id]
                options += [Choice(option.id)] if switch.on else []
                insort(self.steps, replace(held, time=switch.time, options=tuple(options)), key=_time)

    def at(self, instant: int) -> Snapshot | None:
        """The step in force, unless the account is closed or not yet open."""
        index = bisect_right(self.steps, instant, key=_time)
        return self.steps[index - 1] if index and self.steps[index - 1].status != "closed" else None

    def during(self, month: int) -> list[tuple[int, Snapshot]]:
        """Each step in force at some time in a month, with its first day there."""
        calendar = self._catalog.calendar
        start, end = calendar.midnight(month), calendar.midnight(month + 1)
        if self.steps and (last := self.steps[-1]).time <= start:  # as most accounts have it
            return [(1, last)] if last.status != "closed" else []
        first = max(bisect_right(self.steps, start, key=_time) - 1, 0)
        steps = self.steps[first : bisect_left(self.steps, end, key=_time)]
        in_force = (step for step in lasting(steps) if step.status != "closed")
        return [(1 if step.time <= start else calendar.local(step.time).day, step) for step in in_force]

    def days_of_change(self, month: int) -> list[int]:
        """The days of a month on which a step begins, one that closes the account too."""
        calendar = self._catalog.calendar
        first, last = (bisect_left(self.steps, calendar.midnight(m), key=_time) for m in (month, month + 1))
        return [calendar.local(step.time).day for step in self.steps[first:last]]

    def monthly_choices(self, month: int) -> tuple[int, list[Choice]]:
        """The options that are set for a whole month at its start, and the day from which they run."""
        calendar, first = self._catalog.calendar, self.steps[0]
        day, instant = (
            (calendar.local(first.time).day, first.time) if first.month == month else (1, calendar.midnight(month))
        )
        held = self.at(instant)
        return day, [c for c in (held.options if held else ()) if self._catalog.options[c.id].spec.set_monthly]

    def terms(self, instant: int) -> Terms | None:
        catalog, steps = self._catalog, self.steps
        index = bisect_right(steps, instant, key=_time)
        if not index or steps[index - 1].status == "closed":
            return None
        step, calendar, era = steps[index - 1], catalog.calendar, catalog.era_at(instant)
        month = calendar.month_of(instant)
        start, end = calendar.midnight(month), calendar.midnight(month + 1)
        changed = step.time > start
        choices = in_service(catalog, step, self._choices(step, month) if changed else step.options)
        tariff = tariff_for(catalog, step.plan, [choice.id for choice in choices], step.access, era.first_day)
        cycle = month
        if step.cycle_day > 1:
            turn = calendar.midnight(month, step.cycle_day)
            cycle, start, end = (month - 1, start, turn) if instant < turn else (month, turn, end)
        return Terms(
            max(start, era.start, step.time),
            min(end, era.end, steps[index].time if index < len(steps) else FOREVER),
            step,
            tariff,
            catalog.numbering.range_of(step.own_number),
            _chosen(choices) if choices else None,
            self._days_granted(step, month) if changed else None,
            month,
            tariff.pool(step.data_mb, step.cycle_day, cycle) if tariff.pools else None,
        )

    def _choices(self, step: Snapshot, month: int) -> Sequence[Choice]:
        options, plan = self._catalog.options, self._catalog.plans[step.plan]
        kept = [c for c in self.monthly_choices(month)[1] if goes_with(options[c.id].spec, plan)]
        return [*(choice for choice in step.options if not options[choice.id].spec.set_monthly), *kept]

    def _days_granted(self, current: Snapshot, month: int) -> dict[str, int]:
        granted: dict[str, int] = {}
        for day, step in self.during(month):
            if step.plan == current.plan:
                for product in (step.plan, *(choice.id for choice in in_service(self._catalog, step, step.options))):
                    granted.setdefault(product, days_in(month) - day + 1)
        return granted


def in_service(catalog: Catalog, step: Snapshot, choices: Sequence[Choice]) -> Sequence[Choice]:
    """Some options have neither a fee nor an effect while the account is suspended."""
    if step.status != "suspended":
        return choices
    return [choice for choice in choices if catalog.options[choice.id].spec.while_suspended]


def lasting(steps: Iterable[Snapshot]) -> Iterable[Snapshot]:
    """Of several steps at one instant only the last is ever in force: the others earn no fee and no share."""
    return {step.time: step for step in steps}.values()


def _chosen(choices: Sequence[Choice]) -> dict[str, frozenset[str]] | None:
    chosen: dict[str, frozenset[str]] = {}
    for choice in choices:
        for target in choice.numbers + choice.countries:
            chosen[target] = frozenset([*chosen.get(target, ()), choice.id])
    return chosen or None
