"""The rules by which a log from before format 3 is read, and the step to today's."""

from rater.ledger.messages import Expire, Rerate
from rater.model.calendar import DAY, parse_period
from tests.support.events import FIXED, LOCAL, MOBILE, TELEKOM, account, call, cancel, order
from tests.support.ledgers import NOW, Ledgers, charges, june, reasons


def test_a_month_closes_with_its_invoice_and_then_takes_only_snapshots():
    early, autumn = call(FIXED, LOCAL, 60), call(FIXED, LOCAL, 60, "2016-09-05T10:00:00")
    ledgers = Ledgers(account(FIXED, "alap"), early, autumn, legacy=True)
    assert ledgers.frozen == []
    ledgers.send(call(FIXED, TELEKOM, 60, "2016-10-05T10:00:00"))
    assert [(invoice.period, invoice.total) for invoice in ledgers.frozen] == [("2016-06", "4420.24")]
    assert (FIXED, parse_period("2016-06")) not in ledgers.rows
    assert reasons(ledgers.send(call(FIXED, LOCAL, 60), cancel(early), order(FIXED, "tdsl-setup"))) == ["too_late"] * 3
    backdated = account(FIXED, "alap", june(1, 5), options=["alap-local"])
    assert charges(ledgers.send(backdated)) == [(autumn["id"], 1, "0.00", "-20.24")]
    assert ledgers.journals_read == 1


def test_what_waits_for_no_account_expires_unless_more_has_come_since():
    ledgers = Ledgers(call(FIXED, LOCAL, 60), call(MOBILE, LOCAL, 60), legacy=True)
    ledgers.send(call(MOBILE, LOCAL, 60), received=NOW + 2 * DAY)
    for number in (FIXED, MOBILE):
        ledgers.tell(Expire(number, cutoff=NOW + DAY))
    assert len(ledgers.send(account(FIXED, "alap"))) == 0
    assert len(ledgers.send(account(MOBILE, "eco"))) == 2


def test_the_upgrade_freezes_sealed_months_from_before_the_first_event_and_sends_nothing():
    ledgers = Ledgers(account(FIXED, "alap", "2016-01-01T00:00:00"), call(FIXED, LOCAL, 60), legacy=True)
    ledgers.legacy = False
    assert ledgers.tell(Rerate(FIXED)) == []
    assert [(invoice.period, invoice.total) for invoice in ledgers.frozen] == [
        ("2016-01", "4400.00"),
        ("2016-02", "4400.00"),
    ]


def test_after_the_upgrade_a_producers_timestamp_expires_nothing():
    ledgers = Ledgers(call(FIXED, LOCAL, 60), legacy=True)
    ledgers.legacy = False
    ledgers.tell(Expire(FIXED, cutoff=NOW + DAY))
    assert len(ledgers.send(account(FIXED, "alap"))) == 1
