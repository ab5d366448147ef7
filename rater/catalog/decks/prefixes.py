"""The prefixes in a cell: one, a list or a range, with or without their country's code."""

import re

from phonenumbers import COUNTRY_CODE_TO_REGION_CODE

from rater.tables import Unclear

_LONGEST = 15
_MOST_IN_A_RANGE = 10_000

_CALLING_CODES = frozenset(map(str, COUNTRY_CODE_TO_REGION_CODE))
_BETWEEN_ITEMS = re.compile(r"[,;|/\n]")
_DASH = re.compile(r" *[-\u2010-\u2015\u2212] *")
_ITEM = re.compile(r"\+? ?([0-9][0-9 -]*?) ?[*%xX]*")
_AS_DECIMAL = re.compile(r"(\+?[0-9]+)[.,]00?")
_AS_THOUSANDS = re.compile(r"[0-9]{1,3}(?:,[0-9]{3})+")
_ROUNDED = re.compile(r"[0-9][.,0-9]*E\+?[0-9]+", re.IGNORECASE)

_NOT_A_PREFIX = "is not a prefix. Write it as 4420, with commas between several"


def whole_prefixes(cell: str, international_prefix: str) -> list[str]:
    """Each with its +. `international_prefix` is the operator's, which may stand for the + as 00 may."""
    items = [_without_exit_code(item, international_prefix) for item in _items(cell)]
    code = _calling_code(items[0])
    others = [item for item in items[1:] if _calling_code(item) != code]
    if others and re.match(rf"{code}[ -]", items[0]) and not any(" " in item or "-" in item for item in others):
        if len(others) < len(items) - 1:
            raise Unclear("could have its country's code once or in each prefix. Write each prefix whole")
        items[1:] = [f"{code} {item}" for item in others]  # as in 61 38,39
    elif others and "+" not in cell[1:] and (_AS_THOUSANDS.fullmatch(cell) or min(map(len, others)) < len(items[0])):
        raise Unclear("could be prefixes of several countries or of one. Write each whole, with its +")
    return [checked(digits) for item in items for digits in _whole(item)]


def area_prefixes(country: str, areas: str, international_prefix: str) -> list[str]:
    """Of a country's code and its area codes, which stand in two columns. With no area, the whole country."""
    codes = whole_prefixes(country, international_prefix)
    if len(codes) > 1 and areas:
        raise Unclear("has several countries' codes. Give each a row")
    if not areas:
        return codes
    return [checked(codes[0][1:] + area) for item in _items(areas) for part in item.split() for area in _area(part)]


def checked(digits: str) -> str:
    if digits[0] == "0":
        raise Unclear("is not an international prefix. Write it with its country's code, as 4420")
    if len(digits) > _LONGEST:
        raise Unclear("is longer than a phone number. Put commas between several prefixes")
    return f"+{digits}"


def _items(cell: str) -> list[str]:
    """Digits, with the spaces and dashes between them."""
    if _ROUNDED.fullmatch(cell):
        raise Unclear("has lost digits in a spreadsheet. Export it again with the column formatted as text")
    if decimal := _AS_DECIMAL.fullmatch(cell):
        cell = decimal[1]
    cell = cell.replace("(", " ").replace(")", " ")
    parts = (_DASH.sub("-", " ".join(part.split())).replace(" +", ",") for part in _BETWEEN_ITEMS.split(cell))
    found = [_ITEM.fullmatch(item.replace("-+", "-")) for part in parts if part for item in part.split(",")]
    if not (found and all(found)):
        raise Unclear(_NOT_A_PREFIX)
    return [item[1] for item in found if item]


def _without_exit_code(item: str, international_prefix: str) -> str:
    for exit_code in ("00", international_prefix):
        if exit_code[0] == "0" and item.startswith(exit_code):
            return item.removeprefix(exit_code).lstrip(" -") or item
    return item


def _calling_code(digits: str) -> str:
    return next((digits[:end] for end in (1, 2, 3) if digits[:end] in _CALLING_CODES), digits[:1])


def _whole(item: str) -> list[str]:
    """Spaces and dashes may group the digits of one prefix, part a list, or mark a range."""
    if item.isdecimal():
        return [item]
    code, parts = _calling_code(item), item.split(" ")
    if len(parts) > 1 and all(part.startswith(code) for part in parts):
        if parts[0] == code and len(parts) == 2:
            raise Unclear("could be one prefix or two. Remove the space, or put a comma")
        return [digits for part in parts for digits in _whole(part)]
    if len(parts) > 1 and all(len(part) > 3 for part in parts):
        raise Unclear("could be one prefix or several. Remove the spaces, or put commas")
    if "-" not in item:
        return ["".join(parts)]
    first, *rest = item.replace(" ", "").split("-")
    if first == code:
        if len(rest) == 2 and len(rest[0]) == len(rest[1]) != 3:
            raise Unclear("could be one prefix or a range. Write a range as 4420-4429")
        return [first + "".join(rest)]
    if len(rest) == 1 and rest[0].startswith(code):
        return _range(first, rest[0])
    raise Unclear("could be one prefix or a range. Write a range as 4420-4429")


def _area(part: str) -> list[str]:
    first, dash, last = part.partition("-")
    return _range(first, last) if dash else [part]


def _range(first: str, last: str) -> list[str]:
    if not (len(first) == len(last) <= _LONGEST and last.isdecimal() and first <= last):
        raise Unclear("is not a range of prefixes. Write both ends with as many digits, as 4420-4429")
    if int(last) - int(first) >= _MOST_IN_A_RANGE:
        raise Unclear(f"is a range of over {_MOST_IN_A_RANGE:,} prefixes. Write it with shorter ones")
    return [str(number).zfill(len(first)) for number in range(int(first), int(last) + 1)]
