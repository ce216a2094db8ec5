"""Turning a table's rows into columns: at NumPy's speed if they are clean, else cell by cell."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from ...analysis.arrays import FloatArray, TextArray, Values
from ...analysis.errors import InputError
from ...analysis.progress import Progress
from ..import_options import OpenQuestion
from .cells import Number, is_missing, parse_number, proven_marks
from .shape import BLANKS, Shape, is_comment, is_filler
from .spelling import Measure, measure_of, split_unit

_CHUNK_CELLS = 150_000
# NumPy pads every text cell to the longest, so one long remark must not set the width.
_LONGEST_TEXT = 200


@dataclass(frozen=True, eq=False)
class Column:
    """Floats or text. `written` gives the cells as they stood; `unit` was typed beside them.

    `fault` says why a column is not numbers.
    """

    values: Values
    written: Callable[[], TextArray]
    unit: str = ""
    fault: str = ""


@dataclass
class Body:
    """The lines from a table's first row, which is line `first_line` of its file, to the last."""

    name: str
    lines: list[str]
    first_line: int
    shape: Shape
    headers: Sequence[str]
    decimal_mark: str | None
    progress: Progress
    #: Filled while reading: comments among the rows, and what was assumed.
    comments: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def report(self, done: int) -> None:
        self.progress.report(done / len(self.lines), f"Reading {self.name}")


def read_columns(body: Body) -> list[Column]:
    try:
        return _read_clean(body)
    except ValueError:
        return _read_cell_by_cell(body)


