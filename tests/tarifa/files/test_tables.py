"""Tables with a header: how they are saved, which column is which, and what a row is called."""

import gzip

import pytest

from rater.model.errors import TarifaError

HEADER = "subscriber,time,to,seconds\n"
ROW = "+3615550100,2016-06-07 08:31:00,06205550123,95\n"
CALL = {"type": "call", "subscriber": "+3615550100", "time": "2016-06-07T08:31:00", "to": "+36205550123", "seconds": 95}
HUNGARIAN = "Előfizető;Időpont;Hívott szám;Időtartam\r\n615550100;2016.06.07. 8:31;6205550123;0:01:35\r\n"

SAVED = {
    **{name: HUNGARIAN.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1250")},
    "gzip": gzip.compress(HUNGARIAN.encode("cp1250")),
    "tabs": HUNGARIAN.replace(";", "\t").encode("utf-16"),
    "cr": HUNGARIAN.replace("\n", ""),
    "capitals without accents": "ELOFIZETO,IDOPONT,HIVOTT SZAM,IDOTARTAM\n" + ROW,
    "empty rows": f"\n,,,\n{HEADER} \n{ROW},,,\n",
    "spaces": f" {HEADER}{ROW}".replace(",", "\xa0, "),
    "quotes": HEADER + '"+3615550100", "2016-06-07 08:31:00","06205550123","95"',
    "kept as text": HEADER + '\'+3615550100,2016-06-07 08:31:00,="06205550123",95',
    "trailing separator": HEADER + ROW.replace("\n", ",\n"),
    "english": "Caller,Start time,Destination,Duration (s)\n" + ROW,
    "date and time apart": "From,Date,Time,To,Length\n+3615550100,2016/6/7,8:31,06205550123,95",
    "billsec before duration": "src,calldate,dst,duration,billsec\n0615550100,2016-06-07 08:31:00,06205550123,103,95",
    "type in capitals": "Típus," + HEADER + " HÍVÁS ," + ROW,
    "line breaks in cells": 'note,subscriber,time,to,"Duration\n(s)"\n"two\nlines",' + ROW,
}


def meanings(outcomes):
    return [{k: v for k, v in o.items() if k not in ("id", "source")} if isinstance(o, dict) else o for o in outcomes]


def ids(events):
    return [event["id"] for event in events]


@pytest.mark.parametrize("way", SAVED)
def test_a_table_gives_the_same_event_and_id_however_it_was_saved(read, way):
    events = read(SAVED[way], name="renamed.txt")
    assert meanings(events) == [CALL]
    assert ids(events) == ids(read(HEADER + ROW))


def test_the_making_of_ids_never_changes(read):
    """If it did, every file fed before an upgrade would be charged again after it."""
    assert ids(read(HEADER + ROW + ROW)) == ["4047db859b2d067cfe34", "4047db859b2d067cfe34-2"]


def test_ids_stay_when_a_file_grows(read):
    before = ids(read(HEADER + ROW + ROW))
    after = ids(read(HEADER + ROW + ROW + ROW.replace("95", "96") + ROW))
    assert after[:2] == before
    assert len(set(after)) == 4


def test_titles_repeated_headers_and_totals_are_counted(read):
    report = f"sep=,\nFrom,2016-06-01,To,2016-06-30\n{HEADER}{ROW}{HEADER}{ROW}Total,,,190\n"
    assert meanings(read(report)) == ["title", "title", CALL, "header", CALL, "total"]


def test_a_total_is_told_from_a_bad_row_by_having_no_time(read):
    total, bad = read(f"{HEADER[:-1]},customer\n,,,190,Összesen:\n{ROW[:-3]}soon,Total")
    assert total == "total"
    assert "`seconds` 'soon'" in bad


def test_a_row_sorted_above_the_header_is_still_charged(read):
    assert meanings(read(ROW + HEADER + ROW)) == [CALL, CALL]


def test_joined_files_may_order_their_columns_differently(read):
    other = "to,time,subscriber,seconds\n06205550123,2016-06-07 08:31:00,+3615550100,95\n"
    assert meanings(read(HEADER + ROW + other)) == [CALL, "header", CALL]


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        ('+3615550100,"2016-06-07 08:31:00,06205550123,95', "never closed"),
        ("+3615550100,2016-06-07 08:31:00,06205550123,95,5", "5 cells and the header 4"),
        ("+3615550100,2016-06-07 08:31:00,06205550123", "`seconds` is empty"),
        ("+3615550100,2016-06-07,06205550123,95", "no time of day"),
        ("5550100,2016-06-07 08:31:00,06205550123,95", "not a whole phone number"),
        ('"' + "x" * 200_000 + '"', "too long"),
    ],
    ids=lambda value: value[-20:],
)
def test_a_bad_row_is_refused_with_its_line_and_text_and_costs_no_other(rows_of, bad, cause):
    first, refused, *rest = rows_of(f'{HEADER}{ROW}\n{bad}\n{ROW}{ROW[:-3]}"95"\n')
    assert (refused.line, refused.payload) == (4, bad.encode())
    assert cause in refused.message
    assert [line for line, _ in [first, *rest]] == [2, 5, 6]


def test_a_column_can_be_named_or_left_unread(read):
    table = "subscriber,time,Kinek,seconds,network\n" + ROW.replace("\n", ",4G\n")
    assert "--column to=NAME" in read(table)[0]
    assert "--column network=" in read(table, columns=(("to", "kinek"),))[0]
    assert meanings(read(table, columns=(("to", "kinek"), ("network", "")))) == [CALL]


