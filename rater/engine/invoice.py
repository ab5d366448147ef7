"""A month's invoice: fees, the charges of its events, credit clawed back, and fees for changing numbers."""

from collections import Counter
from collections.abc import Iterator
from datetime import date
from itertools import pairwise
from typing import NamedTuple

from rater.catalog import Catalog, schema
from rater.catalog.rules import as_of, fitting_fee
from rater.engine.account import Account
from rater.engine.spend import ORDER, Spend
from rater.engine.tariff import tariff_for
from rater.engine.timeline import lasting
from rater.model.calendar import days_in, period_of
from rater.model.events import Choice, Snapshot
from rater.model.invoices import Invoice, InvoiceLine
from rater.model.money import half_up

_HEADINGS = {"call": "Calls", "sms": "SMS", "mms": "MMS", "data": "Data", "hotspot": "Hotspot"}


class Item(NamedTuple):
    description: str
    amount: int
    rule: str | None = None
    source: str | None = None


class Fee(NamedTuple):
    product: str
    billing: str
    monthly: Item


def invoice(account: Account, month: int, spend: Spend) -> Invoice | None:
    """None if the account was not in force in the month."""
    if not account.timeline.during(month):
        return None
    currency, bill = account.catalog.currency, _Month(account, month)
    items = [*bill.fees(), *_usage(account.catalog, spend), *bill.clawback(), *bill.change_fees()]
    total = sum(item.amount for item in items)
    lines = [
        InvoiceLine(description=i.description, rule=i.rule, source=i.source, amount=currency.text(i.amount))
        for i in items
    ]
    due = currency.text(currency.due(total))
    return Invoice(account.number, period_of(month), currency.code, lines, currency.text(total), due)


def _usage(catalog: Catalog, spend: Spend) -> Iterator[Item]:
    counts: Counter[str] = Counter()
    amounts: Counter[str] = Counter()
    for what, (count, amount) in spend.items():
        purchase = catalog.purchases.get(what.removeprefix(ORDER))
        heading = _HEADINGS.get(what) or (purchase[1].name if purchase else "Orders")
        counts[heading] += count
        amounts[heading] += amount
    return (Item(f"{heading} ({counts[heading]})", amounts[heading]) for heading in sorted(counts))


