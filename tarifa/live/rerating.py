"""Applying a corrected catalog to open months, or seeing first what that would do."""

from collections.abc import AsyncIterator, Iterator
from decimal import Decimal

import msgspec
from aiokafka import AIOKafkaProducer
from aiokafka.errors import KafkaError

from rater.catalog import Catalog
from rater.ledger.context import Context
from rater.ledger.ledger import Ledger, complete
from rater.ledger.messages import Rerate
from rater.ledger.outputs import Outputs
from rater.ledger.sealing import invoice_for
from rater.ledger.snapshots import adopt_catalog
from rater.model.calendar import period_of
from rater.model.errors import TarifaError
from state.placement import partition_of
from state.reader import Reader
from streams.internal import Internal, RerateAll, UseRelease, internal_header
from streams.kafka import KafkaSettings, Topics, admin_client
from streams.releases import CatalogRelease, KafkaReleases, require_compatible


class Difference(msgspec.Struct, tag_field="type", tag="difference"):
    """What an invoice's total is, and would be."""

    account: str
    period: str
    before: str
    after: str
    delta: str
    currency: str


async def differences(reader: Reader, numbers: list[str], month: int, catalog: Catalog) -> AsyncIterator[Difference]:
    require_compatible(await reader.current_catalog(), catalog)
    for number in numbers:
        ledger = await reader.ledger(number, wanted=lambda _: True)
        if ledger and ledger.profile.catalog != catalog.version and month >= ledger.profile.first_open:
            for difference in _differences_of(ledger, month, catalog):
                yield difference


def _differences_of(ledger: Ledger, month: int, catalog: Catalog) -> Iterator[Difference]:
    """All of an account's open months move to the new catalog together, so all are compared."""
    currency = catalog.currency
    months = sorted({month, *ledger.profile.months})

    def totals() -> list[int]:
        invoices = (invoice_for(ledger, each) for each in months)
        return [currency.minor_units(Decimal(invoice.total)) if invoice else 0 for invoice in invoices]

    before = totals()
    ledger.context = Context(catalog)
    complete(adopt_catalog(ledger, Outputs()))
    for each, old, new in zip(months, before, totals(), strict=True):
        if old != new:
            amounts = currency.text(old), currency.text(new), currency.text(new - old)
            yield Difference(ledger.number, period_of(each), *amounts, currency.code)


async def require_open(reader: Reader, numbers: list[str], month: int) -> None:
    for number in numbers:
        if (ledger := await reader.ledger(number)) and month >= ledger.profile.first_open:
            return
    raise TarifaError(f"{period_of(month)} is closed for {numbers[0]}, and closed invoices do not change.")


async def request(
    kafka: KafkaSettings, prefix: str, catalog: Catalog | None, month: int, numbers: list[str] | None
) -> CatalogRelease:
    """Put the request in the log. With no catalog it is for the newest published; with no numbers, for all."""
    async with admin_client(kafka) as admin:
        if Topics(prefix).catalogs not in await admin.list_topics():
            raise TarifaError(f"No worker has run with the prefix {prefix}. Check --kafka and --prefix.")
    try:
        releases = KafkaReleases(kafka, prefix)
        release = await releases.newest()
        if catalog:
            release = await releases.publish(catalog, release.open_months, release.partitions)
        await _send(kafka, prefix, list(_messages(release, month, numbers)))
    except KafkaError as error:
        raise TarifaError(f"Kafka at {kafka.address} failed: {error}. It is safe to run this again.") from None
    return release


def _messages(release: CatalogRelease, month: int, numbers: list[str] | None) -> Iterator[tuple[int, Internal]]:
    for partition in range(release.partitions):
        yield partition, UseRelease(release.number)
        if numbers is None:
            yield partition, RerateAll(month)
    for number in numbers or ():
        yield partition_of(number.encode(), release.partitions), Rerate(number, month)


async def _send(kafka: KafkaSettings, prefix: str, messages: list[tuple[int, Internal]]) -> None:
    topic, headers = Topics(prefix).events, internal_header(prefix)
    async with AIOKafkaProducer(**kafka.client_options(), enable_idempotence=True) as producer:
        for partition, message in messages:
            await producer.send_and_wait(topic, msgspec.json.encode(message), partition=partition, headers=headers)
