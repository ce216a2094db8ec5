"""What a set-up will give and cost, worked out as the user types."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..analysis.imaging.propagation import is_close, resolution_m
from ..analysis.quantities import format_length, wavelength_m
from ..analysis.scan import Method
from ..instruments.receivers.meter_commands import MeterCommands
from . import motion
from .setup import Setup, SignalSetup

# Typical of a hobby CNC; the set-up does not state it.
_ACCELERATION_M_PER_S2 = 0.5
_SECONDS_BY_HAND = 10.0
_TRANSFER_S = 0.02
_SWITCHING_S = 0.05
# What a device with a few compact sources needs, and the adaptive mode's usual count.
_QUICK_SHARE = 0.07
_ADAPTIVE_SWEEPS = 6
_PAPER_SWEEPS = 18


@dataclass(frozen=True)
class Estimate:
    """`advice` maps keys such as `area.step` to a warning. A rough duration `may_vary`."""

    half_wavelength_m: float
    resolution_m: float
    points: int
    duration_s: float
    may_vary: bool
    advice: dict[str, str]


def estimate(setup: Setup) -> Estimate:
    area, method, frequency_hz = setup.area, setup.method, setup.signal.highest_hz
    grid, step_m = area.grid, max(area.step, area.step_y or 0.0)
    focuses = method.kind is not Method.MAGNITUDE and not is_close(area.height, frequency_hz)
    span_m = min(grid.x.span_m, grid.y.span_m)
    resolution = max(area.height, step_m)
    if focuses and span_m > 0:
        resolution = resolution_m(span_m, area.height, frequency_hz)
    points = sum(plane.grid.size for plane in setup.planes)
    return Estimate(
        half_wavelength_m=wavelength_m(frequency_hz) / 2,
        resolution_m=resolution,
        points=points,
        duration_s=_duration_s(setup, points),
        may_vary=method.path == "quick" or method.kind is Method.PHASE_RESOLVED,
        advice=_advice(setup, step_m),
    )


def published_planes(height_m: float) -> dict[str, Any]:
    """Return the settings of further planes in the phase angle gradient paper's proportions."""
    return {
        "method.further_heights": [format_length(share * height_m) for share in (2.0, 2.5)],
        "method.further_size": 0.6,
    }


def _duration_s(setup: Setup, points: float) -> float:
    bench, method, hop_m = setup.bench, setup.method, setup.area.step
    if method.path == "quick":
        # Each round crosses the whole area, so its hops are longer than a full path's would be.
        points, hop_m = points * _QUICK_SHARE, hop_m * 1.7 / math.sqrt(_QUICK_SHARE)
    sweeps = 1
    if method.kind is Method.PHASE_RESOLVED:
        sweeps = _ADAPTIVE_SWEEPS if method.phase_tolerance else _PAPER_SWEEPS
    move_s = _SECONDS_BY_HAND if bench.is_manual else _move_s(hop_m, bench.speed) + bench.settle
    if method.kind is Method.STEPPED:
        move_s += _SWITCHING_S
    if bench.has_field_meter:
        meter, tones = bench.meter or MeterCommands(), max(len(setup.signal.frequencies), 1)
        return points * (move_s + sweeps * setup.signal.sweeps * tones * meter.measuring_s)
    return len(setup.signal.components) * points * (move_s + sweeps * _reading_s(setup.signal))


def _move_s(distance_m: float, speed_m_per_s: float) -> float:
    if distance_m < speed_m_per_s**2 / _ACCELERATION_M_PER_S2:
        return 2 * math.sqrt(distance_m / _ACCELERATION_M_PER_S2)
    return distance_m / speed_m_per_s + speed_m_per_s / _ACCELERATION_M_PER_S2


def _reading_s(signal: SignalSetup) -> float:
    bandwidth_hz = signal.bandwidth or 1e5
    span_hz = signal.sweep.stop - signal.sweep.start if signal.sweep else 0.0
    # A filter settles in about 2 / RBW, and a sweep lets it do so once for each RBW of its span.
    sweep_s = signal.sweep_time or max(0.005, 2 / bandwidth_hz * max(1, span_hz / bandwidth_hz))
    return signal.sweeps * sweep_s * max(len(signal.frequencies), 1) + _TRANSFER_S


def _advice(setup: Setup, step_m: float) -> dict[str, str]:
    area, kind, frequency_hz = setup.area, setup.method.kind, setup.signal.highest_hz
    half_wavelength_m, advice = wavelength_m(frequency_hz) / 2, {}
    if step_m > half_wavelength_m:
        advice["area.step"] = (
            f"The step is above λ/2 = {format_length(half_wavelength_m)}, so sources may "
            "appear where there are none, or be missed."
        )
    elif step_m > 2 * area.height:
        advice["area.step"] = "This close to the device, so large a step can miss a hot spot."
    if kind is Method.HOLOGRAPHY and is_close(area.height, frequency_hz):
        advice["area.height"] = (
            "Within a wavelength of the device a hologram overlaps its twin. Move further "
            "away, or use a stepped reference."
        )
    corners = [
        (x_m, y_m, plane.height_m)
        for plane in setup.planes
        for x_m in (plane.grid.x.start_m, plane.grid.x.stop_m)
        for y_m in (plane.grid.y.start_m, plane.grid.y.stop_m)
    ]
    try:
        motion.check_path(setup.bench.limits, np.array(corners))
    except motion.UnsafeMove as error:
        advice["area.x"] = str(error)
    return advice
