"""Seeded traffic that is nasty on purpose: whatever makes the order of events matter happens often."""

import random
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

from rater.catalog import load_catalog
from rater.catalog.rules import goes_with, listed

MB = 1 << 20
BUDAPEST = ZoneInfo("Europe/Budapest")

# Three months from each: roaming gets a price, the clocks go back, the year turns, roaming becomes like home.
FIRST_MONTHS = [(2016, 3), (2016, 6), (2016, 9), (2016, 11), (2017, 5), (2017, 5), (2017, 7)]

FRIENDS = ["+36305550001", "+36305550002", "+36305550003", "+3614440001", "+36205550001"]
DOMESTIC = [*FRIENDS, "+36305559999", "+36705550001", "+3614449999", "+3626333444", "+3662333444"]
ODD = ["+3640123456", "+3651123456", "+3680123456", "112", "+3690123456", "+36315550001", "+4315123456", "+12125550100"]
CODES = ["+ExtraSMS", "-ExtraSMS", "+ExtraSMSHB", "-extra smshb", "+ExtraPerc", "-ExtraPerc", "+ExtraMMS"]
PASSES = ["travel-surf-s", "travel-surf-m", "travel-surf-l"]
SECONDS = [0, 1, 29, 60, 61, 300, 1800, 3600, 3601, 5900, 12061, 100_000, 290_000, 365_000]
BYTES = [0, 1, 10_241, 200_000, 3 * MB, 8 * MB, 10 * MB, 30 * MB, 50 * MB, 170 * MB, 250 * MB, 600 * MB, 3072 * MB]


NAMES = ["id:north", "id:Sales, 2nd floor", "id:ügyfél/7:2016-06", "id:201"]
LIMITS = [None, 0, "30.50", 500, 500, 4000, 4000, "20000", 150_000, 2_000_000]


def traffic(seed, accounts=4, events=120, customers=False):
    """`events` events (or the accounts' first snapshots, if those are more), in order of time, with unique ids.

    Without `customers` they say only what could be said before format 3.
    """
    return (_CustomerTraffic if customers else _Traffic)(seed, accounts).events(events)


