"""Which rows are no usage to charge: calls that nobody answered, that came in, or that never left the switch."""

import re
from collections.abc import Mapping
from contextlib import suppress

from rater.tables import TableRow, Unclear, fold
from tarifa.files.layout import Layout
from tarifa.files.phones import PhoneNumbers, bare_number
from tarifa.files.rows import NoEvent, ReadOptions, cell_at
from tarifa.files.synonyms import KEYWORDS, WITHHELD

_SHORTEST_LOCAL_NUMBER = 6

_EVIDENCE = ("caller", "dcontext", "dstchannel", "lastdata")

_DIALPLAN_NAME = re.compile(r"(?!.*\d{6})[A-Za-z][\w-]*")
_FEATURE_CODE = re.compile(r"[*#][\d*#+]*")
_PEER = re.compile(r"(?:PJSIP|SIP|IAX2|SCCP)/(.+)-[0-9a-f]+", re.IGNORECASE)
_TRUNK_CONTEXT = re.compile(r"from[-_](trunk|pstn|did|(sip-)?external|outside|provider)|ext-did", re.IGNORECASE)
_OUTSIDE_CONTEXT = re.compile(r"incoming|inbound|public", re.IGNORECASE)  # where a carrier's customers may arrive too
_OUTBOUND_CONTEXT = re.compile(r"from-internal|out(bound|going|$)", re.IGNORECASE)


class Screen:
    """Each check raises `NoEvent`. A call is skipped only on evidence: in doubt, it goes on to be rated or rejected."""

    def __init__(self, layout: Layout, options: ReadOptions, numbers: PhoneNumbers) -> None:
        self._layout = layout
        self._numbers = numbers
        self._routing = [(key, column) for key, column in layout.routing.items() if key in _EVIDENCE]
        self._dial_prefixes = options.dial_prefixes
        self._own_number = options.own_number
        self._is_extension = options.is_extension
        self._has_extensions = layout.from_switch or bool(options.extension_digits) or options.names
        self._rules = [
            (rule, [(column, re.compile(pattern, re.IGNORECASE)) for column, pattern in conditions])
            for rule in (layout.switch.rules if layout.switch else ())
            if (conditions := _by_column(layout, rule.when))
        ]

    def apply_switch_rules(self, row: TableRow) -> None:
        for rule, conditions in self._rules:
            if all(pattern.fullmatch(cell_at(row, column)) for column, pattern in conditions):
                raise NoEvent(rule.skip) if rule.skip else Unclear(rule.reject)

    def check_left_switch(self, row: TableRow, cells: Mapping[str, str]) -> None:
        """Of an answered call. `cells` are by field."""
        called = cells.get("to", "")
        routing = {key: cell_at(row, column) for key, column in self._routing if column < len(row.cells)}
        if _FEATURE_CODE.fullmatch(called) and not called.startswith(self._dial_prefixes):
            raise NoEvent("feature code")
        if self._is_internal(called, routing):
            raise NoEvent("internal")
        if self._is_marked_incoming(cells) or self._came_in(called, routing):
            raise NoEvent("incoming")
        if routing.get("dstchannel") == "":
            raise NoEvent("answered by the switch")

    def _is_internal(self, called: str, routing: Mapping[str, str]) -> bool:
        channel = routing.get("dstchannel", "")
        if called in channel and is_phones_channel(channel) and _peer(channel) == called:
            return True  # the phone of that name rang, even if 101 is also a short code
        if self._is_extension(called):
            return self._has_extensions and not self._numbers.is_number_as_dialled(called)
        return self._layout.from_switch and bool(_DIALPLAN_NAME.fullmatch(called))

    def _is_marked_incoming(self, cells: Mapping[str, str]) -> bool:
        """Where the subscriber is the party called, as when roaming, an incoming call is usage that may cost."""
        if "direction" not in cells or KEYWORDS["direction"].get(fold(cells["direction"])) != "in":
            return False
        layout = self._layout
        if layout.switch:
            return layout.columns.get("subscriber") != layout.routing.get("called")
        return layout.charges_caller and "to" in cells and "roaming" not in cells

    def _came_in(self, called: str, routing: Mapping[str, str]) -> bool:
        caller, context = bare_number(routing.get("caller", "")), routing.get("dcontext", "")
        from_trunk, withheld = bool(_TRUNK_CONTEXT.match(context)), fold(caller) in WITHHELD
        if "caller" not in routing or (self._is_extension(caller) and not from_trunk):
            return False
        if withheld and self._is_own_number(called):
            return True
        if not self._layout.from_switch or _OUTBOUND_CONTEXT.match(context):
            return False
        if self._is_own_number(called):
            return not self._is_own_number(caller)
        peer = _peer(routing.get("dstchannel", ""))
        if "trunk" in peer.lower() or called[-_SHORTEST_LOCAL_NUMBER:] in routing.get("lastdata", ""):
            return False  # it was sent on, as the calls of a carrier's customers are
        outside = bool(_OUTSIDE_CONTEXT.match(context)) and (withheld or "dstchannel" in routing)
        return from_trunk or outside or self._is_extension(peer)

    def _is_own_number(self, text: str) -> bool:
        """A carrier may hand over only the last digits of the number called."""
        if not self._own_number:
            return False
        if len(text) >= _SHORTEST_LOCAL_NUMBER and self._own_number.endswith(text):
            return True
        with suppress(Unclear):
            return self._numbers.line(text) == self._own_number
        return False


def _by_column(layout: Layout, patterns: Mapping[str, str]) -> list[tuple[int, str]]:
    """Empty unless the table has every heading."""
    found = [
        (column, pattern) for name, pattern in patterns.items() if (column := layout.column_headed(name)) is not None
    ]
    return found if len(found) == len(patterns) else []


def is_phones_channel(channel: str) -> bool:
    return (peer := _peer(channel)).isdecimal() and len(peer) <= _SHORTEST_LOCAL_NUMBER


def _peer(channel: str) -> str:
    """The phone or trunk of an Asterisk channel: 201 in PJSIP/201-0000001b."""
    found = _PEER.fullmatch(channel[:200])
    return found[1] if found else ""
