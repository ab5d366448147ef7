"""Asterisk's Master.csv and FreeSWITCH's cdr_csv."""

from zoneinfo import ZoneInfo

import pytest

from rater.model.errors import TarifaError

CALL = {"type": "call", "subscriber": "+3615550100", "time": "2016-06-07T08:31:00", "to": "+36205550123", "seconds": 95}


def asterisk(src="0615550100", dst="06205550123", billsec=95, outcome="ANSWERED", channel="SIP/a-01", more=""):
    answer = '"2016-06-07 08:31:00"' if outcome == "ANSWERED" else ""
    return (
        f'"0662555010","{src}","{dst}","out","""Desk, 1"" <{src}>","{channel}","SIP/t-02","Dial","SIP/t/{dst},45",'
        f'"2016-06-07 08:30:52",{answer},"2016-06-07 08:32:35",103,{billsec},"{outcome}","DOCUMENTATION"{more}\n'
    )


def freeswitch(answer="2016-06-07 08:31:00", end=',"","PCMA","PCMA"'):
    return (
        f'"Desk","3615550100","06205550123","default","2016-06-07 08:30:52","{answer}","2016-06-07 08:32:35",'
        f'"103","95","NORMAL_CLEARING","7c1e04d2-51aa",""{end}\n'
    )


def meaning(event):
    return {field: value for field, value in event.items() if field not in ("id", "source")}


@pytest.mark.parametrize("more", ["", ',"1465.1"', ',"1465.1",""', ',"","1465.1",7', ',"1465.1","","","1465.1",7'])
def test_asterisk_is_billed_from_the_answer_with_any_optional_columns(read, more):
    assert [meaning(event) for event in read(asterisk(more=more))] == [CALL]


@pytest.mark.parametrize("end", [', "office"', ',"","PCMA","PCMA"'])
def test_freeswitch_has_thirteen_or_fifteen_columns_and_its_own_id(read, end):
    assert read(freeswitch(end=end)) == [CALL | {"id": "7c1e04d2-51aa", "source": "input:1"}]


@pytest.mark.parametrize("outcome", ["BUSY", "NO ANSWER", "FAILED", "CONGESTION"])
def test_an_unanswered_call_is_skipped_whatever_its_billsec(read, outcome):
    assert read(asterisk(outcome=outcome)) == ["unanswered"]


def test_normal_clearing_does_not_mean_answered(read):
    assert read(freeswitch(answer="")) == ["unanswered"]


def test_an_unknown_disposition_is_neither_charged_nor_skipped(read):
    assert "`disposition` 'PERHAPS' is not one of" in read(asterisk(outcome="PERHAPS"))[0]


@pytest.mark.parametrize("dst", ["s", "t", "h", "201", "ivr-1"])
def test_a_call_that_stayed_in_the_switch_is_skipped(read, dst):
    assert read(asterisk(src="anonymous", dst=dst)) == ["internal"]


def test_a_short_code_is_a_call_and_a_spoilt_number_is_refused(read):
    emergency, spoilt = read(asterisk(dst="112") + asterisk(dst="x06205550123"))
    assert emergency["to"] == "112"
    assert "`dst` 'x06205550123' is not a phone number" in spoilt


def test_rows_that_share_a_uniqueid_stay_separate(read):
    rows = [asterisk(billsec=seconds, more=',"1465.1",""') for seconds in (10, 20, 20)]
    assert len({event["id"] for event in read("".join(rows))}) == 3


def test_calls_alike_but_for_the_channel_stay_separate_across_files(read):
    assert read(asterisk(channel="SIP/a-01"))[0]["id"] != read(asterisk(channel="SIP/a-03"))[0]["id"]


def test_an_extension_needs_to_be_told_its_line(read):
    rows = asterisk(src="201") + asterisk(src="0662555010")
    assert "--subscriber" in read(rows)[0]
    assert [event["subscriber"] for event in read(rows, subscriber="06 1 555 0100")] == ["+3615550100", "+3662555010"]


def test_another_column_can_hold_the_subscriber(read):
    assert read(asterisk(), columns=(("subscriber", "accountcode"),))[0]["subscriber"] == "+3662555010"
    with pytest.raises(TarifaError, match="subscriber=acountcode names none of its columns"):
        read(asterisk(), columns=(("subscriber", "acountcode"),))


def test_the_zone_of_the_clock_changes_the_time_and_not_the_id(read):
    [local], [utc] = read(asterisk()), read(asterisk(), timezone=ZoneInfo("UTC"))
    assert utc == local | {"time": "2016-06-07T08:31:00+00:00"}


@pytest.mark.parametrize("cut", [30, 90, 170, 200])
def test_a_row_cut_short_costs_only_itself_even_as_the_first(read, cut):
    half = asterisk()[:cut] + "\n"
    outcomes = read(half + asterisk() + half + asterisk())
    assert [isinstance(outcome, dict) for outcome in outcomes] == [False, True, False, True]
    assert "cut short" in outcomes[0] and "cut short" in outcomes[2]


def test_an_export_with_the_switchs_names_as_its_header_reads_alike(read):
    header = "accountcode,src,dst,dcontext,clid,channel,dstchannel,lastapp,lastdata,start,answer,end,duration,billsec,"
    rows = asterisk() + asterisk(outcome="BUSY") + asterisk(dst="s")
    [call, *skipped], [headed, *also_skipped] = read(rows), read(f"{header}disposition,amaflags\n{rows}")
    assert (headed["id"], also_skipped) == (call["id"], skipped)
