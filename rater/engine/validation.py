"""Whether a snapshot describes a subscription that the catalog offers."""

from collections.abc import Iterator

from msgspec.structs import replace

from rater.catalog import Catalog, schema
from rater.catalog.mistakes import unknown
from rater.catalog.rules import Option, Plan, fitting_fee, goes_with, listed
from rater.model.errors import Rejection
from rater.model.events import Choice, Snapshot
from rater.model.names import is_name


def validation_error(catalog: Catalog, snapshot: Snapshot) -> Rejection | None:
    fault = next(_faults(catalog, snapshot), None)
    if fault is None:
        return None
    return Rejection(
        "invalid_account",
        f"Invalid snapshot: {fault.rstrip('?')}. The one before stays in force; send a corrected one with a new id.",
    )


def _faults(catalog: Catalog, snapshot: Snapshot) -> Iterator[str]:
    """Only the first fault is asked for, so each check may rely on those before it."""
    if snapshot.plan not in catalog.plans:
        yield unknown("plan", snapshot.plan, catalog.plans)
    for choice in snapshot.options:
        if choice.id not in catalog.options:
            yield unknown("option", choice.id, catalog.options)
    plan = catalog.plans[snapshot.plan]
    options = [catalog.options[choice.id] for choice in snapshot.options]
    yield from _plan_faults(catalog, snapshot, plan)
    for option, choice in zip(options, snapshot.options, strict=True):
        yield from _option_faults(snapshot, plan, option, options)
        yield from _parameter_faults(catalog, snapshot, option.spec, choice)
    yield from _line_faults(catalog, snapshot, options)
    pools = [plan.spec.pool, *(option.spec.pool for option in options)]
    if not snapshot.data_mb and any(pool and pool.megabytes == "data_mb" for pool in pools):
        yield f"{plan.id} needs `data_mb`"


def _line_kind(catalog: Catalog, number: str) -> str | None:
    found = catalog.numbering.range_of(number)
    return found.line if found else None


def _plan_faults(catalog: Catalog, snapshot: Snapshot, plan: Plan) -> Iterator[str]:
    if snapshot.own_number and _line_kind(catalog, snapshot.own_number) != plan.spec.line:
        yield f"{plan.id} is for a {plan.spec.line} number, and the subscriber's is not one"
    if snapshot.access in listed(plan.spec.not_on):
        yield f"{plan.id} has no fee for {snapshot.access} access"
    # The fee for a pause says nothing about which terms were on offer. A snapshot older than a plan's
    # first dated fee is judged by that fee.
    active, day = replace(snapshot, status="active"), catalog.calendar.local(snapshot.time).date()
    fees = plan.spec.fees
    if fees and not any(fitting_fee(fees, active, max(day, fee.since or day)) for fee in fees.values()):
        yield f"{plan.id} has no fee for a term of {snapshot.term} months on {snapshot.access} access"


def _option_faults(snapshot: Snapshot, plan: Plan, option: Option, held: list[Option]) -> Iterator[str]:
    if held.count(option) > 1:
        yield f"{option.id} is listed twice"
    if not goes_with(option.spec, plan):
        yield f"{option.id} does not go with {plan.id}"
    if snapshot.access in listed(option.spec.not_on):
        yield f"{option.id} does not go with {snapshot.access} access"
    for other in held:
        if other is not option and other.is_in(option.spec.excludes):
            yield f"{option.id} does not go with {other.id}"


def _parameter_faults(catalog: Catalog, snapshot: Snapshot, spec: schema.Option, choice: Choice) -> Iterator[str]:
    if spec.numbers:
        yield from (f"{choice.id} {fault}" for fault in _number_faults(catalog, snapshot, spec.numbers, choice))
    elif choice.numbers:
        yield f"{choice.id} takes no `numbers`"
    if spec.countries and not 0 < len(choice.countries) == len(set(choice.countries)):
        yield f"{choice.id} needs `countries`, each named once"
    if choice.tv_fee is None and any(fee.at_most for fee in spec.fees.values()):
        yield f"{choice.id} needs `tv_fee`"


def _number_faults(catalog: Catalog, snapshot: Snapshot, wanted: schema.Numbers, choice: Choice) -> Iterator[str]:
    numbers, own = choice.numbers, snapshot.own_number
    if not 1 <= len(numbers) == len(set(numbers)) <= wanted.most:
        yield (f"takes 1 to {wanted.most} different `numbers`" if wanted.most > 1 else "takes one number in `numbers`")
    if not all(number.startswith("+") for number in numbers):
        yield "cannot hold a short code"
    if not wanted.own and own in numbers:
        yield "cannot hold the subscriber's own number"
    if wanted.group_holds and all(_line_kind(catalog, n) != wanted.group_holds for n in (own, *numbers)):
        yield f"needs a {wanted.group_holds} number in the group"
    if wanted.to:
        allowed = {name for group in listed(wanted.to) for name in catalog.vocabulary.to[group]}
        if any(catalog.numbering.classify(number, None, snapshot.time).name not in allowed for number in numbers):
            yield f"takes only {' or '.join(listed(wanted.to))} numbers"


def _line_faults(catalog: Catalog, snapshot: Snapshot, options: list[Option]) -> Iterator[str]:
    lines, named = snapshot.further_lines, is_name(snapshot.subscriber)
    after_own = " after the account's own" if named else ""
    sharing = [option for option in options if option.spec.lines]
    for option in sharing:
        if len(lines) != option.spec.lines:
            yield (f"{option.id} needs exactly {option.spec.lines} number in `lines`" + after_own)
    if lines and not (sharing or named) and snapshot.access not in catalog.document.operator.multi_line_access:
        yield "`lines` needs an access or an option that has further lines"
    if len(set(snapshot.numbers)) < len(snapshot.numbers):
        yield "`lines` repeats a number, or holds the subscriber's own"
