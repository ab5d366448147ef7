"""What a month costs apart from its events: monthly fees, credit clawed back, and fees for changing numbers."""

from collections import Counter
from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from msgspec.structs import replace

from rater.catalog import schema
from rater.catalog.rules import Option, Plan, as_of, fitting_fee, pool_holders
from rater.catalog.taxes import TaxRate
from rater.engine.account import Account
from rater.engine.items import Item
from rater.engine.tariff import tariff_for
from rater.engine.timeline import in_service, lasting
from rater.model.calendar import date_in, days_in
from rater.model.events import Choice, Snapshot
from rater.model.money import half_up

_MOST_KNOWN = 8192


class _Fee(NamedTuple):
    product: str
    billing: str
    monthly: Item


class _Stretch(NamedTuple):
    """A run of days with the same fees and taxes."""

    step: Snapshot
    first_day: int
    days: int


class MonthFees:
    def __init__(self, account: Account, month: int, steps: list[tuple[int, Snapshot]]) -> None:
        """`steps` are those that the account's timeline has during the month."""
        self._account = account
        self._catalog = account.catalog
        self._month = month
        self._days = days_in(month)
        self._steps = steps
        step, midnight = steps[0][1], self._catalog.calendar.midnight
        self._is_steady = step.time <= midnight(month) and account.timeline.at(midnight(month + 1) - 1) is step

    def monthly(self) -> list[Item]:
        """Most accounts hold the same all month, and those that hold the same pay the same. A bill run needs that."""
        if not self._is_steady:
            return list(self._monthly())
        step, known = self._steps[0][1], self._catalog.monthly_fees
        key = self._month, step.plan, step.term, step.status, step.promo, step.access, *map(_what_is_paid, step.options)
        if key not in known:
            if len(known) >= _MOST_KNOWN:
                known.clear()
            known[key] = list(self._monthly())
        items: list[Item] = known[key]
        return items

    @cached_property
    def _stretches(self) -> list[_Stretch]:
        return list(self._cut_into_stretches())

    def _monthly(self) -> Iterator[Item]:
        days: Counter[Item] = Counter()
        for step, first_day, count in self._stretches:
            for fee in self._fees_of(step, first_day, daily=True):
                days[fee.monthly] += count
        once: dict[str, tuple[Item, int]] = {}
        for day, fee in self._fees_due_once():
            if fee.product not in once or once[fee.product][0].amount == 0:
                once[fee.product] = (fee.monthly, self._days if fee.billing == "whole-month" else self._days - day + 1)
        for item, count in [*days.items(), *once.values()]:
            if count == self._days:
                yield item
            else:
                description = f"{item.description}, {count} of {self._days} days"
                yield replace(item, description=description, amount=half_up(item.amount * count, self._days))

    def clawback(self) -> list[Item]:
        """Credit is granted to the month's end. Whoever left before then pays for what the days did not earn."""
        catalog, used = self._catalog, self._account.counters.used.get(self._month, {})
        items: dict[str, Item] = {}
        for day, step in self._steps if used and not self._is_steady else ():
            era = catalog.era_at(catalog.calendar.midnight(self._month, day))
            tariff = tariff_for(catalog, step.plan, [c.id for c in step.options], step.access, era.first_day)
            for credit in tariff.clawbacks:
                days = self._days_held(credit.prorated_with)
                if (beyond := used.get(credit.counter, 0) - half_up(credit.limit * days, self._days)) > 0:
                    description = f"Credit used beyond {days} of {self._days} days' share"
                    tax = self._tax(credit.prorated_with, day)  # the credit is a part of that product's fee
                    items[credit.counter] = Item("fee", description, beyond, tax, credit.rule, credit.source)
                else:
                    items.pop(credit.counter, None)
        return list(items.values())

    def changes(self) -> Iterator[Item]:
        for option in self._catalog.options.values() if len(self._account.snapshots) > 1 else ():
            if fee := option.spec.change_fee:
                for time, count in self._early_changes(option.id, fee):
                    amount = count * self._catalog.currency.minor_units(fee.price)
                    tax = self._tax(option.id, self._catalog.calendar.local(time).day)
                    description = f"{option.spec.name}: {count} number changed"
                    yield Item("fee", description, amount, tax, f"{option.id}/change", option.spec.source)

    def _cut_into_stretches(self) -> Iterator[_Stretch]:
        """A day counts for the step in force at its end."""
        catalog, timeline, month = self._catalog, self._account.timeline, self._month
        firsts = {*timeline.days_of_change(month), *catalog.fee_days.get(month, ()), *catalog.taxes.days.get(month, ())}
        for first, following in pairwise(sorted({1, *firsts, self._days + 1})):
            if step := timeline.at(catalog.calendar.midnight(month, first + 1) - 1):
                yield _Stretch(step, first, following - first)

    def _early_changes(self, option: str, fee: schema.ChangeFee) -> Iterator[tuple[int, int]]:
        """When in the month numbers were replaced too soon, and how many."""
        before: set[str] = set()
        since: int | None = None
        for snapshot in lasting(self._account.snapshots):
            now = {number for choice in snapshot.options if choice.id == option for number in choice.numbers}
            replaced = min(len(before - now), len(now - before))
            if (
                replaced
                and since
                and snapshot.month == self._month
                and snapshot.time < self._catalog.calendar.months_after(since, fee.months)
            ):
                yield snapshot.time, replaced
            if now - before and (since is None or fee.after == "number"):
                since = snapshot.time
            # Across gaps, a number that was dropped is remembered until another takes its place.
            before = now.union(sorted(before - now)[replaced:]) if fee.across_gaps else now

    def _fees_due_once(self) -> Iterator[tuple[int, _Fee]]:
        for day, step in self._steps:
            yield from ((day, fee) for fee in self._fees_of(step, day, daily=False))
        day, choices = self._account.timeline.monthly_choices(self._month)
        for choice in choices:
            option, first = self._catalog.options[choice.id], self._steps[0][1]
            if any(in_service(self._catalog, step, [choice]) for _, step in self._steps):
                yield from ((day, fee) for fee in self._option_fee(choice, option, first, day))

    def _fees_of(self, step: Snapshot, day: int, daily: bool) -> Iterator[_Fee]:
        """Those that are billed by the day, or the others."""
        catalog, choices = self._catalog, in_service(self._catalog, step, step.options)
        plan, options = catalog.plans[step.plan], [catalog.options[choice.id] for choice in choices]
        if (plan.spec.billing == "daily") == daily:
            fees = self._fee(Choice(plan.id), plan.spec, step, day)
            yield from (self._less_replaced_pool(fee, plan, options) for fee in fees)
        for choice, option in zip(choices, options, strict=True):
            if not option.spec.set_monthly and (option.spec.billing == "daily") == daily:
                yield from self._option_fee(choice, option, step, day)
        for group in catalog.groups.values() if daily else ():
            if group.spec.fees:
                paid = sum(group.id in product.names for product in self._held(step)) - group.spec.free_options
                yield from self._fee(Choice(group.id), group.spec, step, day, paid) if paid > 0 else ()

    def _fee(self, choice: Choice, spec: schema.Rules, step: Snapshot, day: int, count: int = 1) -> Iterator[_Fee]:
        today = date_in(self._month, day)
        if fitting := fitting_fee(spec.fees, step, today, choice.fax_number):
            name, fee = fitting
            count = _count(choice, fee.per) if fee.per else count
            price = self._catalog.currency.minor_units(as_of(fee.price, fee.changes, today))
            amount = count * price
            if fee.at_most and choice.tv_fee is not None:
                amount = max(-choice.tv_fee, min(amount, choice.tv_fee))
            description = spec.name + (f" ({count})" if count != 1 else "") + (f", {fee.status}" if fee.status else "")
            tax, rule, source = self._tax(choice.id, day), f"{choice.id}/{name}", fee.source or spec.source
            item = Item("discount" if price < 0 else "fee", description, amount, tax, rule, source)
            yield _Fee(choice.id, spec.billing if isinstance(spec, schema.Product) else "daily", item)

    def _option_fee(self, choice: Choice, option: Option, step: Snapshot, day: int) -> Iterator[_Fee]:
        names = option.spec.included_in
        held = self._held(step) if names else []
        including = next((other for other in held if other is not option and other.is_in(names)), None)
        for fee in self._fee(choice, option.spec, step, day):
            if including:
                description = f"{fee.monthly.description}, included in {including.spec.name}"
                fee = fee._replace(monthly=replace(fee.monthly, description=description, amount=0))
            yield fee

    def _less_replaced_pool(self, fee: _Fee, plan: Plan, options: list[Option]) -> _Fee:
        pool, item = plan.spec.pool, fee.monthly
        if not (pool and pool.price) or plan in pool_holders(plan, options):
            return fee
        saved = min(self._catalog.currency.minor_units(pool.price), max(item.amount, 0))
        description = f"{item.description}, without its own data"
        return fee._replace(monthly=replace(item, description=description, amount=item.amount - saved))

    def _held(self, step: Snapshot) -> list[Plan | Option]:
        catalog = self._catalog
        return [catalog.plans[step.plan], *(catalog.options[c.id] for c in in_service(catalog, step, step.options))]

    def _days_held(self, product: str | None) -> int:
        return sum(days for step, _, days in self._stretches if any(held.id == product for held in self._held(step)))

    def _tax(self, product: str | None, day: int) -> TaxRate | None:
        return self._catalog.taxes.rate_for("fee", product, None, date_in(self._month, day))


def _what_is_paid(choice: Choice) -> tuple[object, ...]:
    """A fee depends on how many numbers and countries were chosen, and not on which."""
    return choice.id, len(choice.numbers), len(choice.countries), choice.paid_numbers, choice.fax_number, choice.tv_fee


def _count(choice: Choice, per: str) -> int:
    return {"numbers": len(choice.numbers), "countries": len(choice.countries)}.get(per, choice.paid_numbers)
