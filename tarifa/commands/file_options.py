"""The flags of every command that reads event files."""

import re
from collections.abc import Callable
from dataclasses import fields
from functools import wraps
from typing import Any
from zoneinfo import ZoneInfo, available_timezones

import click

from rater.model.wire import MAX_LABEL_NAME, MAX_LABELS
from rater.tables.figures import DURATIONS
from rater.tables.times import DATE_ORDERS
from tarifa.commands.common import Decorator
from tarifa.files import ReadOptions
from tarifa.files.phones import NUMBER_STYLES
from tarifa.files.rows import LABEL
from tarifa.files.synonyms import HEADINGS, ROUTING


def _column(text: str) -> tuple[str, str]:
    field, equals, heading = map(str.strip, text.partition("="))
    if equals and field.lower().startswith(LABEL) and 0 < len(name := field[len(LABEL) :]) <= MAX_LABEL_NAME:
        return LABEL + name, heading
    if not equals or field.lower() not in HEADINGS.keys() | ROUTING.keys():
        fields = ", ".join([*HEADINGS, f"{LABEL}ANY"])
        raise click.BadParameter(f"write FIELD=NAME, as in to=Dialled. The fields are {fields}.")
    return field.lower(), heading


def _few_labels(_: object, __: object, columns: tuple[tuple[str, str], ...]) -> tuple[tuple[str, str], ...]:
    if len({field for field, heading in columns if heading and field.startswith(LABEL)}) > MAX_LABELS:
        raise click.BadParameter(f"an event carries at most {MAX_LABELS} labels.")
    return columns


def _only(text: str) -> tuple[str, str]:
    heading, equals, value = map(str.strip, text.partition("="))
    if not (heading and equals):
        raise click.BadParameter("write COLUMN=VALUE, as in dcontext=from-internal.")
    return heading, value


def _dial_prefix(text: str) -> str:
    if not re.fullmatch(r"[0-9*#]{1,12}", text):
        raise click.BadParameter(f"{text!r} is not what is dialled for an outside line, such as 9 or 0.")
    return text


def _timezone(name: str) -> ZoneInfo:
    for known in available_timezones():
        if known.lower() == name.lower():
            return ZoneInfo(known)
    raise click.BadParameter(f"{name!r} is not a time zone such as UTC or Europe/Vienna.")


def _encoding(name: str) -> str:
    try:
        b"\xe9".decode(name, errors="replace")
    except (LookupError, UnicodeError):
        raise click.BadParameter(f"{name!r} is not an encoding such as cp1252 or latin2.") from None
    return name


_OPTIONS = (
    click.option(
        "--column",
        "columns",
        multiple=True,
        type=_column,
        callback=_few_labels,
        metavar="FIELD=NAME",
        help="A field's heading, as in to=Dialled; or a label's, as in label.desk=src. With no NAME, it is not read.",
    ),
    click.option("--timezone", type=_timezone, metavar="ZONE", help="What the switch's clock was set to, as in UTC."),
    click.option(
        "--subscriber", metavar="NUMBER", help="The line, or id:NAME, of rows that name none or only an extension."
    ),
    click.option(
        "--names", is_flag=True, help="The subscriber column holds names, such as account codes or extensions."
    ),
    click.option(
        "--numbers", type=click.Choice(NUMBER_STYLES, case_sensitive=False), help="How numbers with no + are written."
    ),
    click.option(
        "--dial-prefix",
        "dial_prefixes",
        multiple=True,
        type=_dial_prefix,
        metavar="DIGITS",
        help="What is dialled for an outside line, as in 9. Repeatable.",
    ),
    click.option(
        "--extension-digits", type=click.IntRange(1, 15), metavar="N", help="The longest extension. Default: 4."
    ),
    click.option(
        "--only",
        multiple=True,
        type=_only,
        metavar="COLUMN=VALUE",
        help="Skip the rows whose column has another value, as in dcontext=from-internal. Repeatable.",
    ),
    click.option(
        "--type",
        type=click.Choice(["call", "sms", "mms", "data", "hotspot"], case_sensitive=False),
        help="The usage in rows that have no type.",
    ),
    click.option("--date-order", type=click.Choice(DATE_ORDERS, case_sensitive=False), help="How to read 01/06/2016."),
    click.option("--durations", type=click.Choice(DURATIONS), help="How to read a duration that names no unit."),
    click.option(
        "--decimal-mark",
        type=click.Choice(["comma", "point"]),
        callback=lambda _, __, name: {"comma": ",", "point": "."}.get(name),
        help="How to read 1,234 and 1.234.",
    ),
    click.option(
        "--encoding", type=_encoding, metavar="NAME", help="The code page of a table not in Unicode. Default: cp1250."
    ),
)


plan_option = click.option("--plan", metavar="ID", help="Whoever has no account is on this plan, for all time.")


def file_options(required: bool = True) -> Decorator:
    """Hands the command `files` and `reading`."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @click.argument("files", nargs=-1, required=required, metavar="FILE...")
        @wraps(command)
        def with_reading(**arguments: Any) -> None:
            reading = ReadOptions(**{field.name: arguments.pop(field.name) for field in fields(ReadOptions)})
            command(reading=reading, **arguments)

        decorated: Callable[..., None] = with_reading
        for add_option in reversed(_OPTIONS):
            decorated = add_option(decorated)
        return decorated

    return decorate
