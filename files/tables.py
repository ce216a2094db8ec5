"""Tables as people save them."""

import csv
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..analysis.arrays import FloatArray, TextArray, Values
from ..analysis.errors import InputError
from .text import read_text


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of floats (NaN where a cell is empty) or of text, under their headers.

    `headers` are as written, and all "" if the file has none. `preamble` holds the lines above.
    A column is asked for by index, or by header regardless of case, spaces and brackets.
    """

    name: str
    headers: tuple[str, ...]
    columns: tuple[Values, ...]
    preamble: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.columns[0])

    def __contains__(self, header: str) -> bool:
        return _plain(header) in map(_plain, self.headers)

    def index(self, column: str | int) -> int:
        if isinstance(column, int):
            return column
        if column not in self:
            raise InputError(f"{self.name} has no column '{column}'.")
        return list(map(_plain, self.headers)).index(_plain(column))

    def is_numeric(self, column: str | int) -> bool:
        return self.columns[self.index(column)].dtype.kind == "f"

    def numbers(self, column: str | int) -> FloatArray:
        """Return a column as floats, or raise `InputError` naming a cell that is no number."""
        if not self.is_numeric(column):
            raise InputError(f"Column '{column}' of {self.name} holds text, not numbers.")
        return self.columns[self.index(column)]

    def texts(self, column: str | int) -> TextArray:
        """Return a column as text."""
        cells = self.columns[self.index(column)]
        if cells.dtype.kind == "U":
            return cells
        return np.array(["" if cell != cell else f"{cell:.15g}" for cell in cells], dtype=str)


def _plain(header: str) -> str:
    return re.sub(r"[\W_]+", "", header.lower())


def read_table(path: Path) -> Table:
    """Read the table in a file."""
    lines = [line for line in read_text(path).split("\n") if line.strip()]
    rows = list(csv.reader(line for line in lines if not line.startswith("#")))
    if len(rows) < 2 or len({len(row) for row in rows}) > 1:
        raise InputError(f"{Path(path).name} holds no table.")
    columns = []
    for cells in zip(*rows[1:], strict=True):
        try:
            columns.append(np.array([cell or "nan" for cell in cells], dtype=float))
        except ValueError:
            columns.append(np.array(cells, dtype=str))
    preamble = tuple(line for line in lines if line.startswith("#"))
    return Table(Path(path).name, tuple(rows[0]), tuple(columns), preamble)
