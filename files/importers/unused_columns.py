"""Making sure that leaving a column out does not change what a table means."""

import numpy as np

from ...analysis.arrays import IntArray, Values
from ...analysis.errors import InputError
from ..table_parsing.spelling import measure_of
from ..tables import Table
from .headers import Meaning, Role
from .roles import ask_for_columns
from .rows import distinct, group_numbers


def check_unused_columns(table: Table, meanings: list[Meaning], keys: list[Values]) -> list[str]:
    """Ask about an unknown column that matters, and return notes on the others.

    Rows that agree in all `keys` will be taken for repeats of one reading.
    """
    roles = [meaning.role for meaning in meanings]
    unknown = [index for index, role in enumerate(roles) if role is Role.UNKNOWN]
    groups = group_numbers(keys) if unknown else np.empty(0, dtype=int)
    for index in unknown:
        column = f"column {table.label(index)} of {table.name}"
        if _holds_mixed_units(table, index):
            raise InputError(f"The units in {column} differ. Save the values in one unit.")
        may_be_phase = table.headers[index].lower().startswith("ang") and Role.PHASE not in roles
        if may_be_phase or _tells_repeats_apart(table, index, groups):
            raise ask_for_columns(table, f"It is not clear what {column} holds.")
    if len(table) > 1 and not {Role.X, Role.Y, Role.FREQUENCY} & set(roles):
        raise ask_for_columns(table, f"{table.name} has no column of positions or frequencies.")
    return [f"Columns left out: {', '.join(map(table.label, unknown))}."] if unknown else []


def _holds_mixed_units(table: Table, index: int) -> bool:
    if table.is_numeric(index) or table.headers[index].lower() not in ("", "unit", "units"):
        return False
    return len(set(filter(None, map(measure_of, distinct(table.texts(index)).tolist())))) > 1


def _tells_repeats_apart(table: Table, index: int, groups: IntArray) -> bool:
    cells = table.parts[index].values
    cells = np.nan_to_num(cells) if table.is_numeric(index) else cells
    count = groups.max() + 1
    # A row number differs in every row too, but says nothing.
    is_setting = len(distinct(cells)) <= len(table) / 2 or count <= len(table) / 4
    return bool(is_setting and group_numbers([groups, cells]).max() + 1 > 1.4 * count)
