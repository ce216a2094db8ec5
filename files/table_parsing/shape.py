"""Finding a table's separator and its rows among titles, notes and footers."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

from .cells import is_missing, parse_number

#: Stands for any run of spaces and tabs.
BLANKS = " "
# In order of preference, where they explain the rows equally well.
_SEPARATORS = ("\t", ";", "|", BLANKS, ",")
_COMMENT = re.compile(r"""\s*"?(?:#(?![A-Z/0]+[!?]|N/[AV]\b)|[%!]|//|\*\*|```)""")
_FILLER = re.compile(r"""[\s,;|"'=_*+:-]*""")
_BLANK_SEPARATED = re.compile(r'"([^"]*)"|(\S+)')
_TOTAL = re.compile(r"(?i)(?:grand )?totals?|sum|mean|average|max(?:imum)?|min(?:imum)?")
_LABEL = re.compile(r"[^\W\d]+[ _#-]*\d+")
_SAMPLED_LINES = 12
# This many rows without a header among them show that the table has begun.
_SURE_ROWS = 20


def is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line))


def is_filler(line: str) -> bool:
    """Say whether a line is empty, a rule, or separators alone."""
    return bool(_FILLER.fullmatch(line))


def split_line(line: str, separator: str) -> list[str]:
    """Return a line's cells without their quotes and padding."""
    if '"' not in line:
        cells = line.split(None if separator == BLANKS else separator)
    elif separator == BLANKS:
        cells = [quoted or bare for quoted, bare in _BLANK_SEPARATED.findall(line)]
    else:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            cells = line.split(separator)
    return [cell.strip() for cell in cells]


@dataclass(frozen=True)
class Shape:
    """How a typical row is split, and which of its cells hold numbers."""

    separator: str
    numeric: tuple[bool, ...]

    @cached_property
    def number_columns(self) -> list[int]:
        return [index for index, numeric in enumerate(self.numeric) if numeric]

    def split(self, line: str) -> list[str]:
        return split_line(line, self.separator)

    def _count(self, cells: list[str]) -> tuple[int, list[int]]:
        """Return how many of the number columns hold a number, and which hold words."""
        filled = [i for i in self.number_columns if i < len(cells) and not is_missing(cells[i])]
        words = [index for index in filled if parse_number(cells[index]) is None]
        return len(filled) - len(words), words

    def is_row(self, line: str) -> bool:
        """Say whether a line is a row of values, perhaps with one cell mistyped."""
        cells = self.split(line)
        if is_comment(line) or len(cells) <= self.number_columns[: self._least_cells][-1]:
            return False
        numbers, words = self._count(cells)
        if words == self.number_columns[:1]:
            return numbers > 0 and any(map(str.isdigit, cells[words[0]]))
        return numbers > 0 and len(words) <= 1 and not _TOTAL.fullmatch(cells[0])

    @property
    def _least_cells(self) -> int:
        return max(2, len(self.number_columns) // 2 + 1)

    def is_heading(self, line: str) -> bool:
        """Say whether a line has words across the columns where rows have numbers."""
        cells = self.split(line)
        wanted = min(2, len(self.number_columns))
        return len(cells) > self.number_columns[-1] and len(self._count(cells)[1]) >= wanted


def find_shape(lines: Sequence[str]) -> Shape | None:
    """Return the shape of the rows, or None if the lines hold no table of numbers."""
    sample = _sample(lines)
    declared = re.fullmatch(r'"?sep=([^"\w])"?[,;\s]*', lines[0]) if lines else None
    separators = [declared[1]] if declared else _SEPARATORS
    scored = [found for separator in separators if (found := _score(sample, separator))]
    if not scored:
        numbers = sum(parse_number(line.strip('"')) is not None for line in sample)
        return Shape(";", (True,)) if numbers > len(sample) / 2 else None
    return max(scored, key=lambda found: found[0])[1]


def _sample(lines: Sequence[str]) -> list[str]:
    """Pick lines from the later half of those with digits, where the notes have ended."""
    thinned = lines[:: max(1, len(lines) // 200) | 1]
    useful = [line for line in thinned if re.search(r"\d", line) and not is_comment(line)]
    later = useful[len(useful) // 2 :] if len(useful) > 4 else useful
    # A few very wide rows say as much as many narrow ones.
    count = _SAMPLED_LINES if later and len(later[-1]) < 1000 else 3
    return later[:: max(1, len(later) // count)]


def _score(sample: list[str], separator: str) -> tuple[tuple[float, ...], Shape] | None:
    """Rate a separator by the digits that it leaves in numbers and labels, then by fewest words."""
    rows = [split_line(line, separator) for line in sample]
    kinds = [[_kind(cell) for cell in row] for row in rows]
    widths: Counter[int] = Counter()
    for kind in kinds:
        widths[len(kind)] += kind.count("number") ** 2 * (len(kind) > 1)
    width, weight = max(widths.items(), key=lambda item: item[::-1], default=(0, 0))
    if not weight:
        return None
    typical = [kind for kind in kinds if len(kind) == width]
    numeric = tuple(
        "number" in column and column.count("number") >= column.count("word")
        for column in zip(*typical, strict=True)
    )
    words = sum(kind.count("word") for kind in kinds)
    digits = sum(
        sum(map(str.isdigit, cell))
        for row, kind in zip(rows, kinds, strict=True)
        for cell, cell_kind in zip(row, kind, strict=True)
        if (cell_kind == "number" or _LABEL.fullmatch(cell)) and len(row) > 1
    )
    is_prose = separator == BLANKS and words > sum(kind.count("number") for kind in kinds) * 2
    return None if is_prose or not any(numeric) else ((digits, -words), Shape(separator, numeric))


def _kind(cell: str) -> str:
    return "missing" if is_missing(cell) else "number" if parse_number(cell) else "word"


def find_rows(lines: Sequence[str], shape: Shape) -> range:
    """Return the indices from the first row of values to the last."""
    stop = next(
        (i + 1 for i in range(len(lines) - 1, -1, -1) if lines[i] and shape.is_row(lines[i])), 0
    )
    start, rows_seen, heading = stop, 0, None
    for index, line in enumerate(islice(lines, stop)):
        if not line:
            continue
        if shape.is_row(line):
            if not (rows_seen or heading) and len(shape.split(line)) <= shape.number_columns[-1]:
                # Such as the size of the grid, or the first row of a matrix.
                continue
            start, rows_seen = min(start, index), rows_seen + 1
            if rows_seen >= (_SURE_ROWS if len(line) < 1000 else 3):
                break
        elif line != heading and not (rows_seen and is_comment(line)) and shape.is_heading(line):
            if heading and rows_seen > 2:
                break
            # What looked like rows were settings above the real header.
            start, rows_seen, heading = stop, 0, line
    return range(start, stop)
