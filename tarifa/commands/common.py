"""Flags that several commands share."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from rater.catalog import Catalog
from rater.model.calendar import parse_period
from rater.model.errors import TarifaError
from rater.model.names import not_a_subscriber

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]

catalog_option = click.option(
    "--catalog",
    "catalog_dir",
    type=click.Path(path_type=Path),
    metavar="DIR",
    envvar="TARIFA_CATALOG",
    show_envvar=True,
    help="Your own tariffs, zones and ported numbers, laid over the shipped catalog.",
)

month_option = click.option(
    "--month", required=True, metavar="YYYY-MM", callback=lambda _, __, text: parse_period(text), help="As in 2016-06."
)


def format_option(*others: str) -> Decorator:
    return click.option(
        "--format",
        "output_format",
        type=click.Choice(["table", "jsonl", *others]),
        default=lambda: "table" if sys.stdout.isatty() else "jsonl",
        help="Default: table in a terminal, jsonl in a pipe.",
    )


def subscriber_number(catalog: Catalog, text: str) -> str:
    number = catalog.numbering.subscriber(text)
    if number is None:
        raise TarifaError(not_a_subscriber(text))
    return number
