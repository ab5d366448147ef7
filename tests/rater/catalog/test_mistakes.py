"""Each mistake is named by file, key and cause, and no file ends in a traceback."""

import random
import tomllib
from pathlib import Path

import pytest

import tarifa
from rater.catalog import CatalogError, load_catalog
from rater.catalog.files import SHIPPED
from tests.support.events import AUSTRIA, TELEKOM, write_catalog
from tests.support.traffic import traffic

RATES = "plans.alap.rates"
ZONES = "tables.alap-zones"


def mistakes(directory):
    with pytest.raises(CatalogError) as raised:
        load_catalog(directory)
    return [(Path(m.file).name, ".".join(m.key), m.cause) for m in raised.value.mistakes]


@pytest.mark.parametrize(
    ("toml", "key", "cause"),
    [
        ("plans.alap.name = ", "", "end of document"),
        ("format = 2", "format", "upgrade"),
        ("plan.x.name = 'x'", "plan", "did you mean 'plans'"),
        (f"{RATES}.local.prise = '1'", f"{RATES}.local.prise", "did you mean 'price'"),
        (f"{RATES}.local.price = '15,24'", f"{RATES}.local.price", "with a point"),
        (f"{RATES}.local.price = -1", f"{RATES}.local.price", "negative"),
        (f"{RATES}.local.price = nan", f"{RATES}.local.price", "not a usable amount"),
        (f"{RATES}.local.price = 1e99999999999999999999", f"{RATES}.local.price", "not an amount"),
        (f"{RATES}.local.to = 'locla'", f"{RATES}.local.to", "did you mean 'local'"),
        (f"{RATES}.local.usage = ['call', 'smss']", f"{RATES}.local.usage", "did you mean 'sms'"),
        (f"{RATES}.local.also = [{{ too = 'blue' }}]", f"{RATES}.local.also.too", "did you mean 'to'"),
        (f"{RATES}.local.from = '1/2/2017'", f"{RATES}.local.from", "2017-01-31"),
        (f"{RATES}.mobile.price.peek = '1'", f"{RATES}.mobile.price", "did you mean 'peak'"),
        (f"{RATES}.abroad.price = '1'", f"{RATES}.abroad", "exactly one of"),
        (f"{RATES}.data = {{ usage = 'data', price = '1' }}", f"{RATES}.data", "per_kb"),
        ("plans.alap.fees.no-term.price = '1.001'", "plans.alap.fees.no-term.price", "more than 2 decimals"),
        ("plans.alap.groups = 'fixd'", "plans.alap.groups", "did you mean 'fixed'"),
        ("plans.new = { name = 'N', source = '1' }", "plans.new", "needs the key 'line'"),
        ("plans.family = { name = 'N', source = '1', line = 'fixed' }", "plans.family", "also used"),
        ("options.osszhang.with = 'hopa'", "options.osszhang.with", "did you mean 'hoppa'"),
        ("purchases.travel-surf-s.fees.pass.price = -1", "purchases.travel-surf-s.fees.pass.price", "negative"),
        ("operator.time_zone = 'Budapest'", "operator.time_zone", "Europe/Budapest"),
        ("calendar.holidays = 'XX'", "calendar.holidays", "XX"),
        ("areas.eu.left.GB = 9999-12-31", "areas.eu.left", "8999"),
        ("ranges.x = { prefixes = ['0622'], to = 'special' }", "ranges.x.prefixes", "with +"),
        ("ranges.x = { prefixes = ['+3630'], digits = 7, to = 'special' }", "ranges.x.prefixes", "telekom-mobile"),
        ("plans.minimal.discounts.discount.percent = 667", "plans.minimal.discounts.discount.percent", "at most 100"),
        (
            "plans.szazperces.allowances.fixed-minutes.minutes = {}",
            "plans.szazperces.allowances.fixed-minutes.minutes",
            "no plan",
        ),
        ("taxes.vat.percent = 127", "taxes.vat.percent", "at most 100"),
        ("taxes.vat = { percent = 5, changes = { 2017-01-01 = -1 } }", "taxes.vat.changes.2017-01-01", "negative"),
        ("taxes.vat.usage = 'data'", "taxes.vat", "needs the key 'percent'"),
        ("taxes.vat = { percent = 5, also = [{ product = 'alpa' }] }", "taxes.vat.product", "did you mean 'alap'"),
        ("plans.like.pool.price = 100", "plans.like.pool.price", "replaceable"),
        ("options.gonet-s.pool.replaceable = true", "options.gonet-s.pool.replaceable", "for a plan"),
        ("plans.alap.connection.connection.price = { peek = 1 }", "plans.alap.connection.connection.price", "'peak'"),
        ("plans.alap.connection.connection.price = {}", "plans.alap.connection.connection.price", "no band"),
        ("plans.alap.connection.connection.due = 'alway'", "plans.alap.connection.connection.due", "'always'"),
        ("plans.alap.increments.x = { first = 1, then = 1, band = 'peek' }", "plans.alap.increments.x.band", "'peak'"),
        (
            "plans.alap.increments.x = { first = 1, then = 1, free_seconds = 5, grace_seconds = 3 }",
            "plans.alap.increments.x.grace_seconds",
            "already",
        ),
        (f"{ZONES}.changes.2017-01-01.local = 1", f"{ZONES}.changes.2017-01-01.local", "of this table"),
        (f"{ZONES}.changes.2017-01-01.intl-1 = -1", f"{ZONES}.changes.2017-01-01.intl-1", "negative"),
        (f"{ZONES}.changes.soon.intl-1 = 1", f"{ZONES}.changes.soon", "not a date"),
        (f"{ZONES}.intl-1.2017-01-01.intl-1 = 1", f"{ZONES}.intl-1", "needs one price"),
        (f"{ZONES}.intl-1 = {{ price = 1, changes = 2 }}", f"{ZONES}.intl-1", "needs one price"),
        # Rules that can never apply
        ("taxes.vat.percent = 27\ntaxes.net = { percent = 5, usage = 'data' }", "taxes.net", "higher `priority`"),
        ("taxes.vat = { percent = 5, usage = 'data', product = 'travel-surf-s' }", "taxes.vat", "no line fits"),
        ("taxes.vat = { percent = 5, from = 2017-01-01, until = 2016-01-01 }", "taxes.vat.until", "before it begins"),
        (
            "taxes.a = { percent = 5, until = 2017-01-01 }\ntaxes.b = { percent = 6, from = 2017-01-01 }",
            "taxes.b",
            "overlap",
        ),
        ("tables.standard-zone.intl-1 = '1'", "tables.standard-zone", "did you mean 'standard-zones'"),
        ("bands.peek = { days = ['workday'] }", "bands.peek", "did you mean 'peak'"),
        ("areas.travel-surf.countries = ['CH']", "areas.travel-surf", "did you mean 'travel-surf-s'"),
        (f"{RATES}.local = {{ from = 2017-01-01, until = 2016-01-01 }}", f"{RATES}.local.until", "before it begins"),
        (f"{RATES}.flat = {{ to = 'abroad', price = '1' }}", f"{RATES}.abroad", "'alap/flat' comes first"),
        (f"{RATES}.x = {{ to = 'free', chosen = true, price = '1' }}", f"{RATES}.x", "chosen numbers"),
        (f"{RATES}.x = {{ usage = 'hotspot', to = 'local', price = '1' }}", f"{RATES}.x", "no destination"),
        ("options.osszhang.not_with = 'all'", "options.osszhang", "no plan goes with it"),
        ("options.alap-local.rates.x = { to = 'local', price = '1' }", "options.alap-local.rates.x", "`priority`"),
        ("groups.otthon.rates.x = { to = 'mobile', price = '1' }", "groups.otthon.rates.x", "`priority`"),
        ("plans.stabil.fees.x = { price = '1' }", "plans.stabil.fees.no-term", "comes first"),
        ("plans.alap.fees.x = { term = 6, price = '1' }", "plans.alap.fees.x.term", "operator.terms"),
        (
            f"{RATES}.a = {{ to = 'blue', price = '1', until = 2017-01-01 }}\n"
            f"{RATES}.b = {{ to = 'blue', price = '2', from = 2017-01-01 }}",
            f"{RATES}.b",
            "dates overlap",
        ),
        ("x = " + "[" * 5000 + "]" * 5000, "", "nested"),
        ("x" + ".x" * 900 + " = 1", "", "nested"),
        ("format = 0x" + "f" * 9000, "", "integer"),
    ],
    ids=lambda text: text[:50],
)
def test_a_mistake_in_toml(tmp_path, toml, key, cause):
    [found] = mistakes(write_catalog(tmp_path, toml))
    assert found[:2] == ("own.toml", key)
    assert cause in found[2]


