"""A file that grows, is rotated and is truncated, between one row and the next."""

import json
from threading import Event

import pytest

from rater.model.errors import TarifaError
from tarifa.files import ReadOptions
from tarifa.files.follow import follow_rows

HEADER = "subscriber,time,to,seconds\n"


def call(seconds):
    return f"+3615550100,2016-06-07 08:31:00,06205550123,{seconds}\n"


def append(path, text):
    with path.open("a") as file:
        file.write(text)


def seconds(row):
    return json.loads(row[1])["seconds"]


class Pauses(Event):
    """A stop signal that does the next of its `steps` each time the follower has caught up, and then stops it."""

    steps = ()

    def wait(self, timeout):
        if self.steps:
            self.steps.pop(0)()
        else:
            self.set()


@pytest.fixture
def path(tmp_path):
    return tmp_path / "calls.csv"


@pytest.fixture
def follow(path, shipped):
    def rows(content, *steps):
        path.write_text(content)
        stop = Pauses()
        stop.steps = list(steps)
        return list(follow_rows(str(path), shipped, ReadOptions(), stop))

    return rows


def test_a_half_written_line_waits_for_its_end_and_is_left_at_a_stop(follow, path):
    steps = [lambda text=text: append(path, text) for text in (HEADER + call(150)[:-2], "0\n", call(270)[:-2])]
    assert list(map(seconds, follow("", *steps))) == [150]


def test_a_rotated_file_is_read_for_as_long_as_it_is_written(follow, path):
    old = path.with_suffix(".1")
    rows = follow(
        HEADER + call(1),
        lambda: path.rename(old),
        path.touch,
        lambda: append(old, call(2)),
        lambda: (append(old, call(3)), append(path, "June\n" + HEADER + call(4))),
    )
    assert rows.pop(3).why == "title"
    assert [(row[0], seconds(row)) for row in rows] == [(2, 1), (3, 2), (4, 3), (3, 4)]


def test_a_truncated_file_is_read_from_its_start_even_if_it_has_grown_back(follow, path):
    rows = follow(HEADER + call(1), lambda: path.write_text(call(2) + call(3) + call(4)))
    assert list(map(seconds, rows)) == [1, 2, 3, 4]


def test_a_line_cut_off_by_truncation_is_reported_and_not_charged(follow, path):
    cut, whole = follow(HEADER + call(150)[:-2], lambda: path.write_text(call(2)))
    assert (cut.line, cut.payload, seconds(whole)) == (2, call(15).strip().encode(), 2)


def test_following_gives_the_ids_of_reading_the_file_whole(follow, path, rows_of):
    followed = follow(HEADER + call(1), lambda: append(path, call(1)))
    assert followed == rows_of(HEADER + call(1) + call(1), name=path.name)


def test_json_lines_are_followed_too(follow, path):
    assert follow('{"id":1}\n{"id"', lambda: append(path, ":2}\n")) == [(1, b'{"id":1}'), (2, b'{"id":2}')]


def test_a_workbook_cannot_be_followed(follow):
    with pytest.raises(TarifaError, match="without --follow"):
        follow("PK\x03\x04")
