"""The names of the keys. docs/storage.md says what each holds."""

from rater.model.calendar import parse_period, period_of

PROFILE, CURRENT, ID_FILTER, JOURNAL, INVOICES, POINTERS = "p:", "c:", "m:", "j:", "i:", "h:"
HEAD, OUTBOX, PARTITION_STATE, UNSETTLED = "head", "outbox", "state", "unsettled"
ACCOUNTS, UNPRICED, EXPIRY, UNMOVED = "accounts", "unpriced", "waiting", "unmoved"
ABSENT = "absent"  # see whole.lua


def partition_base(prefix: str, partition: int) -> str:
    """What a partition's keys begin with. The braces put them in one slot of a Redis Cluster."""
    return f"{prefix}:{{{partition}}}:"


def of_month(month: int) -> str:
    """What follows the number in the key of a journal."""
    return f":{period_of(month)}"


def journal(number: str, month: int) -> str:
    return JOURNAL + number + of_month(month)


def month_in(journal_name: str) -> int:
    return parse_period(journal_name.rpartition(":")[2])


def journal_field(month: int) -> bytes:
    """In a number's hash of pointers. Redis keeps a field that is an integer in half the room."""
    return b"%d" % month


def invoice_field(month: int) -> bytes:
    return b"%d" % -month


def catalog_key(prefix: str, version: str) -> str:
    return f"{prefix}:catalog:{version}"


def invoice_of_format_1(number: str, month: int) -> str:
    return INVOICES + number + of_month(month)


def number_in(name: str) -> str:
    """Whose key it is, given its name without the partition's base."""
    return name[2:].rpartition(":")[0] if name.startswith(JOURNAL) else name[2:]