class _Month:
    def __init__(self, account: Account, month: int) -> None:
        self._account = account
        self._catalog = account.catalog
        self._month = month
        self._days = days_in(month)
        self._steps = account.timeline.during(month)
        # A day counts for the snapshot in force at its end.
        ends = {day: self._catalog.calendar.midnight(month, day + 1) - 1 for day in range(1, self._days + 1)}
        self._counted = {day: step for day, end in ends.items() if (step := account.timeline.at(end))}

    def fees(self) -> Iterator[Item]:
        days: Counter[Item] = Counter()
        for step, first_day, count in self._stretches():
            for fee in self._fees_of(step, first_day):
                if fee.billing == "daily":
                    days[fee.monthly] += count
        once: dict[str, tuple[Item, int]] = {}
        for day, fee in self._fees_due_once():
            if fee.product not in once or once[fee.product][0].amount == 0:
                once[fee.product] = (fee.monthly, self._days if fee.billing == "whole-month" else self._days - day + 1)
        for item, count in [*days.items(), *once.values()]:
            part = "" if count == self._days else f", {count} of {self._days} days"
            yield item._replace(description=item.description + part, amount=half_up(item.amount * count, self._days))

    def clawback(self) -> Iterator[Item]:
        """Credit is granted to the month's end. Whoever left before then pays for what the days did not earn."""
        catalog, used = self._catalog, self._account.counters.used.get(self._month, {})
        items: dict[str, Item] = {}
        for day, step in self._steps:
            era = catalog.era_at(catalog.calendar.midnight(self._month, day))
            tariff = tariff_for(catalog, step.plan, [c.id for c in step.options], step.access, era.first_day)
            for rule in tariff.rules:
                if rule.kind == "credits" and rule.spec.clawback:
                    credit = tariff.builder.credit(rule)
                    days = sum(credit.prorated_with in _products(held) for held in self._counted.values())
                    beyond = used.get(credit.counter, 0) - half_up(credit.limit * days, self._days)
                    description = f"Credit used beyond {days} of {self._days} days' share"
                    items[credit.counter] = Item(description, beyond, rule.id, rule.source)
        return (item for item in items.values() if item.amount > 0)

    def change_fees(self) -> Iterator[Item]:
        for option in self._catalog.options.values():
            if fee := option.spec.change_fee:
                for count in self._early_changes(option.id, fee):
                    amount = count * self._catalog.currency.minor_units(fee.price)
                    yield Item(
                        f"{option.spec.name}: {count} number changed", amount, f"{option.id}/change", option.spec.source
                    )

    def _stretches(self) -> Iterator[tuple[Snapshot, int, int]]:
        """Runs of days with the same fees: the step in force, the first day, and how many."""
        counted, fee_days = self._counted, self._catalog.fee_days
        firsts = [
            day for day, step in counted.items() if step is not counted.get(day - 1) or self._date(day) in fee_days
        ]
        for first, following in pairwise([*firsts, self._days + 1]):
            yield counted[first], first, sum(day in counted for day in range(first, following))

    def _date(self, day: int) -> date:
        return date(self._month // 12, self._month % 12 + 1, day)

    def _early_changes(self, option: str, fee: schema.ChangeFee) -> Iterator[int]:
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
                yield replaced
            if now - before and (since is None or fee.after == "number"):
                since = snapshot.time
            before = now

    def _fees_due_once(self) -> Iterator[tuple[int, Fee]]:
        for day, step in self._steps:
            yield from ((day, fee) for fee in self._fees_of(step, day) if fee.billing != "daily")
        day, choices = self._account.timeline.monthly_choices(self._month)
        for choice in choices:
            spec = self._catalog.options[choice.id].spec
            yield from ((day, fee) for fee in self._fee(choice, spec, self._steps[0][1], day))

    def _fees_of(self, step: Snapshot, day: int) -> Iterator[Fee]:
        catalog = self._catalog
        yield from self._fee(Choice(step.plan), catalog.plans[step.plan].spec, step, day)
        for choice in step.options:
            if not (spec := catalog.options[choice.id].spec).set_monthly:
                yield from self._fee(choice, spec, step, day)
        for group in catalog.groups.values():
            if group.spec.fees:
                held = [catalog.plans[step.plan].names, *(catalog.options[choice.id].names for choice in step.options)]
                paid = sum(group.id in names for names in held) - group.spec.free_options
                yield from self._fee(Choice(group.id), group.spec, step, day, paid) if paid > 0 else ()

    def _fee(self, choice: Choice, spec: schema.Rules, step: Snapshot, day: int, count: int = 1) -> Iterator[Fee]:
        today = self._date(day)
        if fitting := fitting_fee(spec.fees, step, today, choice.fax_number):
            name, fee = fitting
            counts = {
                "numbers": len(choice.numbers),
                "countries": len(choice.countries),
                "paid_numbers": choice.paid_numbers,
            }
            count = counts[fee.per] if fee.per else count
            amount = count * self._catalog.currency.minor_units(as_of(fee.price, fee.changes, today))
            if fee.at_most and choice.tv_fee is not None:
                amount = max(-choice.tv_fee, min(amount, choice.tv_fee))
            description = spec.name + (f" ({count})" if count != 1 else "") + (f", {fee.status}" if fee.status else "")
            item = Item(description, amount, f"{choice.id}/{name}", fee.source or spec.source)
            yield Fee(choice.id, spec.billing if isinstance(spec, schema.Product) else "daily", item)


def _products(step: Snapshot) -> list[str]:
    return [step.plan, *(choice.id for choice in step.options)]
