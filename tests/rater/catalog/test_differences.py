import copy
import json
import random
from datetime import date, datetime, timedelta

import msgspec
import pytest

from rater.catalog import CatalogError, compile_source, load_catalog
from rater.catalog.differences import first_differences
from rater.catalog.rules import KINDS
from rater.model.calendar import DAY, FOREVER
from tarifa.offline.job import Job, now
from tests.support.events import FIXED, LOCAL, account, call, outcomes, write_catalog
from tests.support.traffic import DOMESTIC, traffic

SHIPPED = load_catalog()
TODAY = SHIPPED.calendar.start_of(date(2017, 3, 10))


@pytest.fixture
def overlay(tmp_path_factory):
    return lambda toml="", **lists: load_catalog(write_catalog(tmp_path_factory.mktemp("catalog"), toml, **lists))


@pytest.mark.parametrize(
    ("toml", "expected"),
    [
        ('plans.alap.rates.local.price = "16"', {"alap": 0}),
        ('plans.alap.rates.local.changes = { 2017-03-10 = "16" }', {"alap": TODAY}),
        ("plans.alap.rates.local.until = 2017-03-09", {"alap": TODAY}),
        ('plans.alap.rates.sale = { to = "local", price = "1", from = 2017-03-10 }', {"alap": TODAY}),
        ('options.netstart.rates.data.changes = { 2017-03-10 = "1" }', {"netstart": TODAY}),
        ('tables.alap-zones.intl-1 = "1"', {"alap": 0, "felezo": 0}),
        ('tables.alap-zones.changes.2017-03-10.intl-1 = "1"', {"alap": TODAY, "felezo": TODAY}),
        ('taxes.vat = { percent = "27", changes = { 2017-03-10 = "25" } }', {"": TODAY}),
        ('taxes.vat = { percent = "27", product = "alap" }', {"": 0}),
        ('plans.new = { name = "N", source = "1", line = "fixed" }', {"new": 0}),
        ("plans.favorit-extra.allowances.100-hours.minutes = 5", {"favorit-extra": 0, "favorit-national": 0}),
        ("plans.alap.fees.no-term.until = 2017-03-09", {"alap": TODAY}),
        ("plans.alap.fees.no-term = false", {"alap": 0}),
        ('purchases.travel-surf-s.fees.pass.changes = { 2017-03-10 = "1" }', {"": TODAY}),
        ('options.extra-sms.codes.on = "+SMS"', {"": 0, "extra-sms": 0}),
        ("areas.andorra = { countries = [], left = { AD = 2017-03-09 } }", {"": TODAY}),
        ('bands.peak.to = "19:00"', {"": 0}),
        ('ranges.extra = { prefixes = ["+3655"], digits = 6, to = "special" }', {"": 0}),
    ],
)
def test_an_edit_differs_for_its_products_from_its_day(overlay, toml, expected):
    edited = overlay(toml)
    assert first_differences(SHIPPED, edited) == first_differences(edited, SHIPPED) == expected


@pytest.mark.parametrize(
    "toml",
    [
        'operator.name = "Other"\nplans.alap.name = "Other"\nplans.alap.closed = 2010-01-01',
        'plans.alap.fees.no-term.price = "1"\noptions.faxposta.fees.monthly.price = "1"',
        'operator.prices_include_tax = false\ntaxes.vat = { percent = "27", changes = { 2017-03-01 = "25" } }',
        'groups.extras.fees.monthly.changes = { 2017-03-10 = "1" }',
        'plans.alap.fees.no-term.until = 2017-03-09\nplans.alap.fees.b = { term = 0, price = "1", from = 2017-03-10 }',
        'plans.alap.fees.sale = { term = 0, promo = true, price = "1", from = 2017-03-10, until = 2017-04-01 }',
    ],
)
def test_what_changes_only_invoices_is_no_difference(overlay, toml):
    assert first_differences(SHIPPED, overlay(toml)) == {}