class _Traffic:
    LONGEST_TAIL = 2

    def __init__(self, seed, accounts):
        self.random = random.Random(seed)
        self.catalog = load_catalog()
        year, month = self.random.choice(FIRST_MONTHS)
        self.months = [(year + (month + n - 1) // 12, (month + n - 1) % 12 + 1) for n in range(4)]
        kinds = [self.random.choice(["fixed", "mobile", "mobile"]) for _ in range(accounts)]
        self.kinds = {f"+36{'12' if kind == 'fixed' else '301'}{n:06}": kind for n, kind in enumerate(kinds)}
        # Few further lines, so that accounts take them from one another.
        self.spare = {"fixed": ["+3613000001", "+3613000002"], "mobile": ["+36303000001"]}
        self.held = {}  # each number's latest snapshot
        self.made = []

    def events(self, count):
        chance = self.random
        for number in self.kinds:
            self.snapshot(number, self.moment(0, chance.choice([1, 1, 1, 12]), 0))
        makers = {self.usage: 76, self.change: 10, self.order: 8, self.cancel: 6}
        times = self.times(count - len(self.made))
        # The last few are snapshots dated after all usage: only they can end a throttle that still stands.
        tail = min(chance.randrange(self.LONGEST_TAIL + 1), len(times))
        for time in times[: len(times) - tail]:
            chance.choices(list(makers), list(makers.values()))[0](chance.choice(list(self.kinds)), time)
        for _ in range(tail):
            self.change(chance.choice(list(self.kinds)), times[-1] + timedelta(hours=chance.choice([1, 30, 200])))
        return sorted(self.made, key=lambda event: datetime.fromisoformat(event["time"]))

    def moment(self, month, day, hour):
        return datetime(*self.months[month], day, hour, tzinfo=BUDAPEST).astimezone(UTC)

    def times(self, count):
        """In bursts, so that a pass meets its data, and on the edges of bands, days and months."""
        chance, times = self.random, []
        last = self.moment(3, 1, 0) - timedelta(seconds=1)
        while len(times) < count:
            day = chance.choice([1, 14, 15, 28, chance.randint(1, 28), chance.randint(1, 28)])
            time = self.moment(chance.randrange(3), day, chance.choice([0, 6, 7, 10, 17, 18, 23]))
            time = max(time - timedelta(seconds=chance.choice([0, 0, 1, 90])), self.moment(0, 1, 0))
            for _ in range(chance.randint(1, 24)):
                times.append(time)
                time = min(time + timedelta(seconds=chance.choice([0, 0, 1, 60, 3000, 20_000, 86_400])), last)
        return sorted(times[:count])

    def add(self, type, subscriber, time, **fields):
        # The random head keeps the order of ids apart from the order of making.
        name = f"{self.random.randrange(256):02x}-{len(self.made)}"
        text = time if isinstance(time, str) else time.astimezone(BUDAPEST).isoformat()
        self.made.append({"type": type, "id": name, "subscriber": subscriber, "time": text, **fields})
        return self.made[-1]

    def maybe(self, probability, **choices):
        return {k: self.random.choice(v) for k, v in choices.items() if self.random.random() < probability}

    def snapshot(self, number, time, plan=None):
        chance, catalog = self.random, self.catalog
        kind = self.kinds.get(number) or next(kind for kind, lines in self.spare.items() if number in lines)
        plans = [p.id for p in catalog.plans.values() if p.spec.line == kind]
        with_lines = ["favorit-extra", "bazis-plusz"] if kind == "fixed" else ["net-and-roll"]
        plan = catalog.plans[plan or chance.choice(with_lines if chance.random() < 0.2 else plans)]
        fields = self.maybe(0.25, cycle_day=[5, 15, 28]) | self.maybe(0.1, alerts=[False], promo=[True])
        fields["term"] = chance.choice([fee.term or 0 for fee in plan.spec.fees.values() if not fee.status] or [0])
        others = [line for line in self.spare[kind] + list(self.kinds)[:1] if line != number and line[0] == "+"]
        if plan.id in with_lines and others and chance.random() < 0.75:
            fields["lines"] = chance.sample(others, 1 if kind == "mobile" else chance.randint(1, min(len(others), 2)))
        if kind == "fixed":
            fields |= {"access": "isdn2"} if "lines" in fields else self.maybe(0.15, access=["voip", "cable"])
        if plan.id == "net-and-roll":
            fields["data_mb"] = chance.choice([10, 200, 1000])
        fields["options"] = self.options(plan, fields.get("access"), "lines" in fields)
        self.held[number] = self.add("account", number, time, plan=plan.id, **fields)

    def options(self, plan, access, has_lines):
        chance, held = self.random, []
        offered = [o for o in self.catalog.options.values() if goes_with(o.spec, plan)]
        for option in chance.sample(offered, len(offered)):
            wanted = has_lines if option.spec.lines else chance.random() < 0.4
            clashes = any(option.is_in(o.spec.excludes) or o.is_in(option.spec.excludes) for o in held)
            if wanted and not clashes and access not in listed(option.spec.not_on):
                held.append(option)
        return [self.choice(option) for option in held]

    def choice(self, option):
        chance, numbers = self.random, option.spec.numbers
        if numbers and numbers.to:
            return {"id": option.id, "numbers": [chance.choice(["+3614440001", "+3662333444"])]}
        if numbers:
            return {"id": option.id, "numbers": chance.sample(FRIENDS, chance.randint(1, numbers.most))}
        if option.spec.countries:
            return {"id": option.id, "countries": chance.choice([["AT"], ["AT", "US"]])}
        if any(fee.at_most for fee in option.spec.fees.values()):
            return {"id": option.id, "tv_fee": chance.choice(["990.50", "4500"])}
        return option.id

    def change(self, number, time):
        chance = self.random
        roll = chance.random()
        if roll < 0.15:  # a further line gets an account of its own
            self.snapshot(chance.choice(self.spare[self.kinds[number]]), time)
        elif roll < 0.4:
            self.snapshot(number, time)
        elif roll < 0.7:
            self.snapshot(number, time, self.held[number]["plan"])
        else:
            kept = {k: v for k, v in self.held[number].items() if k not in ("type", "id", "subscriber", "time")}
            twist = chance.choice(
                [{"status": "closed"}, {"status": "suspended"}, {"plan": "no-such-plan"}, {"options": ["duonet"] * 2}]
            )
            self.add("account", number, time, **kept | twist)

    def order(self, number, time):
        chance, plan = self.random, self.held[number]["plan"]
        likely = CODES if plan.startswith("mozaik") and chance.random() < 0.6 else PASSES
        product = chance.choice(likely if chance.random() < 0.9 else ["tdsl-setup", "no-such-product", *CODES])
        self.add("order", number, time, product="tdsl-setup" if plan.startswith("tdsl") else product)

    def cancel(self, _number, _time):
        kind = self.random.choice(["call", "data", "sms", "order", "account", "cancel"])
        target = self.random.choice([e for e in self.made if e["type"] == kind][-6:] or self.made)
        name = target["id"] if self.random.random() < 0.95 else "never-sent"
        self.add("cancel", target["subscriber"], target["time"], target=name)

    def usage(self, number, time):
        chance, kind, held = self.random, self.kinds[number], self.held[number]
        orders = [e for e in self.made[-30:] if e["subscriber"] == number and e.get("product") in PASSES]
        travelling = bool(orders) and kind == "mobile"
        weights = [14, 1, 0, 1, 0] if kind == "fixed" else [6, 4, 1, 14 if travelling else 6, 0]
        weights[-1] = 15 if held["plan"].startswith("tdsl") else 0.1
        type = chance.choices(["call", "sms", "mms", "data", "hotspot"], weights)[0]
        line = chance.choices(
            [number, chance.choice(held.get("lines") or [number]), chance.choice(self.spare[kind]), "+36309999999"],
            [60, 32, 7, 1],
        )[0]
        abroad = 0.6 if travelling else 0.12 if kind == "mobile" else 0.02
        fields = self.maybe(abroad, roaming=["AT", "AT", "AT", "GB", "AD", "US", "HU"])
        self.add(type, line, time, **fields, **self.measure(type, held["plan"]))

    def measure(self, type, plan):
        chance = self.random
        if type == "data":
            return {"bytes": chance.choice(BYTES)}
        if type == "hotspot":
            return {"seconds": chance.choice(SECONDS[:10])}
        fields = {"to": chance.choice(DOMESTIC if chance.random() < 0.88 else ODD)}
        fields |= self.maybe(0.04, direction=["in"], network=["telekom", "yettel", "vodafone"])
        if type != "call":
            return fields
        if fields["to"] in ODD[-2:]:
            fields |= self.maybe(0.7, destination=["intl-1", "intl-11"])
        fields |= self.maybe(0.04, bearer=["data", "video"], via=["voicemail", "calling-card", "carrier-select"])
        fields |= self.maybe(0.9 if plan == "payphone" else 0, pulses=[0, 1, 7])
        return {**fields, "seconds": chance.choice(SECONDS)}


class _CustomerTraffic(_Traffic):
    """Also named accounts that change their numbers, spend limits, labels, and cancels from a later month."""

    LONGEST_TAIL = 8  # enough to schedule a block, its release and a change of number

    def __init__(self, seed, accounts):
        super().__init__(seed, accounts)
        self.kinds = {
            f"{NAMES[n % len(NAMES)]}{n // len(NAMES) or ''}" if self.random.random() < 0.5 else number: kind
            for n, (number, kind) in enumerate(self.kinds.items())
        }
        # Few numbers, so that they move from one customer to another.
        self.own = {"fixed": ["+3614000001", "+3662400002"], "mobile": ["+36304000001", "+36304000002"]}

    def add(self, type, subscriber, time, **fields):
        if type not in ("account", "cancel"):
            fields |= self.maybe(0.2, labels=[{"desk": "7"}, {"cost centre": "Győr", "call": f"{len(self.made)}@pbx"}])
        return super().add(type, subscriber, time, **fields)

    def snapshot(self, number, time, plan=None):
        super().snapshot(number, time, plan)
        held = self.held[number]
        held |= self.maybe(0.7, spend_limit=LIMITS)
        if number.startswith("id:") and ("lines" in held or self.random.random() < 0.8):
            held["lines"] = [self.random.choice(self.own[self.kinds[number]]), *held.get("lines", ())]

    def change(self, number, time):
        """Often the limit or the number alone, so that a restriction is still there to be ended or moved."""
        chance = self.random
        if chance.random() < 0.4:
            super().change(number, time)
            return
        kept = {k: v for k, v in self.held[number].items() if k not in ("type", "id", "subscriber", "time")}
        if number.startswith("id:") and chance.random() < 0.5:
            kept["lines"] = [chance.choice(self.own[self.kinds[number]]), *kept.get("lines", [])[1:]]
        else:
            kept["spend_limit"] = chance.choice(LIMITS)
        self.held[number] = self.add("account", number, time, **kept)

    def cancel(self, number, time):
        super().cancel(number, time)
        if self.random.random() < 0.5:
            made = self.made[-1]
            made |= {"period": made["time"][:7], "time": time.astimezone(BUDAPEST).isoformat()}
