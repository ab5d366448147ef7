"""What consumers are told when a replay ends otherwise than they last heard."""

from msgspec.structs import replace

from rater.engine.counters import Notice
from rater.engine.notifications import Notified


def block(time, numbers="a"):
    return Notice("block", "e", time, "spend_limit", f"spend:{numbers}", until=100, scope="spend", movable=True)


def throttle(time, until):
    return Notice("throttle", "e", time, "data", f"home:{until}", kbps=32, until=until, scope="home")


def release(raised, time):
    return replace(raised, kind="release", time=time, kbps=None)


def replayed(notified, *notices, now=10, legacy=False):
    return notified.corrections(list(notices), "e", 0, now, legacy)


def test_what_snapshots_raised_is_not_told_again_at_the_next_event():
    notified, lowered, raised = Notified(), block(20), release(block(20), 30)
    assert replayed(notified, lowered) == [lowered]
    assert replayed(notified, lowered, raised) == [raised]
    assert notified.news([lowered, raised]) == []
    assert notified.news([block(40)]) == [block(40)]


def test_a_scheduled_block_is_brought_forward_by_a_charge():
    notified = Notified()
    replayed(notified, block(20))
    assert notified.news([block(15)]) == [block(15)]
    assert replayed(notified, block(15), now=15) == []


def test_a_block_is_lifted_until_a_scheduled_one_begins():
    notified = Notified()
    replayed(notified, block(5))
    assert replayed(notified, block(20)) == [release(block(5), 5), block(20)]


def test_a_scheduled_block_that_is_withdrawn_is_released():
    notified = Notified()
    replayed(notified, block(20))
    assert replayed(notified) == [release(block(20), 20)]


def test_a_block_is_told_again_if_its_release_is_put_off():
    notified = Notified()
    replayed(notified, block(5), release(block(5), 20))
    assert replayed(notified, block(5), release(block(5), 30)) == [block(5), release(block(5), 30)]


def test_a_change_of_number_that_is_withdrawn_frees_the_new_number():
    notified = Notified()
    replayed(notified, block(5), release(block(5), 20), block(20, "b"))
    assert replayed(notified, block(5)) == [release(block(20, "b"), 20), block(5)]


def test_a_throttle_that_has_run_out_holds_back_no_release_except_in_an_older_log():
    first, short_cycle = throttle(1, until=100), throttle(3, until=8)
    for legacy, told in ((False, [release(first, 2)]), (True, [])):
        notified = Notified()
        replayed(notified, short_cycle, throttle(9, until=100))
        assert replayed(notified, first, release(first, 2), short_cycle, legacy=legacy) == told
