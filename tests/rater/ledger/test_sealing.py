"""Months without bill runs, and numbers that are forgotten. Only the log's own clock moves either."""

from rater.ledger.retention import INVOICE_DAYS
from tests.support.events import FIXED, LOCAL, MOBILE, account, call, cancel
from tests.support.ledgers import NOW, Ledgers, charges, reasons

LINE = "+3619998877"
DAY = 86_400_000_000


def call_in(month, subscriber=FIXED):
    return call(subscriber, LOCAL, 60, f"{month}-05T10:00:00")


def test_a_month_seals_behind_the_latest_usage_once_it_has_been_quiet_for_thirty_days():
    ledgers = Ledgers(account(FIXED, "alap"), call_in("2016-06"), call_in("2016-07"))
    ledgers.wait(30)
    ledgers.send(call_in("2016-10"))
    assert ledgers.frozen == []
    ledgers.wait(1)
    ledgers.send(call_in("2016-11"))
    assert [(invoice.period, invoice.total) for invoice in ledgers.frozen] == [("2016-06", "4420.24")]
    assert reasons(ledgers.send(call_in("2016-06"))) == ["too_late"]


def test_anything_dated_in_an_earlier_month_keeps_the_later_ones_unsealed():
    ledgers = Ledgers(account(FIXED, "alap"), call_in("2016-06"), call_in("2016-07"), call_in("2016-08"))
    ledgers.wait(40)
    ledgers.send(call_in("2016-06"), call_in("2017-06"))
    assert (ledgers.frozen, len(charges(ledgers.send(call_in("2016-07"))))) == ([], 1)


def test_a_call_with_a_wrong_year_leaves_no_trace_once_it_is_cancelled():
    ledgers = Ledgers(account(FIXED, "alap"), call_in("2016-06"), wrong := call_in("2020-06"), cancel(wrong))
    ledgers.wait(40)
    reads = ledgers.journals_read
    assert len(charges(ledgers.send(call(FIXED, LOCAL, 60, "2016-06-20T10:00:00"), call_in("2016-07")))) == 2
    assert (ledgers.journals_read, [invoice.period for invoice in ledgers.frozen]) == (reads, [])


def test_usage_from_a_producer_whose_clock_is_years_ahead_seals_nothing():
    ledgers = Ledgers(account(FIXED, "alap", "2020-08-01T00:00:00"), call_in("2020-08"), call_in("2020-09"))
    ledgers.wait(40)
    ledgers.send(call_in("2030-01"), received=NOW + 4000 * DAY)
    assert (ledgers.frozen, len(charges(ledgers.send(call_in("2020-08"))))) == ([], 1)


def test_suspense_lasts_ninety_days_from_the_last_event_whatever_its_timestamp():
    ledgers = Ledgers()
    ledgers.send(call_in("2016-06"), call_in("2016-06", MOBILE), received=NOW - 1000 * DAY)
    ledgers.wait(90)
    ledgers.send(call_in("2016-06", MOBILE))
    ledgers.wait(1)
    assert (len(ledgers.send(account(FIXED, "alap"))), len(ledgers.send(account(MOBILE, "eco")))) == (0, 2)


def test_a_closed_account_and_its_line_are_forgotten_when_the_last_invoice_expires():
    held = {"access": "isdn2", "lines": [LINE]}
    ledgers = Ledgers(account(FIXED, "bazis-plusz", **held), call_in("2016-06", LINE), account(MOBILE, "eco"))
    ledgers.send(account(FIXED, "bazis-plusz", "2016-06-20T00:00:00", status="closed", **held))
    ledgers.wait(20)
    ledgers.close("2016-06")

    def known():
        return {number for number, ledger in ledgers.ledgers.items() if ledger.profile.index_keys().exists}

    ledgers.wait(INVOICE_DAYS)
    assert known() == {FIXED, MOBILE}
    ledgers.wait(1)
    assert (known(), [key for key, rows in ledgers.rows.items() if rows]) == ({MOBILE}, [])


def test_an_account_that_is_to_close_in_years_is_not_forgotten_meanwhile():
    ledgers = Ledgers(account(FIXED, "alap"), account(FIXED, "alap", "2030-01-01T00:00:00", status="closed"))
    ledgers.wait(INVOICE_DAYS + 5)
    assert len(charges(ledgers.send(call_in("2020-06")))) == 1


def test_years_of_snapshots_do_not_make_the_profile_grow():
    ledgers, sizes = Ledgers(), []
    for index in range(72):
        month = f"{2012 + index // 12}-{index % 12 + 1:02}"
        ledgers.send(
            *(account(FIXED, "alap", f"{month}-{day:02}T00:00:00", alerts=index % 2 == 0) for day in (1, 9, 19))
        )
        ledgers.close(month)
        sizes.append(len(ledgers.ledgers[FIXED].profile.snapshots))
    assert max(sizes[36:]) == sizes[35] < 60
