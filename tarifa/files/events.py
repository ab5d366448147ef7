"""From the cells of a row to an event of the contract."""

import re
from collections.abc import Callable
from datetime import datetime, time
from typing import Any

from rater.catalog import Catalog
from rater.model.errors import quoted
from rater.tables import Figures, TableRow, Unclear, fold, moment, tidy
from rater.tables.times import is_time_of_day
from tarifa.files.ids import ContentIds
from tarifa.files.layout import Layout
from tarifa.files.rows import NoEvent, ReadOptions
from tarifa.files.synonyms import DISPOSITIONS, TYPES
from tarifa.files.values import Values, keyword

Cells = dict[str, str]  # by field, and only those that are filled

LONGEST_CELL = 2000

_ADDRESSED = ("network", "roaming", "direction")
_ACCOUNT = ("term", "access", "options", "lines", "cycle_day", "status", "alerts", "promo", "data_mb")

# For each type, the field that it cannot do without, and those that it may have.
_FIELDS: dict[str, tuple[str | None, tuple[str, ...]]] = {
    "call": ("seconds", (*_ADDRESSED, "destination", "bearer", "via", "pulses")),
    "sms": (None, _ADDRESSED),
    "mms": (None, _ADDRESSED),
    "data": ("bytes", ("roaming",)),
    "hotspot": ("seconds", ()),
    "order": ("product", ()),
    "cancel": ("target", ()),
    "account": ("plan", _ACCOUNT),
}

_EXTENSION = re.compile(r"\d{1,4}")
_DIALPLAN_NAME = re.compile(r"(?!.*\d{6})(?:[A-Za-z][\w-]*|\*[\d*#]+)")
_HUNGARIAN = re.compile(r"[\0-\x7f\u2013áéíóöőúüűÁÉÍÓÖŐÚÜŰ]*")


