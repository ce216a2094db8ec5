"""The far field's tables: limit lines in, patterns and levels over frequency out."""

import re
from pathlib import Path

import numpy as np

from ..analysis.errors import InputError
from ..analysis.far_field import CAVEAT, FarField, FarFieldOptions
from ..analysis.far_field_sweep import FarFieldSweep, LimitLine
from ..analysis.quantities import format_frequency, parse_quantity
from .calibration.columns import finite, matching
from .exporters.table import write_rows
from .tables import Table, read_table

_RANGE_NOTE = re.compile(r"(?:range|distance)\s*[:=]\s*([\d.,]+)\s*([a-z]*)", re.IGNORECASE)
_OTHER_UNIT = re.compile(r"dbm|db[uµμ]a|dbv|db[uµμ]v(?!.*m)|(?<!db)(?<!db[uµμ])v(/|_per_)m")
_LIMIT_FORM = "A limit line is a table of two columns, such as frequency_mhz,limit_dbuv_per_m."


def read_limit_line(path: Path) -> LimitLine:
    """Read frequencies and levels in dBµV/m, and a line such as `# range: 3 m` if there is one."""
    table = read_table(path)
    if len(table.columns) < 2:
        raise InputError(f"{path.name} has only one column. {_LIMIT_FORM}")
    chosen = _limit_columns(table)
    frequency_name, level_name = (table.headers[index].lower() for index in chosen)
    # A corner that is left out would move the line, so every one needs both its numbers.
    frequencies, levels = (finite(table, index) for index in chosen)
    if _OTHER_UNIT.search(level_name):
        raise InputError(f"The limit in {path.name} must be in dBµV/m, not '{level_name}'.")
    if len(frequencies) < 2 or frequencies[0] <= 0 or (np.diff(frequencies) < 0).any():
        raise InputError(f"{path.name} needs two or more rising frequencies. {_LIMIT_FORM}")
    unit = re.search(r"[kmg]?hz", frequency_name)
    if unit is None and frequencies[-1] < 1e6:
        raise InputError(f"{path.name} does not state its frequencies' unit. {_LIMIT_FORM}")
    note = _RANGE_NOTE.search("\n".join(table.preamble))
    range_m = parse_quantity(f"{note[1]} {note[2] or 'm'}", "m") if note else None
    scale = parse_quantity(f"1 {unit[0]}", "Hz") if unit else 1.0
    return LimitLine(path.stem, frequencies * scale, levels, range_m or None)


def _limit_columns(table: Table) -> tuple[int, int]:
    """Return the columns of the frequencies and of the levels, by header or else by order."""
    every = range(len(table.columns))
    numeric = [index for index in every if table.is_numeric(index)]
    frequency = [*matching(table, r"freq|hz\b|^f$"), *numeric, 0][0]
    candidates = (*matching(table, "db"), *numeric, *every)
    return frequency, next(index for index in candidates if index != frequency)


def write_pattern(path: Path, result: FarField, is_virtual: bool = False) -> None:
    """Write the total field in every direction; `valid` is 0 beyond the valid angle."""
    theta_deg, phi_deg = np.meshgrid(result.theta_deg, result.phi_deg)
    columns = theta_deg, phi_deg, result.level_dbuv_per_m.T.round(3), result.valid.T.astype(int)
    notes = _notes(result.options, is_virtual)
    notes["frequency"] = format_frequency(result.frequency_hz)
    header = ("theta_deg", "phi_deg", "level_dbuv_per_m", "valid")
    write_rows(path, header, zip(*(part.ravel().tolist() for part in columns), strict=True), notes)


def write_sweep(
    path: Path, sweep: FarFieldSweep, limit: LimitLine | None = None, is_virtual: bool = False
) -> None:
    """Write the strongest level and direction at each frequency, and its margin to a limit."""
    columns = {
        "frequency_hz": sweep.frequencies_hz,
        "level_dbuv_per_m": sweep.levels_dbuv_per_m.round(3),
        "theta_deg": [direction.theta_deg for direction in sweep.strongest],
        "phi_deg": [direction.phi_deg for direction in sweep.strongest],
    }
    if limit is not None:
        columns["limit_dbuv_per_m"] = limit.at(sweep.frequencies_hz, sweep.options.range_m).round(3)
        columns["margin_db"] = sweep.margins_db(limit).round(3)
    rows = zip(*columns.values(), strict=True)
    write_rows(path, list(columns), rows, _notes(sweep.options, is_virtual))


def _notes(options: FarFieldOptions, is_virtual: bool) -> dict[str, str]:
    notes = {"note": CAVEAT, "level": options.level_name.replace("µ", "u")}
    if options.masks:
        notes["masked sources"] = str(len(options.masks))
    return notes | ({"virtual": "true"} if is_virtual else {})