def test_a_group_differs_for_its_members(overlay):
    edited = overlay('groups.fixed.surcharges.levy = { price = "1", from = 2017-03-10 }')
    assert first_differences(SHIPPED, edited) == {p.id: TODAY for p in SHIPPED.plans.values() if "fixed" in p.names}


def test_a_porting_list_differs_from_its_first_new_move(overlay):
    rows = "number,network,from\n+36305550001,telenor,\n+36305550002,telenor,2016-01-01\n"
    before = overlay(ported=rows)
    after = overlay(ported=rows + "+36305550002,vodafone,2017-03-10\n+36305550003,vodafone,2017-03-11\n")
    assert first_differences(before, after) == first_differences(after, before) == {"": TODAY}
    assert first_differences(before, overlay(ported=rows + "+36305550004,telenor,\n")) == {"": 0}
    assert first_differences(before, overlay(ported=rows.replace(",", ";"))) == {}


def test_a_deck_differs_for_its_plans_from_its_first_new_row(tmp_path):
    def with_deck(rows):
        (tmp_path / "decks").mkdir(exist_ok=True)
        (tmp_path / "decks" / "world.csv").write_text(f"prefix,destination,price,from,until\n{rows}")
        return load_catalog(write_catalog(tmp_path, 'plans.alap.rates.world.deck = "world"'))

    rows = "44,UK,2,2016-01-01\n49,Germany,3\n"
    before = with_deck(rows)
    for later, expected in {
        "33,France,1,2017-03-11\n44,UK,1,2017-03-10\n" + rows: {"alap": TODAY},
        rows.replace(",3", ",3,,2017-03-09"): {"alap": TODAY},
        rows.replace(",3", ",4"): {"alap": 0},
        rows.replace("2016-01-01", "2017-03-10"): {"alap": SHIPPED.calendar.start_of(date(2016, 1, 1))},
        "\n\n" + rows.replace("UK", "Britain"): {},
    }.items():
        assert first_differences(before, with_deck(later)) == first_differences(with_deck(later), before) == expected


def test_a_new_holiday_reaches_back_to_the_calls_that_run_into_it(overlay, tmp_path):
    holiday = write_catalog(tmp_path, "calendar.days_off = [2017-03-10]")
    events = account(FIXED, "favorit-extra"), call(FIXED, LOCAL, 7 * 86_400, "2017-03-03T12:00:00")
    assert outcomes(*events) != outcomes(*events, catalog=holiday)
    assert TODAY - 8 * DAY < first_differences(SHIPPED, load_catalog(holiday))[""] <= TODAY - 7 * DAY


@pytest.mark.parametrize(
    ("key", "product"),
    [
        ((), ""),
        (("operator",), ""),
        (("calendar",), ""),
        (("areas", "eu"), ""),
        (("purchases", "travel-surf-s"), ""),
        (("plans", "alap"), "alap"),
        (("plans", "alap", "rates", "local"), "alap"),
        (("plans", "alap", "fees", "no-term"), "alap"),
        (("options", "faxposta", "fees", "monthly"), "faxposta"),
    ],
)
def test_a_key_of_a_later_schema_differs_always(key, product):
    later = compile_source(copy.deepcopy(SHIPPED.source))
    table = later.source.tables
    for step in key:
        table = table[step]
    table["novelty"] = {"from": "2017-03-10"}
    assert first_differences(SHIPPED, later) == {product: 0}


def test_a_catalog_is_the_same_after_it_was_stored():
    stored = msgspec.json.decode(msgspec.json.encode(SHIPPED.source), type=type(SHIPPED.source))
    assert first_differences(SHIPPED, compile_source(stored)) == {}


