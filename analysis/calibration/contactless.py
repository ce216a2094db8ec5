"""One-port network analysis with probes held over a line.

Each probe's voltage is a fixed mix of the incident and reflected waves, so the ratio of any two
is a bilinear function of the reflection, which short, open and load determine. `selection` keeps
at each frequency the pair whose re-measured load is smallest, as Zelder, Rolfes and Eul do.
`combined` projects all voltages onto the plane that the standards span, and calibrates those two
projections as one pair: that is the least-squares solution for the two waves.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ..arrays import BoolArray, ComplexArray, FloatArray, IntArray
from ..errors import InputError
from ..field import Finding
from ..progress import Progress
from ..quantities import format_frequency
from ..sparameters import SParameters, require_same_grid
from ..units import to_level_db
from .results import ContactlessCalibration, ContactlessResult, Diversity, WaveSolver
from .standards import DEVICE, STANDARDS, Voltages, check_standards, reflections_of

# A calibration is doubted where the load's error, or 1 / its condition number, passes these.
_POOR_DYNAMICS_DB = -40.0
_POOR_SEPARATION = 3e-3


@dataclass(frozen=True, eq=False)
class _Standards:
    """`voltages` is `[f, probe, standard]` and `reflections` `[f, standard]`; the load is last."""

    frequencies_hz: FloatArray
    voltages: ComplexArray
    reflections: ComplexArray
    repeat: ComplexArray | None


def calibrate_contactless(
    voltages: Voltages,
    definitions: Mapping[str, SParameters] | None = None,
    progress: Progress | None = None,
) -> ContactlessCalibration:
    """Calibrate from short, open, load and the load again; undefined standards are ideal."""
    progress = progress or Progress()
    repeat, findings = check_standards(voltages)
    standards = _Standards(
        voltages.frequencies_hz,
        np.stack([voltages.sweeps[name] for name in STANDARDS], axis=-1),
        reflections_of(definitions or {}, voltages.frequencies_hz),
        repeat,
    )
    pairs = list(combinations(range(len(voltages.probes)), 2))
    solvers, separations = [], []
    for done, pair in enumerate(pairs):
        progress.report(done / (len(pairs) + 2), "Calibrating each pair of probes")
        picker = np.eye(len(voltages.probes))[None, list(pair)] / _scales(standards)[:, None]
        matrix = _short_open_load(standards, standards.voltages, picker)
        separations.append(_separation(standards, pair))
        solvers.append(_rated(matrix, matrix, standards, separations[-1]))
    dynamics_db = np.array([solver.dynamics_db for solver in solvers])
    chosen = np.argmax(separations, axis=0) if repeat is None else dynamics_db.argmin(axis=0)
    progress.report(len(pairs) / (len(pairs) + 2), "Combining the probes")
    return ContactlessCalibration(
        voltages.frequencies_hz,
        voltages.probes,
        tuple("–".join(voltages.probes[probe] for probe in pair) for pair in pairs),
        dynamics_db,
        chosen,
        {
            Diversity.COMBINED: _combined(standards, np.max(separations, axis=0)),
            Diversity.SELECTION: _selected(solvers, chosen),
        },
        findings,
        voltages.is_virtual,
    )


def measure_reflection(
    calibration: ContactlessCalibration,
    voltages: Voltages,
    method: Diversity = Diversity.COMBINED,
    sweep: str = DEVICE,
) -> ContactlessResult:
    """Return the reflection coefficient behind one of the sweeps, by default the device's."""
    if sweep not in voltages.sweeps:
        raise InputError(f"There are no voltages for '{sweep}', only {', '.join(voltages.sweeps)}.")
    require_same_grid(
        {"the calibration": calibration.frequencies_hz, "the device": voltages.frequencies_hz}
    )
    if sorted(voltages.probes) != sorted(calibration.probes):
        raise InputError(
            f"The calibration is for the probes {', '.join(calibration.probes)}, but the device "
            f"was measured with {', '.join(voltages.probes)}."
        )
    order = [voltages.probes.index(probe) for probe in calibration.probes]
    solver = calibration.solvers[method]
    reflection = _reflection(solver.matrix, voltages.sweeps[sweep][:, order])
    findings = calibration_findings(calibration, method)
    if (active := (np.abs(reflection) > 1.05) & ~solver.doubtful).any():
        message = (
            f"The reflection exceeds 1 at {_bands(calibration.frequencies_hz, active)}. Unless the "
            "device is active, a probe has moved or two standards were mixed up."
        )
        findings += (Finding("reflection-above-one", message),)
    return ContactlessResult(calibration, method, reflection, findings)


def calibration_findings(
    calibration: ContactlessCalibration, method: Diversity
) -> tuple[Finding, ...]:
    """Return the doubts about a calibration, with the frequencies at which `method` fails."""
    doubtful = calibration.solvers[method].doubtful
    if not doubtful.any():
        return calibration.findings
    message = (
        f"The probes barely tell the two waves apart at {doubtful.sum()} of {len(doubtful)} "
        f"frequencies ({_bands(calibration.frequencies_hz, doubtful)}), so the reflection may be "
        "off by 0.01 or more there. Add a probe at another spacing, or lower the noise."
    )
    return (*calibration.findings, Finding("critical-frequencies", message))


