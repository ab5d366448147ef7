"""Phone numbers as files write them: dialled, national or international, and perhaps through a spreadsheet.

Digits with no `+` may have several readings. One is taken only if there is no other, or a flag has chosen it.
"""

import re
from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

import phonenumbers

from rater.model.numbering import Numbering
from rater.tables import Unclear
from rater.tables.figures import DIGITS_LOST, EXPONENT

NUMBER_STYLES = ("dialled", "national", "international")

# With no --dial-prefix these are never stripped. They only make digits doubtful.
_USUAL_DIAL_PREFIXES = ("9", "0")
# A range of more lengths than this takes almost any digits, so that fitting it proves nothing.
_MOST_TELLING_LENGTHS = 3

_AS_FIGURE = re.compile(r"([1-9]\d{2,}|[1-9]\d{0,2}(?:[,. ]\d{3})+)(?:[.,]00?)?", re.ASCII)
_PUNCTUATION = re.compile(r"[\s()./\u2010-\u2015-]")
_DIGITS = re.compile(r"\d{1,24}", re.ASCII)
_URI = re.compile(r"(?:.*<)?(?:sips?|tel):([^@;>]+).*|([+\d]+)@[\w.:-]+", re.IGNORECASE)
_NAMED = re.compile(r".*<([^<>]*)>|.*[^\W\d].*\((\+?\d+)\)|Ext\.(\d+)|\\(\+\d+)|([1-9]\d*)\.00?")


class Reading(NamedTuple):
    number: str
    taken_as_foreign: bool = False  # with no `+`, no international prefix and no flag to say so


