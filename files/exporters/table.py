"""Writing CSV files: every table that the program saves goes through here."""

import csv
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..atomic import written_whole

# Ten digits are far finer than any instrument's noise.
_NUMBER_FORMAT = ".10g"
_FREQUENCY_FORMAT = ".15g"
# Past this, a number is a frequency in hertz, which should read back as the very same tone.
_LARGE = 1e6
# A spreadsheet runs a cell that starts with one of these as a formula.
_FORMULA_START = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def write_rows(
    path: Path,
    header: Sequence[str],
    rows: Iterable[Sequence[Any]],
    notes: Mapping[str, str] | None = None,
) -> None:
    """Write a CSV file whole or not at all, taking `rows` one at a time.

    Cells are numbers or text. NaN, infinity and None become empty cells. Text that a spreadsheet
    would run as a formula gets a leading apostrophe. `notes` become leading `# key: value` lines.
    """
    write_cells(path, header, ([as_cell(value) for value in row] for row in rows), notes)


def write_cells(
    path: Path,
    header: Sequence[str],
    rows: Iterable[Sequence[str]],
    notes: Mapping[str, str] | None = None,
) -> None:
    """Like `write_rows`, for rows that came from `as_cell` or `number_cells`."""
    with (
        written_whole(Path(path)) as scratch,
        scratch.open("w", encoding="utf-8", newline="") as file,
    ):
        for key, value in (notes or {}).items():
            # A separator would start a new cell, and with it perhaps a formula.
            file.write(f"# {key}: {re.sub(r'[,;]', ' ', ' '.join(value.split()))}\n")
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow([as_cell(name) for name in header])
        writer.writerows(rows)


def as_cell(value: Any) -> str:
    """Return the text of one cell."""
    if isinstance(value, str):
        is_formula = _FORMULA_START.match(value) and not _NUMBER.fullmatch(value)
        return f"'{value}" if is_formula else value
    if value is None or not math.isfinite(value):
        return ""
    return format(value + 0.0, _FREQUENCY_FORMAT if abs(value) >= _LARGE else _NUMBER_FORMAT)


def number_cells(values: Any) -> list[str]:
    """Return the cells of many finite numbers, faster than `as_cell` would."""
    return [f"{value:.10g}" for value in (np.asarray(values, dtype=float) + 0.0).tolist()]
