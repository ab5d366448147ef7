"""What a heading of a deck says of its column."""

import re
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from rater.tables import fold, glossary, tidy

CURRENCIES = frozenset(
    "AED AUD BRL CAD CHF CNY CZK DKK EUR GBP HKD HUF ILS INR JPY MXN NOK NZD PLN RON RUB SEK SGD TRY USD ZAR".split()  # noqa: SIM905
)
SIGNS = "$€£¥₹₽"

_KNOWN = glossary(
    {
        "prefix": "prefixes, code, codes, dial code, dial codes, dialcode, dialing code, dialling code, dial prefix, "
        "destination code, destination codes, dest code, destination prefix, destination prefixes, digits, "
        "dialed digits, dialled digits, dial string, e164, e164 code, e164 prefix, full code, numbering plan, "
        "number prefix, phone prefix, match prefix, pattern, prefijo, prefixo, prefisso, vorwahl, indicatif, előhívó",
        "country_code": "cc, calling code, country dial code, country prefix, ländervorwahl, országkód",
        "area_code": "area codes, city code, city codes, breakout code, breakout codes, ndc, network code, körzetszám",
        "npa": "npanxx, npanxxx, npanxxy",
        "nxx": "",
        "destination": "destinations, dest, name, destination name, dest name, code name, route, route name, zone, "
        "zone name, breakout, location, network, region, rate name, prefix name, target pattern name, ziel, destino, "
        "destinazione, irány, célállomás",
        "description": "desc, destination description, bezeichnung, beschreibung, descripción, megnevezés",
        "country": "country name, land, pays, país, paese, ország",
        "connection": "rate surcharge, surcharge, flagfall, verbindungsgebühr, verbindungsentgelt, kapcsolási díj",
        "increments": "increment, inc, billing, billing increment, billing increments, billing interval, "
        "billing terms, interval, intervals, pulse, pulses, rounding, round rules, rate increment, charge period, "
        "billing block, step, takt, taktung, incremento, számlázási egység",
        "first": "initial, minimum, mcd, duration, rate minimum, init block, interval 1, increment 1",
        "then": "next, subsequent, additional, interval n, interval 2, increment n, increment 2",
        "from": "start, starts, since, date, effective, begin, gültig ab, ab, datum, fecha, desde, vigencia, "
        "date d'effet, érvényes, érvényesség kezdete, dátum",
        "from_time": "effective time",
        "until": "to, end, ends, till, expires, expiry, expiration, gültig bis, bis, hasta, érvényesség vége",
        "status": "action, rate status, code status, change type, change indicator, indicator, estado, statut",
        "remark": "remarks, comment, comments, note, notes, change, changes, rate change, price change, bemerkung",
        "blocked": "forbidden, barred, block",
        "deleted": "discontinued, removed, closed",
        "active": "enabled",
        "currency": "curr, ccy, währung, devise, moneda, pénznem",
        "unread": "rate nocharge time",
    }
)


def _words(text: str) -> frozenset[str]:
    return frozenset(map(fold, text.split()))


_PRICE = _words(
    "rate rates price prices cost costs charge charges fee fees tariff ppm cpm buy sell buyrate sellrate peak offpeak "
    "weekend interstate intrastate indeterminate interrate intrarate ijrate preis minutenpreis tarif prix precio "
    "tarifa preço prezzo tariffa ár díj percdíj"
)
_DATE = _words("date day effective valid eff datum")
_INTERVAL = _words("interval increment increments inc duration time seconds secs sec block pulse billing period")
_NOT_NOW = _words("old previous prev prior former issue issued created updated modified notice notification sent")
_NOT_A_MINUTE = _words("minimum monthly mrc nrc sms mms message difference diff delta")
_LABEL = _words("id type version center centre plan group class table deck sheet card category currency")

# A heading that is not known as a whole is the first of these for which it has a word of each set.
_BY_WORDS = [
    ("origin", [_words("origin origins origination originating ani")]),
    ("connection", [_words("connect connection setup")]),
    ("connection", [_words("call"), _words("per setup set")]),
    ("unread", [_DATE, _NOT_NOW]),
    ("until", [_DATE, _words("end ending until to till through thru expiry expiration expire stop termination")]),
    ("from", [_DATE]),
    ("unread", [_PRICE, _LABEL]),
    ("other price", [_PRICE, _NOT_NOW | _NOT_A_MINUTE]),
    ("price", [_PRICE]),
    ("first", [_INTERVAL, _words("first 1st initial init min minimum")]),
    ("then", [_INTERVAL, _words("next subsequent sub additional add addl following second 2nd")]),
]

_WORD = re.compile(r"[^\W_]+")
_CAMEL = re.compile(r"(?<=[a-z])(?=[A-Z])")
_ASIDE = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")
_PER_MINUTE = re.compile(r"(?:\bper |\bpro |/ ?)(?:min|mins|minute|minuto|perc)\b")
_PER_SECOND = re.compile(r"(?:\bper |/ ?)(?:s|sec|second)\b")
_CENTS = _words("cent cents ct pence ppm")
_ZONE = re.compile(r"\b(?:(?:UTC|GMT) ?(?:[+-] ?\d\d?(?::?\d\d)?)?|[CEMPW]E?[SD]?T|BST|IST|MSK|SGT|HKT)(?!\w)")
_LONGEST = 80


class Heading(NamedTuple):
    text: str
    role: str  # empty if it is not known
    currency: str | None  # a code or a sign
    scale: Decimal  # from the column's figures to whole money for a minute
    zone: str | None


@lru_cache(maxsize=1024)
def heading(cell: str) -> Heading:
    text = " ".join(tidy(cell).split())[:_LONGEST]
    spaced = _CAMEL.sub(" ", text).replace("_", " ")
    plain = spaced.lower()
    words = [fold(word) for word in _WORD.findall(plain)]
    codes = ("EUR" if word == "euro" else word.upper() for word in words)
    currency = next((code for code in (*codes, *text) if code in CURRENCIES or (code and code in SIGNS)), None)
    scale = Decimal(60 if _PER_SECOND.search(plain) else 1) / (1 if _CENTS.isdisjoint(words) else 100)
    zone = _ZONE.search(spaced)
    role = _KNOWN.get(fold(text)) or _KNOWN.get(fold(_ASIDE.sub("", text))) or _by_words(words)
    if not role and len(words) <= 4 and (_PER_MINUTE.search(plain) or (currency and len(words) <= 1)):
        role = "price"
    return Heading(text, "" if role == "unread" else role, currency, scale, zone[0].replace(" ", "") if zone else None)


def _by_words(words: list[str]) -> str:
    return next((role for role, needed in _BY_WORDS if not any(group.isdisjoint(words) for group in needed)), "")