class EventMaker:
    """Raises `NoEvent` for a row that is rightly none, and `Unclear` rather than guess."""

    def __init__(self, layout: Layout, catalog: Catalog, options: ReadOptions, figures: Figures) -> None:
        self.layout = layout
        self._options = options
        self._values = Values(catalog, figures)
        duration_unit = layout.unit("seconds")
        volume_unit = layout.unit("bytes") or ("bytes" if "bytes" in dict(options.columns) else None)
        self._readers = self._values.readers | {
            "type": lambda text: keyword(text, TYPES, "type"),
            "subscriber": self._values.line,
            "seconds": lambda text: figures.seconds(text, duration_unit, options.durations),
            "bytes": lambda text: figures.volume(text, volume_unit),
        }

    def event(self, row: TableRow, ids: ContentIds) -> dict[str, Any]:
        cells = self._cells(row)
        kind = self._type(cells)
        if kind not in ("account", "cancel"):
            self._check_chargeable(cells, kind)
        when = self._time(cells, kind)
        event = {"type": kind, "subscriber": self._subscriber(cells), "time": when.isoformat()}
        event |= self._details(cells, kind, event["subscriber"])
        event["id"] = self._read(cells, "id") if "id" in cells else ids.next_for(_content(event, cells))
        # Only now, so that feeding a file again with another zone is a conflict and not a second charge.
        if self._options.timezone and when.tzinfo is None and kind != "account":
            event["time"] = when.replace(tzinfo=self._options.timezone).isoformat()
        return event

    def _cells(self, row: TableRow) -> Cells:
        width = len(row.cells)
        cells = {f: text for f, n in self.layout.columns.items() if n < width and (text := tidy(row.cells[n]))}
        if row.original.decode(errors="ignore").encode() != row.original:
            self._check_code_page(cells)
        return cells

    def _check_code_page(self, cells: Cells) -> None:
        """Any bytes read as something in Windows-1250. Only Hungarian letters show that it was the right page."""
        for field, text in cells.items():
            sound = "\ufffd" not in text if self._options.encoding else _HUNGARIAN.fullmatch(text)
            if not sound and field != "channel":
                raise Unclear(f"{self._cell(cells, field)} is not UTF-8. Name its code page, as in --encoding cp1252")

    def _type(self, cells: Cells) -> str:
        if "type" in cells:
            return str(self._read(cells, "type"))
        if self.layout.switch:
            return "call"
        kinds = self._possible_types(cells)
        if len(kinds) == 1 and (kinds == ["account"] or not self._options.type):
            return kinds[0]
        if self._options.type:
            return self._options.type
        raise Unclear(
            "The row does not show what kind of event it is. Give it a `type`, or say so for all with --type; "
            "if it is a call, name its columns with --column to=NAME and --column seconds=NAME"
        )

    def _possible_types(self, cells: Cells) -> list[str]:
        columns = self.layout.columns
        usage = {"call": "to" in cells and "seconds" in cells, "data": "bytes" in cells}
        if usage["call"] and cells.get("bytes") == "0":
            return ["call"]
        signs = usage | {"order": "product" in cells, "cancel": "target" in cells}
        signs["account"] = "plan" in cells and not cells.keys() & {"to", "seconds", "bytes"}
        kinds = [kind for kind, shown in signs.items() if shown]
        # With a cell left empty, the columns still tell, and the message can then name that cell.
        by_columns = {"call": {"to", "seconds"}, "data": {"bytes"}, "account": {"plan"}}
        return kinds or [kind for kind, fields in by_columns.items() if fields <= columns.keys()]

    def _check_chargeable(self, cells: Cells, kind: str) -> None:
        if "status" in cells:
            succeeded = self._read(cells, "status", lambda text: keyword(text, DISPOSITIONS, "status")) == "answered"
        else:
            succeeded = kind != "call" or "time" in cells or not self.layout.times_answers
        if not succeeded:
            raise NoEvent("unanswered" if kind == "call" else "failed")
        if kind == "call" and self.layout.from_switch and self._is_internal(cells.get("to", "")):
            raise NoEvent("internal")

    def _is_internal(self, called: str) -> bool:
        if _EXTENSION.fullmatch(called):
            return self._values.number(called) is None
        return bool(_DIALPLAN_NAME.fullmatch(called))

    def _time(self, cells: Cells, kind: str) -> datetime:
        field = "time" if "time" in cells or "date" not in self.layout.columns else "date"
        if field == "time" and "date" in cells and is_time_of_day(cells["time"]):
            cells["time"] = f"{cells['date'].removesuffix('00:00:00').strip()} {cells['time']}"
        when = self._read(cells, field, lambda text: moment(text, self._options.date_order))
        if isinstance(when, datetime):
            return when
        if kind in ("account", "cancel"):
            return datetime.combine(when, time())
        raise Unclear(
            f"{self._cell(cells, field)} has no time of day, on which the price may depend. "
            "Add it, or name the column that has it with --column time=NAME"
        )

    def _subscriber(self, cells: Cells) -> str:
        given, text = self._options.subscriber, cells.get("subscriber", "")
        if given and (not text or _EXTENSION.fullmatch(text)):
            return given
        line: str | None = self._read(cells, "subscriber")
        if line is None:
            remedy = "Give the extension's line with --subscriber NUMBER" if _EXTENSION.fullmatch(text) else None
            raise Unclear(f"{self._cell(cells, 'subscriber')} is not a whole phone number. {remedy or 'Correct it'}")
        return line

    def _details(self, cells: Cells, kind: str, subscriber: str) -> dict[str, Any]:
        needed, optional = _FIELDS[kind]
        details = {field: self._read(cells, field) for field in optional if field in cells}
        if needed:
            details[needed] = self._read(cells, needed)
        if "direction" in optional and ("to" in cells or details.get("direction") != "in"):
            details["to"] = self._read(cells, "to", lambda text: self._values.number(text, caller=subscriber))
            if details["to"] is None:
                raise Unclear(f"{self._cell(cells, 'to')} is not a phone number. Correct it")
        return details

    def _read(self, cells: Cells, field: str, reader: Callable[[str], Any] | None = None) -> Any:
        if field not in self.layout.columns:
            raise Unclear(f"No column is known to hold `{field}`. Say which does with --column {field}=NAME")
        if field not in cells:
            raise Unclear(f"`{self.layout.heading(field)}` is empty. Fill it in")
        if len(cells[field]) > LONGEST_CELL:
            raise Unclear(f"{self._cell(cells, field)} is over {LONGEST_CELL} characters long. Correct it")
        try:
            return (reader or self._readers[field])(cells[field])
        except Unclear as doubt:
            raise Unclear(f"{self._cell(cells, field)} {doubt}") from None

    def _cell(self, cells: Cells, field: str) -> str:
        return f"`{self.layout.heading(field)}` {quoted(cells[field])}"


def _content(event: dict[str, Any], cells: Cells) -> dict[str, Any]:
    """What tells this row from every other."""
    if event["type"] == "account":
        # Of two snapshots of one instant the greater id wins, so an edited one must conflict, not take its chance.
        return {field: event[field] for field in ("type", "subscriber", "time")}
    # Asterisk's channel names a call as well as its uniqueid does, and no spreadsheet rounds it.
    return event | {"channel": fold(cells.get("channel", "").encode("ascii", "ignore").decode())}
