"""The bill run, account by account: invoices, adjustments, unsettled events and sealing."""

from decimal import Decimal

import pytest

import tarifa
from rater.ledger.billing import invoice_so_far
from rater.model.calendar import parse_period
from tests.support.events import AUSTRIA, FIXED, LOCAL, MOBILE, account, call, cancel, data, write_catalog
from tests.support.ledgers import Ledgers, charges, june, reasons

JULY, AUGUST = "2016-07-05T10:00:00", "2016-08-05T10:00:00"
VAT = """
operator.prices_include_tax = false
taxes.vat = { percent = "27", changes = { 2016-07-01 = "25" } }
"""


def adjustments(invoice):
    return [(line["period"], line["amount"]) for line in invoice["lines"] if line["kind"] == "adjustment"]


def unsettled(records):
    return [(r["id"], r["reason"]) for r in records if r["type"] == "unsettled"]


def billed(events, months, catalog=None):
    invoices = (r for month in months for r in tarifa.bill(events, month, catalog=catalog) if r["type"] == "invoice")
    return sum(Decimal(invoice["total"]) for invoice in invoices)


def test_an_issued_invoice_is_the_files_with_an_id_a_time_and_its_catalog():
    events = account(FIXED, "alap"), call(FIXED, LOCAL, 60)
    ledgers = Ledgers(*events)
    [invoice] = ledgers.close("2016-06")
    issued = {"id": invoice["id"], "final": True, "issued": "2020-09-13T14:26:40+02:00"}
    assert invoice == tarifa.bill(events, "2016-06")[0] | issued | {"catalog": ledgers.catalog.version}
    assert Ledgers(*events).close("2016-06")[0]["id"] == invoice["id"] != ledgers.close("2016-07")[0]["id"]


@pytest.mark.parametrize("goes_on", [[], [call(FIXED, LOCAL, 60, JULY)]], ids=["rated in place", "replayed"])
def test_a_late_call_is_rated_and_billed_once_on_the_next_invoice(goes_on):
    ledgers = Ledgers(account(FIXED, "alap"), call(FIXED, LOCAL, 60), *goes_on)
    ledgers.close("2016-06")
    assert [charge for *_, charge in charges(ledgers.send(call(FIXED, LOCAL, 120, june(20))))] == ["35.48"]
    so_far = [invoice_so_far(ledgers.ledgers[FIXED], parse_period(month)) for month in ("2016-07", "2016-08")]
    assert [[line.amount for line in bill.lines if line.period] for bill in so_far] == [["35.48"], []]
    assert adjustments(ledgers.close("2016-07")[0]) == [("2016-06", "35.48")]
    assert adjustments(ledgers.close("2016-08")[0]) == []


def test_an_account_that_has_closed_gets_an_invoice_of_adjustments_alone():
    mistake = call(FIXED, LOCAL, 60)
    ledgers = Ledgers(account(FIXED, "alap"), mistake, account(FIXED, "alap", "2016-07-01T00:00:00", status="closed"))
    ledgers.close("2016-06")
    assert ledgers.close("2016-07") == []
    ledgers.send(cancel(mistake))
    [invoice] = ledgers.close("2016-08")
    assert (len(invoice["lines"]), adjustments(invoice), invoice["total"]) == (1, [("2016-06", "-20.24")], "-20.24")


def test_an_account_that_was_never_opened_after_all_has_its_fees_back():
    ledgers = Ledgers(snapshot := account(FIXED, "alap"))
    ledgers.close("2016-06")
    ledgers.send(cancel(snapshot))
    assert adjustments(ledgers.close("2016-07")[0]) == [("2016-06", "-4400.00")]


def test_a_backdated_account_pays_from_the_first_closed_month_and_no_earlier():
    ledgers = Ledgers()
    for month in ("2016-03", "2016-04", "2016-05", "2016-06", "2016-07"):
        ledgers.close(month)
    ledgers.send(account(FIXED, "alap", "2016-01-01T00:00:00"))
    assert adjustments(ledgers.close("2016-08")[0]) == [(f"2016-0{month}", "4400.00") for month in range(3, 8)]


def test_a_corrected_fee_is_an_adjustment_for_an_account_with_no_usage(tmp_path):
    ledgers = Ledgers(account(FIXED, "alap"))
    ledgers.close("2016-06")
    ledgers.use_catalog(write_catalog(tmp_path, 'plans.alap.fees.no-term.price = "4500"'))
    [invoice] = ledgers.close("2016-07")
    assert (adjustments(invoice), invoice["total"]) == ([("2016-06", "100.00")], "4600.00")


