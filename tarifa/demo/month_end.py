"""The demo's last act: a bill run, a call that arrives after it, and the adjustment on the next invoice."""

import asyncio
from collections.abc import Awaitable, Callable
from typing import NamedTuple

from aiokafka.errors import KafkaError

from rater.model.bill_run import BillRun
from rater.model.calendar import parse_period
from rater.model.errors import TarifaError
from rater.model.invoices import Invoice
from state.reader import Reader
from streams.control_log import control_log
from streams.kafka import KafkaSettings
from tarifa.demo.installation import PREFIX, Installation
from tarifa.demo.month import PATIENCE_SECONDS
from tarifa.demo.stories import as_message, script
from tarifa.feed.sender import connected
from tarifa.live.closing import close
from tarifa.live.ledgers import reading


class MonthEnd(NamedTuple):
    run: BillRun
    issued: Invoice  # of the late caller, as it reads after the call
    following: Invoice  # the next month's, so far


async def end_month(installation: Installation) -> MonthEnd:
    try:
        async with asyncio.timeout(PATIENCE_SECONDS):
            return await _end_month(KafkaSettings(installation.kafka.address), installation.redis.url)
    except (TarifaError, KafkaError, TimeoutError) as error:
        installation.check_running()  # the likeliest cause
        cause = str(error) or f"no adjustment came within {PATIENCE_SECONDS} s. See {installation.worker.log}."
        raise TarifaError(f"The demo could not go on: {cause}") from error


async def _end_month(kafka: KafkaSettings, redis_url: str) -> MonthEnd:
    month, late = parse_period(f"{script().start:%Y-%m}"), script().late_call()
    async with control_log(kafka, PREFIX) as log, reading(redis_url, PREFIX) as reader:
        report = await close(log, reader, month, lambda *_: None, dry_run=False)
        issued = await _invoice(reader, late["subscriber"], month)
        async with connected(kafka, PREFIX) as sender:
            await sender.send([as_message(late)])
        following = await _adjusted(lambda: _invoice(reader, late["subscriber"], month + 1))
        if await _invoice(reader, late["subscriber"], month) != issued:
            raise TarifaError(f"the invoice {issued.id} has changed since it was issued.")
    return MonthEnd(report.run, issued, following)


async def _adjusted(read: Callable[[], Awaitable[Invoice]]) -> Invoice:
    while True:
        invoice = await read()
        if any(line.kind == "adjustment" for line in invoice.lines):
            return invoice
        await asyncio.sleep(0.05)


async def _invoice(reader: Reader, number: str, month: int) -> Invoice:
    ledger = await reader.ledger(number)
    if invoice := ledger and await reader.invoice(ledger, month):
        return invoice
    raise TarifaError(f"{number} has no invoice.")
