"""What the janitor deletes and what it leaves, on a real Redis and PostgreSQL. Each step is told the day."""

import pytest

from rater.ledger.entries import RejectedId
from rater.ledger.ledger import SealedMonth
from rater.ledger.profile import blank_state
from rater.ledger.retention import INVOICE_DAYS
from rater.model.calendar import period_of
from state import keys, segments
from state.chains import Chain, linked
from state.changes import Changes
from state.connection import connect
from state.history import GRACE_DAYS, Writing
from state.invoices import with_invoices
from state.janitor import review_some
from state.mover import Mover
from state.postgres import PostgresHistory
from state.store import RedisStore
from state.stored import Stored
from state.unmoved import RedisUnmoved
from tarifa.stack import Redis

NUMBER, OTHER, JUNE, DAY = "+3612345678", "id:north:7", 2016 * 12 + 5, 17_000
AFTER_GRACE = GRACE_DAYS + 1


def segment(name):
    return segments.pack([RejectedId(name, "malformed")])[0]


def seal(month):
    return segments.seal(SealedMonth(month, "version", [], blank_state()))


class Site:
    """An installation of one partition, without the rating."""

    def __init__(self, client, url, prefix):
        self.client, self.prefix = client, prefix
        self.store = RedisStore(client, prefix, 0, 1, "log", has_history=True)
        self.history = PostgresHistory(url, prefix, self._log_id)
        self.redis = RedisUnmoved(self.store)
        self.mover = Mover(self.redis, self.history, self._catalog)

    async def commit(self, changes, day):
        await self.store.commit(0, 0, changes.commands(), b"")
        while await self.mover.move_some(day):
            pass

    async def add(self, number, month, values, day, *, anew=False):
        changes = Changes(has_history=True)
        changes.profiles[number] = b"profile"
        if anew:
            changes.begin_journal(number, month)
        changes.append_to_journal(number, month, values)
        await self.commit(changes, day)

    async def issue(self, number, month, day):
        changes = Changes(has_history=True)
        changes.archives[number] = with_invoices(None, {period_of(month): b"{}"}, day)
        await self.commit(changes, day)

    async def forget(self, number, day):
        changes = Changes(has_history=True)
        changes.forget(number)
        changes.drop_number(number)
        await self.commit(changes, day)

    async def review(self, day):
        while await review_some(self.redis, self.history, 0, 1, day):
            pass

    async def journal(self, number, month):
        chain = Chain("journal", number, month)
        (found,) = await self.store.journals([chain])
        return (await Stored(self.history).journals({chain: found}, [chain]))[chain]

    async def _log_id(self):
        return "log"

    async def _catalog(self, version):
        return b"catalog"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Redis(tmp_path_factory.mktemp("redis")) as running:
        yield running


@pytest.fixture
async def sites(server, postgres, prefix):
    """Two that share the database."""
    client = await connect(server.url)
    both = [Site(client, postgres.url, name) for name in (prefix, f"{prefix}-other")]
    for site in both:
        await site.store.claim()
        await site.history.open(create=True)
        await site.redis.note_all_found()
    yield both
    for site in both:
        site.history.close()
    await client.aclose()


@pytest.fixture
def site(sites):
    return sites[0]


@pytest.fixture
def rows(postgres):
    def count(site, number=NUMBER):
        """In the journals, the invoices and the reviews."""
        own = f"installation = (SELECT id FROM tarifa_installations WHERE prefix = '{site.prefix}')"
        tables = "tarifa_journals", "tarifa_invoices", "tarifa_reviews"
        counts = (f"(SELECT count(*) FROM {table} WHERE {own} AND account = '{number}')" for table in tables)
        return tuple(map(int, postgres.sql(f"SELECT {', '.join(counts)}").split("|")))

    return count


