"""Which column holds which field: told by a header, or by the shape of a switch's rows."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from rater.model.errors import quoted
from rater.tables import Unclear, fold, tidy
from rater.tables.figures import UNITS
from tarifa.files.rows import ReadOptions
from tarifa.files.synonyms import ANSWER_HEADINGS, HEADINGS

_RANKED = {
    fold(heading): (field, rank)
    for field, groups in HEADINGS.items()
    for rank, group in enumerate([field, *groups])
    for heading in group.split(",")
}
_WITH_UNIT = re.compile(r"(.+?)(?:\s*[(\[](.+)[)\]]|[\s_,]+(?:in[\s_])?([\w:]+))", re.DOTALL)
_VALUE = re.compile(r"\d{7}|\d\d[-./:]\d\d")
_STAMP = re.compile(r"\d:\d\d|^\d{5}[.,]\d|\d[-./]\d\d?[-./]\d")
_USAGE_FIELDS = frozenset(["to", "seconds", "bytes", "product", "target", "type"])


@dataclass(frozen=True)
class Switch:
    """A switch's file has no header, and always these columns."""

    name: str
    headings: list[str]
    least: int
    fields: dict[str, str]

    def wrote(self, cells: Sequence[str]) -> bool:
        if len(cells) < self.least:
            return False
        start = self.headings.index(self.fields["time"]) - 1
        began, _, ended, _, _, outcome = cells[start : start + 6]
        return bool(_STAMP.search(began) and _STAMP.search(ended) and fold(outcome).isalpha())


ASTERISK = Switch(
    "Asterisk",
    re.findall(
        r"\w+",
        "accountcode src dst dcontext clid channel dstchannel lastapp lastdata start answer end duration billsec "
        "disposition amaflags uniqueid userfield peeraccount linkedid sequence",
    ),
    least=16,
    fields={"subscriber": "src", "to": "dst", "time": "answer", "seconds": "billsec", "status": "disposition"},
)
FREESWITCH = Switch(
    "FreeSWITCH",
    re.findall(
        r"\w+",
        "caller_id_name caller_id_number destination_number context start_stamp answer_stamp end_stamp duration "
        "billsec hangup_cause uuid bleg_uuid accountcode read_codec write_codec",
    ),
    least=11,  # a spreadsheet may drop the two empty cells that follow
    fields={
        "id": "uuid",
        "subscriber": "caller_id_number",
        "to": "destination_number",
        "time": "answer_stamp",
        "seconds": "billsec",
    },
)


@dataclass(frozen=True)
class Layout:
    headings: list[str]
    columns: dict[str, int]
    switch: Switch | None = None

    def heading(self, field: str) -> str:
        return self.headings[self.columns[field]] if field in self.columns else ""

    def unit(self, field: str) -> str | None:
        """What a heading such as `Duration (min)` or `MB` says its figures are."""
        return UNITS.get(fold(self.heading(field))) or _split_unit(self.heading(field))[1]

    @property
    def times_answers(self) -> bool:
        """Then a call with no time was never answered."""
        return fold(self.heading("time")) in ANSWER_HEADINGS

    @property
    def from_switch(self) -> bool:
        return self.switch is not None or self.heading("to").lower() in ("dst", "destination_number")


def recognise(cells: Sequence[str], options: ReadOptions) -> Layout | None:
    """The layout that a row announces or has. Raises `Unclear` for a header that can be read two ways."""
    for switch in (ASTERISK, FREESWITCH):
        if switch.wrote(cells):
            usual = {field: [switch.headings.index(heading)] for field, heading in switch.fields.items()}
            return _settle(switch.headings, usual, options, switch)
    if not could_be_header(cells):
        return None
    headings = list(map(tidy, cells))
    usual = _usual_columns(headings)
    return (
        None if _missing({*usual, *_named_columns(headings, options)}, options) else _settle(headings, usual, options)
    )


def could_be_header(cells: Sequence[str]) -> bool:
    return not any(map(_VALUE.search, cells))


