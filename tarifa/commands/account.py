import asyncio
from typing import Any

import click
import msgspec

from rater.model.invoices import Invoice
from rater.views.balances import Balances
from rater.views.statement import Item
from tarifa.commands.common import format_option
from tarifa.commands.servers import history_option, prefix_option, redis_option
from tarifa.live.ledgers import reading
from tarifa.output.account import drawn_balances, drawn_events
from tarifa.output.terminal import console, invoice_table
from tarifa.web.inquiries import statement_for


@click.command("account")
@click.argument("number")
@click.option("--month", metavar="YYYY-MM", help="Default: the month of the account's latest event or snapshot.")
@click.option("--events", "itemised", is_flag=True, help="Also list the month's events, each with its lines.")
@redis_option
@history_option
@prefix_option
@format_option()
def command(
    number: str,
    month: str | None,
    itemised: bool,
    redis_url: str,
    history_url: str | None,
    prefix: str,
    output_format: str,
) -> None:
    """Show an account's plan, allowances, restrictions and invoice. NUMBER may also be id:NAME."""
    balances, invoice, events = asyncio.run(_look_up(redis_url, history_url, prefix, number, month, itemised))
    if output_format == "jsonl":
        click.echo(msgspec.json.encode(_as_one_object(balances, invoice, events)))
        return
    screen = console()
    if balances:
        screen.print(drawn_balances(balances))
    elif events is None:
        screen.print(f"Of {invoice.period}, this account has only its invoice.\n")
    if events is not None:
        screen.print(drawn_events(events, invoice.account, invoice.currency))
    screen.print(invoice_table(invoice))


async def _look_up(
    redis_url: str, history_url: str | None, prefix: str, number: str, month: str | None, itemised: bool
) -> tuple[Balances | None, Invoice, list[Item] | None]:
    async with reading(redis_url, prefix, history_url=history_url) as reader:
        statement = await statement_for(reader, number, month, itemised=itemised)
        events = (await statement.events(limit=None)).events if itemised else None
        invoice_only = statement.sealed or not statement.ledger.account.timeline.during(statement.month)
        return None if invoice_only else statement.balances(), await statement.invoice(), events


def _as_one_object(balances: Balances | None, invoice: Invoice, events: list[Item] | None) -> dict[str, Any]:
    head = msgspec.structs.asdict(balances) if balances else {"account": invoice.account, "period": invoice.period}
    return head | {"invoice": invoice} | ({} if events is None else {"events": events})
