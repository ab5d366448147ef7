"""From the cells of a row to an event of the contract."""

import re
from collections.abc import Callable
from datetime import datetime, time, timedelta, timezone, tzinfo
from math import ceil
from typing import Any
from zoneinfo import ZoneInfo

from rater.catalog import Catalog
from rater.model.errors import quoted
from rater.model.names import is_name
from rater.model.wire import MAX_LABEL_VALUE
from rater.tables import Figures, TableRow, Unclear, fold, moment, tidy
from rater.tables.times import is_time_of_day
from tarifa.files.ids import ContentIds
from tarifa.files.layout import Layout
from tarifa.files.phones import PhoneNumbers, bare_number
from tarifa.files.rows import NoEvent, ReadOptions, cell_at
from tarifa.files.screening import Screen
from tarifa.files.subscribers import Subscribers
from tarifa.files.synonyms import DISPOSITIONS, TRUTHS, TYPES
from tarifa.files.values import Values, keyword

Cells = dict[str, str]  # by field, and only those that are filled
Event = dict[str, Any]

LONGEST_CELL = 2000

_ADDRESSED = ("network", "roaming", "direction")
_ACCOUNT = ("term", "access", "options", "lines", "cycle_day", "status", "alerts", "promo", "data_mb", "spend_limit")

# For each type, the field that it cannot do without, and those that it may have.
_FIELDS: dict[str, tuple[str | None, tuple[str, ...]]] = {
    "call": ("seconds", (*_ADDRESSED, "destination", "bearer", "via", "pulses")),
    "sms": (None, _ADDRESSED),
    "mms": (None, _ADDRESSED),
    "data": ("bytes", ("roaming",)),
    "hotspot": ("seconds", ()),
    "order": ("product", ()),
    "cancel": ("target", ("period",)),
    "account": ("plan", _ACCOUNT),
}

_HUNGARIAN = re.compile(r"[\0-\x7f\u2013áéíóöőúüűÁÉÍÓÖŐÚÜŰ]*")
_NEVER = re.compile(r"0(?:\.0*)?|NULL|\\N|0000-00-00.*|1970-01-01.*")  # a database's time of what never happened
_HIDING_CODE = re.compile(r"^(?:\*67|\*82|[*#]31#)(?=\+?\d{7})")  # shows or hides the caller of an ordinary call


