"""Probe voltages, saved contactless calibrations, and the device's .s1p."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from ...analysis.arrays import FloatArray
from ...analysis.calibration.results import (
    ContactlessCalibration,
    ContactlessResult,
    Diversity,
    WaveSolver,
)
from ...analysis.calibration.standards import DEVICE, LOAD_REPEAT, STANDARDS, Voltages
from ...analysis.errors import InputError
from ...analysis.field import Finding
from ...analysis.quantities import format_frequency
from ...analysis.sparameters import SParameters, require_same_grid
from ..exporters.table import write_rows
from ..tables import read_table
from ..touchstone import write_touchstone
from . import columns
from .versioned import read_versioned, write_versioned

FORMAT_VERSION = 1

_WHAT = "contactless calibration"
_SPELLINGS = {name: name for name in (*STANDARDS, DEVICE)} | {
    "loadrepeat": LOAD_REPEAT, "load2": LOAD_REPEAT, "match": "load", "device": DEVICE,
}  # fmt: skip


def read_voltages(path: Path) -> Voltages:
    """Read `frequency_hz, standard, probe, real, imag`, one voltage a row, in any order."""
    table = read_table(path)
    names = table.texts(columns.required(table, "standard", "standard"))
    probes = np.char.strip(table.texts(columns.required(table, "probe", "probe")))
    frequencies_hz, values = columns.frequencies_hz(table), columns.complex_values(table)
    spelled, place = np.unique(names, return_inverse=True)
    names = np.array([sweep_name(name) for name in spelled])[place]
    probe_names = tuple(dict.fromkeys(probes.tolist()))
    if "" in probe_names or "" in names:
        raise InputError(f"{path.name} has a row that names no standard or no probe.")
    grids, sweeps = {}, {}
    for name in dict.fromkeys(names.tolist()):
        traces = []
        for probe in probe_names:
            rows = np.flatnonzero((names == name) & (probes == probe))
            rows = rows[np.argsort(frequencies_hz[rows])]
            grids[f"'{name}' at probe {probe}"] = _grid(frequencies_hz[rows], name, probe, path)
            traces.append(values[rows])
        require_same_grid(grids)
        sweeps[name] = np.column_stack(traces)
    is_virtual = any("virtual" in line for line in table.preamble)
    return Voltages(next(iter(grids.values())), probe_names, sweeps, is_virtual)


def sweep_name(text: str) -> str:
    """Return the usual spelling of a standard's name; any other name is a device's."""
    return _SPELLINGS.get(re.sub(r"[\W_]+", "", text.lower()), text.strip())


def write_voltages(voltages: Voltages, path: Path) -> None:
    rows = (
        (frequency_hz, name, probe, value.real, value.imag)
        for name, sweep in voltages.sweeps.items()
        for probe, trace in zip(voltages.probes, sweep.T.tolist(), strict=True)
        for frequency_hz, value in zip(voltages.frequencies_hz.tolist(), trace, strict=True)
    )
    notes = {"source": "virtual line"} if voltages.is_virtual else None
    write_rows(path, ("frequency_hz", "standard", "probe", "real", "imag"), rows, notes)


def write_reflection(result: ContactlessResult, path: Path) -> None:
    calibration = result.calibration
    lines = [f"Contactless reflection from probes {', '.join(calibration.probes)}: {result.method}"]
    lines += ["Measured on the virtual line."] * calibration.is_virtual
    lines += [f"Warning: {finding.message}" for finding in result.findings]
    network = SParameters(result.frequencies_hz, result.reflection[:, None, None])
    write_touchstone(network, path, "\n".join(lines))


def write_calibration(calibration: ContactlessCalibration, path: Path) -> None:
    solvers = {
        str(method): {
            "real": solver.matrix.real.tolist(),
            "imag": solver.matrix.imag.tolist(),
            "dynamics_db": _with_nulls(solver.dynamics_db),
            "doubtful": solver.doubtful.tolist(),
        }
        for method, solver in calibration.solvers.items()
    }
    content = {
        "probes": calibration.probes,
        "pair_names": calibration.pair_names,
        "is_virtual": calibration.is_virtual,
        "findings": [(finding.code, finding.message) for finding in calibration.findings],
        "frequencies_hz": calibration.frequencies_hz.tolist(),
        "pair_dynamics_db": _with_nulls(calibration.pair_dynamics_db),
        "chosen_pair": calibration.chosen_pair.tolist(),
        "solvers": solvers,
    }
    write_versioned(path, _WHAT, FORMAT_VERSION, content)


def read_calibration(path: Path) -> ContactlessCalibration:
    return read_versioned(path, _WHAT, FORMAT_VERSION, _calibration_from_json)


def _calibration_from_json(saved: Any) -> ContactlessCalibration:
    probes, pairs = (tuple(map(str, saved[key])) for key in ("probes", "pair_names"))
    count = len(saved["frequencies_hz"])

    def solver(entry: Any) -> WaveSolver:
        matrix = np.array(entry["real"], dtype=float) + 1j * np.array(entry["imag"], dtype=float)
        return WaveSolver(
            matrix.reshape(count, 2, len(probes)),
            np.array(entry["dynamics_db"], dtype=float).reshape(count),
            np.array(entry["doubtful"], dtype=bool).reshape(count),
        )

    return ContactlessCalibration(
        np.array(saved["frequencies_hz"], dtype=float).reshape(count),
        probes,
        pairs,
        np.array(saved["pair_dynamics_db"], dtype=float).reshape(len(pairs), count),
        np.arange(len(pairs))[saved["chosen_pair"]].reshape(count),
        {method: solver(saved["solvers"][method]) for method in Diversity},
        tuple(Finding(str(code), str(message)) for code, message in saved["findings"]),
        bool(saved["is_virtual"]),
    )


def _with_nulls(values: FloatArray) -> Any:
    return np.where(np.isfinite(values), values, np.array(None)).tolist()


def _grid(frequencies_hz: FloatArray, name: str, probe: str, path: Path) -> FloatArray:
    if not len(frequencies_hz):
        raise InputError(f"{path.name} has no voltages of probe {probe} for '{name}'.")
    if (twice := np.diff(frequencies_hz) == 0).any():
        raise InputError(
            f"{path.name} has '{name}' at probe {probe} twice at "
            f"{format_frequency(frequencies_hz[1:][twice][0])}. Call a second load '{LOAD_REPEAT}'."
        )
    return frequencies_hz
