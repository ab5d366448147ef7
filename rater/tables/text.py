"""From chunks of bytes to lines, whatever their packing and encoding. Nothing seeks, so a pipe reads like a file."""

import codecs
import re
import zlib
from collections.abc import Callable, Iterator
from itertools import chain

from rater.tables.rows import cannot_read

Chunks = Iterator[bytes]

CHUNK_BYTES = 1 << 18
LONGEST_ROW = 1 << 24  # far past any event's limit; what follows is dropped, to bound memory

_GZIP = b"\x1f\x8b\x08"
_GZIP_WINDOW = zlib.MAX_WBITS | 16

# UTF-32 comes first, as its little-endian mark begins with UTF-16's. With no mark, Latin letters give UTF-16 away.
_WIDE_ENCODINGS = {
    "utf-32": re.compile(rb"\xff\xfe\0\0|\0\0\xfe\xff"),
    "utf-16": re.compile(rb"\xff\xfe|\xfe\xff"),
    "utf-16-le": re.compile(rb"(?:[^\0][\0\1]){4}"),
    "utf-16-be": re.compile(rb"(?:[\0\1][^\0]){4}"),
}

# What cannot be decoded becomes a byte that is never UTF-8, so that only its own row is refused.
codecs.register_error("tarifa.spoil", lambda error: ("\udcff", getattr(error, "end", 0)))


def peek(chunks: Chunks, enough: Callable[[bytes], object] = lambda head: len(head) >= 8) -> tuple[bytes, Chunks]:
    """How the content begins, and the whole content still to be read."""
    head = b""
    while len(head) < CHUNK_BYTES and not enough(head) and (chunk := next(chunks, None)) is not None:
        head += chunk
    return head, chain([head], chunks)


def unpacked(name: str, chunks: Chunks) -> Chunks:
    head, chunks = peek(chunks)
    return _gunzip(name, chunks) if head.startswith(_GZIP) else chunks


def _gunzip(name: str, chunks: Chunks) -> Chunks:
    member = zlib.decompressobj(_GZIP_WINDOW)
    try:
        for packed in chunks:
            while packed := packed.lstrip(b"\0") if member.eof else packed:
                if member.eof:  # `cat a.gz b.gz` is a gzip file too
                    member = zlib.decompressobj(_GZIP_WINDOW)
                yield member.decompress(packed, CHUNK_BYTES)
                packed = member.unused_data if member.eof else member.unconsumed_tail
        yield member.flush()
    except zlib.error:
        raise cannot_read(name, "the gzip data is damaged; copy the file again") from None
    if not member.eof:
        raise cannot_read(name, "the gzip data is cut short; copy the file again")


def as_text(chunks: Chunks) -> Chunks:
    """Text whose lines end in LF and in which ASCII is itself: UTF-8, or a code page left as it was."""
    head, chunks = peek(chunks)
    wide = next((encoding for encoding, start in _WIDE_ENCODINGS.items() if start.match(head)), None)
    if wide and not has_json_line(head):
        texts = codecs.iterdecode(chunks, wide, "tarifa.spoil")
        chunks = (text.encode(errors="surrogateescape") for text in texts)
    head, chunks = peek(chunks, re.compile(rb"\n|\r.").search)
    if b"\r" in head[:-1] and b"\n" not in head:
        return (chunk.replace(b"\r", b"\n") for chunk in chunks)
    return chunks


def has_json_line(head: bytes) -> bool:
    """Then what looks like the mark of another format is only a bad first line."""
    return bool(re.search(rb'\{ ?"\w+" ?:', head))


def lines_of(chunks: Chunks) -> Iterator[bytes]:
    """Chained lists rather than a generator of lines: no Python code runs for each line."""
    return chain.from_iterable(_line_lists(chunks))


def _line_lists(chunks: Chunks) -> Iterator[list[bytes]]:
    unfinished = b""
    for chunk in chunks:
        lines = chunk.split(b"\n")
        lines[0] = unfinished if len(unfinished) >= LONGEST_ROW else unfinished + lines[0]
        marked = codecs.BOM_UTF8[0] in chunk or unfinished.startswith(codecs.BOM_UTF8[:1])
        unfinished = lines.pop()
        # Files joined by `cat` keep a byte-order mark at each seam.
        yield [line.removeprefix(codecs.BOM_UTF8) for line in lines] if marked else lines
    yield [unfinished.removeprefix(codecs.BOM_UTF8)]