class EventMaker:
    """Raises `NoEvent` for a row that is rightly none, and `Unclear` rather than guess."""

    def __init__(self, layout: Layout, catalog: Catalog, options: ReadOptions, figures: Figures) -> None:
        self._layout = layout
        self._options = options
        self._numbers = PhoneNumbers(catalog.numbering, options.numbers, options.dial_prefixes)
        self._screen = Screen(layout, options, self._numbers)
        self._subscribers = Subscribers(layout, options, self._numbers)
        switch_zone = layout.switch.timezone if layout.switch else None
        self._zone = options.timezone or (ZoneInfo(switch_zone) if switch_zone else None)
        self._local_zone: tzinfo = self._zone or catalog.calendar.zone
        duration_unit = layout.unit("seconds")
        volume_unit = layout.unit("bytes") or ("bytes" if "bytes" in dict(options.columns) else None)
        self._readers = Values(catalog, figures, self._numbers).readers | {
            "type": lambda text: keyword(text, TYPES, "type"),
            "subscriber": self._subscribers.named_by,
            "seconds": lambda text: figures.seconds(text, duration_unit, options.durations),
            "bytes": lambda text: figures.volume(text, volume_unit),
        }

    def event(self, row: TableRow, ids: ContentIds, ended: str | None) -> tuple[Event, bool]:
        """The event, and whether its `to` was taken as foreign. `ended` is the call's end, if another row has it."""
        self._screen.apply_switch_rules(row)
        cells = self._cells(row)
        kind = self._type(cells)
        if kind not in ("account", "cancel"):
            self._check_chargeable(row, cells, kind)
        when = self._time(cells, kind)
        event: Event = {"type": kind, "subscriber": self._subscriber(cells), "time": when.isoformat()}
        event |= self._details(cells, kind, when, ended or cell_at(row, self._layout.routing.get("end")))
        taken_as_foreign = False
        if "direction" in _FIELDS[kind][1] and ("to" in cells or event.get("direction") != "in"):
            event["to"], taken_as_foreign = self._called(row, cells, event["subscriber"])
        labels = self._labels(row) if self._layout.labels and kind not in ("account", "cancel") else None
        event["id"] = self._read(cells, "id") if "id" in cells else ids.next_for(_content(event, cells))
        # Only now, so that feeding a file again with another zone or other labels is no second charge.
        if self._zone and when.tzinfo is None and kind != "account":
            event["time"] = when.replace(tzinfo=self._zone).isoformat()
        return event | {"labels": labels} if labels else event, taken_as_foreign

    def _cells(self, row: TableRow) -> Cells:
        layout, width = self._layout, len(row.cells)
        cells = {f: text for f, n in layout.columns.items() if n < width and (text := tidy(row.cells[n]))}
        if _is_in_code_page(row):
            for field, text in cells.items():
                if field != "channel":
                    self._check_code_page(layout.heading(field), text)
        if layout.switch and layout.switch.no_id and cells.get("id") == layout.switch.no_id:
            del cells["id"]
        if layout.times_answers and _NEVER.fullmatch(cells.get("time", "")):
            del cells["time"]
        if "duration" in layout.routing and cells.get("seconds", "").isalpha() and fold(cells["seconds"]) in TRUTHS:
            cells["seconds"] = cell_at(row, layout.routing["duration"])  # this `billable` says yes or no
        if "to" in cells and not cells["to"].isdecimal():
            cells["to"] = _HIDING_CODE.sub("", bare_number(cells["to"]) or cells["to"])
        return cells

    def _check_code_page(self, heading: str, text: str) -> None:
        """Any bytes read as something in Windows-1250. Only Hungarian letters show that it was the right page."""
        if not ("\ufffd" not in text if self._options.encoding else _HUNGARIAN.fullmatch(text)):
            raise Unclear(f"`{heading}` {quoted(text)} is not UTF-8. Name its code page, as in --encoding cp1252")

    def _type(self, cells: Cells) -> str:
        if "type" in cells:
            return str(self._read(cells, "type"))
        if self._layout.switch:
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
        columns = self._layout.columns
        usage = {"call": "to" in cells and "seconds" in cells, "data": "bytes" in cells}
        if usage["call"] and cells.get("bytes") == "0":
            return ["call"]
        signs = usage | {"order": "product" in cells, "cancel": "target" in cells}
        signs["account"] = "plan" in cells and not cells.keys() & {"to", "seconds", "bytes"}
        kinds = [kind for kind, shown in signs.items() if shown]
        # With a cell left empty, the columns still tell, and the message can then name that cell.
        by_columns = {"call": {"to", "seconds"}, "data": {"bytes"}, "account": {"plan"}}
        return kinds or [kind for kind, fields in by_columns.items() if fields <= columns.keys()]

    def _check_chargeable(self, row: TableRow, cells: Cells, kind: str) -> None:
        if "status" in cells:
            succeeded = self._read(cells, "status", lambda text: keyword(text, DISPOSITIONS, "status")) == "answered"
        else:
            succeeded = kind != "call" or "time" in cells or not self._layout.times_answers
        if not succeeded:
            raise NoEvent("unanswered" if kind == "call" else "failed")
        if kind == "call":
            self._screen.check_left_switch(row, cells)

    def _time(self, cells: Cells, kind: str) -> datetime:
        field = "time" if "time" in cells or "date" not in self._layout.columns else "date"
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
        if "subscriber" not in cells and self._options.subscriber:
            return self._options.subscriber
        if "subscriber" not in cells and "subscriber" in self._layout.columns and self._layout.from_switch:
            raise Unclear(
                f"`{self._layout.heading('subscriber')}` is empty. Say whose such calls are with --subscriber, "
                "or leave them out with --only"
            )
        return str(self._read(cells, "subscriber"))

    def _details(self, cells: Cells, kind: str, when: datetime, ended: str) -> Event:
        needed, optional = _FIELDS[kind]
        details = {field: self._read(cells, field) for field in optional if field in cells}
        if needed and ("seconds" in cells or not ended):
            details[needed] = self._read(cells, needed)
        if ended and kind == "call":
            # A duration that includes the ringing is longer than from the answer to the end.
            length = self._seconds_until(when, ended)
            details["seconds"] = min(length, details.get("seconds", length))
        return details

    def _seconds_until(self, answered: datetime, text: str) -> int:
        try:
            end = moment(text[:LONGEST_CELL], self._options.date_order)
        except Unclear as doubt:
            raise Unclear(f"The call's end, {quoted(text)}, {doubt}") from None
        if not isinstance(end, datetime) or self._instant(end) < self._instant(answered):
            raise Unclear(f"The call's end, {quoted(text)}, is not a time after its answer. Correct it")
        return ceil((self._instant(end) - self._instant(answered)).total_seconds())

    def _instant(self, when: datetime) -> datetime:
        """With a fixed offset, so that a call across a change of the clocks has its true length."""
        aware = when if when.tzinfo else when.replace(tzinfo=self._local_zone)
        return aware.replace(tzinfo=timezone(aware.utcoffset() or timedelta()))

    def _called(self, row: TableRow, cells: Cells, subscriber: str) -> tuple[str, bool]:
        caller = self._subscribers.line_of_named(row) if is_name(subscriber) else subscriber
        reading: tuple[str, bool] | None = self._read(cells, "to", lambda text: self._numbers.called(text, caller))
        if reading is None:
            digits = len(cells["to"]) if cells["to"].isdecimal() else 0
            remedy = f", or if it is an extension, say --extension-digits {digits}" if 0 < digits <= 7 else ""
            raise Unclear(f"{self._cell(cells, 'to')} is not a phone number. Correct it{remedy}")
        return reading

    def _labels(self, row: TableRow) -> dict[str, str]:
        labels = {name: text for name, column in self._layout.labels.items() if (text := cell_at(row, column))}
        for name, text in labels.items():
            heading = self._layout.headings[self._layout.labels[name]]
            if len(text) > MAX_LABEL_VALUE:
                raise Unclear(f"`{heading}` is over {MAX_LABEL_VALUE} characters, too long for a label. Shorten it")
            if _is_in_code_page(row):
                self._check_code_page(heading, text)
        return labels

    def _read(self, cells: Cells, field: str, reader: Callable[[str], Any] | None = None) -> Any:
        if field not in self._layout.columns:
            raise Unclear(f"No column is known to hold `{field}`. Say which does with --column {field}=NAME")
        if field not in cells:
            raise Unclear(f"`{self._layout.heading(field)}` is empty. Fill it in")
        if len(cells[field]) > LONGEST_CELL:
            raise Unclear(f"{self._cell(cells, field)} is over {LONGEST_CELL} characters long. Correct it")
        try:
            return (reader or self._readers[field])(cells[field])
        except Unclear as doubt:
            raise Unclear(f"{self._cell(cells, field)} {doubt}") from None

    def _cell(self, cells: Cells, field: str) -> str:
        return f"`{self._layout.heading(field)}` {quoted(cells[field])}"


def _is_in_code_page(row: TableRow) -> bool:
    return not row.original.isascii() and row.original.decode(errors="ignore").encode() != row.original


def _content(event: Event, cells: Cells) -> Event:
    """What tells this row from every other."""
    if event["type"] == "account":
        # Of two snapshots of one instant the greater id wins, so an edited one must conflict, not take its chance.
        return {field: event[field] for field in ("type", "subscriber", "time")}
    # Asterisk's channel names a call as well as its uniqueid does, and no spreadsheet rounds it.
    return event | {"channel": fold(cells.get("channel", "").encode("ascii", "ignore").decode())}
