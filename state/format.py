"""Ledgers as bytes: MessagePack arrays, whose field order is the format.

Raise FORMAT for any change that an earlier release could not read, and keep reading the earlier ones.
"""

import zlib

import msgspec

from rater.catalog import Catalog, compile_source
from rater.catalog.compiled import CatalogSource
from rater.ledger.context import Context
from rater.ledger.id_filter import IdFilter
from rater.ledger.ledger import Ledger
from rater.ledger.profile import Profile, decode_state
from rater.model.errors import TarifaError

FORMAT = 3
LAST_LEGACY_FORMAT = 2  # see rater/ledger/legacy.py

# Since format 2 a long profile is deflated, for its months are much alike. No MessagePack begins with this byte.
_DEFLATED = b"\xc1"
_LONGEST_PLAIN = 256
# A profile whose months never seal gains a random id with each. Deflating those every night would save little.
_MOST_DEFLATED_IDS = 6
_NO_HEADER = -zlib.MAX_WBITS
# Deflate's dictionary: what most profiles say, as MessagePack. It is part of the format, to the byte.
_USUAL = (
    b"\xa8throttle\xa7release\xa7roaming\xa4home/credit/minutes/data@1"
    b"\x90\x00\xa6analog\x01\xa6active\x90\xc3\xc2\xc0\xff\x00\xc0\xc0\xc2\xc0\xc2\xc0"
    b"\xa3sms\x92\xa4data\x92\xcd\xc0\xc0\x90\x83\xa4call\x92\xcc"
)

encode = msgspec.msgpack.Encoder().encode
_profile = msgspec.msgpack.Decoder(Profile).decode


def require_readable(stored: int, where: str) -> None:
    if stored > FORMAT:
        raise TarifaError(
            f"{where} holds format {stored}, and this release of Tarifa reads up to {FORMAT}. Upgrade Tarifa."
        )


def deflate(plain: bytes) -> bytes:
    # With a small hash table: setting up the usual one would take longer than deflating a profile.
    deflater = zlib.compressobj(wbits=-12, memLevel=5, zdict=_USUAL)
    return deflater.compress(plain) + deflater.flush()


def inflate(deflated: bytes) -> bytes:
    return zlib.decompressobj(_NO_HEADER, _USUAL).decompress(deflated)


def encode_profile(profile: Profile) -> bytes:
    plain = encode(profile)
    is_plain = len(plain) <= _LONGEST_PLAIN or len(profile.unchanged) > _MOST_DEFLATED_IDS
    return plain if is_plain else _DEFLATED + deflate(plain)


def decode_profile(stored: bytes) -> Profile:
    return _profile(inflate(stored[1:]) if stored.startswith(_DEFLATED) else stored)


def decode_ledger(context: Context, number: str, profile: bytes, state: bytes, id_filter: IdFilter | None) -> Ledger:
    return Ledger(context, number, decode_profile(profile), decode_state(state), id_filter or b"")


def encode_catalog(catalog: Catalog) -> bytes:
    return zlib.compress(msgspec.json.encode(catalog.source))


def decode_catalog(packed: bytes, version: str) -> Catalog:
    catalog = compile_source(msgspec.json.decode(zlib.decompress(packed), type=CatalogSource))
    catalog.version = version  # it keeps its name, even if a later release would derive another
    return catalog
