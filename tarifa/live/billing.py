"""A month's invoices from Redis: as issued if the month is closed, and so far if it is open."""

from tarifa.live.ledgers import chosen_numbers, reading
from tarifa.output.report import Report, ReportFormat
from tarifa.output.terminal import progress


async def bill_live(
    redis_url: str, history_url: str | None, prefix: str, month: int, subscriber: str | None, output_format: str
) -> int:
    """Returns how many invoices were written."""
    report = Report(ReportFormat(output_format, invoices=True))
    async with reading(redis_url, prefix, history_url=history_url) as reader:
        with progress() as bar:
            numbers = await chosen_numbers(reader, subscriber)
            task = bar.add_task("Billing", total=len(numbers))
            async for ledger in reader.ledgers(numbers):
                bar.advance(task)
                if invoice := await reader.invoice(ledger, month):
                    report.write(report.report_format.part([invoice]))
    report.finish()
    return report.count