class PhoneNumbers:
    def __init__(self, numbering: Numbering, style: str | None = None, dial_prefixes: Sequence[str] = ()) -> None:
        self._numbering = numbering
        self._style = style
        self._dial_prefixes = sorted(dial_prefixes, key=len, reverse=True)
        self.line = lru_cache(maxsize=1 << 14)(self._line)
        self.called = lru_cache(maxsize=1 << 14)(self._called)

    def is_number_as_dialled(self, text: str) -> bool:
        """Of a few digits: whether they are a short code, say, rather than an extension."""
        return any(map(self._numbering.normalize, [text, *self._after_dial_prefix(text)]))

    def _line(self, text: str) -> str | None:
        """A subscriber's whole number. A subscriber is at home, which settles any doubt about the country."""
        digits = _digits_of_figure(text) or _PUNCTUATION.sub("", text)
        if not _DIGITS.fullmatch(digits):
            return self._numbering.whole_number(text)
        readings = [self._style and self._in_style(digits, None), *self._readings(digits, None)]
        whole = [number for number in readings if number and number.startswith("+")]
        return min(whole, key=self._is_foreign, default=None)

    def _called(self, text: str, caller: str | None) -> Reading | None:
        """None if the text is no number. Raises `Unclear` if it could be two."""
        figure = _digits_of_figure(text)
        spelled = figure or _PUNCTUATION.sub("", text)
        rests = list(self._after_dial_prefix(spelled))
        if not rests:
            return self._read(spelled, caller, may_lack_plus=bool(figure))
        # 9175550142 only seems to begin with the prefix 9: nothing can be dialled that goes 175550142.
        whole = self._dialled(spelled, caller)
        if whole and not self._style and not any(self._dialled(rest, caller) for rest in rests):
            return Reading(whole)
        readings = (self._read(rest, caller, may_lack_plus=bool(figure)) for rest in rests)
        return next(filter(None, readings), Reading(whole) if whole else None)

    def _after_dial_prefix(self, spelled: str) -> Iterator[str]:
        return (spelled.removeprefix(prefix) for prefix in self._dial_prefixes if spelled.startswith(prefix))

    def _read(self, spelled: str, caller: str | None, may_lack_plus: bool) -> Reading | None:
        if not _DIGITS.fullmatch(spelled):
            number = self._numbering.normalize(spelled, caller)
        elif self._style:
            number = self._in_style(spelled, caller)
        else:
            return self._sole_reading(spelled, caller, may_lack_plus)
        return Reading(number) if number else None

    def _in_style(self, digits: str, caller: str | None) -> str | None:
        normalize, dialled = self._numbering.normalize, self._dialled(digits, caller)
        if self._style == "international":
            prefixed = digits.startswith(("0", self._numbering.international_prefix))
            return normalize(f"+{digits}") or (dialled if prefixed or dialled == digits else None)
        if self._style == "national" and dialled in (None, f"+{digits}"):
            return normalize(self._numbering.home + digits) or self._with_zero(digits) or dialled
        return dialled

    def _sole_reading(self, digits: str, caller: str | None, may_lack_plus: bool) -> Reading | None:
        readings = self._readings(digits, caller)
        outside = self._after_usual_prefix(digits, caller) if not self._dial_prefixes else {}
        if len(readings) == 1 and outside.keys() <= readings.keys():
            [number] = readings
            foreign = self._is_foreign(number) and not digits.startswith(self._numbering.international_prefix)
            if may_lack_plus or not foreign:  # people who put spaces in a foreign number do not forget its +
                return Reading(number, foreign)
        if choices := " or ".join(f"{number} ({flag})" for number, flag in (outside | readings).items()):
            raise Unclear(f"is not a phone number beyond doubt: it could be {choices}. Add the flag that is right")
        return None

    def _readings(self, digits: str, caller: str | None) -> dict[str, str]:
        """The numbers that the digits could be, the likeliest first, each with the flag that chooses it."""
        numbering, readings = self._numbering, {}
        national, international = numbering.home + digits, f"+{digits}"
        if dialled := numbering.normalize(digits, caller):
            readings[dialled] = "--numbers international" if dialled == international else "--numbers dialled"
            at_home = dialled.startswith(numbering.home)
            if self._is_told(dialled) or not at_home or (dialled == international and _is_valid(dialled)):
                return readings
        elif restored := self._with_zero(digits):
            readings[restored] = "--numbers national"
        if dialled in (None, international) and self._is_in_use(national):
            readings.setdefault(national, "--numbers national")
        if not any(map(self._is_told, readings)) and numbering.normalize(international) and _is_valid(international):
            readings.setdefault(international, "--numbers international")
        return readings

    def _after_usual_prefix(self, digits: str, caller: str | None) -> dict[str, str]:
        """What the digits would be if the first were for an outside line."""
        number = self._dialled(digits[1:], caller) if digits.startswith(_USUAL_DIAL_PREFIXES) else None
        if number is None or not self._is_in_use(number):
            return {}
        if (whole := self._numbering.normalize(digits, caller)) and self._is_in_use(whole):
            # In Germany 00151… is Michigan, or a mobile after the 0. But 0043 1… only fits Kiel as anything would.
            rival = _is_valid(number) and (self._is_told(number) or _is_mobile(number))
            if not (self._is_foreign(whole) and rival):
                return {}
        return {number: f"--dial-prefix {digits[0]}"}

    def _dialled(self, digits: str, caller: str | None) -> str | None:
        """As an event may spell it, or a national number as it stands."""
        if number := self._numbering.normalize(digits, caller):
            return number
        national = self._numbering.home + digits
        return national if _DIGITS.fullmatch(digits) and self._is_told(national) else None

    def _with_zero(self, digits: str) -> str | None:
        """A spreadsheet drops the 0 in front of a number."""
        number = None if digits.startswith("0") else self._numbering.normalize(f"0{digits}")
        return number if number and (number.startswith(self._numbering.home) or _is_valid(number)) else None

    def _is_told(self, number: str) -> bool:
        """Whether the catalog has a range at home for this number, which says how long its numbers are."""
        found = self._numbering.range_of(number)
        return found is not None and len(found.lengths) <= _MOST_TELLING_LENGTHS and not self._is_foreign(number)

    def _is_in_use(self, number: str) -> bool:
        """Stricter than the rater is, or most mistyped numbers would pass."""
        return self._is_told(number) or (self._numbering.range_of(number) is not None and _is_valid(number))

    def _is_foreign(self, number: str) -> bool:
        return number.startswith("+") and not number.startswith(self._numbering.home)


def bare_number(text: str) -> str:
    """A party without what is put around it: `Desk <201>`, `Desk (201)`, `Ext.201`, `sip:201@host`, `201.0`."""
    found = None if text.isdecimal() or len(text) > 200 else _URI.fullmatch(text) or _NAMED.fullmatch(text)
    return "".join(found.groups("")).strip() if found else text


def _digits_of_figure(text: str) -> str | None:
    if figure := _AS_FIGURE.fullmatch(text):
        return re.sub(r"\D", "", figure[1])
    if not EXPONENT.fullmatch(text):
        return None
    value = Decimal(text.replace(",", "."))
    if value.as_tuple().exponent != 0:
        raise Unclear(DIGITS_LOST)
    return str(value)


def _is_valid(number: str) -> bool:
    """By what `phonenumbers` knows of the blocks that each country has opened."""
    try:
        parsed = phonenumbers.parse(number)
    except phonenumbers.NumberParseException:
        return False
    exact = phonenumbers.format_number(parsed, phonenumbers.PhoneNumberFormat.E164) == number
    return exact and phonenumbers.is_valid_number(parsed)


def _is_mobile(valid_number: str) -> bool:
    return phonenumbers.number_type(phonenumbers.parse(valid_number)) == phonenumbers.PhoneNumberType.MOBILE
