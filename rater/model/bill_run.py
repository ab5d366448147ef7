"""What `tarifa close` prints. Other programs read these names, so fields are only ever added."""

from typing import Literal

from rater.model.errors import Reason
from rater.model.records import BaseRecord

UnsettledReason = Reason | Literal["unmatched_cancel"]


class Unsettled(BaseRecord, tag="unsettled", order=True):
    """An event of the month that has no charge and may be owed one."""

    subscriber: str
    id: str
    reason: UnsettledReason


class BillRun(BaseRecord, tag="bill_run"):
    """`total` is that of the invoices, `adjustments` among it. `rated` counts the month's events that they charge."""

    period: str
    invoices: int
    unsettled: int
    rated: int
    total: str
    adjustments: str
    currency: str
