"""Opening any FILE as a scan."""

import dataclasses
import importlib
from pathlib import Path

import numpy as np

from ..analysis.progress import Progress
from ..analysis.scan import Method, Provenance, Readings, Scan
from ..analysis.traces import ArrayTraces
from ..analysis.units import DBM, RELATIVE, field_unit, parse_unit, to_amplitude
from .import_options import ImportOptions
from .importers.rows import RowJoiner
from .tables import read_table


def load_scan(
    path: Path, options: ImportOptions | None = None, progress: Progress | None = None
) -> Scan:
    """Read a scan file, or import a table."""
    path, options = Path(path), options or ImportOptions()
    with path.open("rb") as file:
        if file.read(15) == b"SQLite format 3":
            return importlib.import_module(".scan_file.reader", __package__).read_scan(path)
    table = read_table(path)
    said = dict(map(str.strip, line[1:].split(":", 1)) for line in table.preamble if ":" in line)
    count = len(table)

    def numbers(name: str, default: float) -> np.ndarray:
        return table.numbers(name) if name in table else np.full(count, default)

    def texts(name: str, default: str) -> np.ndarray:
        return table.texts(name) if name in table else np.full(count, default)

    height_mm = 1e3 * (options.height_m or 0)
    axes = [table.numbers("x_mm"), table.numbers("y_mm"), numbers("z_mm", height_mm)]
    components, states = texts("component", options.component or ""), texts("state", "")
    frequencies = numbers("frequency_hz", options.frequency_hz or np.nan)
    joiner = RowJoiner([*axes, components, states], frequencies)
    if "magnitude" in table:
        values, unit = table.numbers("magnitude"), field_unit(str(components[0]))
    elif "level_dbm" in table:
        values, unit = to_amplitude(table.numbers("level_dbm")), DBM
    else:
        values, unit = to_amplitude(table.numbers("level_db")), RELATIVE
    if unit_name := options.unit or said.get("unit"):
        unit = parse_unit(unit_name)[0]
    first, factors, method = joiner.first_rows, {}, Method.MAGNITUDE
    states = states[first]
    if "phase_deg" in table:
        values, method = values * np.exp(1j * np.radians(table.numbers("phase_deg"))), Method.ESM
    elif "reference_phase_deg" in table:
        phases = joiner.table(table.numbers("reference_phase_deg"))
        if "state" not in table:
            states = np.array([f"{phase:g} deg" for phase in phases[:, 0]])
        names, rows = np.unique(states, return_index=True)
        factors = dict(zip(names.tolist(), np.exp(1j * np.radians(phases[rows])), strict=True))
        method = Method.STEPPED
    elif "state" in table:
        method = Method.PHASE_RESOLVED
    scan = Scan(
        path.stem,
        Method(said.get("method", method)),
        joiner.frequencies_hz,
        Readings.at(np.column_stack(axes)[first] / 1e3, components[first], states),
        ArrayTraces(joiner.table(values)),
        unit,
        reference_factors=factors,
        provenance=Provenance(origin=path.name, is_virtual="virtual" in said),
    )
    if scan.method is Method.MAGNITUDE and len(scan.planes) > 1:
        return dataclasses.replace(scan, method=Method.MULTI_PLANE)
    return scan
