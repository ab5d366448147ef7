"""The English and Hungarian words that tables use for the contract's fields and values."""

from rater.tables import fold, glossary

# A field's headings, in groups from the most exact to the least: `billsec` is read rather than `duration`.
HEADINGS = {
    "type": ["event type, usage type, record type, usage, típus, esemény típusa, forgalom típusa"],
    "id": ["event id, record id, cdr id, uuid, azonosító, eseményazonosító", "call id, hívásazonosító"],
    "subscriber": [
        "subscriber number, msisdn, előfizető, előfizetői szám, előfizető száma",
        "caller, caller number, calling, calling number, calling party, caller id number, a number, a party, src,"
        "from number, source number, hívó, hívó szám, hívó fél, hívó száma, hívó telefonszám, a szám",
        "from, source, caller id, cli, ani, line, number, phone, phone number, telephone, telefonszám, kapcsolási szám",
    ],
    "time": [
        "answer, answered at, answer time, answer stamp, connect time, kapcsolás ideje",
        "timestamp, date time, date and time, call time, időpont, hívás időpontja, hívás ideje, dátum és idő,"
        "dátum idő, időbélyeg",
        "start, start time, start stamp, started, started at, call start, kezdet, kezdés, hívás kezdete, kezdés ideje,"
        "kezdési idő, kezdő időpont, idő, valid from, effective from, since, érvényes, érvényesség kezdete",
    ],
    "date": ["call date, start date, effective date, dátum, hívás dátuma, kezdő dátum", "day, nap"],
    "to": [
        "called, called number, called party, callee, dialled, dialed, dialled number, dialed number, dst, b number,"
        "b party, to number, destination number, recipient, hívott, hívott szám, hívott fél, hívott telefonszám,"
        "tárcsázott szám, b szám, célszám, címzett"
    ],
    "seconds": [
        "billsec, billable seconds, billed seconds, talk time, beszélgetési idő",
        "billable, billable duration, billable time, talk duration, talking",
        "duration, call duration, length, call length, sec, secs, minutes, mins, időtartam, hívás időtartama, hossz,"
        "hívás hossza, híváshossz, másodperc, mp, perc",
    ],
    "bytes": ["byte, octets, bájt, kb, mb, gb, data, volume, data volume, adat, adatmennyiség, adatforgalom"],
    "network": ["hálózat, hívott hálózat"],
    "destination": [],
    "roaming": ["roaming country, visited country, barangolás, roaming ország"],
    "direction": ["call direction, irány, hívásirány, hívás iránya"],
    "bearer": [],
    "via": [],
    "pulses": ["impulzus, impulzusok"],
    "product": ["termék"],
    "target": [],
    "period": [],
    "plan": ["tariff, tariff plan, price plan, rate plan, package, díjcsomag, tarifa, tarifacsomag, csomag"],
    "term": ["contract term, commitment, hűségidő, hűség, futamidő"],
    "access": ["access type, hozzáférés"],
    "options": ["option, add-ons, opciók, opció, kiegészítők"],
    "lines": ["further lines, other lines, vonalak, további számok"],
    "cycle_day": ["billing day, fordulónap, ciklusnap"],
    "status": ["disposition, call status, állapot, státusz, hívás állapota"],
    "alerts": ["értesítések, értesítés, riasztások"],
    "promo": ["promotion, akció, promóció"],
    "data_mb": [],
    "spend_limit": ["spending limit, költési limit"],
}

# With --names, where no heading says subscriber. The best comes first.
NAME_HEADINGS = ("account code", "account", "customer", "extension", "ext", "name", "ügyfél", "mellék")

# Asterisk's columns that show where a call went. `--column dstchannel=` leaves one unread.
ROUTING = {
    "dcontext": "dcontext, context",
    "channel": "channel, source channel",
    "dstchannel": "dstchannel, dest channel, destination channel",
    "lastdata": "lastdata",
}

ANSWER_HEADINGS = frozenset(
    map(fold, [*HEADINGS["time"][0].split(","), "time-answered", "cdr_answered_at", "dateTimeConnect"])
)
CALLER_HEADINGS = frozenset(
    map(fold, [*HEADINGS["subscriber"][1].split(","), "from", "source", "caller id", "cli", "ani"])
)
WITHHELD = frozenset(["", "anonymous", "unknown", "unavailable", "restricted", "private", "withheld", "rejtett"])
TOTALS = frozenset(map(fold, ["total", "totals", "subtotal", "grand total", "sum", "összesen", "mindösszesen"]))

TYPES = glossary(
    {
        "call": "voice, voice call, hívás, hanghívás, hang, beszéd",
        "sms": "text",
        "mms": "",
        "data": "internet, adat, adatforgalom, mobilinternet",
        "hotspot": "",
        "order": "rendelés, megrendelés",
        "cancel": "sztornó, storno",
        "account": "előfizetés",
    }
)

DISPOSITIONS = glossary(
    {
        "answered": "answer, completed, connected, delivered, sent, ok, success, successful, fogadott, megválaszolt,"
        "kézbesítve, elküldve, sikeres",
        "failed": "unanswered, no answer, not answered, busy, congestion, cancel, cancelled, canceled, missed,"
        "nem fogadott, nem válaszolt, foglalt, sikertelen",
    }
)

TRUTHS = glossary({"true": "yes, y, 1, igen, i, igaz", "false": "no, n, 0, nem, hamis"})

KEYWORDS = {
    "direction": glossary(
        {
            "out": "outgoing, outbound, outbound-api, outbound-dial, outbound-call, outbound-reply, outgoing api,"
            "outgoing dial, trunking-terminating, kimenő, ki",
            "in": "incoming, inbound, trunking-originating, bejövő, be",
        }
    ),
    "bearer": glossary({"voice": "hang, beszéd", "data": "adat", "video": ""}),
    "via": glossary(
        {
            "voicemail": "hangposta",
            "directory": "tudakozó",
            "calling-card": "hívókártya",
            "carrier-select": "közvetítőválasztás",
            "third-party-voip": "",
        }
    ),
    "access": glossary({"analog": "analogue", "isdn2": "", "voip": "", "cable": "kábel"}),
    "status": glossary(
        {"active": "aktív", "suspended": "szünetel, szüneteltetett, felfüggesztett", "closed": "megszűnt, lezárt"}
    ),
}
