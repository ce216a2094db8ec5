"""The plain table: one value a row, in the order measured."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ...analysis.arrays import FloatArray, IntArray, Values
from ...analysis.scan import Method, Scan
from ...analysis.units import DBM, to_level_db
from .samples import Export, unit_goes_by_component
from .table import as_cell, number_cells, write_cells


def write_plain_table(export: Export, path: Path) -> None:
    """Write the usable readings. Missing values and flagged readings have no row."""
    header = _header(export.scan)
    write_cells(path, header, _rows(export, header), _notes(export.scan))


def _header(scan: Scan) -> list[str]:
    """Name the columns, leaving out those of which nothing is known."""
    wanted = {
        "x_mm": True,
        "y_mm": True,
        "z_mm": np.isfinite(scan.readings.positions_m[:, 2]).all(),
        "frequency_hz": np.isfinite(scan.frequencies_hz).all(),
        "component": any(scan.component_names),
        "level_dbm" if scan.unit == DBM else "magnitude": True,
        "phase_deg": scan.traces.is_complex,
        "state": (scan.readings.states != "").any(),
        "reference_phase_deg": scan.reference_factors,
    }
    return [name for name, applies in wanted.items() if applies]


def _notes(scan: Scan) -> dict[str, str]:
    """Say what the columns cannot."""
    notes = {}
    if scan.unit != DBM and not unit_goes_by_component(scan):
        notes["unit"] = scan.unit.linear_name
    if scan.method != _implied_method(scan):
        notes["method"] = scan.method.value
    if scan.provenance.is_virtual:
        notes["virtual"] = "true"
    return notes


def _implied_method(scan: Scan) -> Method:
    if scan.traces.is_complex:
        return Method.ESM
    if scan.reference_factors:
        return Method.STEPPED
    if (scan.readings.states != "").any():
        return Method.PHASE_RESOLVED
    return Method.MULTI_PLANE if len(scan.planes) > 1 else Method.MAGNITUDE


def _rows(export: Export, header: list[str]) -> Iterator[tuple[str, ...]]:
    for readings, values in export.blocks():
        row, tone = np.nonzero(np.isfinite(values))
        columns = (_cells(export.scan, n, readings[row], tone, values[row, tone]) for n in header)
        yield from zip(*columns, strict=True)


def _cells(scan: Scan, name: str, readings: IntArray, tones: IntArray, values: Values) -> list[str]:
    match name:
        case "x_mm" | "y_mm" | "z_mm":
            positions_m = scan.readings.positions_m[readings, "xyz".index(name[0])]
            return _repeating_cells(np.round(positions_m * 1e3, 7))
        case "frequency_hz":
            return _repeating_cells(scan.frequencies_hz[tones])
        case "component":
            return _repeating_cells(scan.readings.components[readings])
        case "state":
            return _repeating_cells(scan.readings.states[readings])
        case "reference_phase_deg":
            return _repeating_cells(_reference_phase_deg(scan, readings, tones))
        case "level_dbm":
            return number_cells(to_level_db(values))
        case "magnitude":
            return number_cells(np.abs(values))
        case _:
            return number_cells(np.angle(values, deg=True))


def _repeating_cells(values: Values) -> list[str]:
    """Format each distinct value only once."""
    distinct, index = np.unique(values, return_inverse=True)
    return np.array([as_cell(value) for value in distinct.tolist()], object)[index].tolist()


def _reference_phase_deg(scan: Scan, readings: IntArray, tones: IntArray) -> FloatArray:
    """Return the phase of the stepped reference during each reading, at the matching tone."""
    phase_deg = np.zeros(len(readings))
    for state, factors in scan.reference_factors.items():
        during = scan.readings.states[readings] == state
        phase_deg[during] = np.angle(factors[tones[during]], deg=True)
    return phase_deg
