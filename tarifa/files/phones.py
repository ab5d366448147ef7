"""Phone numbers that have been through a spreadsheet."""

import re
from decimal import Decimal

import phonenumbers

from rater.model.numbering import Numbering
from rater.tables import Unclear
from rater.tables.figures import DIGITS_LOST

_AS_FIGURE = re.compile(r"([1-9]\d{2,}|[1-9]\d{0,2}(?:[,. ]\d{3})+)(?:[.,]00?)?", re.ASCII)
EXPONENT = re.compile(r"\d(?:[.,]\d+)?E\+\d\d?", re.ASCII | re.IGNORECASE)


def phone_number(text: str, numbering: Numbering, caller: str | None = None) -> str | None:
    """As written if that is a number; else with the 0, or failing that the +, that a spreadsheet drops."""
    digits = _digits_of_figure(text)
    number = numbering.normalize(digits or text, caller)
    if number or not digits:
        return number
    repairs = (numbering.normalize(lost + digits) for lost in "0+")
    return next((number for number in repairs if number and _is_in_use(number, numbering)), None)


def _digits_of_figure(text: str) -> str | None:
    if figure := _AS_FIGURE.fullmatch(text):
        return re.sub(r"\D", "", figure[1])
    if not EXPONENT.fullmatch(text):
        return None
    value = Decimal(text.replace(",", "."))
    if value.as_tuple().exponent != 0:
        raise Unclear(DIGITS_LOST)
    return str(value)


def _is_in_use(number: str, numbering: Numbering) -> bool:
    """Stricter than the rater is with foreign numbers, or most mistyped numbers would pass as one."""
    if number.startswith(numbering.home):
        return True
    if not number.startswith("+"):
        return False
    parsed = phonenumbers.parse(number)
    exact = phonenumbers.format_number(parsed, phonenumbers.PhoneNumberFormat.E164) == number
    return exact and phonenumbers.is_valid_number(parsed)
