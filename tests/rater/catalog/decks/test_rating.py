"""Plans whose rates use a deck."""

import csv
import json
import pickle

import pytest
from click.testing import CliRunner

import tarifa
from rater.catalog import CatalogError, compile_source, load_catalog
from state.format import decode_catalog, encode_catalog
from tarifa.cli import main
from tarifa.starter import starter_catalog
from tests.support.events import account, call, outcomes, sms, write_catalog

OFFICE, LONDON, MOBILE, PREMIUM = "+12125550100", "+442079460123", "+447700900123", "+449098790123"
PARIS, CHICAGO = "+33123456789", "+13125550142"
NOON, NIGHT = "2016-06-02T12:00:00", "2016-06-02T23:00:00"

BANDS = '[bands]\nday = { days = ["workday"], from = "08:00", to = "18:00" }\nnight.outside = "day"\n'
PLAN = '[plans.office]\nname = "Office"\nsource = "Price list"\nline = "fixed"\n'
WORLD = 'rates.world.deck = "world"\n'
DECK = """Carrier Ltd: A-Z
Destination,Code,Rate,Increments,Setup fee,Effective,Status
UK,44,0.02,,,,
UK mobile,447,0.6,30/6,0.05,,
UK mobile,447,1.2,1/1,0,2016-07-01,Increase
UK premium,449,,,,,Blocked
"""


@pytest.fixture
def catalog(tmp_path):
    def write(rules=WORLD, **decks):
        (tmp_path / "decks").mkdir(exist_ok=True)
        for name, text in {"world": DECK, **decks}.items():
            (tmp_path / "decks" / f"{name}.csv").write_text(text)
        return write_catalog(tmp_path, starter_catalog("US", "Office") + BANDS + PLAN + rules)

    return write


def charges(directory, *calls):
    return outcomes(account(OFFICE, "office"), *(call(OFFICE, *made) for made in calls), catalog=directory)


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def test_a_line_names_the_prefix_the_destination_and_the_row(catalog):
    [record] = tarifa.rate([account(OFFICE, "office"), call(OFFICE, "011 44 7700 900123", 31)], catalog=catalog())
    source = "decks/world.csv row 4"
    assert record["charge"] == "0.41"
    assert record["lines"] == [
        {"rule": "office/world", "source": source, "amount": "0.36", "units": 36, "unit": "second", "rate": "0.60"}
        | {"prefix": "+447", "destination": "UK mobile"},
        {"rule": "office/world/connection", "source": source, "amount": "0.05"},
    ]


def test_a_call_is_priced_by_the_row_in_force_when_it_began(catalog):
    made = (MOBILE, 10, "2016-06-30T23:59:59"), (MOBILE, 10, "2016-07-01T00:00:00"), (LONDON, 61)
    assert charges(catalog(), *made) == ["0.35", "0.20", "0.04"]


def test_a_number_with_no_row_goes_to_the_next_rate_and_a_blocked_one_does_not(catalog):
    rules = f'{WORLD}rates.spare.deck = "spare"\nrates.rest = {{ price = "9" }}'
    directory = catalog(rules, spare="prefix,price\n33,1\n44,7")
    made = [(number, 60) for number in (LONDON, PARIS, CHICAGO, PREMIUM)]
    assert charges(directory, *made, (PREMIUM, 0)) == ["0.02", "1.00", "9.00", "not_allowed", "0.00"]


def test_a_rejection_names_the_deck(catalog):
    events = [account(OFFICE, "office"), call(OFFICE, PARIS, 60), call(OFFICE, PREMIUM, 60)]
    unpriced, blocked = tarifa.rate(events, catalog=catalog())
    assert "no prefix of decks/world.csv fits the number on 2016-06-02" in unpriced["message"]
    assert "blocks +449 UK premium (decks/world.csv row 6)" in blocked["message"]


@pytest.mark.parametrize(
    ("rules", "london", "mobile"),
    [
        (WORLD + 'increments.own = { first = 120, then = 1 }\nconnection.fee.price = "1"', "1.04", "0.71"),
        (WORLD + 'connection.own.price = { day = "1", night = "2" }', "1.04", "0.71"),
        (WORLD + "increments.own = { first = 60, then = 60, free_seconds = 40 }", "0.02", "0.35"),
        (WORLD + "allowances.free.minutes = 3", "0.00", "0.06"),
        (WORLD + 'discounts.half = { percent = "50", connection = false }', "0.02", "0.38"),
        ('rates.world = { deck = "world", minimum = "0.10" }', "0.10", "0.71"),
        ('rates.world = { deck = "world", per = "call" }', "0.02", "0.65"),
        ('rates.world = { deck = "world", up_to_minute = 1 }\nrates.rest.price = "6"', "6.02", "1.25"),
        ('rates.day = { band = "day", price = "1" }\n' + WORLD, "2.00", "2.00"),
        ('rates.night = { band = "night", price = "1" }\n' + WORLD, "0.04", "0.71"),
    ],
)
def test_a_deck_works_with_the_plans_other_rules(catalog, rules, london, mobile):
    assert charges(catalog(rules), (LONDON, 61, NOON), (MOBILE, 61, NOON)) == [london, mobile]


def test_one_file_gives_a_deck_for_each_band(catalog):
    rules = """rates.day = { deck = "day", band = "day" }
    rates.night = { deck = "night" }
    [decks]
    day = { file = "world", columns.price = "Peak" }
    night = { file = "world.csv", columns.price = "Off-peak" }
    """
    directory = catalog(rules, world="Code,Peak,Off-peak\n44,3,1")
    made = [(LONDON, 120, time) for time in (NOON, NIGHT, "2016-06-02T17:59:00")]
    assert charges(directory, *made) == ["6.00", "2.00", "4.00"]
    assert "Warning" not in run("catalog", "check", directory).stdout


