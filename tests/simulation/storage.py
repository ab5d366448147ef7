"""What a simulated world has stored, wherever it lies, and what must hold of that."""

from rater.ledger.context import Context
from rater.ledger.journal import Journal
from rater.ledger.ledger import Ledger
from rater.ledger.profile import decode_state
from state import keys, segments
from state.chains import Chain, Pointer, contents_up_to, names_up_to
from state.current import read_current
from state.format import decode_profile
from state.invoices import decode_invoice, invoice_in
from tests.simulation.fakes import invoice_places, journal_in


class Missing(LookupError):
    pass


def accounts_in(redis):
    """Each number's profile and latest month. A dictionary's order is no part of them."""
    return {number: (profile, decode_state(current.state)) for _, number, profile, current in _accounts(redis)}


def journals_in(redis, postgres, catalog):
    """By number and month, each event's last row. Also each duplicate filter."""
    journals = {}
    for data, number, profile, account in _accounts(redis):
        ledger = Ledger(Context(catalog), number, profile, decode_state(account.state))
        for month in ledger.profile.months:
            values = _values(data, postgres, Chain("journal", number, month)) if month in account.packed else []
            rows = [row for value in values for row in segments.unpack(value)] + account.tail_of(month)
            ledger.attach(Journal(month, segments.in_full(ledger, month, rows)))
            journals[number, month] = ledger.journals[month].entries, ledger.journals[month].rejected_ids
        journals[number, "filter"] = data.get(keys.ID_FILTER + number, b"") + account.tail_hashes
    return journals


def invoice_of(data, postgres, chain):
    archive, _, pointer = invoice_places(data, chain)
    if (invoice := invoice_in(archive, chain.period)) or not pointer:
        return invoice
    return decode_invoice(*_moved(postgres, chain, pointer))


def is_whole(redis, postgres):
    return all(names is not None for _, names in _named(redis, postgres))


def left_in_redis(redis):
    kinds = keys.JOURNAL, keys.INVOICES
    return [key for data in redis.partitions.values() for key, value in data.items() if key.startswith(kinds) and value]


def _accounts(redis):
    for data in redis.partitions.values():
        for number in map(bytes.decode, data.get(keys.ACCOUNTS, ())):
            profile, id_filter = data[keys.PROFILE + number], data.get(keys.ID_FILTER + number, b"")
            yield data, number, decode_profile(profile), read_current(profile, data[keys.CURRENT + number], id_filter)


def _values(data, postgres, chain):
    pointer, values = journal_in(data, chain)
    return [*(_moved(postgres, chain, pointer) if pointer else ()), *values]


def _moved(postgres, chain, pointer):
    values = contents_up_to(Pointer.decode(pointer).name, [link for link, _ in postgres.rows[chain].values()])
    if values is None:
        raise Missing(chain)
    return values


def _named(redis, postgres):
    """Each chain that Redis points to, with the names of its rows, or None if some are missing."""
    for data in redis.partitions.values():
        for key, pointers in data.items():
            for field, pointer in pointers.items() if key.startswith(keys.POINTERS) else ():
                chain = Chain("journal" if int(field) > 0 else "invoice", keys.number_in(key), abs(int(field)))
                previous_of = {name: link.previous for name, (link, _) in postgres.rows[chain].items()}
                yield chain, names_up_to(Pointer.decode(pointer).name, previous_of)
