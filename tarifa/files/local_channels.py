"""Asterisk writes two rows for a call that passes through a Local channel, and only one may be charged.

The first leg dials `Local/NAME;1`, and the second comes out of `Local/NAME;2`. Neither can simply be dropped: when
an extension is forwarded, only the second has the number. So of the legs that are calls, the earlier row counts.
"""

import re
from collections import OrderedDict
from collections.abc import Iterator

from rater.tables import TableRow
from tarifa.files.layout import Layout
from tarifa.files.rows import Row, Skipped, cell_at
from tarifa.files.screening import is_phones_channel

MOST_REMEMBERED = 20_000  # far more Local channels than a switch has open at once

_LOCAL = re.compile(r"Local/(.+)[;,]([12])")
_OTHER_LEG = "other leg of a Local channel"

Leg = tuple[str, str]  # a Local channel's name, and "1" or "2"


class LocalChannels:
    """With `may_wait`, a first leg is held until the second shows that the call did leave the switch."""

    def __init__(self, may_wait: bool) -> None:
        self._may_wait = may_wait
        self._carried: OrderedDict[Leg, bool] = OrderedDict()  # whether the leg's row, or one joined to it, is charged
        self._held: OrderedDict[str, tuple[list[Leg], int, Row]] = OrderedDict()

    def settle(self, row: TableRow, layout: Layout, outcome: Row) -> Iterator[Row]:
        """The outcomes that this row decides: as a rule its own, and perhaps that of a held leg."""
        channels = (cell_at(row, layout.routing[key]) for key in ("channel", "dstchannel") if key in layout.routing)
        legs = [(found[1], found[2]) for channel in channels if (found := _LOCAL.fullmatch(channel))]
        dials, comes_from = (next((name for name, side in legs if side == wanted), None) for wanted in "12")
        if isinstance(outcome, Skipped):
            if comes_from and (outcome.why == "unanswered" or _ended_inside(row, layout)):
                self._remember((comes_from, "2"), carried=False)
            yield outcome
            return
        if comes_from:
            self._carried.pop((comes_from, "2"), None)  # an earlier attempt over another trunk may have failed
        has_second = (dials, "2") in self._carried
        if dials and has_second:  # first, since in a chain of Local channels it has news for the leg before it
            yield self._decide(legs, row.line, outcome)
        if comes_from and comes_from in self._held:
            yield self._decide(*self._held.pop(comes_from))
        if dials and not has_second and self._may_wait and dials not in self._held:
            self._held[dials] = legs, row.line, outcome
        elif not has_second:
            yield self._decide(legs, row.line, outcome)
        if len(self._held) > MOST_REMEMBERED:
            yield self._decide(*self._held.popitem(last=False)[1])

    def finish(self) -> Iterator[Row]:
        while self._held:
            yield self._decide(*self._held.popitem(last=False)[1])

    def _decide(self, legs: list[Leg], line: int, outcome: Row) -> Row:
        others = [self._carried.get((name, "2" if side == "1" else "1")) for name, side in legs]
        left_switch = False not in others
        for leg in legs:
            if left_switch or leg[1] == "2":  # a first leg that is no call says nothing of the second
                self._remember(leg, carried=left_switch)
        return outcome if left_switch and True not in others else Skipped(line, _OTHER_LEG)

    def _remember(self, leg: Leg, carried: bool) -> None:
        self._carried[leg] = carried or self._carried.get(leg, False)
        self._carried.move_to_end(leg)
        if len(self._carried) > 2 * MOST_REMEMBERED:
            self._carried.popitem(last=False)


def _ended_inside(row: TableRow, layout: Layout) -> bool:
    """Being skipped does not show it: a macro that dials a trunk leaves `s` as the number called."""
    if "dstchannel" not in layout.routing:
        return False
    channel = cell_at(row, layout.routing["dstchannel"])
    return not channel or is_phones_channel(channel)
