import sys
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import click

from rater.catalog import load_catalog
from rater.model.calendar import parse_period
from rater.model.records import Rated
from rater.views.phrases import printable
from tarifa.commands.common import catalog_option, format_option
from tarifa.output.terminal import explanation
from tarifa.tariffs.quote import parse_duration, parse_size, parse_time, quote
from tarifa.tariffs.show import draw, warn_of_calendar, write_lines


@click.command("quote")
@click.option("--plan", required=True, metavar="ID", help="As `tarifa plans` lists it.")
@click.option("--option", "options", multiple=True, metavar="ID[=VALUE,…]", help="With its numbers or countries.")
@click.option("--to", metavar="NUMBER", help="The number called.")
@click.option("--duration", metavar="LENGTH", help="A call, as in 90s, 5m or 1:30:00.")
@click.option("--sms", is_flag=True, help="An SMS.")
@click.option("--mms", is_flag=True, help="An MMS.")
@click.option("--data", metavar="VOLUME", help="Data, as in 500kB or 1.5GB.")
@click.option("--time", metavar="TIME", help='As in "2016-06-02 10:00", in the catalog\'s zone. Default: now.')
@click.option("--from", "caller", metavar="NUMBER", help="Decides what is local. Default: the catalog's first area.")
@click.option("--roaming", metavar="COUNTRY", help="Where the subscriber is, as in AT.")
@click.option("--network", metavar="NAME", help="The network of the number called, if it was ported.")
@click.option("--destination", metavar="NAME", help="For a country that is in no zone, as in intl-1.")
@catalog_option
@format_option()
def command(
    plan: str, options: tuple[str, ...], caller: str | None, catalog_dir: Path | None, output_format: str, **usage: Any
) -> None:
    """Show one charge, line by line, as the first of its month."""
    event = _event(**usage)
    catalog = load_catalog(catalog_dir)
    record = quote(catalog, plan, options, caller, event)
    if output_format == "jsonl":
        write_lines([record])
    elif isinstance(record, Rated):
        note = f"From {record.subscriber}, with the month's allowances and credit unused."
        draw([explanation(record), note if catalog.prices_include_tax else f"{note} Tax comes on top."])
    else:
        draw([printable(f"{record.reason}: {record.message}")])
    if not isinstance(record, Rated):
        sys.exit(1)
    warn_of_calendar(catalog, [parse_period(record.period)])


def _event(
    duration: str | None, sms: bool, mms: bool, data: str | None, time: str | None, **fields: str | None
) -> dict[str, Any]:
    asked = {"call": duration is not None, "sms": sms, "mms": mms, "data": data is not None}
    if sum(asked.values()) != 1:
        raise click.UsageError("Give one of --duration, --sms, --mms and --data.")
    kind = next(kind for kind, given in asked.items() if given)
    if kind != "data" and not fields["to"]:
        raise click.UsageError("Give --to, the number called.")
    unfit = {"call": [], "data": ["to", "network", "destination"]}.get(kind, ["destination"])
    if stray := next((name for name in unfit if fields[name]), None):
        raise click.UsageError(f"--{stray} does not go with --{kind}.")
    return {
        "type": kind,
        "time": datetime.now(UTC).replace(microsecond=0) if time is None else parse_time(time),
        "seconds": None if duration is None else parse_duration(duration),
        "bytes": None if data is None else parse_size(data),
        **fields,
    }
