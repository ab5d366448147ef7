"""Times, durations, volumes and phone numbers, as they are written and as they are spoilt."""

from pathlib import Path
from zoneinfo import ZoneInfo

import pytest

from rater.catalog import load_catalog
from rater.model.numbering import Numbering, Range
from tarifa.files.phones import PhoneNumbers

STANDALONE = Path(__file__).parents[3] / "examples" / "standalone"


@pytest.fixture
def cell(read):
    """What one cell of a call is read as, or the message that refuses it."""

    def read_cell(field, text, heading=None, delimiter=";", subscriber="+3615550100", **options):
        cells = {"subscriber": subscriber, "time": "2016-06-07 08:31"}
        cells |= {field: text} if field == "bytes" else {"to": "112", "seconds": "1", field: text}
        header = delimiter.join(heading if heading and name == field else name for name in cells)
        [outcome] = read(header + "\n" + delimiter.join(f'"{value}"' for value in cells.values()), **options)
        return outcome[field] if isinstance(outcome, dict) else outcome

    return read_cell


@pytest.mark.parametrize(
    "text",
    [
        *("2016-06-13T21:05:00", "2016.06.13. 21:05", "2016. 06. 13. 21:05:00", "2016/6/13 21:05", "20160613210500"),
        *("13/06/2016 21:05", "6/13/2016 9:05 PM", "13 Jun 2016 21:05", "2016. június 13. 21:05"),
        *("42534.878472", "42534,8784722222"),
    ],
)
def test_a_time_that_can_mean_one_thing_is_read(cell, text):
    assert cell("time", text) == "2016-06-13T21:05:00"


@pytest.mark.parametrize(
    ("text", "order", "day"),
    [("01/06/2016", "dmy", "2016-06-01"), ("01/06/2016", "mdy", "2016-01-06"), ("16.06.01", "ymd", "2016-06-01")],
)
def test_a_date_that_can_mean_two_things_needs_its_order(cell, text, order, day):
    assert f"--date-order {order} ({day})" in cell("time", f"{text} 9:05")
    assert cell("time", f"{text} 9:05", date_order=order) == f"{day}T09:05:00"


def test_a_date_against_the_given_order_is_refused(cell):
    assert "--date-order dmy" in cell("time", "06/13/2016 9:05", date_order="dmy")
    assert cell("time", "2016/06/13 9:05", date_order="dmy") == "2016-06-13T09:05:00"


@pytest.mark.parametrize(
    "text", ["2016-02-30 10:00:00", "2016-06-01 25:00", "2016-06-01 13:00 PM", "9:05", f"1/{10**30}/16"]
)
def test_an_impossible_time_is_refused(cell, text):
    assert "is not a date and time" in cell("time", text)


def test_a_written_offset_outranks_the_zone_of_the_clock(cell):
    london = ZoneInfo("Europe/London")
    assert cell("time", "2016-06-13 9:05", timezone=london) == "2016-06-13T09:05:00+01:00"
    assert cell("time", "2016-06-13T09:05:00Z", timezone=london) == "2016-06-13T09:05:00+00:00"
    assert cell("time", "2016-06-13 09:05:00.25 -0400", timezone=london) == "2016-06-13T09:05:00.250000-04:00"


@pytest.mark.parametrize("text", ["61", "61.0", "60,2", "0:01:01", "00:01:00,5", "6.1E+01", "61 mp", "1m 1s"])
def test_a_duration_is_read_in_started_seconds(cell, text):
    assert cell("seconds", text) == 61


@pytest.mark.parametrize(
    ("heading", "text"), [("Duration (min)", "1,016667"), ("Időtartam [mm:ss]", "1:01"), ("duration_ms", "60001")]
)
def test_a_heading_can_give_the_unit_of_a_duration(cell, heading, text):
    assert cell("seconds", text, heading) == 61


@pytest.mark.parametrize(
    ("text", "flag", "option", "seconds"),
    [
        ("1:01", "--durations m:ss", {"durations": "m:ss"}, 61),
        ("1:01", "--durations h:mm", {"durations": "h:mm"}, 3660),
        ("0,000706019", "--durations days", {"durations": "days"}, 61),
        ("1,234", "--decimal-mark comma", {"decimal_mark": ","}, 2),
        ("1,234", "--decimal-mark point", {"decimal_mark": "."}, 1234),
        ("1.234", "--decimal-mark comma", {"decimal_mark": ","}, 1234),
    ],
)
def test_an_ambiguous_duration_names_the_flag_that_settles_it(cell, text, flag, option, seconds):
    assert flag in cell("seconds", text)
    assert cell("seconds", text, **option) == seconds


def test_the_flag_for_durations_yields_to_a_heading_that_names_its_unit(cell):
    assert cell("seconds", "2", "Duration", durations="minutes") == 120
    assert cell("seconds", "2", "billsec", durations="minutes") == 2


def test_between_commas_a_point_marks_decimals(cell):
    assert cell("seconds", "60.001", delimiter=",") == 61


