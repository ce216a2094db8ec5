"""A three-antenna calibration's set-up file, its near-field tables, and its result."""

import difflib
import itertools
import tomllib
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from ...analysis.calibration.antenna_range import PairMeasurement, RangeMeasurement, Sweeps
from ...analysis.calibration.near_field import NearFieldCorrection, Pattern
from ...analysis.calibration.results import ThreeAntennaResult
from ...analysis.errors import InputError
from ...analysis.quantities import format_frequency, format_quantity, parse_quantity
from ...analysis.sparameters import SParameters
from ..atomic import written_whole
from ..exporters.table import write_rows
from ..tables import read_table
from ..text import read_text
from ..touchstone import read_touchstone, write_touchstone
from . import columns

_SETUP_KEYS = {
    "pairs": list, "through": str | list, "cable": str | list, "patterns": dict,
    "transmitter_only": bool, "ports": list, "normalise_at": str | int | float,
    "distance_uncertainty": str | int | float, "virtual": bool,
}  # fmt: skip
_PAIR_KEYS = {
    "antennas": list, "file": str | list, "distance": str | int | float,
    "distance_uncertainty": str | int | float, "near_field_correction": str,
}  # fmt: skip


def read_range_setup(path: Path) -> RangeMeasurement:
    """Read a TOML set-up and the files that it names, which are relative to it."""
    try:
        setup = tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path.name} is not valid TOML: {error}.") from error
    _check_keys(setup, _SETUP_KEYS, ("pairs",), path.name)
    uncertainty = setup.get("distance_uncertainty", "1 mm")
    pairs = [
        _pair(entry, f"Pair {number} of {path.name}", path.parent, uncertainty)
        for number, entry in enumerate(setup["pairs"], 1)
    ]
    patterns = setup.get("patterns", {})
    return RangeMeasurement(
        pairs,
        _sweeps(path.parent, setup.get("through", [])),
        _sweeps(path.parent, setup.get("cable", [])),
        {name: read_patterns(_beside(path.parent, file)) for name, file in patterns.items()},
        setup.get("transmitter_only", False),
        _two_names(setup["ports"], f"'ports' in {path.name}") if "ports" in setup else None,
        parse_quantity(setup["normalise_at"], "Hz") if "normalise_at" in setup else None,
        setup.get("virtual", False),
    )


def write_range_setup(measurement: RangeMeasurement, path: Path) -> None:
    """Write a set-up, and every sweep, table and pattern in a folder beside it."""
    folder = path.with_name(f"{path.stem}-data")
    folder.mkdir(exist_ok=True)

    def saved(name: str, write: Callable[[Any, Path], None], content: Any) -> str:
        write(content, folder / name)
        return f"{folder.name}/{name}"

    def saved_sweeps(stem: str, sweeps: Sweeps) -> list[str]:
        return [
            saved(f"{stem}-{number}.s{sweep.ports}p", write_touchstone, sweep)
            for number, sweep in enumerate(sweeps, 1)
        ]

    pairs = [
        {
            "antennas": pair.antennas,
            "file": saved_sweeps(f"pair-{number}", pair.sweeps),
            "distance": format_quantity(pair.distance_m, "m"),
            "distance_uncertainty": format_quantity(pair.distance_uncertainty_m, "m"),
            "near_field_correction": saved(f"near-{number}.csv", _write_near_field, pair.near_field)
            if pair.near_field
            else "",
        }
        for number, pair in enumerate(measurement.pairs, 1)
    ]
    setup = {
        "through": saved_sweeps("through", measurement.through),
        "cable": saved_sweeps("cable", measurement.cable),
        "ports": measurement.ports,
        "normalise_at": measurement.normalise_at_hz,
        "transmitter_only": measurement.transmitter_only,
        "virtual": measurement.is_virtual,
        "patterns": {
            name: saved(f"pattern-{number}.csv", _write_patterns, patterns)
            for number, (name, patterns) in enumerate(measurement.patterns.items(), 1)
        },
        "pairs": pairs,
    }
    with written_whole(path) as scratch:
        text = tomli_w.dumps({key: value for key, value in setup.items() if value})
        scratch.write_text(text, encoding="utf-8")


def read_near_field_table(path: Path) -> NearFieldCorrection:
    """Read near-field minus far-field `phase_deg`, and perhaps `level_db`, over frequency."""
    table = read_table(path)
    frequencies_hz, first = np.unique(columns.frequencies_hz(table), return_index=True)
    is_bare = len(table.columns) == 2 and not any(table.headers)
    phase = 1 if is_bare else columns.required(table, "phase|deg", "phase_deg")
    levels = columns.matching(table, r"(?<![a-z])db")
    level_db = columns.finite(table, levels[0]) if levels else np.zeros(len(table))
    phase_deg = columns.phases_deg(table, phase)
    return NearFieldCorrection(path.name, frequencies_hz, phase_deg[first], level_db[first])


