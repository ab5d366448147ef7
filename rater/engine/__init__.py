"""Rating one account's events in order of time.

An event's way: `codec` reads it, `timeline` finds what the account held at its time, `tariff` and `route`
find the rules that apply, `usage` and `pricing` draw on the `counters` and give a `charge`, and `invoice`
sums the month. `account` ties these together, and `sorted_run` drives it for a file.

It may import `rater.catalog` and `rater.model`. Files and the stream share it, so they cannot disagree on a
price. An event that is rejected moves no counter.
"""
