"""Printing figures as soon as they are known, and judging them against their targets."""

import statistics

missed = []
_subject = ""


def heading(text):
    global _subject
    _subject = text
    print(f"\n{text}", flush=True)


def figure(value, meaning):
    print(f"  {_number(value):>10}  {meaning}", flush=True)


def medians(name, runs):
    """Each run is a dictionary of figures. Prints and returns the median of each."""
    heading(name)
    middle = {meaning: statistics.median(run[meaning] for run in runs) for meaning in runs[0]}
    for meaning, value in middle.items():
        each = f"  ({', '.join(_number(run[meaning]) for run in runs)})" if len(runs) > 1 else ""
        figure(value, meaning + each)
    return middle


def at_least(target, value, meaning):
    _judge(value >= target, value, f"{meaning}; target: at least {target:,}")


def at_most(target, value, meaning):
    _judge(value <= target, value, f"{meaning}; target: at most {target:,}")


def _judge(met, value, meaning):
    figure(value, f"{meaning}: {'met' if met else 'MISSED'}")
    if not met:
        missed.append(f"{_subject}: {_number(value)} {meaning}")


def _number(value):
    return f"{value:,.0f}" if abs(value) >= 100 or value % 1 == 0 else f"{value:.{1 if value >= 10 else 2}f}"