def read_patterns(path: Path) -> list[Pattern]:
    """Read `frequency_hz, theta_deg, phi_deg` with complex `etheta` and `ephi`."""
    table = read_table(path)
    frequencies_hz = columns.frequencies_hz(table)
    theta_deg, phi_deg = (
        columns.phases_deg(table, columns.required(table, rf"^\W*{name}", f"{name}_deg")).round(3)
        for name in ("theta", "phi")
    )
    phi_deg %= 360
    fields = [columns.complex_values(table, rf"e[\W_]*{n}", f"e{n}_") for n in ("theta", "phi")]
    patterns = []
    for frequency_hz in np.unique(frequencies_hz):
        rows = frequencies_hz == frequency_hz
        thetas, theta_index = np.unique(theta_deg[rows], return_inverse=True)
        phis, phi_index = np.unique(phi_deg[rows], return_inverse=True)
        if len(np.unique(theta_index * len(phis) + phi_index)) < len(thetas) * len(phis):
            raise InputError(
                f"{path.name} lacks some directions at {format_frequency(frequency_hz)}: every θ "
                "needs every φ."
            )
        grid = np.empty((2, len(thetas), len(phis)), dtype=complex)
        grid[:, theta_index, phi_index] = [values[rows] for values in fields]
        patterns.append(Pattern(float(frequency_hz), thetas, phis, grid[0], grid[1]))
    return patterns


def write_antenna_table(result: ThreeAntennaResult, path: Path) -> None:
    """Write each antenna's phase, then its gain, delay, uncertainty and any spread."""
    table = {"frequency_hz": result.frequencies_hz}
    table |= {f"{antenna.name}_deg": antenna.phase_deg for antenna in result.antennas}
    for antenna in result.antennas:
        table[f"{antenna.name}_gain_dbi"] = antenna.gain_dbi
        table[f"{antenna.name}_delay_ns"] = antenna.group_delay_s * 1e9
        table[f"{antenna.name}_uncertainty_deg"] = antenna.uncertainty_deg
        if np.isfinite(antenna.spread_deg).all():
            table[f"{antenna.name}_spread_deg"] = antenna.spread_deg
    if result.balance is not None:
        table["channel_balance_db"] = result.balance.level_db
        table["channel_balance_deg"] = result.balance.phase_deg
    notes = {"source": "virtual antenna range"} if result.is_virtual else None
    write_rows(path, list(table), np.column_stack(list(table.values())).tolist(), notes)


def _write_near_field(table: NearFieldCorrection, path: Path) -> None:
    rows = np.c_[table.frequencies_hz, table.phase_deg, table.level_db].tolist()
    write_rows(path, ("frequency_hz", "phase_deg", "level_db"), rows)


def _write_patterns(patterns: Sequence[Pattern], path: Path) -> None:
    parts = [f"{field}_{part}" for field in ("etheta", "ephi") for part in ("real", "imag")]
    rows = (
        (pattern.frequency_hz, theta, phi, along.real, along.imag, across.real, across.imag)
        for pattern in patterns
        for (theta, phi), along, across in zip(
            itertools.product(pattern.theta_deg, pattern.phi_deg),
            pattern.e_theta.flat,
            pattern.e_phi.flat,
            strict=True,
        )
    )
    write_rows(path, ("frequency_hz", "theta_deg", "phi_deg", *parts), rows)


def _pair(entry: Any, where: str, folder: Path, uncertainty: str | float) -> PairMeasurement:
    _check_keys(entry, _PAIR_KEYS, ("antennas", "file", "distance"), where)
    table = entry.get("near_field_correction")
    return PairMeasurement(
        _two_names(entry["antennas"], f"{where}: 'antennas'"),
        _sweeps(folder, entry["file"]),
        parse_quantity(entry["distance"], "m"),
        abs(parse_quantity(entry.get("distance_uncertainty", uncertainty), "m")),
        read_near_field_table(_beside(folder, table)) if table else None,
    )


def _check_keys(entry: Any, types: Mapping[str, Any], needed: tuple[str, ...], where: str) -> None:
    if not isinstance(entry, dict):
        raise InputError(f"{where} must be a [[pairs]] table.")
    for key, value in entry.items():
        if key not in types:
            likely = difflib.get_close_matches(key, list(types), 1)
            cure = f"Is it '{likely[0]}'?" if likely else f"Use {', '.join(types)}."
            raise InputError(f"{where} has the unknown key '{key}'. {cure}")
        if not isinstance(value, types[key]):
            raise InputError(f"{where} has the wrong kind of value for '{key}': {value!r}.")
    if missing := [key for key in needed if key not in entry]:
        raise InputError(f"{where} has no '{missing[0]}'.")


def _two_names(names: list[Any], where: str) -> tuple[str, str]:
    cleaned = [str(name).strip() for name in names]
    if len(cleaned) != 2 or not all(cleaned) or cleaned[0] == cleaned[1]:
        raise InputError(f'{where} must be two different names, like ["probe", "horn"].')
    return cleaned[0], cleaned[1]


def _sweeps(folder: Path, files: str | list[Any]) -> list[SParameters]:
    names = [files] if isinstance(files, str) else files
    return [read_touchstone(_beside(folder, name)) for name in names]


def _beside(folder: Path, name: Any) -> Path:
    # A set-up written on Windows must work elsewhere too.
    return folder / str(name).strip().replace("\\", "/")
