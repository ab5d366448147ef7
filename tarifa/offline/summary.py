"""The line that accounts for every row of a run's files."""

from collections import Counter

from rater.engine.sorted_run import Tally

_OUTCOMES = {
    "rated": ("rated", "rated"),
    "compared": ("compared", "compared"),
    "account": ("account snapshot", "account snapshots"),
    "cancel": ("cancel", "cancels"),
    "unmatched_cancel": ("cancel that matched nothing", "cancels that matched nothing"),
    "cancelled": ("cancelled", "cancelled"),
    "duplicate": ("duplicate", "duplicates"),
}


def counted(count: int, one: str, many: str | None = None) -> str:
    return f"{count:,} {one if count == 1 else many or f'{one}s'}"


def with_causes(fate: str, causes: Counter[str]) -> list[str]:
    listed = ", ".join(f"{count:,} {cause}" for cause, count in sorted(causes.items()))
    return [f"{causes.total():,} {fate} ({listed})"] if causes else []


def row_summary(tally: Tally, skipped: Counter[str]) -> str:
    parts = [counted(tally.outcomes[key], *names) for key, names in _OUTCOMES.items() if tally.outcomes[key]]
    parts += with_causes("rejected", tally.rejections) + with_causes("skipped", skipped)
    rows = tally.outcomes.total() + tally.rejections.total() + skipped.total()
    return f"{counted(rows, 'row')}: {', '.join(parts) or 'nothing to rate'}."