def test_an_adjustment_is_taxed_as_its_own_month_was(tmp_path):
    events, late = [account(FIXED, "alap"), call(FIXED, LOCAL, 60)], call(FIXED, LOCAL, 120, june(20))
    ledgers = Ledgers()
    ledgers.use_catalog(write_catalog(tmp_path, VAT))
    ledgers.send(*events)
    [first] = ledgers.close("2016-06")
    ledgers.send(late)
    [second] = ledgers.close("2016-07")
    assert [tuple(tax.values()) for tax in second["taxes"]] == [
        ("vat", "25", "4400.00", "1100.00"),
        ("vat", "27", "35.48", "9.58"),
    ]
    assert sum(Decimal(line["amount"]) for line in second["lines"]) == Decimal(second["total"])
    assert Decimal(first["total"]) + Decimal(second["total"]) == billed(
        [*events, late], ["2016-06", "2016-07"], tmp_path
    )


def test_a_close_seals_all_but_the_three_months_that_end_with_it():
    ledgers = Ledgers(account(FIXED, "alap", "2016-01-01T00:00:00"), call(FIXED, LOCAL, 60, "2016-03-05T10:00:00"))
    ledgers.close("2016-06")
    assert [(bill.period, bill.final, bill.id) for bill in ledgers.frozen] == [
        (month, True, None) for month in ("2016-01", "2016-02", "2016-03")
    ]
    assert reasons(ledgers.send(call(FIXED, LOCAL, 60, "2016-03-31T10:00:00"))) == ["too_late"]
    assert len(charges(ledgers.send(call(FIXED, LOCAL, 60, "2016-04-01T10:00:00")))) == 1
    assert adjustments(ledgers.close("2016-07")[0]) == []  # April is before the first closed month


def test_a_number_with_no_account_seals_nothing_and_is_reported():
    old, new = call(FIXED, LOCAL, 60, "2016-01-05T10:00:00"), call(FIXED, LOCAL, 60)
    ledgers = Ledgers(old, new)
    assert unsettled(ledgers.close("2016-06")) == [(new["id"], "unknown_subscriber")]
    assert len(charges(ledgers.send(account(FIXED, "alap", "2016-01-01T00:00:00")))) == 2


def test_every_event_that_has_no_charge_and_may_be_owed_one_is_unsettled():
    rated, unpriced, withdrawn = call(FIXED, LOCAL, 60), call(FIXED, AUSTRIA, 60), call(FIXED, AUSTRIA, 60)
    astray, invalid = cancel(rated | {"id": "never-sent"}), account(FIXED, "no-such-plan", june(9))
    ledgers = Ledgers(account(FIXED, "alap"), rated, unpriced, withdrawn, cancel(withdrawn), astray, invalid)
    ledgers.send(rated | {"seconds": 61}, call(FIXED, AUSTRIA, 60, JULY))
    assert sorted(unsettled(ledgers.close("2016-06"))) == [
        (rated["id"], "conflicting_id"),
        (unpriced["id"], "no_price"),
        (astray["id"], "unmatched_cancel"),
        (invalid["id"], "invalid_account"),
    ]


def test_a_cancel_that_came_first_is_settled_by_its_target():
    target = call(FIXED, LOCAL, 60)
    assert unsettled(Ledgers(account(FIXED, "alap"), cancel(target), target).close("2016-06")) == []


def test_a_cancel_with_a_period_refunds_that_months_call_and_leaves_this_months_alone():
    in_june, in_july = call(FIXED, LOCAL, 60) | {"id": "1042"}, call(FIXED, LOCAL, 120, JULY) | {"id": "1042"}
    refund = cancel(in_june, period="2016-06") | {"time": "2016-07-02T10:00:00"}
    ledgers = Ledgers(account(FIXED, "alap"), in_june)
    assert charges(ledgers.send(refund, refund, in_july)) == [
        ("1042", 1, "0.00", "-20.24"),
        ("1042", 0, "35.48", "35.48"),
    ]
    undo = cancel(refund, period="2016-07") | {"time": AUGUST}
    assert charges(ledgers.send(undo)) == [("1042", 2, "20.24", "20.24")]


def test_a_cancel_whose_target_is_sealed_is_too_late():
    ledgers = Ledgers(account(FIXED, "alap"), target := call(FIXED, LOCAL, 60))
    ledgers.close("2016-09")
    assert reasons(ledgers.send(cancel(target, period="2016-06") | {"time": AUGUST})) == ["too_late"]


def test_sealing_an_idle_accounts_last_month_keeps_the_data_cycle_that_runs_on():
    ledgers = Ledgers(account(MOBILE, "like", cycle_day=10), data(MOBILE, 30 << 20, june(20)))
    ledgers.close("2016-09")
    assert ledgers.send(data(MOBILE, 30 << 20, JULY))[-1]["kind"] == "throttle"