class Editor:
    """Random edits to the products that some traffic holds, dated next to an event that they could change."""

    def __init__(self, seed, events, records):
        lines = [(line["rule"], r["time"]) for about in records.values() for r in about for line in r.get("lines", ())]
        self.used = [(SHIPPED.rules[rule], time) for rule, time in lines if rule in SHIPPED.rules]
        self.random = random.Random(seed)
        self.held = set().union(*map(products_of, events))

    def edited(self, catalog):
        while True:
            self.source = copy.deepcopy(catalog.source)
            self.aim, self.time = self.random.choice(self.used)
            edits = [self.used_rule] * 8 + [self.rule, self.fee, self.table, self.porting, self.holiday, self.reorder]
            try:
                self.random.choice(edits)()
                return compile_source(self.source)
            except (CatalogError, LookupError):
                continue

    def day(self):
        return (date.fromisoformat(self.time[:10]) + timedelta(days=self.random.choice([-1, 0, 0, 1]))).isoformat()

    def product(self):
        tables = self.source.tables
        held = [p for section in ("plans", "options") for name, p in tables[section].items() if name in self.held]
        return self.random.choice(held * 3 + [*tables["groups"].values(), *tables["purchases"].values()])

    def used_rule(self):
        rule, tables = self.aim, self.source.tables
        owner = {**tables["groups"], **tables["plans"], **tables["options"]}[rule.owner]
        self.change(owner[rule.kind], rule.id.partition("/")[2])

    def rule(self):
        product = self.product()
        self.change(product[self.random.choice([kind for kind in KINDS if kind in product])])

    def fee(self):
        self.change(self.product().get("fees", {}))

    def change(self, rules, name=None):
        name = name or self.random.choice(list(rules))
        rule = rules[name]
        figures = {key: 7 for key in ("price", "minutes", "percent", "amount", "cap", "then") if key in rule}
        match self.random.randrange(7):
            case 0:
                rule["changes"] = {**rule.get("changes", {}), self.day(): "3"}
            case 1 | 2:
                rule[self.random.choice(["from", "until"])] = self.day()
            case 3:
                rules[f"{name}-2"] = {**rule, **figures, "from": self.day()} | (
                    {} if "term" in rule else {"priority": 5}
                )
            case 4:
                rule.update(figures)
            case 5:
                del rules[name]
            case 6:
                rules[name] = rules.pop(name)

    def table(self):
        self.random.choice(list(self.source.tables["tables"].values()))["changes"] = {self.day(): {"intl-1": "7"}}

    def porting(self):
        self.source.ported += f"{self.random.choice(DOMESTIC)},other,{self.day()}\n"

    def holiday(self):
        self.source.holidays.append(date.fromisoformat(self.day()))

    def reorder(self):
        options = self.source.tables["options"]
        name = self.random.choice(sorted(self.held & options.keys()))
        options[name] = options.pop(name)


def products_of(event):
    if event["type"] == "order":
        switch = SHIPPED.switches.get(event["product"].lower().replace(" ", ""))
        return {switch[0].id} if switch else set()
    options = (option if isinstance(option, str) else option["id"] for option in event.get("options", ()))
    return {event["plan"], *options} if "plan" in event else set()


def records_by_event(catalog, events):
    payloads = [(json.dumps(event).encode(), ("events", line)) for line, event in enumerate(events)]
    found = {}
    for record in msgspec.to_builtins(Job(now()).run(catalog, payloads, by_time=True)[0]):
        about = record.get("event") or record["id"]
        found.setdefault(about, []).append({k: v for k, v in record.items() if k not in ("catalog", "message")})
    return found


@pytest.mark.parametrize("seed", range(8))
def test_records_before_the_first_difference_are_the_same(seed):
    events = traffic(seed, accounts=1, events=150)
    old, old_records = SHIPPED, records_by_event(SHIPPED, events)
    editor, compared, changed = Editor(seed, events, old_records), 0, 0
    for _ in range(12):
        new = editor.edited(old)
        new_records, differences = records_by_event(new, events), first_differences(old, new)
        since = min(differences.get(product, FOREVER) for product in ("", *editor.held))
        for event in events:
            if old.calendar.instant(datetime.fromisoformat(event["time"])) < since:
                assert old_records.get(event["id"]) == new_records.get(event["id"]), (event, differences)
                compared += 1
        changed += old_records != new_records
        old, old_records = new, new_records
    assert compared and changed
