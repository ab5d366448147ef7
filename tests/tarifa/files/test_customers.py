"""Names, labels and `--plan`: a bill for each customer of a PBX."""

import json

import pytest

from tarifa.offline import run
from tests.support.events import account, call
from tests.tarifa.files.offices import BUDAPEST, master, tarifa

BY_CODE = (("subscriber", "accountcode"),)


def totals(result):
    return {record["account"]: record["total"] for record in result.records if record["type"] == "invoice"}


def test_a_column_of_names_needs_the_flag_or_the_prefix(read):
    assert "--names" in read(master(accountcode="mill"), columns=BY_CODE)[0]
    assert read(master(accountcode="id:mill"), columns=BY_CODE)[0]["subscriber"] == "id:mill"


@pytest.mark.parametrize(
    ("cell", "subscriber"),
    [("310", "id:310"), ("0615550160", "id:0615550160"), ("Mill (2)", "id:Mill (2)"), (BUDAPEST, BUDAPEST)],
)
def test_with_names_only_a_plus_makes_a_number(read, cell, subscriber):
    assert read(master(accountcode=cell), columns=BY_CODE, names=True)[0]["subscriber"] == subscriber


@pytest.mark.parametrize(("cell", "cause"), [("", "--subscriber"), ("a{b}", "no braces"), ("1.2E+11", "lost digits")])
def test_what_is_no_name_is_refused(read, cell, cause):
    assert cause in read(master(accountcode=cell), columns=BY_CODE, names=True)[0]


@pytest.mark.parametrize("flag", ["house", "id:house"])
def test_rows_with_no_name_go_to_the_subscriber_of_the_flag(read, flag):
    assert read(master(), columns=BY_CODE, names=True, subscriber=flag)[0]["subscriber"] == "id:house"


def test_a_named_accounts_local_call_is_in_the_area_of_its_line(read):
    from_line = read(master("0662555016", "555017", accountcode="mill"), columns=BY_CODE, names=True)
    from_flag = read(master(dst="5550171"), names=True, subscriber=BUDAPEST)
    assert [event["to"] for event in from_line + from_flag] == ["+3662555017", "+3615550171"]


def test_accounts_may_be_named_and_limited(read):
    table = "Customer;Since;Plan;Lines;Spend limit\nmill;2016-06-01;alap;0615550161, 0615550160;12 000,50"
    [event] = read(table, names=True)
    assert (event["subscriber"], event["spend_limit"]) == ("id:mill", "12000.50")
    assert event["lines"] == ["+3615550161", BUDAPEST]


@pytest.mark.parametrize("cell", ["2016-06", "2016.6.", "2016-06-01"])
def test_a_cancel_may_name_its_targets_month(cell, tmp_path):
    (cancels := tmp_path / "cancels.csv").write_text(f"subscriber,time,target,period\n{BUDAPEST},2016-07-04,c1,{cell}")
    result = tarifa("rate - --plan alap", cancels, input=json.dumps(call(BUDAPEST, "112", 5, id="c1")))
    assert "1 cancel, 1 cancelled" in result.stderr


def test_labels_are_kept_and_change_no_id(read):
    labels = (("label.desk", "src"), ("label.code", "accountcode"), ("label.trunk", "dstchannel"))
    [plain], [labelled] = read(master(), names=True), read(master(), names=True, columns=labels)
    assert labelled == plain | {"labels": {"desk": "310", "trunk": "PJSIP/carrier-000000a2"}}


def test_a_heading_can_make_a_label_and_one_too_long_is_refused(read):
    table = f"subscriber,time,to,seconds,label.site\n{BUDAPEST},2016-06-08 09:00,112,5,"
    assert read(table + "north")[0]["labels"] == {"site": "north"}
    assert "too long for a label" in read(table + "n" * 300)[0]


def test_labels_reach_the_rated_record_and_a_misspelt_one_is_told():
    result = tarifa("rate - --names --plan alap --column label.desk=src --column label.code=acount", input=master())
    assert result.records[0]["labels"] == {"desk": "310"}
    assert "Warning: --column label.code=acount names a column that no table has" in result.stderr


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--plan alp", "alap"),
        ("--only dcontext", "COLUMN=VALUE"),
        ("--dial-prefix nine", "outside line"),
        ("--extension-digits 0", "--extension-digits"),
        (" ".join(f"--column label.{n}=src" for n in range(9)), "at most 8 labels"),
    ],
)
def test_a_bad_flag_stops_the_command(flags, cause):
    result = tarifa(f"rate - {flags}", input=master())
    assert (result.exit_code, result.records) == (2, [])
    assert cause in result.stderr


@pytest.mark.parametrize(
    ("flags", "bills"),
    [
        ("--names", {"id:31001": "4475.10", "id:31002": "4475.10"}),
        ("--names --column subscriber=accountcode", {"id:mill": "4550.20"}),
        (f"--subscriber {BUDAPEST}", {BUDAPEST: "4550.20"}),
    ],
)
def test_a_pbxs_file_alone_gives_a_bill_for_each_customer(flags, bills):
    calls = [("31001", "06205550188"), ("31002", "06205550188"), ("31001", "31002")]
    rows = "".join(master(*call, minute=n, accountcode="mill") for n, call in enumerate(calls))
    result = tarifa(f"bill - --month 2016-06 --plan alap --extension-digits 5 {flags}", input=rows)
    assert (result.exit_code, totals(result)) == (0, bills)


@pytest.mark.parametrize("in_memory", [100_000, 3], ids=["in memory", "in shards"])
def test_the_plan_is_only_for_whoever_has_no_account(monkeypatch, in_memory):
    monkeypatch.setattr(run, "IN_MEMORY_EVENTS", in_memory)
    later = "2016-06-20T00:00:00"
    accounts = [
        account("+3615550101", "hoppa-2012", term=24),
        account("id:mill", "alap", lines=["+3615550102", "+3615550103"]),
        account("id:late", "alap", later, lines=["+3615550104"]),
        account("+3615550105", "no-such-plan"),
    ]
    callers = [*(f"+361555010{n}" for n in range(1, 7)), "id:mill", "id:new", "id:new", "+36305550107"]
    events = [*(call(caller, "+36205550188", 60) for caller in callers), *accounts]
    records = tarifa("rate - --plan alap", input="\n".join(map(json.dumps, events))).records

    rated = sorted((r["subscriber"], r["account"], r["plan"]) for r in records if r["type"] == "rated")
    assert rated == [
        ("+3615550101", "+3615550101", "hoppa-2012"),
        ("+3615550102", "id:mill", "alap"),
        ("+3615550103", "id:mill", "alap"),
        ("+3615550106", "+3615550106", "alap"),
        ("id:mill", "id:mill", "alap"),
        *[("id:new", "id:new", "alap")] * 2,
    ]
    unknown = {r["subscriber"]: r["message"] for r in records if r.get("reason") == "unknown_subscriber"}
    assert unknown.keys() == {"+3615550104", "+3615550105", "+36305550107"}
    assert (
        "cannot be on --plan: alap is for a fixed number, and the subscriber's is not one. Give"
        in unknown["+36305550107"]
    )
