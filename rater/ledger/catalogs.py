"""Moving an account to a new catalog. One catalog prices all its unsealed months, from where the two first differ."""

from collections.abc import Iterator

from rater.catalog.differences import ANY_ACCOUNT
from rater.engine.spend import ORDER, SpendKey
from rater.engine.validation import validation_error
from rater.ledger.entries import Entry
from rater.ledger.ledger import Ledger, Steps
from rater.ledger.outputs import Outputs
from rater.ledger.rerating import request_full_replay
from rater.ledger.subscription import apply_snapshots, validate
from rater.ledger.unchanged import promote_next
from rater.model.calendar import FOREVER
from rater.model.events import Snapshot


def adopt_catalog(ledger: Ledger, outputs: Outputs) -> Steps[None]:
    profile, version = ledger.profile, ledger.context.catalog.version
    since, cause, before = _first_difference(ledger), f"catalog-{version}", ledger.valid_snapshots()
    request_full_replay(ledger, since, cause)
    profile.catalog = version
    if not since:
        profile.unpriced = False  # the replay sets it again if anything still waits
    in_sealed_months = _before_open_months(ledger, before)
    judged_anew = [entry for entry in profile.snapshots if _revalidate(ledger, entry, in_sealed_months, outputs)]
    for entry in judged_anew:
        request_full_replay(ledger, entry.event.time, cause)
        yield from promote_next(ledger, entry.event, cause, outputs)
    apply_snapshots(ledger, before, outputs)


def products_held(ledger: Ledger) -> set[str]:
    """The plans and options that are in force at some time in its unsealed months, and what was bought in them."""
    snapshots, first_open = ledger.valid_snapshots(), ledger.profile.first_open
    past = _before_open_months(ledger, snapshots)
    held = {product for snapshot in snapshots if snapshot not in past for product in _products_in(snapshot)}
    purchases = ledger.context.catalog.purchases
    for state in ledger.month_states():
        if state.month >= first_open:
            held.update(switch.option for switch in state.counters.switches if switch.on)
            bought = (SpendKey.parse(key).what.removeprefix(ORDER) for key in state.spend)
            held.update(purchases[key][0] for key in bought if key in purchases)
    return held


def _first_difference(ledger: Ledger) -> int:
    profile = ledger.profile
    differences = ledger.context.differences.get(profile.catalog)
    if differences is None or ledger.context.legacy:
        return 0
    if profile.unpriced:  # a rejected order may name any product
        return min(differences.values(), default=FOREVER)
    snapshots = (entry.event for entry in profile.snapshots if isinstance(entry.event, Snapshot))
    named = {product for snapshot in snapshots for product in _products_in(snapshot)}
    named.update(switch.option for state in ledger.month_states() for switch in state.counters.switches)
    return min(differences.get(product, FOREVER) for product in (ANY_ACCOUNT, *named))


def _revalidate(ledger: Ledger, entry: Entry, in_sealed_months: list[Snapshot], outputs: Outputs) -> bool:
    """Returns whether the verdict has changed."""
    snapshot, was_invalid = entry.event, bool(entry.reason)
    assert isinstance(snapshot, Snapshot)
    if ledger.context.legacy or snapshot not in in_sealed_months:
        validate(ledger, entry, outputs)
    # A product may be withdrawn once only sealed months hold it. That is no news, and must not reopen an account.
    elif snapshot.status != "closed" and (rejection := validation_error(ledger.context.catalog, snapshot)):
        entry.mark_rejected(rejection.reason)
    return was_invalid != bool(entry.reason)


def _before_open_months(ledger: Ledger, snapshots: list[Snapshot]) -> list[Snapshot]:
    """The snapshots under which nothing in an unsealed month can be rated or billed."""
    sealed = [snapshot for snapshot in snapshots if snapshot.month < ledger.profile.first_open]
    if not sealed or sealed[-1].status == "closed":
        return sealed
    start = ledger.context.catalog.calendar.midnight(ledger.profile.first_open)
    return sealed if any(snapshot.time == start for snapshot in snapshots) else sealed[:-1]


def _products_in(snapshot: Snapshot) -> Iterator[str]:
    yield snapshot.plan
    yield from (choice.id for choice in snapshot.options)
