"""Kamailio's `acc` table has a row for each SIP request. A call lasts from its INVITE to its BYE."""

from collections.abc import Iterator

from rater.tables import TableRow
from tarifa.files.layout import Layout
from tarifa.files.rows import Skipped, cell_at

_NO_BYE = "No BYE with this `callid` follows the INVITE, so the call has no length. Export both, in order of time"

Ended = tuple[TableRow, str | None]  # a row, and for an INVITE the time of its BYE


class Dialogs:
    """The answered INVITEs of one table that wait for their BYE."""

    def __init__(self, method: int, call_id: int, layout: Layout) -> None:
        self._method = method
        self._call_id = call_id
        self._code = layout.column_headed("sip_code")
        self._time = layout.columns["time"]
        self._open: dict[str, TableRow] = {}

    @classmethod
    def of(cls, layout: Layout) -> "Dialogs | None":
        """None if each row of the table is a whole call."""
        if not (layout.switch and layout.switch.sip_requests) or "seconds" in layout.columns:
            return None
        method, call_id = layout.column_headed("method"), layout.column_headed("callid")
        return (
            None if method is None or call_id is None or "time" not in layout.columns else cls(method, call_id, layout)
        )

    def take(self, row: TableRow) -> Iterator[Ended | Skipped]:
        method, call_id = cell_at(row, self._method).upper(), cell_at(row, self._call_id)
        answered = self._code is None or cell_at(row, self._code).startswith("2")
        if method == "INVITE" and answered and call_id and not row.fault:
            if self._open.setdefault(call_id, row) is not row:
                yield Skipped(row.line, "re-INVITE")
            return
        if method == "BYE" and call_id in self._open:
            yield self._open.pop(call_id), cell_at(row, self._time)
        yield row, None

    def finish(self) -> Iterator[Ended]:
        unended, self._open = self._open.values(), {}
        return ((row._replace(fault=_NO_BYE), None) for row in unended)
