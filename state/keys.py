"""The names of the keys. docs/storage.md says what each holds."""

from rater.model.calendar import period_of

PROFILE, MONTH_STATE, ID_FILTER, JOURNAL, INVOICES = "p:", "c:", "m:", "j:", "i:"
HEAD, OUTBOX, PARTITION_STATE, UNSETTLED = "head", "outbox", "state", "unsettled"
ACCOUNTS, UNPRICED, EXPIRY = "accounts", "unpriced", "waiting"


def partition_base(prefix: str, partition: int) -> str:
    """What a partition's keys begin with. The braces put them in one slot of a Redis Cluster."""
    return f"{prefix}:{{{partition}}}:"


def of_month(month: int) -> str:
    """What follows the number in the key of a journal."""
    return f":{period_of(month)}"


def catalog_key(prefix: str, version: str) -> str:
    return f"{prefix}:catalog:{version}"


def invoice_of_format_1(number: str, month: int) -> str:
    return INVOICES + number + of_month(month)


def number_in(name: str) -> str:
    """Whose key it is, given its name without the partition's base."""
    return name[2:].rpartition(":")[0] if name.startswith(JOURNAL) else name[2:]
