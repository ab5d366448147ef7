"""A row of cells, and the two ways in which reading can fail."""

from typing import NamedTuple

from rater.model.errors import TarifaError
from rater.tables.words import tidy


class TableRow(NamedTuple):
    """A row of a text table or of a sheet, cut into cells."""

    line: int
    cells: list[str]
    original: bytes
    fault: str | None = None  # why the cells cannot be trusted


class Unclear(Exception):
    """A row cannot be read without a guess. The message names the cause and the remedy."""


def is_empty(row: TableRow) -> bool:
    if row.cells and row.cells[0][:1].isalnum():
        return False
    return not row.fault and not any(map(tidy, row.cells))


def cannot_read(name: str, cause: object) -> TarifaError:
    return TarifaError(f"cannot read {name}: {cause}")