async def test_a_forgotten_number_leaves_nothing_after_the_grace_and_takes_nothing_of_others(sites, rows):
    site, neighbour = sites
    for where, number in ((site, NUMBER), (site, OTHER), (neighbour, NUMBER)):
        await where.add(number, JUNE, [segment("a"), seal(JUNE)], DAY)
        await where.issue(number, JUNE, DAY)
        await where.add(number, JUNE + 1, [segment("b")], DAY)
    await site.review(DAY + 50)
    await site.forget(NUMBER, DAY + 100)
    await site.review(DAY + 100 + GRACE_DAYS)
    assert rows(site) == (3, 1, 2)
    await site.review(DAY + 100 + AFTER_GRACE)
    assert rows(site) == (0, 0, 0) and site.history.tally.deleted == 4
    assert not await site.client.keys(f"{site.store.base}*{NUMBER}*")
    assert rows(site, OTHER) == (3, 1, 1) and rows(neighbour) == (3, 1, 2)


async def test_an_invoice_goes_after_its_last_day_with_its_itemised_month_and_later_its_catalog(site, rows):
    await site.issue(NUMBER, JUNE, DAY)
    await site.issue(NUMBER, JUNE + 1, DAY + 30)
    await site.add(NUMBER, JUNE, [segment("a"), seal(JUNE)], DAY + 90)
    await site.add(NUMBER, JUNE + 1, [seal(JUNE + 1)], DAY + 120)
    await site.add(NUMBER, JUNE + 2, [segment("open")], DAY + 120)
    await site.review(DAY + INVOICE_DAYS)
    assert rows(site) == (4, 2, 2)
    await site.review(DAY + INVOICE_DAYS + 1)
    assert rows(site) == (2, 1, 1) and await site.journal(NUMBER, JUNE) == []
    assert await site.journal(NUMBER, JUNE + 1) == [seal(JUNE + 1)] and await site.history.catalog("version")
    await site.review(DAY + INVOICE_DAYS + 31)
    assert rows(site) == (1, 0, 0) and await site.journal(NUMBER, JUNE + 2) == [segment("open")]
    assert await site.client.hkeys(site.store.base + keys.POINTERS + NUMBER) == [keys.journal_field(JUNE + 2)]
    for days, catalog in ((120, b"catalog"), (121, None)):  # catalogs go in the course of any review
        await site.add(OTHER, JUNE + days, [segment("b")], DAY + INVOICE_DAYS + days - AFTER_GRACE)
        await site.review(DAY + INVOICE_DAYS + days)
        assert await site.history.catalog("version") == catalog


async def test_a_journal_that_was_written_anew_loses_only_its_old_rows(site, rows):
    await site.add(NUMBER, JUNE, [segment("a"), segment("b"), segment("c")], DAY)
    await site.add(NUMBER, JUNE, [segment("a"), segment("d")], DAY + 10, anew=True)
    await site.review(DAY + 10 + GRACE_DAYS)
    assert rows(site) == (4, 0, 1)
    await site.review(DAY + 10 + AFTER_GRACE)
    assert rows(site) == (2, 0, 0) and await site.journal(NUMBER, JUNE) == [segment("a"), segment("d")]


async def test_a_row_that_redis_never_heard_of_has_a_grace_of_its_own(site, rows):
    await site.add(NUMBER, JUNE, [segment("a")], DAY)
    (first,) = linked(0, [segment("a")])
    await site.history.write(Writing(DAY + 30, {Chain("journal", NUMBER, JUNE): linked(first.name, [segment("b")])}))
    await site.review(DAY + AFTER_GRACE)
    assert rows(site) == (2, 0, 1)
    await site.review(DAY + 2 * AFTER_GRACE)
    assert rows(site) == (1, 0, 0) and await site.journal(NUMBER, JUNE) == [segment("a")]


async def test_the_rows_behind_a_gap_stay_until_it_is_mended(site, rows, postgres):
    _, lost, _ = linked(0, values := [segment("before"), segment(site.prefix), segment("after")])
    await site.add(NUMBER, JUNE, values, DAY)
    postgres.sql(f"DELETE FROM tarifa_journals WHERE name = {lost.name}")
    await site.review(DAY + AFTER_GRACE)
    assert rows(site) == (2, 0, 1) and site.history.tally.missing == 1
