"""Tables laid out like the map itself: one cell for each point."""

import re

import numpy as np

from ...analysis.arrays import FloatArray
from ...analysis.errors import InputError
from ..import_options import ImportOptions, OpenQuestion
from ..table_parsing.cells import parse_number
from ..table_parsing.spelling import Measure, measure_of, plain, split_unit
from ..tables import Table
from .amplitudes import UNIT_EXAMPLES, given_measure, to_linear, unit_notes
from .draft import Draft
from .headers import Role, meaning_of
from .statements import Statements

_AXIS_LETTER = re.compile(r"(?i)(?<![a-z])[xy](?![a-z])")


def is_matrix(table: Table, options: ImportOptions) -> bool:
    if options.matrix or options.grid_step_m:
        return True
    if options.columns or len(table.headers) < 3:
        return False
    corner, second = (meaning_of(header).role for header in table.headers[:2])
    is_axis = second in (Role.X, Role.Y, Role.Z) and not _coordinate(table.headers[1])
    if corner is Role.FREQUENCY or is_axis:
        return False
    # One faulty coordinate among many should be named as that.
    others = sum(_coordinate(header) is None for header in table.headers[1:])
    return others <= (len(table.headers) > 4)


def read_matrix(table: Table, said: Statements) -> Draft:
    numbers = np.column_stack([table.numbers(index) for index in range(len(table.headers))])
    if step_m := said.options.grid_step_m:
        if step_m < 0 or all(map(_coordinate, table.headers[1:])):
            raise InputError("A grid step is above zero, and for a matrix without coordinates.")
        rows, columns = np.indices(numbers.shape)
        x_m, y_m = columns * step_m, rows * step_m
        said.notes.append("The first cell is at x = 0, y = 0; x rises along rows, y down columns.")
    else:
        x_m, y_m, numbers = _with_axes(table, numbers, said)
    measure = given_measure(
        said.options, None if said.options.unit else _value_measure(table, said)
    )
    if measure is None:
        cause = f"{table.name} does not say what unit its values are in."
        raise OpenQuestion(cause, unit=UNIT_EXAMPLES)
    said.notes += unit_notes(said.options)
    positions_m = np.column_stack([x_m.ravel(), y_m.ravel(), np.full(x_m.size, np.nan)])
    values = np.abs(to_linear(numbers, measure)).reshape(-1, 1)
    return Draft(
        table.name, positions_m, np.full(len(values), ""), np.array([np.nan]), values, measure.unit
    )


def _coordinate(header: str) -> tuple[float, Measure | None] | None:
    number = parse_number(re.sub(r"(?i)^[xy]\s*[=:]?\s*", "", plain(header)))
    measure = measure_of(number.unit) if number else None
    if number is None or (measure and measure.kind != "length"):
        return None
    return number.value("," if "," in header else "."), measure


def _with_axes(
    table: Table, numbers: FloatArray, said: Statements
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return x, y and the values, each `[row, column]`, without the row and column of axes."""
    coordinates = [found for header in table.headers[1:] if (found := _coordinate(header))]
    if 0 < len(coordinates) < len(table.headers) - 1:
        raise InputError(f"{table.name} lacks a coordinate in its first row.")
    if coordinates:
        across, measure = np.array([value for value, _ in coordinates]), coordinates[0][1]
    else:
        across, measure, numbers = numbers[0, 1:], None, numbers[1:]
    down, corner = numbers[:, 0], table.headers[0]
    if not (across.size and down.size and (np.abs(np.r_[across, down]) < 1e9).all()):
        raise InputError(f"{table.name} lacks a coordinate in its first row or first column.")
    lengths = [found for found in _measures_in(corner) if found.kind == "length"]
    measure = measure or (lengths[-1] if lengths else None)
    across_scale = measure.scale if measure else said.length_scale()
    down_scale = lengths[0].scale if lengths else across_scale
    across_m, down_m = np.meshgrid(across * across_scale, down * down_scale)
    letters = [letter.lower() for letter in _AXIS_LETTER.findall(corner)]
    rows_are_x = letters[:1] == ["x"] or table.headers[-1].lower().startswith("y")
    if table.headers[-1].lower().startswith("x"):
        rows_are_x = False
    first, second = "yx" if rows_are_x else "xy"
    said.notes.append(f"The first row was read as {first}, and the first column as {second}.")
    return (down_m, across_m, numbers[:, 1:]) if rows_are_x else (across_m, down_m, numbers[:, 1:])


def _measures_in(text: str) -> list[Measure]:
    pieces = re.split(r"\\|/(?=\s*[xyXY])|(?<=[)\]])", text)
    return [measure for piece in pieces if (measure := split_unit(piece)[1])]


def _value_measure(table: Table, said: Statements) -> Measure | None:
    """Find the unit in a statement, in the corner cell, or in brackets in a title."""
    titles = [line.strip(",;\t ") for line in table.preamble if re.search(r"[)\]]\W*$", line)]
    found = {m for text in (table.headers[0], *titles) for m in _measures_in(text) if m.unit}
    return said.value_measure() or (found.pop() if len(found) == 1 else None)
