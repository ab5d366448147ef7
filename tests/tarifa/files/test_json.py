"""JSON is cut into events and never repaired."""

import gzip
import json

import pytest

from rater.model.errors import TarifaError
from rater.tables import text
from tarifa.files import ReadOptions, Unreadable, read_rows
from tarifa.files.reader import Reader

EVENTS = [
    {"type": "call", "id": 'ő "[{,', "subscriber": "+3612345678", "to": "6305551234", "seconds": 1},
    {"type": "account", "id": "\\", "options": ["mix", {"id": "family", "numbers": []}]},
    {"type": "sms", "id": "c"},
]
LINES = "".join(json.dumps(event, ensure_ascii=False) + "\n" for event in EVENTS)
GOOD = b'{"type":"sms","id":"good"}'

SAVED = {
    "lines": LINES.encode(),
    "no last newline": LINES.strip().encode(),
    "crlf": LINES.replace("\n", "\r\n").encode(),
    "cr": LINES.replace("\n", "\r").encode(),
    "bom on each line": b"".join(line.encode("utf-8-sig") for line in LINES.splitlines(keepends=True)),
    **{name: LINES.encode(name) for name in ("utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "gzip": gzip.compress(LINES.encode(), mtime=0),
    "two gzip members": gzip.compress(LINES.encode()[:50]) + gzip.compress(LINES.encode()[50:]) + b"\0\0",
    "array": json.dumps(EVENTS).encode(),
    "indented array": json.dumps(EVENTS, indent=2).encode("utf-8-sig"),
    "array, an event a line": ("[\n" + ",\n".join(LINES.splitlines()) + "\n]").encode(),
    "gzipped utf-16 array": gzip.compress(json.dumps(EVENTS).encode("utf-16")),
    "indented objects": "\n".join(json.dumps(event, indent=2) for event in EVENTS).encode(),
}

BAD_LINES = {
    "words": b"not json",
    "cut short": b'{"type":"call","id":"x',
    "not utf-8": b'{"id":"\xe9"}',
    "like a utf-16 mark": b"\xff\xfe\x00junk",
    "like xml": b'<?xml version="1.0"?>',
    "nested deep": b"[" * 100_000,
    "an array": b"[1, 2]",
    "an array of events": b'[{"type":"sms"}]',
    "open quote": b'"a,b',
    "oversized": b'{"id":"' + b"x" * 600_000 + b'"}',
    "unquoted": b"{type:call,subscriber:+3612345678,seconds:4}",
}


@pytest.mark.parametrize("way", SAVED)
def test_json_is_the_same_however_it_was_saved(read, way):
    assert read(SAVED[way]) == EVENTS


@pytest.mark.parametrize("way", SAVED)
def test_json_is_the_same_when_it_trickles_in(shipped, way):
    trickle = (bytes([byte]) for byte in SAVED[way])
    assert [json.loads(event) for _, event in Reader("-", shipped, ReadOptions()).rows(trickle)] == EVENTS


@pytest.mark.parametrize("kind", BAD_LINES)
def test_a_bad_line_is_one_row_even_as_the_first(rows_of, kind):
    bad = BAD_LINES[kind]
    assert rows_of(b"\n".join([bad, GOOD, b"", bad, GOOD])) == [(1, bad), (2, GOOD), (4, bad), (5, GOOD)]


def test_many_bad_lines_do_not_hide_the_good_one(rows_of):
    rows = rows_of(b"junk\n" * 500 + GOOD)
    assert (len(rows), rows[-1]) == (501, (501, GOOD))


def test_an_endless_line_is_not_kept_whole(rows_of, monkeypatch):
    monkeypatch.setattr(text, "LONGEST_ROW", text.CHUNK_BYTES)
    (_, endless), good = rows_of(b"x" * 10 * text.CHUNK_BYTES + b"\n" + GOOD)
    assert (len(endless), good) == (text.CHUNK_BYTES, (2, GOOD))


def test_a_broken_utf16_character_spoils_only_its_line(rows_of):
    content = '{"id":"\ud800"}\n{"id":"b"}\n'.encode("utf-16", "surrogatepass")
    assert rows_of(content) == [(1, b'{"id":"\xff"}'), (2, b'{"id":"b"}')]


@pytest.mark.parametrize("bad", [b"7", b'{"id": nope}', b'{"id":"no brace"', b'{"id":"no quote}', b'["a"]'])
def test_a_bad_element_of_an_array_costs_only_itself(rows_of, bad):
    assert rows_of(b"[\n%b,\n%b,\n%b\n]" % (GOOD, bad, GOOD)) == [(2, GOOD), (3, bad), (4, GOOD)]


def test_a_remark_above_an_array_costs_only_itself(rows_of):
    assert rows_of(b"// June\n[\n  %b,\n  %b\n]" % (GOOD, GOOD)) == [(1, b"// June"), (3, GOOD), (4, GOOD)]


def test_an_array_that_is_cut_short_says_so(rows_of):
    good, end = rows_of(b"[%b," % GOOD)
    assert good == (1, GOOD)
    assert isinstance(end, Unreadable) and "no closing" in end.message


@pytest.mark.parametrize("content", [b"", b"\n \r\n", b"\xef\xbb\xbf", b"\xff\xfe", b"[]", gzip.compress(b"", mtime=0)])
def test_an_empty_file_has_no_rows(rows_of, content):
    assert rows_of(content) == []


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (SAVED["gzip"][:-12], "cut short"),
        (SAVED["gzip"][:-8] + bytes(8), "damaged"),
        (b"%PDF-1.7\n", "a PDF"),
        (b"PK\x03\x04 and no more", "not a workbook"),
    ],
)
def test_a_file_that_cannot_be_read_whole_is_refused(rows_of, content, cause):
    with pytest.raises(TarifaError, match=cause):
        rows_of(content)


def test_progress_is_told_by_the_chunk_and_adds_up_to_the_file(tmp_path, shipped):
    path, told = tmp_path / "many.jsonl", []
    path.write_bytes((GOOD + b"\n") * 50_000)
    assert list(read_rows(str(path), shipped, ReadOptions(), told.append)) == [(n + 1, GOOD) for n in range(50_000)]
    assert sum(told) == path.stat().st_size
    assert 1 < len(told) < 10