def test_a_named_column_may_be_meant_for_another_file(read):
    [account] = read("Phone,Since,Plan\n0615550100,2016-06-01,alap", columns=(("subscriber", "A-fél"),))
    assert account["subscriber"] == "+3615550100"


@pytest.mark.parametrize(
    ("table", "remedy"),
    [
        ("Calls\ntime,to,seconds\n2016-06-07 08:31,06205550123,95", "line 2: .*--column subscriber=NAME.*--subscriber"),
        ("subscriber,mikor,to,seconds\n" + ROW, "line 1: .*'mikor'.*--column time=NAME"),
        ("a,b,c,d\n" + ROW, "--column subscriber=NAME --column time=NAME --column to=NAME"),
        ("subscriber,time,called,dialled,seconds\n", "'called', 'dialled' could hold `to`.*--column to=NAME"),
        (ROW * 200, "no header"),
    ],
    ids=["no subscriber", "no time", "nothing known", "two candidates", "no header"],
)
def test_a_table_whose_columns_are_unclear_is_refused_with_the_remedy(read, table, remedy):
    with pytest.raises(TarifaError, match=remedy):
        read(table)


def test_an_itemised_bill_is_told_whose_it_is(read):
    assert meanings(read("time,to,seconds\n2016-06-07 08:31,06205550123,95", subscriber="0615550100")) == [CALL]


def test_messages_are_told_from_calls_by_a_type_and_never_by_a_guess(read):
    table = "subscriber,time,to,status\n+3615550100,2016-06-07 08:31,06205550123,"
    assert "--type" in read(table + "Delivered")[0]
    assert read(table + "Delivered", type="sms")[0]["type"] == "sms"
    assert read(table + "Failed", type="sms") == ["failed"]


def test_one_table_can_hold_every_type(read):
    head = {"subscriber": "+36305550111", "time": "2016-06-07T08:31:00"}
    rows = ["Call;;9;;;BEJÖVŐ;at;", "SMS;112;;;;;;YETTEL", "data;;;1 024;;;;", "order;;;;Net 100;;;"]
    table = "subscriber;time;type;to;seconds;bytes;product;direction;roaming;network\n"
    assert meanings(read(table + "\n".join(f"06305550111;2016-06-07 08:31;{row}" for row in rows))) == [
        head | {"type": "call", "seconds": 9, "direction": "in", "roaming": "AT"},
        head | {"type": "sms", "to": "112", "network": "yettel"},
        head | {"type": "data", "bytes": 1024},
        head | {"type": "order", "product": "Net 100"},
    ]


def test_a_code_page_is_asked_for_only_where_it_matters(read):
    def table(event_id, encoding):
        return f"id,note,{HEADER}{event_id},Ж,{ROW}".encode(encoding, "replace")

    assert ids(read(table("a1", "cp1251"))) == ["a1"]
    assert ids(read(table("első", "cp1250"))) == ["első"]
    assert "--encoding" in read(table("звонок", "cp1251"))[0]
    assert ids(read(table("звонок", "cp1251"), encoding="cp1251")) == ["звонок"]


def account(read, **cells):
    table = f"Előfizető;Dátum;Díjcsomag;{';'.join(cells)}\n615550100;2016.06.01.;HOPPÁ 2012;"
    return read(table + ";".join(f'"{cell}"' for cell in cells.values()))[0]


def test_an_account_is_read_with_all_its_fields(read):
    event = account(read, term="24 hónap", access="ISDN2", lines="615550101, 06 1 555 0102", alerts="nem", data_mb="5")
    assert meanings([event]) == [
        {
            **{"type": "account", "subscriber": "+3615550100", "time": "2016-06-01T00:00:00", "plan": "hoppa-2012"},
            **{"term": 24, "access": "isdn2", "lines": ["+3615550101", "+3615550102"], "alerts": False, "data_mb": 5},
        }
    ]


@pytest.mark.parametrize(
    "cell",
    [
        "Hoppa-Mobile, family(numbers=06 30 555 0111, 6305550112; paid_numbers=2)",
        "hoppa-mobile FAMILY (paid_numbers: 2, numbers: +36305550111 +36305550112);",
        '["hoppa-mobile", {"id": "family", "numbers": ["+36305550111", "+36305550112"], "paid_numbers": 2}]',
    ],
)
def test_options_take_parameters(read, cell):
    family = {"id": "family", "numbers": ["+36305550111", "+36305550112"], "paid_numbers": 2}
    assert account(read, options=cell.replace('"', '""'))["options"] == ["hoppa-mobile", family]


def test_money_in_an_option_stays_a_decimal_string(read):
    assert account(read, options="paletta-bundle(tv_fee=4 500,10)")["options"][0]["tv_fee"] == "4500.10"


@pytest.mark.parametrize("cell", ["family(numbers=06305550111", "family(06305550111)", "family(numbrs=06305550111)"])
def test_options_that_cannot_be_read_whole_are_refused(read, cell):
    assert account(read, options=cell).startswith(f"`options` '{cell}'")


def test_an_edited_snapshot_keeps_its_id_and_so_conflicts(read):
    assert account(read, term="12")["id"] == account(read, term="24")["id"]
