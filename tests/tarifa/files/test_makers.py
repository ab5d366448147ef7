"""The exports of other switches, with no flag but the line of their extensions."""

import pytest

from tarifa.files.switches import SWITCHES
from tests.tarifa.files.offices import BUDAPEST, master, tarifa

LOCAL_TIME, UTC_TIME = "2016-06-08T09:00:00", "2016-06-08T07:00:00+00:00"


@pytest.fixture
def calls(read):
    """For each row: its time and seconds if it is the call that all these files have, or else its fate."""

    def brief(outcome):
        if not isinstance(outcome, dict):
            return outcome
        assert (outcome["type"], outcome["subscriber"], outcome["to"]) == ("call", BUDAPEST, "+36205550188")
        return outcome["time"], outcome["seconds"]

    return lambda *lines, **options: list(map(brief, read("\n".join(lines), subscriber=BUDAPEST, **options)))


@pytest.mark.parametrize("billsec", ["60", "59.204113"])
def test_asterisks_custom_layout_gives_the_event_that_its_usual_one_does(read, billsec):
    row = (
        '"""Sales"" <310>","310","06205550188","from-internal","PJSIP/310-000000a1","PJSIP/carrier-000000a2","Dial","",'
        f'"2016-06-08 08:59:51","2016-06-08 09:00:00","2016-06-08 09:01:00","69","{billsec}","ANSWERED","BILLING",'
        '"mill","1465369191.4","",12\n'
    )
    flags = {"names": True, "columns": (("subscriber", "accountcode"),)}
    assert read(row, **flags) == read(master(accountcode="mill"), **flags)
    assert read(row, **flags)[0]["subscriber"] == "id:mill"


def test_cucm(calls):
    phone, other = "SEP00AA11BB22CC", "SEP00AA11BB22DD"
    assert calls(
        '"cdrRecordType","dateTimeOrigination","callingPartyNumber","originalCalledPartyNumber",'
        '"finalCalledPartyNumber","dateTimeConnect","duration","origDeviceName","destDeviceName"',
        "INTEGER,INTEGER,VARCHAR(50),VARCHAR(50),VARCHAR(50),INTEGER,INTEGER,VARCHAR(129),VARCHAR(129)",
        f'1,1465369191,"310","320","06205550188",1465369200,61,"{phone}","gateway"',
        f'1,1465369191,"310","06205550188","06205550188",0,0,"{phone}","gateway"',
        f'1,1465369191,"310","1001","1001",1465369200,61,"{phone}","{other}"',
        f'1,1465369191,"06705550133","0615550161","0615550161",1465369200,61,"gateway","{phone}"',
        f'1,1465369191,"310","b00105101002","b00105101002",1465369200,61,"{phone}","CFB_2"',
    ) == ["header", (UTC_TIME, 61), "unanswered", "internal", "incoming", "internal"]


def cdr_log(source, target, duration="00:01:01", answered="2016/06/08 07:00:00", final=""):
    times = f"2016/06/08 06:59:51,{answered},2016/06/08 07:01:02"
    return f"Call 41,00000155_7,{duration},{times},TerminatedBySrc,{source},{target},310,10000,{target},,{final},,,,,,"


def test_3cx_log(calls):
    *outcomes, forwarded = calls(
        cdr_log("Ext.310", "06205550188"),
        cdr_log("Ext.310", "06205550188", duration="00:01:11"),
        cdr_log("Ext.310", "06205550188", duration="", answered=""),
        cdr_log("Ext.310", "Ext.104"),
        cdr_log("06705550133", "Ext.800", final="Ext.310"),
        cdr_log("06705550133", "Ext.310", final="06205550188"),
    )
    assert outcomes == [(UTC_TIME, 61), (UTC_TIME, 62), "unanswered", "internal", "incoming"]
    assert "passed on to an outside number" in forwarded


def test_3cx_reports(calls, read):
    new = [
        "Call Time,Call ID,From,To,Direction,Status,Ringing,Talking,Cost",
        '2016-06-08T09:00:00,c-1,"Kovács, Éva (310)",06205550188,Outbound,Answered,00:00:09,00:01:01,0.00',
        "2016-06-08T09:00:00,c-2,06705550133,Sales (800),Inbound Queue,Waiting,00:00:00,00:00:20,0.00",
        "2016-06-08T09:00:00,c-3,Eva (310),Sales (800),Internal,Answered,00:00:00,00:00:20,0.00",
        "Totals,,,,,,00:00:09,00:01:41,0.00",
    ]
    assert calls(*new) == [(LOCAL_TIME, 61), "incoming", "internal", "total"]
    assert read("\n".join(new), names=True)[0]["subscriber"] == "id:310"
    assert calls(
        "Call Time,Caller ID,Destination,Status,Ringing,Talking,Totals,Cost,Reason",
        "2016-06-08 09:00:00,Eva (310),06205550188,Answered,00:00:09,00:01:01,00:01:10,0.00,Terminated by Eva",
        "2016-06-08 09:00:00,06705550133,Eva (310),Answered,00:00:09,00:01:01,00:01:10,0.00,Terminated by Eva",
    ) == [(LOCAL_TIME, 61), "incoming"]


