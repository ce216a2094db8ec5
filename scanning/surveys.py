"""Short jobs before a scan: a look at the spectrum, at the reference, and at the area."""

from dataclasses import dataclass

import numpy as np

from ..analysis.arrays import FloatArray
from ..analysis.errors import InputError
from ..analysis.grid import Axis, Grid
from ..analysis.imaging.reference import ReferenceCheck, check_reference
from ..analysis.progress import Progress
from ..analysis.scan import Flag
from ..analysis.spectrum import Emission, find_emissions
from ..analysis.units import Unit
from ..instruments.roles import Position, Trace
from . import motion, new_scan
from .bench import Bench
from .plan import serpentine
from .sampler import Sampler
from .setup import Setup, SignalSetup, SweepSetup

_REFERENCE_POINTS_A_SIDE = 7
_PRE_SCAN_POINTS_A_SIDE = (5, 15)


@dataclass(frozen=True, eq=False)
class Spectrum:
    frequencies_hz: FloatArray
    amplitudes: FloatArray
    unit: Unit
    emissions: tuple[Emission, ...] = ()

    @property
    def uncertainty_hz(self) -> float:
        """The span that surely holds a listed emission: a sweep has only so many points."""
        return 3 * float(np.diff(self.frequencies_hz).max())


def search_sweep(signal: SignalSetup) -> SweepSetup:
    """Return a sweep that covers the set-up's frequencies with some room."""
    if signal.sweep:
        return signal.sweep
    lowest_hz, highest_hz = min(signal.frequencies), max(signal.frequencies)
    return SweepSetup(
        start=float(f"{0.98 * lowest_hz:.3g}"), stop=float(f"{1.02 * highest_hz:.3g}")
    )


def check_reference_level(bench: Bench, setup: Setup, progress: Progress) -> ReferenceCheck:
    """Sample the hologram coarsely, and return the margin of the component that has least."""
    sampler = Sampler(bench, setup.signal, progress)
    sampler.settings = new_scan.path_settings(
        setup, new_scan.empty_scan(setup, "", bench, sampler.applied, progress)
    )
    states = list(sampler.settings) or [""]
    positions = _coarse_path(setup, _REFERENCE_POINTS_A_SIDE)
    checks = []
    for component in setup.signal.components:
        traces = []
        for index, position in enumerate(positions):
            progress.report(index / len(positions), f"Sampling {component}")
            traces.append(
                _magnitudes(sampler.take(position, component, states[index % len(states)]))
            )
        strongest = int(np.argmax(np.nan_to_num(traces).mean(axis=0)))
        checks.append(check_reference(np.array(traces)[:, strongest]))
        positions.reverse()
    return min(checks, key=lambda check: check.margin_db)


def pre_scan(bench: Bench, setup: Setup, sweep: SweepSetup, progress: Progress) -> Spectrum:
    """Hold the maximum of a sweep while the probe roams the area, and list the emissions."""
    sampler = Sampler(bench, _swept(setup.signal, sweep), progress)
    # A probe sees about as far sideways as it is high.
    wanted = max(setup.area.grid.x.span_m, setup.area.grid.y.span_m) / (2 * setup.area.height)
    positions = _coarse_path(setup, round(np.clip(wanted, *_PRE_SCAN_POINTS_A_SIDE)))
    frequencies_hz, unit = sampler.applied.frequencies_hz, sampler.applied.unit
    held = np.zeros(len(frequencies_hz))
    for component in setup.signal.components:
        for index, position in enumerate(positions):
            held = np.fmax(held, _magnitudes(sampler.take(position, component)))
            partial = Spectrum(frequencies_hz, held, unit)
            progress.report(index / len(positions), f"Pre-scanning {component}", partial)
        positions.reverse()
    return Spectrum(frequencies_hz, held, unit, tuple(find_emissions(frequencies_hz, held)))


def watch_spectrum(bench: Bench, setup: Setup, sweep: SweepSetup, progress: Progress) -> None:
    """Report a fresh `Spectrum` from where the probe stands, again and again until cancelled."""
    receiver = bench.receiver(progress)
    applied = Sampler(bench, _swept(setup.signal, sweep), progress).applied
    while True:
        trace = bench.retrying("receiver", lambda: receiver.read(progress), progress)
        spectrum = Spectrum(applied.frequencies_hz, np.abs(trace.values), applied.unit)
        progress.report(None, "Overloaded" if trace.flags & Flag.OVERLOAD else "Live", spectrum)
        progress.sleep(0.1)


def trace_outline(bench: Bench, setup: Setup, progress: Progress) -> None:
    """Drive round the area's edge at the safe height, or the scan's if that is higher."""
    (left, right), (bottom, top) = setup.area.x, setup.area.y
    limits = setup.bench.limits
    height_m = max(setup.area.height, limits.safe_height)
    corners = [(left, bottom), (right, bottom), (right, top), (left, top), (left, bottom)]
    positions = [Position(x_m, y_m, height_m) for x_m, y_m in corners]
    motion.check_path(limits, np.array(positions))
    for index, position in enumerate(positions):
        progress.report(index / len(positions), "Tracing the outline")
        bench.move_to(position, progress)


def _swept(signal: SignalSetup, sweep: SweepSetup) -> SignalSetup:
    """Return settings for a search: a bandwidth meant for one line would make it take hours."""
    kept = {"bandwidth": signal.bandwidth} if signal.sweep else {"bandwidth": None}
    search = {"frequencies": (), "sweep": sweep, "detector": "peak", "sweep_time": None}
    return signal.model_copy(update=search | kept | {"follow": None})


def _magnitudes(trace: Trace) -> FloatArray:
    if trace.flags & Flag.OVERLOAD:
        raise InputError("The receiver is overloaded. Add attenuation, and try again.")
    return np.abs(trace.values)


def _coarse_path(setup: Setup, points_a_side: int) -> list[Position]:
    def thinned(axis: Axis) -> Axis:
        count = min(axis.count, points_a_side)
        step_m = axis.span_m / count
        return Axis(axis.start_m + step_m / 2, step_m, count)

    grid = Grid(thinned(setup.area.grid.x), thinned(setup.area.grid.y))
    x_m, y_m = (axis.ravel()[serpentine(grid)].tolist() for axis in grid.mesh())
    positions = [Position(x, y, setup.area.height) for x, y in zip(x_m, y_m, strict=True)]
    motion.check_path(setup.bench.limits, np.array(positions))
    return positions
