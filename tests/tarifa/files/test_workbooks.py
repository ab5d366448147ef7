"""xlsx, with cells of the types that a spreadsheet gives them."""

import gzip
from datetime import date, datetime, time, timedelta
from io import BytesIO

import pytest
from openpyxl import Workbook

from rater.model.errors import TarifaError

HEADER = ["Hívó szám", "Időpont", "Hívott szám", "Időtartam"]
MORNING = datetime(2016, 6, 7, 8, 31)
ROW = [615550100, MORNING, 6205550123, 95]


def workbook(hidden=(), **sheets):
    book, saved = Workbook(), BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for row in rows:
            sheet.append(row)
    book.save(saved)
    return saved.getvalue()


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_sheet_gives_the_event_and_id_of_its_csv(read, pack):
    [expected] = read("subscriber,time,to,seconds\n+3615550100,2016-06-07 08:31:00,06205550123,95")
    content = pack(workbook(June=[[], ["Június"], [None, *HEADER], [], [None, *ROW]]))
    assert read(content) == ["title", expected | {"source": "input:June:5"}]


def test_durations_may_be_times_or_figures(read):
    durations = [time(0, 1, 1), timedelta(hours=25, seconds=1), 60.125, 61.00000000000001]
    events = read(workbook(June=[HEADER, *([*ROW[:3], duration] for duration in durations)]))
    assert [event["seconds"] for event in events] == [61, 90001, 61, 61]


def test_midnight_is_a_time_only_in_a_column_of_times(read):
    midnight = [615550100, datetime(2016, 6, 8), 6205550123, 95]
    assert read(workbook(June=[HEADER, midnight, ROW]))[0]["time"] == "2016-06-08T00:00:00"
    assert read(workbook(June=[HEADER, midnight]))[0].startswith("Sheet 'June': `Időpont` '2016-06-08' has no time")


def test_date_and_time_may_have_a_column_each(read):
    rows = [["Caller", "Date", "Time", "Called", "Seconds"], [615550100, date(2016, 6, 7), time(8, 31), 112, 95]]
    assert read(workbook(June=rows))[0]["time"] == "2016-06-07T08:31:00"


def test_every_row_of_every_sheet_is_accounted_for(read):
    accounts = [["Subscriber", "Valid from", "Plan"], [615550100, date(2016, 6, 1), "Alap"]]
    sheets = {"Notes": [["Ask accounting"]], "Accounts": accounts, "June": [HEADER, ROW], "Old": [ROW], "Loose": [ROW]}
    account, call, hidden, note, loose = read(workbook(hidden=["Old"], **sheets))
    assert (account["plan"], call["seconds"], hidden, note) == ("alap", 95, "on a hidden sheet", "note")
    assert "Sheet 'Loose' has no header" in loose


def test_a_workbook_with_no_table_is_refused(read):
    with pytest.raises(TarifaError, match="--column time=NAME"):
        read(workbook(June=[["Hívó szám", "Mikor", "Hívott szám"], ROW[:3]]))


def test_a_figure_too_large_for_its_format_is_no_crash(read):
    def formatted(value, number_format):
        book, saved = Workbook(), BytesIO()
        book.active.append(HEADER)
        book.active.append([*ROW[:3], value])
        book.active["D2"].number_format = number_format
        book.save(saved)
        return saved.getvalue()

    assert "is not a figure" in read(formatted(2958465.9999999, "yyyy-mm-dd hh:mm"))[0]
    with pytest.raises(TarifaError, match="not a workbook that can be opened"):
        read(formatted(1e20, "[h]:mm:ss"))