def test_a_new_deck_takes_over_from_its_day(catalog):
    rules = 'rates.july = { deck = "july", from = 2016-07-01 }\nrates.june = { deck = "world", until = 2016-06-30 }'
    directory = catalog(rules, july="prefix,price\n44,0.03")
    assert charges(directory, (LONDON, 60), (LONDON, 60, "2016-07-01T00:00:00")) == ["0.02", "0.03"]


def test_a_message_takes_a_rows_price_alone(catalog):
    directory = catalog('rates.sms = { usage = "sms", deck = "world" }')
    assert outcomes(account(OFFICE, "office"), sms(OFFICE, MOBILE), catalog=directory) == ["0.60"]


def test_a_deck_is_part_of_the_version_and_travels_with_the_source(catalog):
    loaded = load_catalog(catalog())
    stored = decode_catalog(encode_catalog(loaded), "kept")
    sent = compile_source(pickle.loads(pickle.dumps(loaded.source)))
    assert stored.decks["world"].rows == sent.decks["world"].rows == loaded.decks["world"].rows
    assert sent.version == loaded.version != load_catalog(catalog(world=DECK.replace("0.02", "0.03"))).version


def test_a_catalog_with_no_deck_keeps_the_version_that_releases_gave_it(tmp_path):
    toml = """
    operator = { name = "O", standalone = true, country = "US", currency = "USD", decimals = 2, time_zone = "UTC" }
    numbering.calling_code = "1"
    plans.office = { name = "Office", source = "1", line = "fixed", rates.all.price = "1" }
    """
    assert load_catalog(write_catalog(tmp_path, toml)).version == "fadeb6c4a905"


def test_plans_and_quote_show_the_deck(catalog):
    [listing] = tarifa.plans("office", catalog=catalog())
    assert listing["rules"][0]["effect"] == "the price a minute in decks/world.csv (3 prefixes)"
    quote = ["quote", "--catalog", catalog(), "--plan", "office", "--to", LONDON, "--duration", "60s"]
    assert json.loads(run(*quote).stdout)["charge"] == "0.02"
    assert "+44 UK" in run(*quote, "--format", "table").stdout


def test_a_spreadsheet_of_charges_has_the_row_and_the_labels(catalog, tmp_path):
    events = [account(OFFICE, "office"), call(OFFICE, LONDON, 60, labels={"desk": "12", "team": "sales"})]
    (tmp_path / "calls.jsonl").write_text("\n".join(map(json.dumps, events)))
    printed = run("rate", tmp_path / "calls.jsonl", "--catalog", catalog(), "--format", "csv").stdout
    [row] = csv.DictReader(printed.splitlines())
    assert (row["deck"], row["labels"]) == ("decks/world.csv row 3: +44 UK", "desk=12, team=sales")


def test_check_says_how_a_deck_was_read_and_which_tables_were_not(catalog):
    directory = catalog(WORLD + '[decks.wrold]\nsheet = "A"', world="Code,ASR,Rate\n44,5,1\n44,6,1", old=DECK)
    for name in ("rates.xlsx", "decks/~$world.xlsx", "notes.md"):
        (directory / name).touch()
    result = run("catalog", "check", directory)
    assert result.exit_code == 0
    assert [line.replace(f"{directory}/", "").split(";")[0] for line in result.stdout.splitlines()[2:]] == [
        "decks/world.csv: 1 prefix. Read 'Code' as prefix, 'Rate' as price. Not read: 'ASR'.",
        "Warning: decks/old.csv: is not read, since no rate uses it",
        "Warning: rates.xlsx: is not read",
        "Warning: own.toml: decks.wrold: no rate uses this deck",
        "Warning: decks/world.csv: line 3: repeats the prefix +44 of line 2, on the same terms",
    ]


def test_check_warns_of_bands_that_leave_a_gap(catalog):
    result = run("catalog", "check", catalog(WORLD.replace(".deck", '.band = "day"\nrates.world.deck')))
    assert (result.exit_code, "own.toml: plans.office.rates.world: its bands leave a gap" in result.stdout) == (0, True)


@pytest.mark.parametrize(
    ("rules", "deck", "mistake"),
    [
        (WORLD, DECK + "Britain,44,0.03,,,,", "decks/world.csv: line 7: repeats the prefix +44 of line 3"),
        ('rates.world.deck = "wrold"', DECK, "own.toml: plans.office.rates.world.deck: unknown deck 'wrold'; did you"),
        (WORLD + 'rates.world.price = "1"', DECK, "needs exactly one of"),
        (WORLD + 'rates.world.usage = "hotspot"', DECK, "prices calls or messages"),
        (WORLD + '[decks.world]\ncolumns.prize = "A"', DECK, "did you mean 'price'"),
        (WORLD + '[decks.world]\ntime_zone = "CEST"', DECK, "unknown time zone"),
        (WORLD + '[decks.world]\nencoding = "hex"', DECK, "is not a code page"),
        (WORLD + '[decks.world]\nencoding = "utf-7"', DECK, "is not a code page"),
        ('rates.all.price = "1"\n' + WORLD, DECK, "can never apply"),
    ],
)
def test_mistakes_name_their_file(catalog, rules, deck, mistake):
    with pytest.raises(CatalogError) as raised:
        load_catalog(catalog(rules, world=deck))
    assert mistake in str(raised.value)


def test_two_files_of_one_name_are_not_chosen_between(catalog):
    (catalog() / "decks" / "world.XLSX").touch()
    with pytest.raises(CatalogError, match=r"could mean world\.XLSX or world\.csv"):
        load_catalog(catalog())
