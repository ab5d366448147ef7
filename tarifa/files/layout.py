"""Which column holds which field: told by a header, or by the shape of a switch's rows."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from rater.model.errors import quoted
from rater.tables import Unclear, fold, tidy
from rater.tables.figures import UNITS
from tarifa.files.rows import LABEL, ReadOptions
from tarifa.files.switches import SWITCHES, Switch
from tarifa.files.synonyms import ANSWER_HEADINGS, CALLER_HEADINGS, HEADINGS, NAME_HEADINGS, ROUTING

_RANKED = {
    fold(heading): (field, rank)
    for field, groups in HEADINGS.items()
    for rank, group in enumerate([field, *groups])
    for heading in group.split(",")
}
_WITH_UNIT = re.compile(r"(.+?)(?:\s*[(\[](.+)[)\]]|[\s_,]+(?:in[\s_])?([\w:]+))", re.DOTALL)
_VALUE = re.compile(r"\d{7}|\d\d[-./:]\d\d")
_USAGE_FIELDS = frozenset(["to", "seconds", "bytes", "product", "target", "type"])

Candidates = dict[str, list[int]]  # for each field, the columns that could hold it


@dataclass(frozen=True)
class Layout:
    headings: list[str]
    columns: dict[str, int]  # by field
    labels: dict[str, int]  # by the label's name
    routing: dict[str, int]  # columns that show who called, where the call went and when it ended, but are no field
    switch: Switch | None = None
    has_header: bool = True

    def heading(self, field: str) -> str:
        return self.headings[self.columns[field]] if field in self.columns else ""

    def column_headed(self, name: str) -> int | None:
        return next(iter(_columns_headed(self.headings, name)), None)

    def unit(self, field: str) -> str | None:
        """What a heading such as `Duration (min)` or `MB` says its figures are."""
        return UNITS.get(fold(self.heading(field))) or _split_unit(self.heading(field))[1]

    @cached_property
    def times_answers(self) -> bool:
        """Then a call with no time was never answered."""
        return fold(self.heading("time")) in ANSWER_HEADINGS

    @cached_property
    def from_switch(self) -> bool:
        return self.switch is not None or self.heading("to").lower() in ("dst", "destination_number")

    @cached_property
    def charges_caller(self) -> bool:
        """Then the subscriber's cell is whoever called, who on an incoming call is somebody else."""
        return "caller" in self.routing and self.routing["caller"] == self.columns.get("subscriber")

    def listed(self) -> str:
        return _listed(self.headings)


def recognise(cells: Sequence[str], options: ReadOptions) -> Layout | None:
    """The layout that a row announces or has. Raises `Unclear` for a header that can be read two ways."""
    if switch := next((switch for switch in SWITCHES if switch.wrote(cells)), None):
        return _settle(switch.headings, _switch_columns(switch, switch.headings), options, switch, has_header=False)
    if not could_be_header(cells):
        return None
    headings = list(map(tidy, cells))
    switch, usual = _expected_columns(headings, options)
    missing = _missing({*usual, *_named_columns(headings, options)}, options)
    return None if missing else _settle(headings, usual, options, switch, has_header=True)


def could_be_header(cells: Sequence[str]) -> bool:
    return not any(map(_VALUE.search, cells))


def shortfall(cells: Sequence[str], options: ReadOptions) -> tuple[int, str]:
    """For a row that is not quite a header: how many fields it names, and what it lacks."""
    headings = list(map(tidy, cells))
    fields = {*_expected_columns(headings, options)[1], *_named_columns(headings, options)}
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


def _expected_columns(headings: list[str], options: ReadOptions) -> tuple[Switch | None, Candidates]:
    """The switch that a header shows, if any, and what its columns hold unless a flag says otherwise."""
    usual, folded = _usual_columns(headings), set(map(fold, headings))
    if options.names and "subscriber" not in usual:
        named = [columns for name in NAME_HEADINGS if (columns := _columns_headed(headings, name))]
        usual |= {"subscriber": named[0]} if named else {}
    switch = next((switch for switch in SWITCHES if switch.headed(folded)), None)
    if switch is None:
        return None, usual
    own = _switch_columns(switch, headings)
    others = {f: c for f, c in usual.items() if f not in ("type", *switch.unread) and c not in own.values()}
    return switch, others | own


