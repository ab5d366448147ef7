"""Moving journals and invoices from Redis to PostgreSQL, beside the batches, which thus never wait for a write.

It moves only what is committed, and writes before it lets go. Stopped at any point, or run by an owner that has been
fenced, it leaves at worst some rows that nothing names, which the janitor deletes.
"""

import asyncio
import logging
from collections.abc import Awaitable, Callable

from rater.ledger.retention import INVOICE_DAYS
from rater.model.calendar import parse_period
from state import keys, segments
from state.chains import Chain, Pointer, linked
from state.errors import history_lacks
from state.format import decode_profile
from state.history import History, Writing
from state.invoices import filed_in
from state.unmoved import Move, Unmoved, Waiting

logger = logging.getLogger(__name__)

NUMBERS_AT_A_TIME = 200


class Mover:
    """For one partition, as long as one claim of it lasts."""

    def __init__(self, redis: Unmoved, history: History, packed_catalog: Callable[[str], Awaitable[bytes]]) -> None:
        self.waiting = 0  # about how many keys
        self._redis = redis
        self._history = history
        self._packed_catalog = packed_catalog
        self._has_looked = False
        self._from_before: list[str] | None = None  # numbers that may have stored something before --history
        self._catalogs_kept: dict[str, int] = {}  # the day on which each was last written

    async def move_some(self, day: int) -> bool:
        """Returns whether more is waiting."""
        count, some = await self._take()
        self.waiting = count + len(self._from_before or ())
        if some:
            writing, moves = Writing(day), []
            for done, waiting in enumerate(some, 1):
                moves.append(Move(waiting, await self._add(waiting, writing)))
                if done % 50 == 0 or len(waiting.values) > 100:
                    await asyncio.sleep(0)
            if broken := await self._history.write(writing):
                self._history.tally.missing += len(broken)
                logger.error(str(history_lacks(str(broken[0]))))
            self._catalogs_kept |= dict.fromkeys(writing.catalogs, day)
            await self._redis.replace(moves)
        return count > len(some) or self._from_before is not None or any(len(one.values) > 100 for one in some)

    async def _take(self) -> tuple[int, list[Waiting]]:
        """Idle accounts are found a few at a time, since a list of all their keys would itself fill Redis."""
        if not self._has_looked:
            self._from_before, self._has_looked = await self._redis.numbers_from_before(), True
        count, some = await self._redis.some(())
        if self._from_before is None or count > len(some):
            return count, some
        if not (numbers := self._from_before[-NUMBERS_AT_A_TIME:]):
            await self._redis.note_all_found()
            self._from_before = None
            return count, some
        names = [keys.INVOICES + number for number in numbers]
        for number, profile in zip(numbers, await self._redis.profiles(numbers), strict=True):
            names += (keys.journal(number, month) for month in (decode_profile(profile).months if profile else ()))
        found = await self._redis.some(names)
        del self._from_before[-NUMBERS_AT_A_TIME:]
        return found

    async def _add(self, waiting: Waiting, writing: Writing) -> dict[bytes, bytes]:
        """Returns the pointers that are to take its place."""
        number = keys.number_in(waiting.name)
        if waiting.name.startswith(keys.POINTERS):
            writing.reviewed_whole.append(number)
        elif waiting.values and waiting.name.startswith(keys.INVOICES):
            return _add_invoices(number, waiting.values[0], writing)
        elif waiting.values and waiting.number_exists:  # if not, it was forgotten before its sealed month was moved
            return await self._add_journal(Chain("journal", number, keys.month_in(waiting.name)), waiting, writing)
        return {}

    async def _add_journal(self, chain: Chain, waiting: Waiting, writing: Writing) -> dict[bytes, bytes]:
        previous = Pointer.decode(waiting.pointer).name if waiting.pointer else 0
        links = writing.links[chain] = linked(previous, segments.as_segments(waiting.values))
        sealed = segments.seal_in(links[-1].content)
        if sealed or not previous:  # its rows will expire; or it takes the place of others
            writing.reviews.add((chain.number, chain.month))
        if sealed and sealed.catalog not in writing.catalogs and self._catalogs_kept.get(sealed.catalog) != writing.day:
            writing.catalogs[sealed.catalog] = await self._packed_catalog(sealed.catalog)
        return {chain.field: Pointer(links[-1].name, writing.day + INVOICE_DAYS if sealed else 0).encode()}


def _add_invoices(number: str, archive: bytes, writing: Writing) -> dict[bytes, bytes]:
    pointers = {}
    for period, filed in filed_in(archive).items():
        chain = Chain("invoice", number, parse_period(period))
        (link,) = writing.links[chain] = linked(0, [filed.json])
        writing.reviews.add((number, chain.month))
        pointers[chain.field] = Pointer(link.name, filed.last_day).encode()
    return pointers