def _short_open_load(
    standards: _Standards, voltages: ComplexArray, projector: ComplexArray | FloatArray
) -> ComplexArray:
    """Calibrate the ratio of two projections `[f, 2, probe]`; return the waves' matrix.

    With μ = e00 + t·Γ / (1 - e11·Γ) for μ = u1 / u2, the reflected wave is u1 - e00·u2 and the
    incident wave t·u2 + e11·(u1 - e00·u2).
    """
    import skrf

    frequency = skrf.Frequency.from_f(standards.frequencies_hz, unit="Hz")
    first, second = (projector @ voltages).transpose(1, 2, 0)
    # A probe can sit exactly on a null of a simulated standing wave.
    floor = 1e-9 * np.hypot(np.abs(first), np.abs(second)) + 1e-300
    ratios = first / np.where(np.abs(second) < floor, floor, second)
    terms = skrf.calibration.OnePort(
        measured=[skrf.Network(frequency=frequency, s=ratio) for ratio in ratios],
        ideals=[skrf.Network(frequency=frequency, s=ideal) for ideal in standards.reflections.T],
    ).coefs
    e00, e11, tracking = (
        terms[name][:, None] for name in ("directivity", "source match", "reflection tracking")
    )
    reflected = projector[:, 0] - e00 * projector[:, 1]
    return np.stack([tracking * projector[:, 1] + e11 * reflected, reflected], axis=1)


def _combined(standards: _Standards, separation: FloatArray) -> WaveSolver:
    weights = 1 / _noise_levels(standards)

    def solve(voltages: ComplexArray) -> ComplexArray:
        plane = np.linalg.svd(voltages * weights[:, None], full_matrices=False)[0]
        # The stronger direction is the denominator of the ratio.
        projector = plane[:, :, [1, 0]].conj().transpose(0, 2, 1) * weights
        return _short_open_load(standards, voltages, projector)

    without_repeat = solve(standards.voltages)
    if standards.repeat is None:
        return _rated(without_repeat, without_repeat, standards, separation)
    # The two load sweeps are averaged, but the dynamics must come from a sweep not yet used.
    loads = np.stack([standards.voltages[..., -1], standards.repeat], axis=-1)
    directions, sizes, _ = np.linalg.svd(loads * weights[:, None], full_matrices=False)
    averaged = standards.voltages.copy()
    averaged[..., -1] = directions[..., 0] * sizes[:, :1] / weights
    return _rated(solve(averaged), without_repeat, standards, separation)


def _noise_levels(standards: _Standards) -> FloatArray:
    """Estimate each channel's relative noise from how the two load sweeps differ.

    The source's level changes between sweeps, which hides one direction of the difference at
    each frequency. Variance components are therefore found by iteration, over the whole sweep.
    """
    count, probes, _ = standards.voltages.shape
    levels = np.ones(probes)
    if standards.repeat is None or probes < 3 or count < 30:
        return levels
    for _ in range(25):
        load, repeat = standards.voltages[..., -1] / levels, standards.repeat / levels
        load = load / np.linalg.norm(load, axis=1, keepdims=True)
        residual = repeat - load * (load.conj() * repeat).sum(axis=1, keepdims=True)
        visible = np.maximum(1 - np.abs(load) ** 2, 1e-12)
        variance = np.median(np.abs(residual) ** 2 / visible, axis=0)
        if not (variance > 0).all():
            break
        levels *= np.sqrt(variance)
        levels = np.maximum(levels / levels.max(), 1e-4)
    return levels


def _scales(standards: _Standards) -> FloatArray:
    """Return `[f, probe]`: each probe's size over the standards, which evens out couplings."""
    return np.maximum(np.linalg.norm(standards.voltages, axis=2), 1e-300)


def _separation(standards: _Standards, pair: tuple[int, int]) -> FloatArray:
    """Return 1 / condition number of a pair's view of the standards: 0 where it is critical."""
    evened = standards.voltages / _scales(standards)[..., None]
    sizes = np.linalg.svd(evened[:, list(pair)], compute_uv=False)
    return sizes[:, 1] / np.maximum(sizes[:, 0], 1e-300)


def _rated(
    matrix: ComplexArray, checked: ComplexArray, standards: _Standards, separation: FloatArray
) -> WaveSolver:
    dynamics_db = np.full(len(matrix), np.nan)
    if standards.repeat is not None:
        error = _reflection(checked, standards.repeat) - standards.reflections[:, -1]
        dynamics_db = to_level_db(error)
    doubtful = (dynamics_db > _POOR_DYNAMICS_DB) | (separation < _POOR_SEPARATION)
    return WaveSolver(matrix, dynamics_db, doubtful)


def _selected(solvers: list[WaveSolver], chosen: IntArray) -> WaveSolver:
    each = (chosen, np.arange(len(chosen)))
    return WaveSolver(
        np.array([solver.matrix for solver in solvers])[each],
        np.array([solver.dynamics_db for solver in solvers])[each],
        np.array([solver.doubtful for solver in solvers])[each],
    )


def _reflection(matrix: ComplexArray, voltages: ComplexArray) -> ComplexArray:
    """Return reflected over incident wave; 1 where the calibration sees no wave at all."""
    incident, reflected = np.einsum("fwp,fp->wf", matrix, voltages)
    return np.divide(reflected, incident, out=np.ones_like(incident), where=incident != 0)


def _bands(frequencies_hz: FloatArray, marked: BoolArray) -> str:
    edges = np.flatnonzero(np.diff(np.r_[False, marked, False])).reshape(-1, 2).tolist()
    hertz: list[float] = frequencies_hz.tolist()
    bands = [
        " to ".join(dict.fromkeys(format_frequency(hertz[i]) for i in (start, stop - 1)))
        for start, stop in edges[:4]
    ]
    return ", ".join(bands) + (" and more" if len(edges) > 4 else "")
