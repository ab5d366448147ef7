"""What an event costs.

Each package may import only those below it:

    views      what people are shown: balances, statements, quotes
    ledger     events in any order: the journal, deduplication, re-rating
    engine     one account's events in order: tariff, pricing, counters, invoice
    catalog    tariffs as data
    tables     CSV files and workbooks, as rows of cells
    model      events, records, money, time, numbers, errors

Nothing here reads a clock, and nothing does I/O once the catalog is loaded: the same events and
catalog always give the same records. Money is an integer count of minor units, time an integer
count of microseconds since 1970. No plan, price or country is named in code.

Internal: programs import from `tarifa`.
"""