def shortfall(cells: Sequence[str], options: ReadOptions) -> tuple[int, str]:
    """For a row that is not quite a header: how many fields it names, and what it lacks."""
    headings = list(map(tidy, cells))
    fields = {*_usual_columns(headings), *_named_columns(headings, options)}
    missing = _missing(fields, options)
    flags = " ".join(f"--column {field}=NAME" for field in missing)
    instead = ", or give the one line that it is about with --subscriber NUMBER" * ("subscriber" in missing)
    return len(fields), (
        f"no column is known to hold {' or '.join(f'`{field}`' for field in missing)} among {_listed(headings)}. "
        f"Say which does with {flags}{instead}"
    )


def _missing(fields: set[str], options: ReadOptions) -> list[str]:
    found = {
        "subscriber": "subscriber" in fields or options.subscriber,
        "time": fields & {"time", "date"},
        "to": fields & {*_USAGE_FIELDS, "plan", "destination"},
    }
    return [field for field, there in found.items() if not there]


def _settle(
    headings: list[str], usual: dict[str, list[int]], options: ReadOptions, switch: Switch | None = None
) -> Layout:
    named = _named_columns(headings, options)
    _check_names_found(headings, usual, named, options)
    taken = {column for columns in named.values() for column in columns}
    unread = {field for field, heading in options.columns if not heading}
    candidates = {f: [c for c in columns if c not in taken] for f, columns in usual.items() if f not in unread} | named
    if "to" not in candidates and "destination" in candidates.keys() - named.keys():
        candidates["to"] = candidates.pop("destination")  # in most exports, the number called
    for field, columns in candidates.items():
        if len(columns) > 1:
            rivals = [headings[column] for column in columns]
            remedy = f"Choose with --column {field}=NAME" if len(set(map(fold, rivals))) > 1 else "Rename one of them"
            raise Unclear(f"each of the columns {_listed(rivals)} could hold `{field}`. {remedy}")
    found = {field: columns[0] for field, columns in candidates.items() if columns}
    if "channel" in headings:
        found["channel"] = headings.index("channel")
    return Layout(headings, found, switch)


def _check_names_found(
    headings: list[str], usual: dict[str, list[int]], named: dict[str, list[int]], options: ReadOptions
) -> None:
    """A misspelt --column must not fall back on another column. But it may be meant for another file."""
    if "plan" in usual.keys() | named.keys() and not usual.keys() & (_USAGE_FIELDS - {"type"}):
        return
    for field, heading in options.columns:
        if heading and field not in named and field in usual and fold(headings[usual[field][0]]) != fold(field):
            raise Unclear(f"--column {field}={heading} names none of its columns, which are {_listed(headings)}")


def _usual_columns(headings: Sequence[str]) -> dict[str, list[int]]:
    """For each field, the columns with its most exact heading."""
    known = sorted((match, column) for column, heading in enumerate(headings) if (match := _field_of(heading)))
    best = dict(reversed([match for match, _ in known]))
    return {field: [column for match, column in known if match == (field, rank)] for field, rank in best.items()}


def _named_columns(headings: Sequence[str], options: ReadOptions) -> dict[str, list[int]]:
    named: dict[str, list[int]] = {}
    for field, name in options.columns:
        for column, heading in enumerate(headings):
            if name and (fold(heading) or heading) == (fold(name) or name):
                named.setdefault(field, []).append(column)
    return named


def _field_of(heading: str) -> tuple[str, int] | None:
    if fold(heading) == "datamb" and "(" not in heading:  # an account's allowance, where `Data (MB)` is usage
        return "data_mb", 0
    name, unit = _split_unit(heading)
    measure = _RANKED.get(fold(name)) if unit else None
    return measure if measure and measure[0] in ("seconds", "bytes") else _RANKED.get(fold(heading))


def _split_unit(heading: str) -> tuple[str, str | None]:
    found = _WITH_UNIT.fullmatch(heading[:100])
    return (found[1], UNITS.get(fold(found[2] or found[3]))) if found else (heading, None)


def _listed(headings: Sequence[str]) -> str:
    return ", ".join(quoted(heading) for heading in headings[:30] if heading)
