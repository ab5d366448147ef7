"""PostgreSQL in memory, and Redis as the mover and the janitor see it. For the simulation alone."""

from collections import defaultdict
from copy import deepcopy

from state import keys
from state.chains import Chain
from state.errors import Displaced, HistoryUnreachable
from state.history import GRACE_DAYS, Listed, Review, Tally
from state.placement import partition_of
from state.stored import BATCH_PATIENCE_SECONDS
from state.unmoved import MonthPointers, Waiting
from tests.simulation.fakes import Pause, interruptible, invoice_places, journal_in

CONDITIONS = ("away", "slow", "full", "loses its answers")


class Postgres:
    def __init__(self):
        self.condition, self.tally = None, Tally()
        self.rows = defaultdict(dict)  # by chain and name, a link and the day of its writing
        self.reviews, self.catalogs = {}, {}
        self._backup = deepcopy((self.rows, self.reviews, self.catalogs))

    def back_up(self):
        self._backup = deepcopy((self.rows, self.reviews, self.catalogs))

    def restore(self):
        self.rows, self.reviews, self.catalogs = deepcopy(self._backup)

    @interruptible
    def links(self, chains, seconds):
        self._fail_if("away", *["slow"] * (seconds <= BATCH_PATIENCE_SECONDS))
        return {chain: [link for link, _ in self.rows.get(chain, {}).values()] for chain in chains}

    async def write(self, writing):
        for _ in range(30 if self.condition == "slow" else 0):
            await Pause()
        return await self._write(writing)

    @interruptible
    def _write(self, writing):
        self._fail_if("away", "full")
        broken = [chain for chain, links in writing.links.items() if links[0].previous not in (0, *self.rows[chain])]
        for chain, links in writing.links.items():
            self.rows[chain] |= {link.name: (link, writing.day) for link in links}
        whole = {chain[1:] for chain, rows in self.rows.items() if rows and chain.number in writing.reviewed_whole}
        self.reviews |= dict.fromkeys(sorted(writing.reviews | whole), writing.day + GRACE_DAYS + 1)
        self.catalogs |= writing.catalogs
        self._fail_if("loses its answers")
        return broken

    @interruptible
    def due(self, day, partition, partitions, most):
        self._fail_if("away")
        due = [Review(*month, on) for month, on in self.reviews.items() if on <= day]
        return [review for review in due if partition_of(review.number.encode(), partitions) == partition][:most]

    @interruptible
    def listed(self, chains):
        self._fail_if("away")
        return {
            chain: [Listed(link.name, link.previous, day) for link, day in self.rows.get(chain, {}).values()]
            for chain in chains
        }

    @interruptible
    def conclude(self, reviews, unneeded, day):
        self._fail_if("away", "full")
        for chain, name in unneeded:
            if name in self.rows[chain] and self.rows[chain][name][1] < day - GRACE_DAYS:
                del self.rows[chain][name]
        for review, next_day in reviews.items():
            if self.reviews.get(review[:2]) == review.due:
                del self.reviews[review[:2]]
                self.reviews |= {review[:2]: next_day} if next_day else {}

    def _fail_if(self, *conditions):
        if self.condition in conditions:
            raise HistoryUnreachable(f"PostgreSQL is {self.condition}.")


class Unmoved:
    """It goes on after its owner has been fenced, which the real one does not, and must do no harm even so."""

    def __init__(self, store, chance):
        self.store, self.chance = store, chance

    @property
    def data(self):
        data = self.store.data
        if "history" not in data:
            raise Displaced
        return data

    def guarded(self):
        if self.data.get("owner") != self.store.owner or self.data["offset"] < self.store.offset:
            raise Displaced
        return self.data

    @interruptible
    def some(self, added):
        data = self.guarded() if added else self.data
        names = data[keys.UNMOVED] = data.get(keys.UNMOVED, frozenset()) | {name.encode() for name in added}
        chosen = self.chance.sample(sorted(names), min(len(names), self.chance.choice([1, 3, 100])))
        return len(names), [self._waiting(name.decode(), self.chance.choice([1, 2, 100])) for name in chosen]

    @interruptible
    def replace(self, moves):
        data = self.data
        for source, pointers in moves:
            name, count = source.name, len(source.values)
            now, hash_key = self._waiting(name, count), keys.POINTERS + keys.number_in(name)
            if now.values[:count] != source.values or (pointers and now.pointer != source.pointer):
                continue
            if pointers:
                data[hash_key] = data.get(hash_key, {}) | pointers
            if count:
                data[name] = data[name][count:] if name.startswith(keys.JOURNAL) else None
            if name == hash_key or not data.get(name):
                data[keys.UNMOVED] = data.get(keys.UNMOVED, frozenset()) - {name.encode()}

    @interruptible
    def numbers_from_before(self):
        data = self.guarded()
        return sorted(map(bytes.decode, data.get(keys.ACCOUNTS, ()))) if data["history"] == "moving" else None

    @interruptible
    def profiles(self, numbers):
        return [self.guarded().get(keys.PROFILE + number) for number in numbers]

    @interruptible
    def note_all_found(self):
        self.guarded()["history"] = "moved"

    @interruptible
    def pointers(self, months):
        data, found = self.guarded(), []
        for number, month in months:
            names = keys.journal(number, month), keys.INVOICES + number, keys.POINTERS + number
            journal = journal_in(data, Chain("journal", number, month)).pointer
            invoice = invoice_places(data, Chain("invoice", number, month)).pointer
            found.append(MonthPointers(journal, invoice, any(n.encode() in data.get(keys.UNMOVED, ()) for n in names)))
        return found

    @interruptible
    def drop_pointers(self, expired):
        for chain, pointer in expired:
            held = self.guarded().get(key := keys.POINTERS + chain.number, {})
            self.data[key] = {field: value for field, value in held.items() if (field, value) != (chain.field, pointer)}

    def _waiting(self, name, most):
        number, pointer, values = keys.number_in(name), None, []
        if name.startswith(keys.JOURNAL):
            pointer, values = journal_in(self.data, Chain("journal", number, keys.month_in(name)))
        elif name.startswith(keys.INVOICES) and self.data.get(name):
            values = [self.data[name]]
        return Waiting(name, keys.PROFILE + number in self.data, pointer, values[:most])
