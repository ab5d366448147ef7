import pytest

from state.partition_state import PartitionState, RunTotals
from state.repartitioning import _number_in, merged

MAY, JUNE = 24196, 24197


def states():
    behind = [RunTotals(MAY, 3, True, invoices=1), RunTotals(JUNE, 33, True, invoices=2, total=500)]
    ahead = [RunTotals(JUNE, 35, True, invoices=5, total=70)]  # it has dropped May's report a day sooner
    return [PartitionState(734, 100, 0, False, MAY, behind), PartitionState(736, 200, 0, True, MAY, ahead)]


def test_all_count_on_from_the_lowest_day_and_the_report_still_adds_up():
    after = merged(states(), 4)
    assert {(s.day, s.now, s.accounts_behind, s.first_closed, s.last_closed()) for s in after} == {
        (734, 200, True, MAY, JUNE)
    }
    assert [[(run.month, run.invoices, run.total) for run in state.runs] for state in after] == [
        [(JUNE, 2, 500)],
        [(JUNE, 5, 70)],
        [(JUNE, 0, 0)],
        [(JUNE, 0, 0)],
    ]


def test_merging_again_after_an_interruption_gives_the_same():
    after = merged(states(), 4)
    assert merged([after[0], states()[1]], 4) == merged(after[:2], 4) == after


@pytest.mark.parametrize(
    ("key", "number"),
    [
        ("p:+3612345678", "+3612345678"),
        ("j:+3612345678:2016-06", "+3612345678"),
        ("i:+3612345678:2016-06", "+3612345678"),
        ("i:id:a:2016-06", "id:a:2016-06"),
        ("j:id:a:2016-06:2016-07", "id:a:2016-06"),
    ],
)
def test_whose_key_it_is(key, number):
    assert _number_in(key) == number