@pytest.mark.parametrize("text", ["-5", "NaN", "inf", "#N/A", "about 5", "1:75", "5 kB"])
def test_what_is_no_duration_is_refused(cell, text):
    assert cell("seconds", text).startswith(f"`seconds` '{text}' is not")


@pytest.mark.parametrize(
    ("heading", "text"),
    [("bytes", "1572864"), ("bytes", "1,572,864"), ("Data (MB)", "1,5"), ("kB", "1 536"), ("Volume", "1.5 MB")],
)
def test_a_volume_is_read_in_bytes(cell, heading, text):
    assert cell("bytes", text, heading) == 1_572_864


def test_a_volume_needs_a_unit_and_all_its_digits(cell):
    assert "has no unit" in cell("bytes", "5", "Volume")
    assert cell("bytes", "5", "Volume", columns=(("bytes", "Volume"),)) == 5
    assert "lost digits" in cell("bytes", "1.07E+11")


@pytest.mark.parametrize(
    ("text", "number"),
    [
        *((text, "+36305550111") for text in ("6305550111", "36305550111", "36305550111.0", "3.6305550111E+10")),
        ("6703312345", "+36703312345"),  # and not East Timor
        ("6 305 550 111", "+36305550111"),
        ("5550199", "+3615550199"),
        ("4315123456", "+4315123456"),
        ("12125550123", "+12125550123"),
    ],
)
def test_a_number_gets_back_what_a_spreadsheet_dropped(cell, text, number):
    assert cell("to", text) == number


@pytest.mark.parametrize("text", ["630555011", "63055501112", "0630555011", "94445566"])
def test_a_mistyped_number_is_not_repaired_into_another(cell, text):
    assert "is not a phone number" in cell("to", text)


@pytest.mark.parametrize("field", ["to", "subscriber", "id"])
@pytest.mark.parametrize("text", ["3.6301E+10", "3,6301E+10"])
def test_a_number_that_lost_digits_is_refused(read, field, text):
    cells = {"id": "1", "subscriber": "615550100", "time": "2016-06-07 08:31", "to": "112", "seconds": "1", field: text}
    assert f"`{field}` '{text}' has lost digits" in read(";".join(cells) + "\n" + ";".join(cells.values()))[0]


def test_repair_follows_the_catalogs_country(cell):
    bahrain = {"catalog": load_catalog(STANDALONE), "subscriber": "17555010"}
    assert cell("to", "97317555011", **bahrain) == "+97317555011"
    assert cell("to", "36305550111", **bahrain) == "+36305550111"
    assert "is not a phone number" in cell("to", "6305550111", **bahrain)


def test_a_trunk_prefix_that_was_dropped_whole_is_restored():
    britain = Numbering("44", "0", "00", {"+4420": [Range("london", [13], "national")]})
    assert PhoneNumbers(britain).line("2079460000") == "+442079460000"


@pytest.mark.parametrize(
    ("text", "time"),
    [
        *((text, "07:00:05+00:00") for text in ("1465369205", "1465369205000", "1465369205.0")),
        *((text, "07:00:05.250000+00:00") for text in ("1465369205,25", "1465369205250", "1465369205250000")),
        ("Wed, 08 Jun 2016 07:00:05 +0000", "07:00:05+00:00"),
        ("Wed, 8 Jun 2016 07:00:05 GMT", "07:00:05+00:00"),
        ("Wed, 08 Jun 2016 09:00:05 +0200 (CEST)", "09:00:05+02:00"),
        ("8 Jun 2016 03:00 EDT", "03:00:00-04:00"),
        ("Wednesday, June 8, 2016 9:00 AM", "09:00:00+01:00"),
    ],
)
def test_unix_and_mail_times_are_read(cell, text, time):
    assert cell("time", text, timezone=ZoneInfo("Europe/London")) == f"2016-06-08T{time}"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1.46537E+09", "lost digits"),
        ("Tue, 08 Jun 2016 07:00:05 +0000", "is a Wednesday"),
        ("2016-06-08 07:00:05 CST", "China"),
        ("14653692050", "not a date and time"),
        ("0", "not a date and time"),
    ],
)
def test_a_time_that_is_spoilt_or_doubtful_is_refused(cell, text, cause):
    assert cause in cell("time", text)


@pytest.mark.parametrize("text", ["0", "NULL", "0000-00-00 00:00:00", "1970-01-01 01:00:00"])
def test_a_databases_blank_for_the_answer_means_unanswered(cell, text):
    assert cell("time", text, heading="answer") == "unanswered"


def test_a_month_has_at_most_two_digits(cell):
    assert "is not a date and time" in cell("time", "0006/13/16 9:05")


def test_an_extension_may_have_become_a_decimal(read):
    table = "src,dst,time,billsec\n310.0,6205550188.0,2016-06-08 09:00,61.0\n310.0,320.0,2016-06-08 09:00,61.0"
    call, internal = read(table, names=True)
    assert (call["subscriber"], call["to"], internal) == ("id:310", "+36205550188", "internal")
