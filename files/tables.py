"""Tables as people save them: any separator, decimal mark and titles, as text or .xlsx."""

import re
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from ..analysis.arrays import FloatArray, TextArray, Values
from ..analysis.errors import InputError
from ..analysis.progress import Progress
from . import limits
from .import_options import NoData
from .table_parsing.columns import Body, Column, read_columns
from .table_parsing.headings import find_headings, starts_with_headings, with_unit
from .table_parsing.shape import find_rows, find_shape, is_comment, is_filler
from .table_parsing.spelling import measure_of, plain
from .table_parsing.workbook import is_workbook, sheet_texts
from .text import decode_text, read_bytes

_OPEN_QUOTE = re.compile(r'(?:^|[,;\t])"(?:[^"]|"")*$')
_MOST_LINES_IN_A_CELL = 10
_UNIT_HEADERS = ("", "unit", "units")


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of floats (NaN where a cell is empty) or of text, under their headers.

    A column is asked for by index, or by header regardless of case, spaces and brackets.
    `headers` are all "" if the file has none, and take in units from a row below them or from
    beside the numbers. `groups` is a row of headers above those. `preamble` holds the lines
    above the headers, `comments` those among the rows, and `notes` what was assumed.
    """

    name: str
    headers: tuple[str, ...]
    parts: tuple[Column, ...]
    groups: tuple[str, ...] = ()
    preamble: tuple[str, ...] = ()
    comments: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def columns(self) -> tuple[Values, ...]:
        return tuple(part.values for part in self.parts)

    def __len__(self) -> int:
        return len(self.parts[0].values)

    def __contains__(self, header: str) -> bool:
        return _key(header) in map(_key, self.headers)

    def index(self, column: str | int) -> int:
        if isinstance(column, int):
            return column
        if column not in self:
            raise InputError(f"{self.name} has no column '{column}'.")
        return list(map(_key, self.headers)).index(_key(column))

    def label(self, column: str | int) -> str:
        """Return how to speak of a column in a message."""
        index = self.index(column)
        return f"'{self.headers[index][:60]}'" if self.headers[index] else str(index + 1)

    def is_numeric(self, column: str | int) -> bool:
        return not self.parts[self.index(column)].fault

    def numbers(self, column: str | int) -> FloatArray:
        """Return a column as floats, or raise `InputError` naming a cell that is no number."""
        part = self.parts[self.index(column)]
        if part.fault:
            raise InputError(f"In column {self.label(column)} of {self.name}, {part.fault}.")
        return part.values

    def texts(self, column: str | int) -> TextArray:
        """Return a column's cells as they were written."""
        return self.parts[self.index(column)].written()


def read_table(path: Path) -> Table:
    """Read the table in a text file, or the longest table in a workbook."""
    data, name = read_bytes(path), Path(path).name
    if not is_workbook(data, name):
        return parse_table(decode_text(data, name), name)
    texts = [text for text in sheet_texts(data, name).values() if find_shape(text.split("\n"))]
    return parse_table(max(texts, key=lambda text: text.count("\n"), default=""), name)


def parse_table(
    text: str,
    name: str,
    decimal: str | None = None,
    progress: Progress | None = None,
    first_line: int = 1,
) -> Table:
    """Find the table in `text`, which starts at `first_line` of the file called `name`.

    `decimal` is "point" or "comma", for numbers that could be read with either.
    """
    lines = _lines(text, name)
    shape = find_shape(lines)
    rows = find_rows(lines, shape) if shape else range(0)
    if shape is None or not rows:
        raise NoData(f"{name} {'holds no rows of numbers' if text.strip() else 'is empty'}.")
    if len(rows) > 1 and starts_with_headings(lines, rows.start, shape):
        rows = rows[1:]
    headings = find_headings(lines, rows.start, shape)
    names = [*headings.names, *[""] * (len(shape.numeric) - len(headings.names))]
    mark = {"point": ".", "comma": ","}.get(decimal or "")
    body = Body(
        name, lines[rows.start : rows.stop], first_line + rows.start, shape, names, mark,
        progress or Progress(),
    )  # fmt: skip
    columns = read_columns(body)
    while not names[len(columns) - 1] and _is_blank(columns[-1]) and len(columns) > 1:
        columns.pop()
    footer = [
        line for line in lines[rows.stop :] if re.search(r"\d", line) and not is_comment(line)
    ]
    if footer:
        body.notes.append(f"What follows the table was left out, from '{footer[0][:40].strip()}'.")
    return Table(
        name,
        _with_units(names, columns),
        tuple(columns),
        headings.groups[: len(columns)],
        _preamble(lines[: rows.start], headings.line),
        tuple(dict.fromkeys(body.comments)),
        tuple(dict.fromkeys(body.notes)),
    )


def _with_units(names: list[str], columns: list[Column]) -> tuple[str, ...]:
    """Add to each header the unit that stands beside its numbers, or in the next column."""
    units = [column.unit for column in columns]
    for index, column in enumerate(columns[1:]):
        if column.fault and not columns[index].fault and _key(names[index + 1]) in _UNIT_HEADERS:
            unit = str(column.values[0])
            if measure_of(unit) and (column.values == unit).all():
                units[index] = unit
    return tuple(with_unit(n, unit) if unit else n for n, unit in zip(names, units, strict=False))


def _key(header: str) -> str:
    return re.sub(r"[\W_]+", "", plain(header).lower())


def _is_blank(column: Column) -> bool:
    return not column.fault and not (column.values == column.values).any()


def _preamble(lines: list[str], header_line: int) -> tuple[str, ...]:
    others = filter(None, lines[:header_line] + lines[header_line + 1 :])
    return tuple(line for line in others if not is_filler(line))


def _lines(text: str, name: str) -> list[str]:
    """Split into lines, keeping a quoted cell that holds line breaks within one."""
    limits.check_limit(name, text.count("\n"), limits.MOST_ROWS, "lines")
    lines = text.split("\n")
    longest = max(lines, key=len)
    width = max(len(longest.split()), *map(longest.count, ",;\t|"))
    limits.check_limit(name, width, limits.MOST_COLUMNS, "columns")
    if '"' not in text:
        return lines
    unpaired = [index for index, line in enumerate(lines) if line.count('"') % 2]
    for start, stop in pairwise(unpaired):
        is_open = lines[start].count('"') % 2 and _OPEN_QUOTE.search(lines[start][-1000:])
        if is_open and stop - start <= _MOST_LINES_IN_A_CELL:
            lines[start : stop + 1] = [" ".join(lines[start : stop + 1])] + [""] * (stop - start)
    return lines
