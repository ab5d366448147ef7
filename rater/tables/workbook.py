"""The sheets of a workbook, as rows of text that reads back to each cell's value."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime, time, timedelta
from io import BytesIO
from operator import itemgetter
from typing import NamedTuple

from rater.tables.rows import TableRow, cannot_read
from rater.tables.text import Chunks

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_LAST_SECOND = datetime.max.replace(microsecond=0)


class Sheet(NamedTuple):
    name: str
    hidden: bool
    rows: Iterator[TableRow]


def sheets(name: str, chunks: Chunks) -> Iterator[Sheet]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        book = CalamineWorkbook.from_filelike(BytesIO(b"".join(chunks)))
        for sheet in book.sheets_metadata:
            if sheet.typ == SheetTypeEnum.WorkSheet:
                values = book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
                yield Sheet(sheet.name, sheet.visible != SheetVisibleEnum.Visible, _rows(values))
    except (CalamineError, OverflowError) as error:
        cause = f"it is not a workbook that can be opened ({error}); unpack it, or save it as xlsx with no password"
        raise cannot_read(name, cause) from None


def _rows(values: Sequence[Sequence[object]]) -> Iterator[TableRow]:
    columns = range(len(values[0]) if values else 0)
    timed = {column for column in columns if datetime in set(map(type, map(itemgetter(column), values)))}
    for number, row in enumerate(values, 1):
        cells = [value if type(value) is str else _text(value, column in timed) for column, value in enumerate(row)]
        yield TableRow(number, cells, "\t".join(cells).encode())


def _text(value: object, timed: bool) -> str:
    if type(value) is float:
        if value.is_integer():
            return str(int(value))
        text = f"{value:.15g}"  # all that a spreadsheet shows, without the binary noise beyond
        return f"{text}0" if text[-4:-3] == "." else text  # 1.234 could pass for a thousand
    match value:
        case datetime():
            return (min(value, _LAST_SECOND) + timedelta(seconds=0.5)).isoformat(" ", "seconds")
        case date():  # or a midnight, which the library hands over as a date
            return f"{value} 00:00:00" if timed else str(value)
        case time():
            return value.isoformat()
        case timedelta():
            minutes, rest = divmod(value, timedelta(minutes=1))
            return f"{minutes // 60}:{minutes % 60:02}:{rest.seconds:02}.{rest.microseconds:06}"
        case _:
            return str(value)