def test_3cx_database(calls):
    header = (
        "source_entity_type,source_dn_number,destination_entity_type,destination_participant_phone_number,"
        "cdr_answered_at,cdr_ended_at"
    )
    *outcomes, backwards = calls(
        header,
        "extension,310,external_line,06205550188,2016-06-08 07:00:00+00,2016-06-08 07:01:00.25+00",
        "extension,310,external_line,06205550188,2016-03-27 01:59:30,2016-03-27 03:00:30",
        "extension,310,external_line,06205550188,,2016-06-08 07:01:00+00",
        "external_line,10000,queue,,2016-06-08 07:00:00+00,2016-06-08 07:01:00+00",
        "extension,310,external_line,06205550188,2016-06-08 07:00:00+00,2016-06-08 06:01:00+00",
    )
    assert outcomes == [(UTC_TIME, 61), ("2016-03-27T01:59:30", 60), "unanswered", "incoming"]
    assert "not a time after its answer" in backwards


@pytest.mark.parametrize(
    "header",
    [
        "Time,Call From,Call To,Call Duration,Talk Duration,Status,Communication Type",
        "timestart,callfrom,callto,callduraction,talkduraction,status,type",
        "datetime,src,dst,duration,billable,disposition,calltype",
    ],
)
def test_yeastar(calls, header):
    assert calls(
        header,
        "2016-06-08 09:00:00,Eva<310>,06205550188,70,61,ANSWERED,Outbound",
        "2016-06-08 09:00:00,310,06205550188,9,0,NO ANSWER,Outbound",
        "2016-06-08 09:00:00,1001,1005,70,61,ANSWERED,Internal",
        "2016-06-08 09:00:00,06705550133,310,70,61,VOICEMAIL,Inbound",
    ) == [(LOCAL_TIME, 61), "unanswered", "internal", "incoming"]


def test_yeastars_database_gives_every_row_the_id_0(read):
    rows = "".join(f"0,2016-06-08 09:0{n}:00,0615550160,06205550188,61,Outbound\n" for n in "12")
    assert len({event["id"] for event in read("id,datetime,src,dst,billable,calltype\n" + rows)}) == 2


def test_billable_beats_duration_unless_it_says_yes_or_no_and_the_summary_tells(calls):
    header, row = "datetime,src,dst,duration,billable", "2016-06-08 09:00:00,0615550160,06205550188,70,"
    assert calls(header, row + "45", row + "Yes") == [(LOCAL_TIME, 45), (LOCAL_TIME, 70)]
    result = tarifa("rate - --plan alap", input=f"{header}\n{row}45")
    assert "-: read 'datetime' as time, 'src' as subscriber, 'dst' as to, 'billable' as seconds.\n" in result.stderr


def test_files_with_the_same_columns_share_a_line_of_the_summary(tmp_path):
    for minute in range(3):
        (tmp_path / f"{minute}.csv").write_text(master("0615550160", minute=minute))
    summary = tarifa("rate --plan alap", *sorted(tmp_path.iterdir())).stderr
    assert summary.startswith("0.csv and 2 more (Asterisk): read 'src' as subscriber")


def test_kamailios_records_of_whole_calls(calls):
    unix = "1465369200.000,1465369260.015,60.015,310,06205550188"
    assert calls("start_time,end_time,duration,src_user,dst_user", unix) == [(UTC_TIME, 61)]
    siremis = "src_username,dst_username,dst_ousername,call_start_time,duration"
    assert calls(siremis, "310,36205550188,06205550188,2016-06-08 09:00:00,61") == [(LOCAL_TIME, 61)]


def test_kamailios_requests_are_joined_into_calls(calls):
    def request(method, call_id, clock, code=200, parties="310,06205550188"):
        return f"{method},{call_id},{code},2016-06-08 {clock},{parties}"

    *outcomes, endless = calls(
        "method,callid,sip_code,time,src_user,dst_user",
        request("INVITE", "a", "09:00:00"),
        request("INVITE", "b", "09:00:05"),
        request("INVITE", "c", "09:00:06", code=486),
        request("INVITE", "a", "09:00:30"),
        request("MESSAGE", "d", "09:00:40"),
        request("BYE", "a", "09:01:01", parties="06205550188,310"),
    )
    assert outcomes == ["unanswered", "re-INVITE", "not a call", (LOCAL_TIME, 61), "end of a call"]
    assert "No BYE" in endless


def test_twilio(calls, read):
    def call(
        direction, start="Wed, 08 Jun 2016 07:00:00 +0000", status="completed", parties=f"{BUDAPEST},+36205550188"
    ):
        return f'CA7,{parties},{status},"{start}",61,{direction},Phone'

    lines = [
        "Sid,From,To,Status,StartTime,Duration,Direction,Type",
        *(call(direction) for direction in ("outbound-api", "outbound-dial", "trunking-terminating")),
        call("Outgoing Dial", start="00:00:00 PDT 2016-06-08"),
        call("outbound-api", status="no-answer"),
        call("outbound-dial", parties=f"{BUDAPEST},client:eva"),
        *(call(direction, parties=f"+36705550133,{BUDAPEST}") for direction in ("inbound", "trunking-originating")),
    ]
    pacific = ("2016-06-08T00:00:00-07:00", 61)
    assert calls(*lines) == [*[(UTC_TIME, 61)] * 3, pacific, "unanswered", "internal", "incoming", "incoming"]
    toll_free = read("\n".join(lines), columns=(("subscriber", "To"),), only=(("Direction", "inbound"),))[-2]
    assert (toll_free["subscriber"], toll_free["direction"]) == (BUDAPEST, "in")


@pytest.mark.parametrize("switch", SWITCHES, ids=lambda switch: switch.name)
def test_every_layout_can_be_told_and_every_rule_does_one_thing(switch):
    assert switch.signature or switch.shape
    assert set(switch.shape or ()) <= set(switch.headings[: switch.least])
    assert all(rule.when and bool(rule.skip) != bool(rule.reject) for rule in switch.rules)
