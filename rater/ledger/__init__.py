"""Rating events in the order of their arrival, and revising until that order makes no difference.

Start with `intake.receive`, which shows an event's way from top to bottom. A `Ledger` is only the state of one
number; each thing that can happen to it has a module of its own:

    duplicates   has this event been seen before?
    rating       charging one event, and sending what is new about it
    rerating     replaying the journal after something arrived out of order
    snapshots    changes of subscription, and `unchanged` for snapshots that only repeat the last
    catalogs     moving to a new catalog
    cancels      events that count as never sent
    transfers    a further line's events, on their way to its account and back
    billing      the bill run: invoices, adjustments and unsettled events
    sealing      freezing a month and dropping its journal
    retention    forgetting usage in suspense, and closed accounts
    legacy       the rules by which a log from before format 3 is still read

It may import `rater.engine` and below. What it sends follows from the messages and their `Context` alone, never
from what happens to be in memory, which is why replaying the log rebuilds the same state. It does no I/O: an
operation is a generator that pauses when it needs a journal, and the caller fetches that.
"""
