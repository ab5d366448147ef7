"""JSON is only cut into events. Whether each is sound is the rater's to say."""

import re
from codecs import BOM_UTF8
from collections.abc import Iterable, Iterator
from operator import itemgetter

from rater.tables.text import LONGEST_ROW, Chunks, peek
from tarifa.files.rows import Row, Unreadable

_ARRAY = re.compile(rb"\[\s*[^\s\[]")
_INDENTED_OBJECT = re.compile(rb'\{\s*\n[ \t]+"')
_ARRAY_BELOW_REMARKS = re.compile(rb"(?:[^{\n]*+\n){1,5}\[\s*\n\s*\{")
_FIRST_OBJECT_LINE = re.compile(rb"\n(\{.*)\n")

_STRING = rb'"(?:[^"\\\n]++|\\.)*+"'
_BROKEN_STRING = rb'"[^\n]*+(?=\n)'  # no string spans lines, so a lost quote spoils only its own
_TO_NEXT_BRACKET = re.compile(rb'(?:[^"{}\[\]]++|%b|%b)*+([{}\[\]])' % (_STRING, _BROKEN_STRING))
_SCALAR = re.compile(rb'(?:[^",\]{\n]++|%b|%b)++(?=[,\]{\n])' % (_STRING, _BROKEN_STRING))
_BETWEEN_EVENTS = re.compile(rb"(?:[\s,]|%b)*+" % BOM_UTF8)


def line_events(lines: Iterable[bytes]) -> Iterator[Row]:
    return filter(itemgetter(1), enumerate(map(bytes.strip, lines), 1))


def spans_lines(chunks: Chunks) -> tuple[bool, Chunks]:
    """Whether this is an array or indented objects, rather than JSON Lines whose first line is bad."""
    head, chunks = peek(chunks, lambda head: len(_trimmed(head)) > 8)
    if not _trimmed(head).startswith(b"["):
        return bool(_INDENTED_OBJECT.match(_trimmed(head)) or _ARRAY_BELOW_REMARKS.match(head)), chunks
    head, chunks = peek(chunks, _FIRST_OBJECT_LINE.search)
    text = _trimmed(head) + b"\n"
    if found := _FIRST_OBJECT_LINE.search(text):
        before = text[: found.start()].rstrip()
        if found[1].rstrip().endswith(b"}") and before != b"[" and not before.endswith(b","):
            return False, chunks
    return bool(_ARRAY.match(text)), chunks


def _trimmed(head: bytes) -> bytes:
    return head.removeprefix(BOM_UTF8).lstrip()


class ArrayCutter:
    """Finds where each element ends without parsing it, as a parser would stop at the first bad one."""

    def __init__(self) -> None:
        self._line = 1
        self._in_array = False
        self._rest = b""

    def events(self, chunks: Chunks) -> Iterator[Row]:
        for chunk in chunks:
            yield from self._cut(self._rest + chunk)
            if len(self._rest) > LONGEST_ROW:
                yield self._line, self._rest
                self._line += self._rest.count(b"\n")
                self._rest = b""
        yield from self._cut(self._rest + b"\n")
        if self._rest:
            yield self._line, self._rest.rstrip()
        elif self._in_array:
            yield Unreadable(self._line - 1, b"", "The array has no closing `]`. Check that the file is whole.")

    def _cut(self, text: bytes) -> Iterator[Row]:
        position = 0
        while True:
            gap = _BETWEEN_EVENTS.match(text, position)
            start = gap.end() if gap else position
            self._line += text.count(b"\n", position, start)
            first = text[start : start + 1]
            if first == b"]" or (first == b"[" and not self._in_array):
                self._in_array, position = first == b"[", start + 1
            elif end := _end_of_element(text, start):
                yield self._line, text[start:end].rstrip(b", \t\r\n")
                self._line += text.count(b"\n", start, end)
                position = end
            else:
                self._rest = text[start:]
                return


def _end_of_element(text: bytes, start: int) -> int | None:
    """None if the text ends first."""
    if not text.startswith((b"{", b"["), start):
        scalar = _SCALAR.match(text, start)
        return scalar.end() if scalar else None
    depth, position = 1, start + 1
    in_object = text.startswith(b"{", start)
    while depth and (found := _TO_NEXT_BRACKET.match(text, position)):
        if found[1] == b"{" and in_object and depth == 1 and not found[0][:-1].rstrip().endswith(b":"):
            return found.start(1)  # not a value, so the next event: this one has lost its closing brace
        depth += 1 if found[1] in b"{[" else -1
        position = found.end()
    return None if depth else position
