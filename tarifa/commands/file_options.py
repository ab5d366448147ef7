"""The flags of every command that reads event files."""

from collections.abc import Callable
from dataclasses import fields
from functools import wraps
from typing import Any
from zoneinfo import ZoneInfo, available_timezones

import click

from rater.tables.figures import DURATIONS
from rater.tables.times import DATE_ORDERS
from tarifa.commands.common import Decorator
from tarifa.files import ReadOptions
from tarifa.files.synonyms import HEADINGS


def _column(text: str) -> tuple[str, str]:
    field, equals, heading = text.partition("=")
    if not equals or field.strip().lower() not in HEADINGS:
        raise click.BadParameter(f"write FIELD=NAME, as in to=Dialled. The fields are {', '.join(HEADINGS)}.")
    return field.strip().lower(), heading.strip()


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
        metavar="FIELD=NAME",
        help="The heading of a field's column, as in to=Dialled. With no NAME, the field is not read.",
    ),
    click.option("--timezone", type=_timezone, metavar="ZONE", help="What the switch's clock was set to, as in UTC."),
    click.option("--subscriber", metavar="NUMBER", help="The line of rows that name none, or only an extension."),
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