def _read_clean(body: Body) -> list[Column]:
    """Let `numpy.loadtxt` read the rows. Raises `ValueError` if any needs a closer look."""
    shape = body.shape
    if len(shape.numeric) != len(body.headers):
        raise ValueError("The rows are shorter than the header")
    sample = [shape.split(line) for line in body.lines[:: len(body.lines) // 8 + 1]]
    numbers = (parse_number(cell) for row in sample for cell in row[:20] if "," in cell)
    commas = "," in proven_marks(filter(None, numbers))
    if body.decimal_mark == "," and not commas:
        raise ValueError("Points may be thousands marks")
    kinds = ["f8" if numeric else _text_kind(sample, i) for i, numeric in enumerate(shape.numeric)]
    records, rows = _load_in_chunks(body, np.dtype([("", kind) for kind in kinds]), commas)
    return [
        Column(records[name], partial(_written, rows, shape, index))
        if shape.numeric[index]
        else _clean_text_column(records[name], commas)
        for index, name in enumerate(records.dtype.names or ())
    ]


def _text_kind(sample: list[list[str]], index: int) -> str:
    longest = max((len(row[index]) for row in sample if index < len(row)), default=0)
    return f"U{min(2 * longest + 4, _LONGEST_TEXT)}"


def _load_in_chunks(body: Body, dtype: np.dtype, commas: bool) -> tuple[Values, list[str]]:
    """Return the records, and the lines that they came from."""
    shape, size = body.shape, max(1, _CHUNK_CELLS // len(body.headers))
    chunks, rows = [], []
    for start in range(0, len(body.lines), size):
        body.report(start)
        lines = body.lines[start : start + size]
        try:
            if not shape.numeric[0] and any(map(is_comment, lines)):
                raise ValueError("A row is commented out")
            chunks.append(_load(lines, shape, dtype, commas))
        except ValueError:
            body.comments += filter(is_comment, lines)
            lines = [line for line in lines if not (is_filler(line) or is_comment(line))]
            chunks.append(_load([_with_nans(line, shape) for line in lines], shape, dtype, commas))
        rows += lines
    return np.concatenate(chunks), rows


def _with_nans(line: str, shape: Shape) -> str:
    """Spell a row's missing numbers as NumPy does."""
    if '"' in line:
        return line
    pairs = zip(shape.split(line), shape.numeric, strict=True)
    return shape.separator.join(["nan" if numeric and is_missing(c) else c for c, numeric in pairs])


def _load(
    lines: list[str], shape: Shape, dtype: np.dtype, commas: bool, column: int | None = None
) -> Values:
    separator = None if shape.separator == BLANKS else shape.separator
    if commas:
        text = "\n".join(lines)
        if "." in text or separator == ",":
            raise ValueError("Both decimal marks occur")
        lines = text.replace(",", ".").split("\n")
    if not any(map(str.strip, lines)):
        return np.empty(0, dtype)
    return np.loadtxt(lines, dtype, None, separator, usecols=column, ndmin=1, quotechar='"')


def _written(rows: list[str], shape: Shape, index: int) -> TextArray:
    return np.strings.strip(_load(rows, shape, np.dtype(object), False, index).astype(str))


def _clean_text_column(cells: TextArray, commas: bool) -> Column:
    longest = int(np.strings.str_len(cells).max())
    if 4 * longest == cells.itemsize:
        raise ValueError("A text was cut short")
    cells = np.strings.strip(cells.astype(f"U{longest or 1}"))
    if commas:
        cells = np.strings.replace(cells, ".", ",")
    words = (cell for cell in cells if not is_missing(cell))
    word = next(words, None) if longest else None
    if word is None:
        return Column(np.full(len(cells), np.nan), lambda: cells)
    if parse_number(word) or word.startswith('"'):
        raise ValueError("The column may be numbers")
    return Column(cells, lambda: cells, fault=f"'{word}' is not a number")


def _read_cell_by_cell(body: Body) -> list[Column]:
    line_numbers, rows = _split_rows(body)
    if not rows:
        raise InputError(f"{body.name} has no complete row of values.")
    cells = list(zip(*rows, strict=True))
    parsed: list[dict[str, Number | None]] = []
    for column in cells:
        body.progress.check()
        parsed.append({cell: parse_number(cell) for cell in set(column) if not is_missing(cell)})
    marks = proven_marks(n for found in parsed if all(found.values()) for n in found.values() if n)
    return [
        _column(body, header, column, found, marks, line_numbers)
        for header, column, found in zip(body.headers, cells, parsed, strict=True)
    ]


def _split_rows(body: Body) -> tuple[list[int], list[list[str]]]:
    shape, width = body.shape, len(body.headers)
    line_numbers, rows = [], []
    for index, line in enumerate(body.lines):
        if index % 20_000 == 0:
            body.report(index)
        if is_comment(line):
            body.comments.append(line)
        if is_comment(line) or is_filler(line):
            continue
        cells, number = shape.split(line), body.first_line + index
        if _repeats_header(cells, body.headers):
            continue
        if len(cells) <= shape.number_columns[-1] and rows and index == len(body.lines) - 1:
            body.notes.append(f"Line {number} is cut short and was left out.")
            continue
        if len(cells) <= shape.number_columns[-1] or any(cells[width:]):
            raise InputError(
                f"Line {number} of {body.name} has {len(cells)} cells where the table has {width}: "
                f"'{line[:60].strip()}'. Mend it, or start it with #."
            )
        line_numbers.append(number)
        rows.append(cells if len(cells) == width else (cells + [""] * width)[:width])
    return line_numbers, rows


def _repeats_header(cells: list[str], headers: Sequence[str]) -> bool:
    # A header may have gained a unit from the row below it.
    pairs = zip(cells, headers, strict=False)
    return len(cells) == len(headers) and all(f"{h} (".startswith(f"{c} (") for c, h in pairs)


def _column(
    body: Body,
    header: str,
    cells: Sequence[str],
    parsed: dict[str, Number | None],
    file_marks: set[str],
    line_numbers: list[int],
) -> Column:
    def written() -> TextArray:
        return np.array([cell[:_LONGEST_TEXT] for cell in cells], dtype=str)

    def faulty(bad: set[str], complaint: str) -> Column:
        row = next(row for row, cell in enumerate(cells) if cell in bad)
        fault = f"'{cells[row][:60]}' in line {line_numbers[row]} {complaint}"
        return Column(written(), written, fault=fault)

    numbers = {cell: number for cell, number in parsed.items() if number}
    if len(numbers) < len(parsed):
        return faulty(parsed.keys() - numbers.keys(), "is not a number")
    unit = next(
        (numbers[cell].unit for cell in cells if cell in numbers and numbers[cell].unit), ""
    )
    stated = split_unit(header)[1] if unit else None
    wanted = stated or measure_of(unit)
    scales = {name: _scale(name, wanted) for name in {n.unit for n in numbers.values()}}
    if odd := {cell for cell, number in numbers.items() if math.isnan(scales[number.unit])}:
        return faulty(odd, "is not in the unit of its column")
    mark = _decimal_mark(body, numbers, file_marks)
    worth = {cell: number.value(mark) * scales[number.unit] for cell, number in numbers.items()}
    values: FloatArray = np.array([worth.get(cell, math.nan) for cell in cells])
    return Column(values, written, "" if stated else unit)


def _scale(unit: str, wanted: Measure | None) -> float:
    """Return the factor from a cell's unit to its column's, or NaN if there is none."""
    own = measure_of(unit) if unit else wanted
    if own is None or wanted is None:
        return 1.0
    return (
        own.scale / wanted.scale if (own.kind, own.unit) == (wanted.kind, wanted.unit) else math.nan
    )


def _decimal_mark(body: Body, numbers: dict[str, Number], file_marks: set[str]) -> str:
    """Settle cells such as 1,234 by the rest of their column, or else of the file."""
    doubtful = [cell for cell, number in numbers.items() if number.is_ambiguous]
    if body.decimal_mark or not doubtful:
        return body.decimal_mark or "."
    example, own_marks = min(doubtful), proven_marks(numbers.values())
    marks = own_marks or file_marks
    if not marks and not any("," in cell for cell in doubtful):
        return "."
    if not marks and body.shape.separator == ";":
        marks = {","}
    if len(marks) != 1:
        raise OpenQuestion(
            f"'{example}' in {body.name} can be read with a decimal point or a decimal comma.",
            decimal="point or --decimal comma",
        )
    mark = min(marks)
    if not own_marks and not (file_marks and mark in example):
        body.notes.append(f"'{example}' was read as {numbers[example].value(mark):.12g}.")
    return mark
