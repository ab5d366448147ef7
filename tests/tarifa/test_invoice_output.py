"""An invoice as a table and as CSV."""

import csv
import io

from msgspec.structs import replace
from rich.console import Console

from rater.engine.tax import tax_line
from rater.model.invoices import Invoice, InvoiceLine, Tax
from tarifa.output.spreadsheet import csv_head, csv_rows
from tarifa.output.terminal import invoice_table

VAT = Tax("vat", "27", "100.00", "27.00")
LINES = [
    InvoiceLine(description="Alap", amount="110.00", kind="fee", tax_name="vat", tax_percent="27"),
    InvoiceLine(description="Adjustment", amount="-10.00", kind="adjustment", period="2016-05"),
    tax_line(VAT),
]
OPEN = Invoice("+3612345678", "2016-06", "HUF", LINES, "127.00", "127.00", [VAT], final=False)
ISSUED = replace(OPEN, id="june-1", final=True, issued="2016-07-03T09:30:00+02:00", catalog="abc")


def drawn(invoice):
    screen = Console(file=io.StringIO(), width=100)
    screen.print(invoice_table(invoice))
    return " ".join(screen.file.getvalue().split())


def test_a_table_says_whether_the_invoice_is_issued():
    assert "Issued 2016-07-03 09:30 as june-1" in drawn(ISSUED)
    assert "Not issued" in drawn(OPEN)


def test_a_table_shows_kinds_adjustments_and_tax_that_is_added():
    rows = "Alap fee vat 27% 110.00 Adjustment, for 2016-05 adjustment -10.00 vat 27% on 100.00 tax 27.00"
    assert f"{rows} Total 127.00 Due 127.00" in drawn(ISSUED)


def test_tax_within_the_prices_stands_below_the_total():
    assert "Total 127.00 of which vat 27% on 100.00 27.00 Due" in drawn(replace(OPEN, lines=LINES[:1]))


def test_an_invoice_stored_without_kinds_claims_no_more_than_it_knows():
    shown = drawn(Invoice("+3612345678", "2016-06", "HUF", [InvoiceLine(description="Alap", amount="1")], "1", "1"))
    assert "Item HUF" in shown
    assert "issued" not in shown.lower()


def test_csv_keeps_its_first_columns_and_adds_kinds_taxes_and_the_issue():
    sheet = csv.DictReader(io.StringIO((csv_head(True) + csv_rows([ISSUED], True)).decode("utf-8-sig")))
    released = "type account period description rule source amount total due currency subscriber id"
    assert sheet.fieldnames[:17] == f"{released} reason message file line payload".split()
    rows = list(sheet)
    assert {(row["period"], row["id"]) for row in rows} == {("'2016-06", "june-1")}
    assert [(row["type"], row["kind"], row["adjusts"], row["amount"], row["net"], row["tax"]) for row in rows] == [
        ("item", "fee", "", "110.00", "", ""),
        ("item", "adjustment", "'2016-05", "-10.00", "", ""),
        ("item", "tax", "", "27.00", "", ""),
        ("tax", "", "", "", "100.00", "27.00"),
        ("invoice", "", "", "", "", ""),
    ]
    assert [rows[-1][column] for column in ("final", "issued", "catalog")] == ["true", "2016-07-03 09:30:00", "abc"]
