"""Whose a row is: a number's, a named account's, or that of --subscriber."""

from contextlib import suppress

from rater.model.errors import TarifaError, quoted
from rater.model.names import NAME_PREFIX, NAME_RULE, account_name
from rater.model.numbering import Numbering
from rater.tables import TableRow, Unclear, fold
from rater.tables.figures import DIGITS_LOST, EXPONENT
from tarifa.files.layout import Layout
from tarifa.files.phones import PhoneNumbers, bare_number
from tarifa.files.rows import ReadOptions, cell_at
from tarifa.files.synonyms import WITHHELD

_LONGEST_LIKELY_EXTENSION = 7


class Subscribers:
    def __init__(self, layout: Layout, options: ReadOptions, numbers: PhoneNumbers) -> None:
        self._layout = layout
        self._options = options
        self._numbers = numbers

    def named_by(self, cell: str) -> str:
        """Raises `Unclear` with the rest of a sentence that begins with the cell."""
        if cell.startswith(NAME_PREFIX):
            return _name(cell)
        options = self._options
        text = bare_number(cell) if self._layout.charges_caller or not options.names else cell
        if self._layout.charges_caller and fold(text) in WITHHELD:
            raise Unclear("is a withheld caller. If the call came in, leave such rows out with --only")
        if options.names and not text.startswith("+"):
            return _name(NAME_PREFIX + text)
        if options.subscriber and options.is_extension(text):
            return options.subscriber
        if line := self._numbers.line(text):
            return line
        raise Unclear(f"is not a whole phone number. {self._remedy(text)}")

    def line_of_named(self, row: TableRow) -> str | None:
        """The line that a named account called from, which gives a local number its area."""
        with suppress(Unclear):
            caller = bare_number(cell_at(row, self._layout.routing.get("caller")))[:100]
            if line := self._numbers.line(caller):
                return line
        return self._options.own_number

    def _remedy(self, text: str) -> str:
        if self._options.is_extension(text):
            return "Give the extension's line with --subscriber NUMBER, or bill it by itself with --names"
        if text.isdecimal() and len(text) <= _LONGEST_LIKELY_EXTENSION:
            return f"If it is an extension, say --extension-digits {len(text)} with --subscriber NUMBER, or --names"
        return "Correct it, or if the column holds the names of accounts, say --names"


def flagged_subscriber(text: str, numbering: Numbering, names: bool) -> str:
    """What --subscriber says, in its one spelling."""
    with suppress(Unclear):
        if found := account_name(text) or PhoneNumbers(numbering).line(text):
            return found
    if names and (name := account_name(NAME_PREFIX + text)):
        return name
    raise TarifaError(
        f"--subscriber {quoted(text)} is not a whole phone number; give it with its area code, or a name as id:NAME"
    )


def _name(text: str) -> str:
    if EXPONENT.fullmatch(text.removeprefix(NAME_PREFIX)):
        raise Unclear(DIGITS_LOST)
    if name := account_name(text):
        return name
    raise Unclear(f"cannot name an account: {NAME_RULE}. Correct it")
