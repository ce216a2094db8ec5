"""The headers above a table's first row, which may take up several lines."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, islice

from .cells import parse_number
from .shape import BLANKS, Shape, is_comment, is_filler, split_line
from .spelling import measure_of, split_unit

_COMMENT_MARK = re.compile(r"^\s*(?:[#%!]+|//|\*\*)\s*(?:(?i:columns|fields)\s*:)?")
_BLANK_SEPARATED_HEADER = re.compile(r'"([^"]*)"|(\S+(?:\s+[(\[][^)\]]*[)\]]+)?)')
# Lines such as BEGIN, DATA or a comment may stand between the headers and the rows.
_MOST_LINES_BETWEEN = 4


@dataclass(frozen=True)
class Headings:
    """`names` has one header a column, or none. `groups` is the row above, merged cells filled.

    `line` is the index of the line with the names.
    """

    names: tuple[str, ...]
    groups: tuple[str, ...]
    line: int


def find_headings(lines: Sequence[str], start: int, shape: Shape) -> Headings:
    """Return the headers of the rows that begin at line `start`."""
    above = (i for i in range(start - 1, -1, -1) if lines[i] and not is_filler(lines[i]))
    found = [
        (index, cells)
        for index in islice(above, _MOST_LINES_BETWEEN + 2)
        if (cells := _header_cells(lines[index], shape))
    ]
    # A comment is the header only where no other line names as many columns.
    fullest = max(
        found, key=lambda it: (sum(map(bool, it[1])), not is_comment(lines[it[0]])), default=None
    )
    found = [
        it for it in found if fullest and is_comment(lines[it[0]]) == is_comment(lines[fullest[0]])
    ]
    if not found:
        return Headings((), (), start)
    line, names = found.pop(0)
    if found and _are_units(names) and any(found[0][1]):
        units, (line, names) = names, found.pop(0)
        names = [
            with_unit(name, unit) for name, unit in zip(names, _padded(units, names), strict=True)
        ]
    if not found or found[0][0] != line - 1 or not any(found[0][1][1:]):
        return Headings(tuple(names), (), line)
    groups = _padded(found[0][1], names)
    for index in shape.number_columns[: len(names)]:
        names[index] = names[index] or groups[index]
    return Headings(tuple(names), tuple(accumulate(groups, lambda old, new: new or old)), line)


def starts_with_headings(lines: Sequence[str], start: int, shape: Shape) -> bool:
    """Say whether the first row is itself a header: numbers that leave its first cells empty."""
    cells = shape.split(lines[start])
    empty = next(index for index, cell in enumerate(cells) if cell)
    skipped = sum(shape.numeric[:empty])
    if skipped == 0 or len(shape.number_columns) < 3:
        return False
    names = find_headings(lines, start, shape).names
    return skipped >= 2 or sum(map(bool, names)) < len(shape.number_columns)


def with_unit(header: str, unit: str) -> str:
    """Add a unit to a header that does not already end in it."""
    unit = unit.strip("[] ")
    unit = unit[1:-1] if unit.startswith("(") and unit.endswith(")") else unit
    measure = measure_of(unit)
    if not unit.strip("-") or (measure and split_unit(header)[1] == measure and header != unit):
        return header
    return f"{header} ({unit})".strip()


def _padded(cells: list[str], like: list[str]) -> list[str]:
    return (cells + [""] * len(like))[: len(like)]


def _are_units(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell.strip("-")]
    units = [cell for cell in filled if measure_of(cell) or cell[0] + cell[-1] in ("[]", "()")]
    return bool(units) and len(units) >= 0.75 * len(filled)


def _header_cells(line: str, shape: Shape) -> list[str] | None:
    """Split a line so that it has a cell for each column, if there is a way to."""
    least, width = shape.number_columns[-1] + 1, len(shape.numeric)
    if is_comment(line):
        bare = _COMMENT_MARK.sub("", line)
        # A lone # is the header of a column that counts the rows.
        line = line if bare.startswith(shape.separator) and shape.separator != BLANKS else bare
        if re.match(r"[^,;\t]*: ", line):
            return None
    own = shape.split(line)
    if shape.separator != BLANKS and len(own) >= least:
        return own
    blank_separated = [quoted or bare for quoted, bare in _BLANK_SEPARATED_HEADER.findall(line)]
    others = [split_line(line.strip(), separator) for separator in "\t;,"]
    for cells in (*others, re.split(r"\s{2,}", line.strip()), blank_separated):
        if len(cells) in (least, width) and (shape.separator == BLANKS or _is_wordy(cells)):
            return cells
    if shape.separator == BLANKS and len(own) == width - 1 > 1 and all(map(parse_number, own)):
        return ["", *own]
    return None


def _is_wordy(cells: list[str]) -> bool:
    return not any(map(parse_number, cells))