def _switch_columns(switch: Switch, headings: list[str]) -> Candidates:
    return {field: [column] for field, column in switch.columns_among(list(map(fold, headings))).items()}


def _settle(
    headings: list[str], usual: Candidates, options: ReadOptions, switch: Switch | None, has_header: bool
) -> Layout:
    named = _named_columns(headings, options)
    _check_names_found(headings, usual, named, options)
    usual, end = {field: columns for field, columns in usual.items() if field != "end"}, usual.get("end")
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
    routing = _extra_columns(headings, ROUTING, options) | _parties(headings, usual, switch)
    if end and "seconds" not in named and fold(headings[found.get("time", 0)]) in ANSWER_HEADINGS:
        routing["end"] = end[0]
    if "seconds" in found and fold(headings[found["seconds"]]) == "billable":
        routing |= _extra_columns(headings, {"duration": "duration, call duration, length"}, options)
    return Layout(headings, found, _labels(headings, options), routing, switch, has_header)


def _parties(headings: list[str], usual: Candidates, switch: Switch | None) -> dict[str, int]:
    """Who called whom, whichever column --column makes the subscriber."""
    callers = [column for column in usual.get("subscriber", []) if switch or fold(headings[column]) in CALLER_HEADINGS]
    parties = {"caller": callers, "called": usual.get("to", [])}
    return {party: columns[0] for party, columns in parties.items() if columns}


def _labels(headings: list[str], options: ReadOptions) -> dict[str, int]:
    headed = {heading: heading for heading in headings if heading.startswith(LABEL) and heading != LABEL}
    flagged = {field: "" for field, _ in options.columns if field.startswith(LABEL)}
    return {f.removeprefix(LABEL): c for f, c in _extra_columns(headings, headed | flagged, options).items()}


def _extra_columns(headings: list[str], usual: dict[str, str], options: ReadOptions) -> dict[str, int]:
    """Columns that a field may be using too. `usual` has each one's headings, with commas between them."""
    flags = dict(options.columns)
    names = {key: [flags[key]] if key in flags else words.split(",") for key, words in usual.items()}
    found = {key: [c for name in names[key] for c in _columns_headed(headings, name)] for key in names}
    return {key: columns[0] for key, columns in found.items() if columns}


def _check_names_found(headings: list[str], usual: Candidates, named: Candidates, options: ReadOptions) -> None:
    """A misspelt --column must not fall back on another column. But it may be meant for another file."""
    if "plan" in usual.keys() | named.keys() and not usual.keys() & (_USAGE_FIELDS - {"type"}):
        return
    for field, heading in options.columns:
        if heading and field not in named and field in usual and fold(headings[usual[field][0]]) != fold(field):
            raise Unclear(f"--column {field}={heading} names none of its columns, which are {_listed(headings)}")


def _usual_columns(headings: Sequence[str]) -> Candidates:
    """For each field, the columns with its most exact heading."""
    known = sorted((match, column) for column, heading in enumerate(headings) if (match := _field_of(heading)))
    best = dict(reversed([match for match, _ in known]))
    return {field: [column for match, column in known if match == (field, rank)] for field, rank in best.items()}


def _named_columns(headings: Sequence[str], options: ReadOptions) -> Candidates:
    named: Candidates = {}
    for field, name in options.columns:
        if field in HEADINGS and (columns := _columns_headed(headings, name)):
            named.setdefault(field, []).extend(columns)
    return named


def _columns_headed(headings: Sequence[str], name: str) -> list[int]:
    wanted = fold(name) or name
    return [column for column, heading in enumerate(headings) if name and (fold(heading) or heading) == wanted]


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
