"""Probe voltages for a contactless calibration, and the standards behind them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ..arrays import ComplexArray, FloatArray
from ..errors import InputError
from ..field import Finding
from ..quantities import format_frequency
from ..sparameters import SParameters, require_same_grid

#: The standards, each with its ideal reflection.
STANDARDS = {"short": -1.0, "open": 1.0, "load": 0.0}
LOAD_REPEAT = "load-repeat"
DEVICE = "dut"


@dataclass(frozen=True, eq=False)
class Voltages:
    """For each thing at the line's end, such as `short` or `dut`, the voltages `[f, probe]`.

    The source's level and phase may differ from one sweep to the next.
    """

    frequencies_hz: FloatArray
    probes: tuple[str, ...]
    sweeps: Mapping[str, ComplexArray]
    is_virtual: bool = False


def voltages_from_networks(
    networks: Mapping[str, Sequence[SParameters]], probes: Sequence[str], is_virtual: bool = False
) -> Voltages:
    """Collect the transmissions from port 1, the line's feed, to the probes on the other ports.

    Each sweep is one network with a port for every probe, or a two-port for each probe in turn.
    """
    grids = {
        f"{part.name} ({name})": part.frequencies_hz
        for name, parts in networks.items()
        for part in parts
    }
    require_same_grid(grids)
    sweeps = {}
    for name, parts in networks.items():
        sweeps[name] = np.hstack([part.s[:, 1:, 0] for part in parts])
        if sweeps[name].shape[1] != len(probes):
            raise InputError(
                f"'{name}' holds {sweeps[name].shape[1]} probe voltages, but the probes are "
                f"{', '.join(probes)}. Give one .s{len(probes) + 1}p, or a .s2p for each probe."
            )
    return Voltages(next(iter(grids.values())), tuple(probes), sweeps, is_virtual)


def networks_from_voltages(voltages: Voltages) -> dict[str, SParameters]:
    """Return each sweep as the network that `voltages_from_networks` takes."""
    networks, ports = {}, len(voltages.probes) + 1
    for name, sweep in voltages.sweeps.items():
        s = np.zeros((len(sweep), ports, ports), dtype=complex)
        s[:, 1:, 0] = sweep
        networks[name] = SParameters(voltages.frequencies_hz, s, name="the file of voltages")
    return networks


def check_standards(voltages: Voltages) -> tuple[ComplexArray | None, tuple[Finding, ...]]:
    """Refuse standards that cannot calibrate. Return the re-measured load, if it is usable."""
    sweeps = voltages.sweeps
    if len(voltages.probes) < 2 or len(set(voltages.probes)) < len(voltages.probes):
        raise InputError("Two waves need two or more probes, each with its own name.")
    if missing := [name for name in STANDARDS if name not in sweeps]:
        raise InputError(
            f"The {missing[0]} is missing: a calibration needs short, open and load, and there "
            f"are only {', '.join(sweeps)}."
        )
    for name, values in sweeps.items():
        if (blank := ~(np.linalg.norm(values, axis=1) > 0) | ~np.isfinite(values).all(1)).any():
            where = format_frequency(voltages.frequencies_hz[blank][0])
            raise InputError(f"'{name}' has no usable voltages at {where}.")
    repeat, findings = sweeps.get(LOAD_REPEAT), ()
    if repeat is None or np.array_equal(repeat, sweeps["load"]):
        cause = "was measured only once" if repeat is None else "and its repeat are the same data"
        message = (
            f"The load {cause}, so the dynamics are unknown and pairs are chosen by their "
            "conditioning. Measure the load a second time."
        )
        repeat, findings = None, (Finding("no-load-repeat", message),)
    _require_distinct(sweeps, repeat)
    return repeat, findings


def reflections_of(
    definitions: Mapping[str, SParameters], frequencies_hz: FloatArray
) -> ComplexArray:
    """Return `[f, standard]` from each standard's definition, or else its ideal value."""
    if unknown := set(definitions) - set(STANDARDS):
        raise InputError(f"'{min(unknown)}' is not a standard: use short, open or load.")
    reflections = {
        name: _on_grid(definitions[name], frequencies_hz)
        if name in definitions
        else np.full(len(frequencies_hz), complex(ideal))
        for name, ideal in STANDARDS.items()
    }
    for first, second in combinations(reflections, 2):
        if (alike := np.abs(reflections[first] - reflections[second]) < 0.01).any():
            raise InputError(
                f"The {first} and the {second} are defined with the same reflection at "
                f"{format_frequency(frequencies_hz[alike][0])}. Is the same file given for both?"
            )
    return np.stack(list(reflections.values()), axis=-1)


def _require_distinct(sweeps: Mapping[str, ComplexArray], repeat: ComplexArray | None) -> None:
    noise = 0.0 if repeat is None else _difference(sweeps["load"], repeat)
    for first, second in combinations(STANDARDS, 2):
        if repeat is not None and _difference(sweeps[first], repeat) < 0.1 * noise:
            raise InputError(f"'{LOAD_REPEAT}' looks like the {first}. Measure the load for it.")
        if _difference(sweeps[first], sweeps[second]) < max(3 * min(noise, 0.01), 1e-7):
            raise InputError(
                f"The {first} and the {second} give the same voltages. Was the same file given "
                "for both, or the standard not changed? If not, the probes are too close together."
            )


def _difference(first: ComplexArray, second: ComplexArray) -> float:
    """Return the typical sine of the angle between two sweeps, which ignores the source's level."""
    scale = np.linalg.norm([first, second], axis=(0, 1)) + 1e-300
    first, second = (
        v / np.linalg.norm(v, axis=1)[:, None] for v in (first / scale, second / scale)
    )
    across = second - first * (first.conj() * second).sum(axis=1, keepdims=True)
    return float(np.median(np.linalg.norm(across, axis=1)))


def _on_grid(definition: SParameters, frequencies_hz: FloatArray) -> ComplexArray:
    """Return a definition at the sweep's frequencies; a kit's files seldom share its grid."""
    if definition.ports != 1:
        raise InputError(f"{definition.name} has {definition.ports} ports: a standard is a .s1p.")
    own_hz, values = definition.frequencies_hz, definition.renormalised().parameter(1, 1)
    if len(own_hz) == len(frequencies_hz) and np.allclose(own_hz, frequencies_hz, rtol=1e-7):
        return values
    covers = own_hz[0] <= frequencies_hz[0] and frequencies_hz[-1] <= own_hz[-1]
    if not covers or len(own_hz) < 2 or np.abs(np.diff(values)).max() > 0.5:
        fault = "is too coarse to interpolate" if covers else "does not cover the sweep"
        raise InputError(
            f"The frequency grids differ, and {definition.name} {fault}: it has {len(own_hz)} "
            f"points from {format_frequency(own_hz[0])} to {format_frequency(own_hz[-1])}."
        )
    from scipy.interpolate import CubicSpline

    return CubicSpline(own_hz, values)(frequencies_hz)