@pytest.mark.parametrize(
    ("name", "rows", "cause"),
    [
        ("zones", "AT,1\nAustria,1", "ISO 3166"),
        ("zones", "AT,1\nDE,12", "unknown zone"),
        ("zones", "AT,1\nAT,2", "already in intl-1"),
        ("zones", "AT,1\nDE", "unknown zone"),
        ("zones", 'AT,1\n"' + "x" * 200_000, "ISO 3166"),
        ("ported", "number,network\n3.6306E+10,one", "spreadsheet"),
        ("ported", f"number,network\n{AUSTRIA},one", "not a subscriber's number"),
        ("ported", f"number,network\n{TELEKOM},pannon", "unknown network"),
        ("ported", f"{TELEKOM},one\n{TELEKOM},yettel", "`from`"),
        ("ported", f"{TELEKOM},one,2017-01-01\n{TELEKOM},yettel,2017-01-01", "on that day"),
        ("ported", f"number,network,from\n{TELEKOM},one,01/02/2017", "not a day"),
        ("ported", f"number,network,since\n{TELEKOM},one,2017-01-01", "`from`"),
    ],
    ids=lambda text: text[:30],
)
def test_a_mistake_in_a_list(tmp_path, name, rows, cause):
    [found] = mistakes(write_catalog(tmp_path, **{name: rows}))
    assert found[:2] == (f"{name}.csv", "line 2")
    assert cause in found[2]


