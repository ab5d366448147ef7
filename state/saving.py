"""From a ledger that a message has changed, to the account in memory and the batch's changes."""

from collections import Counter
from operator import attrgetter

from rater.ledger.entries import Row
from rater.ledger.journal import Journal
from rater.ledger.ledger import Ledger, Need, Steps, Unsaved
from state import segments
from state.cached import Cached
from state.changes import Changes
from state.current import Current, decode_current
from state.format import encode, encode_profile

# A journal is written anew once it has this many superseded rows, and they are a quarter as many as the others.
# So rewriting costs at most four times what revising did.
FEWEST_SUPERSEDED = 16


def save(ledger: Ledger, account: Cached, changes: Changes) -> Steps[None]:
    unsaved, number = ledger.take_unsaved(), ledger.number
    if not (unsaved.rows or unsaved.profile):
        return
    current = decode_current(account.current)
    current.state, account.id_filter = encode(ledger.state), ledger.id_filter
    if unsaved.id_filter_restarted:
        if current.filter_bytes:
            changes.drop_filter(number)
        current.filter_bytes, current.tail_hashes = 0, b""
    current.tail_hashes += unsaved.id_hashes
    rows = unsaved.rows
    if len(rows) > 1:
        rows = list({(month, id(row)): (month, row) for month, row in rows}.values())
    if ledger.journals:
        account.stored_rows = account.stored_rows or {}
        rows = yield from _without_rewritten(ledger, rows, account.stored_rows, current, changes)
    current.add(number, [(month, segments.stored_form(ledger, row)) for month, row in rows], ledger.id_filter, changes)
    if unsaved.profile:
        account.profile = changes.profiles[number] = encode_profile(ledger.profile)
        _follow_profile(ledger, unsaved, current, changes)
    if not ledger.unsaved.indexed.exists:
        changes.drop_number(number)
        account.forget()
    elif (encoded := encode(current)) != account.current:  # a bill run mostly leaves it alone
        account.current = changes.current[number] = encoded


def _without_rewritten(
    ledger: Ledger, rows: list[tuple[int, Row]], counts: dict[int, int], current: Current, changes: Changes
) -> Steps[list[tuple[int, Row]]]:
    """Write anew the journals in memory that these rows leave too wasteful. Returns the rows of the others."""
    for month, count in Counter(month for month, _ in rows).items():
        counts[month] = counts.get(month, 0) + count
        journal = ledger.journals.get(month)
        if journal and not ledger.profile.replay and _is_worth_rewriting(journal, counts[month]):
            counts[month] = yield from _rewrite(ledger, journal, current, changes)
            rows = [pair for pair in rows if pair[0] != month]
    return rows


def _is_worth_rewriting(journal: Journal, stored: int) -> bool:
    standing = len(journal.entries) + len(journal.rejected_ids)
    return stored - standing >= max(standing // 4, FEWEST_SUPERSEDED) and standing > 0


def _rewrite(ledger: Ledger, journal: Journal, current: Current, changes: Changes) -> Steps[int]:
    """Keep each event's last row alone. In order of time, they also pack better. Returns how many there are."""
    rows: list[Row] = [*sorted(journal.entries.values(), key=attrgetter("event.time"))]
    rows += sorted(journal.rejected_ids, key=attrgetter("id", "reason"))
    current.let_go(journal.month)
    for start in range(0, len(rows), segments.MOST_ROWS):
        some = [segments.stored_form(ledger, row) for row in rows[start : start + segments.MOST_ROWS]]
        current.append(ledger.number, journal.month, segments.pack(some), changes)
        if start + segments.MOST_ROWS < len(rows):
            yield Need(ledger, [])
    return len(rows)


def _follow_profile(ledger: Ledger, unsaved: Unsaved, current: Current, changes: Changes) -> None:
    number, index_keys = ledger.number, ledger.unsaved.indexed
    if index_keys != unsaved.indexed:
        changes.reindex(number, unsaved.indexed, index_keys)
    for sealed in unsaved.sealed if changes.has_history else ():
        values = [*segments.pack(current.tail_of(sealed.month)), segments.seal(sealed)]
        current.append(number, sealed.month, values, changes)
        current.let_go(sealed.month)
    for month in unsaved.dropped_months:
        if month in current.packed:
            changes.drop_journal(number, month)
        current.let_go(month)
    if unsaved.forgotten:
        changes.forget(number)
