"""Profiles and archives of invoices, as bytes."""

import pytest

from rater.engine.counters import Counters
from rater.ledger.profile import MonthState, Profile
from rater.ledger.retention import INVOICE_DAYS
from rater.model.invoices import Invoice, InvoiceLine
from state.format import decode_profile, encode, encode_profile
from state.invoices import invoice_in, with_invoices
from streams.outbox import to_json


def profile_with(months):
    states = {
        m: MonthState(m, Counters({m: {"mozaik-m/credit": m * 7}}), {"call": (m, 0)}) for m in range(24_000, months)
    }
    return Profile("0123456789ab", month_states=states)


def invoice(period, total="10.00"):
    line = InvoiceLine(description="Te+Én", amount=total, kind="fee")
    return Invoice("+3612345678", period, "HUF", [line], total, total, final=True)


def filed(period, total="10.00"):
    return {period: to_json(invoice(period, total))}


@pytest.mark.parametrize("months", [24_000, 24_003, 24_012, 25_000])
def test_a_profile_comes_back_whole_from_either_form(months):
    profile = profile_with(months)
    assert decode_profile(encode_profile(profile)) == decode_profile(encode(profile)) == profile


def test_only_a_long_profile_is_deflated():
    short, long = profile_with(24_001), profile_with(24_012)
    assert encode_profile(short) == encode(short)
    assert len(encode_profile(long)) < len(encode(long)) / 2


def test_an_invoice_is_kept_for_24_months_from_its_own_closing():
    archive = with_invoices(with_invoices(None, filed("2016-01"), day=100), filed("2016-02"), day=130)
    on_the_last_day = with_invoices(archive, filed("2018-01"), day=100 + INVOICE_DAYS)
    assert invoice_in(on_the_last_day, "2016-01") == invoice("2016-01")
    later = with_invoices(on_the_last_day, filed("2018-02"), day=101 + INVOICE_DAYS)
    assert [invoice_in(later, period) for period in ("2016-01", "2016-02")] == [None, invoice("2016-02")]


def test_a_month_that_is_closed_again_has_its_newer_invoice():
    archive = with_invoices(with_invoices(None, filed("2016-01"), day=1), filed("2016-01", "20.00"), day=2)
    assert invoice_in(archive, "2016-01").total == "20.00"
    assert invoice_in(None, "2016-01") is None