def test_mistakes_of_every_stage_are_found_in_one_run(tmp_path):
    toml = f"""
        plans.alap.colour = "red"
        {RATES}.local.price = "1,5"
        {RATES}.mobile.network = "pannon"
        {RATES}.flat = {{ to = "abroad", price = "1" }}
    """
    keys = [key for _, key, _ in mistakes(write_catalog(tmp_path, toml, zones="XX,1", ported="\n1,one"))]
    assert sorted(keys) == [
        "line 1",
        "line 2",
        "plans.alap.colour",
        *(f"{RATES}.{k}" for k in ("abroad", "local.price", "mobile.network")),
    ]


def test_neither_of_two_files_outranks_the_other(tmp_path):
    for name in ("a.toml", "b.toml"):
        (tmp_path / name).write_text(f"{RATES}.local.price = '1'")
    [(file, key, cause)] = mistakes(tmp_path)
    assert (file, key, "a.toml" in cause) == ("b.toml", f"{RATES}.local.price", True)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("notes.md", b"", "holds no tariff"),
        ("plans.toml.txt", b"", "would be ignored"),
        ("ported.csv", b"\n", "is empty"),
        ("zone.csv", b"AT,1", "would be ignored"),
        ("plans.toml", "\n# Hoppá".encode("cp1250"), "line 2 is not UTF-8"),
    ],
)
def test_a_file_that_cannot_be_meant_so(tmp_path, name, content, cause):
    (tmp_path / name).write_bytes(content)
    [found] = mistakes(tmp_path)
    assert cause in found[2]
    for path in (tmp_path / name, tmp_path / "missing"):
        assert "a catalog is a directory" in mistakes(path)[0][2]


ODD = [
    *('""', '"x"', '"all"', '"abroad"', '"any"', '"1e-99999"', '"sNaN"', "0", "-1", "1", "1.5", "inf", "true", "false"),
    *(
        "[]",
        "{}",
        '[""]',
        "[{}]",
        "[[1]]",
        "{ a = 1 }",
        "0001-01-01",
        "9999-12-31",
        "2016-06-15",
        "07:00:00",
        "1073741824",
    ),
]


def keys_of(table, path=()):
    for name, value in table.items():
        yield (*path, name)
        if isinstance(value, dict):
            yield from keys_of(value, (*path, name))


@pytest.mark.parametrize("seed", range(4))
def test_whatever_a_file_holds_it_is_refused_or_it_rates(tmp_path, seed):
    print("seed", seed)
    chance = random.Random(seed)
    files = [list(keys_of(tomllib.loads(path.read_text("utf-8")))) for path in sorted(SHIPPED.iterdir())]
    verdicts = set()
    for _ in range(15):
        keys = chance.choice(files)
        *path, name = chance.choice(keys)
        name = name if chance.random() < 0.7 else chance.choice(keys)[-1]
        toml = ".".join(f'"{step}"' for step in (*path, name)) + f" = {chance.choice(ODD)}"
        print(toml)
        try:
            tarifa.bill(traffic(seed), "2017-06", catalog=write_catalog(tmp_path, toml))
            verdicts.add("rated")
        except CatalogError as error:
            assert all(Path(mistake.file).is_relative_to(tmp_path) for mistake in error.mistakes)
            verdicts.add("refused")
    assert "refused" in verdicts
