"""From a cell's text to the value of a field."""

import re
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

import msgspec

from rater.catalog import Catalog
from rater.model.errors import quoted
from rater.tables import Figures, Unclear, fold
from rater.tables.figures import DIGITS_LOST, EXPONENT
from tarifa.files.phones import PhoneNumbers
from tarifa.files.synonyms import KEYWORDS, TRUTHS

_SEPARATOR = re.compile(r"\s*[,;|\n]\s*")
_OPTION = re.compile(r"([^,;|\n()]+?)\s*(?:\(([^()]*)\))?\s*(?:[,;|\n\s]*$|[,;|\n][,;|\s]*|(?<=\)))")
_PARAMETER = re.compile(r"[,;\s]*([A-Za-z_]+)\s*[=:]\s*")
_MONTHS = re.compile(r"\s*(months?|hónap|hó)$", re.IGNORECASE)
_PERIOD = re.compile(r"(\d{4})[-./] ?(\d\d?)(?:\.|[-./] ?0?1\.?(?: 00:00:00)?)?", re.ASCII)
_PARAMETERS = ("numbers", "countries", "paid_numbers", "fax_number", "tv_fee")


class Values:
    """Each reader raises `Unclear` with the rest of a sentence that begins with the cell."""

    def __init__(self, catalog: Catalog, figures: Figures, numbers: PhoneNumbers) -> None:
        self._figures = figures
        self._options = _by_folded_name(catalog.options)
        self._numbers = PhoneNumbers(catalog.numbering)  # an option's numbers are not dialled, so no flag holds
        self.readers: dict[str, Callable[[str], Any]] = {
            **{field: partial(keyword, words=words, field=field) for field, words in KEYWORDS.items()},
            **dict.fromkeys(["pulses", "cycle_day", "data_mb", "paid_numbers"], figures.count),
            **dict.fromkeys(["alerts", "promo", "fax_number"], _truth),
            **dict.fromkeys(["id", "target"], _identifier),
            **dict.fromkeys(["tv_fee", "spend_limit"], lambda text: f"{figures.decimal(text):f}"),
            "lines": partial(_listed_numbers, read=numbers.line),
            "numbers": partial(_listed_numbers, read=self._chosen_number),
            "period": _period,
            "network": partial(keyword, words=_by_folded_name(catalog.networks), field="network"),
            "destination": partial(keyword, words=_by_folded_name(catalog.destinations), field="destination"),
            "plan": partial(_product, names=_by_folded_name(catalog.plans)),
            "product": str,
            "roaming": str.upper,
            "countries": lambda text: re.findall(r"\w+", text.upper()),
            "term": lambda text: figures.count(_MONTHS.sub("", text)),
            "options": self._chosen_options,
        }

    def _chosen_number(self, text: str) -> str | None:
        reading = self._numbers.called(text, None)
        return reading.number if reading and reading.number.startswith("+") else None

    def _chosen_options(self, text: str) -> Any:
        if text.startswith("["):
            try:
                return msgspec.json.decode(text)
            except (msgspec.DecodeError, RecursionError):
                raise Unclear("is not a JSON list. Correct it") from None
        found = list(_OPTION.finditer(text))
        if "".join(option[0] for option in found) != text:
            raise Unclear("is not a list such as `hoppa-mobile, family(numbers=+36301112233)`. Correct it")
        return [option for match in found for option in self._option(match[1].strip(), match[2])]

    def _option(self, name: str, parameters: str | None) -> list[Any]:
        words = [name] if fold(name) in self._options else name.split()
        options: list[Any] = [_product(word, self._options) for word in words]
        if parameters and options:
            options[-1] = {"id": options[-1], **self._parameters(parameters)}
        return options

    def _parameters(self, text: str) -> dict[str, Any]:
        unnamed, *rest = _PARAMETER.split(text)
        given = {name.lower(): value.strip() for name, value in zip(rest[::2], rest[1::2], strict=True)}
        if unnamed.strip() or given.keys() - _PARAMETERS or len(given) * 2 < len(rest):
            raise Unclear(f"must give each parameter once, as NAME=VALUE. The names are {', '.join(_PARAMETERS)}")
        return {name: self.readers[name](value) for name, value in given.items()}


def keyword(text: str, words: Mapping[str, str], field: str) -> str:
    if (word := words.get(fold(text))) is None:
        raise Unclear(
            f"is not one of {', '.join(dict.fromkeys(words.values()))}. "
            f"Correct it, or if the column means something else, leave it unread with --column {field}="
        )
    return word


def _listed_numbers(text: str, read: Callable[[str], str | None]) -> list[str]:
    numbers = []
    for part in filter(None, _SEPARATOR.split(text)):
        # Spaces may stand within a number, or between numbers.
        for spelling in [part] if read(part) else part.split():
            if not (number := read(spelling)):
                raise Unclear(f"holds {quoted(part)}, which is not a whole phone number. Correct it")
            numbers.append(number)
    return numbers


def _period(text: str) -> str:
    """A spreadsheet turns a month into its first day."""
    if not (found := _PERIOD.fullmatch(text)):
        raise Unclear("is not a month. Write it as 2016-06, or leave the column unread with --column period=")
    return f"{found[1]}-{found[2]:0>2}"


def _truth(text: str) -> bool:
    if fold(text) not in TRUTHS:
        raise Unclear("is neither yes nor no. Correct it")
    return TRUTHS[fold(text)] == "true"


def _identifier(text: str) -> str:
    if EXPONENT.fullmatch(text):
        raise Unclear(DIGITS_LOST)
    return text


def _product(text: str, names: Mapping[str, str]) -> str:
    """An unknown name goes on as it is: to say what an account may hold is the rater's job."""
    return names.get(text) or names.get(fold(text), text)


def _by_folded_name(names: Iterable[str]) -> dict[str, str]:
    """Each name also stands for itself, in case two of them fold alike."""
    return {key: name for name in names for key in (fold(name), name)}
