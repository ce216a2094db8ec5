"""Spectra: finding emissions, a point's spectrum, a band's map, and the background."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from .arrays import FloatArray
from .errors import InputError
from .field import Field, Finding
from .grid import Grid
from .progress import Progress
from .quantities import format_frequency, format_length
from .scan import Plane, Scan
from .units import RELATIVE, to_level_db

BandMeasure = Literal["peak", "power"]

# Values read at a time: 16 MB of a file that may hold gigabytes.
_CHUNK_VALUES = 4_000_000
# A Gaussian filter passes this much more noise than its 3 dB width says.
_NOISE_BANDWIDTH_RATIO = 1.065
# The noise floor may change over the sweep, but not within this share of it.
_FLOOR_BLOCKS = 8


@dataclass(frozen=True)
class Emission:
    """A peak in a trace: `level_db` is in the trace's unit, `index` its place there."""

    frequency_hz: float
    level_db: float
    above_floor_db: float
    index: int


@dataclass(frozen=True)
class Band:
    """The frequencies from `low_hz` to `high_hz`, and what is taken from them."""

    low_hz: float
    high_hz: float
    measure: BandMeasure = "peak"

    def __str__(self) -> str:
        return f"{format_frequency(self.low_hz)} to {format_frequency(self.high_hz)}"


def find_emissions(
    frequencies_hz: FloatArray,
    amplitudes: FloatArray,
    margin_db: float | None = None,
    most: int = 100,
) -> list[Emission]:
    """List the peaks of a swept trace that stand `margin_db` above its noise, strongest first.

    By default the margin follows the noise's own scatter, from 6 dB for a smooth max-hold
    trace to 14 dB for a single sweep.
    """
    from scipy.signal import find_peaks

    known = np.flatnonzero(np.isfinite(amplitudes))
    if len(known) < 3:
        return []
    levels_db = to_level_db(amplitudes[known])
    above_db = levels_db - _noise_floor_db(levels_db)
    if margin_db is None:
        low, middle = np.percentile(above_db, [16, 50])
        margin_db = float(np.clip(5 + 1.5 * (middle - low), 6, 15))
    # The padding lets a line on the sweep's first or last point count.
    padded_db = np.pad(levels_db, 1, constant_values=levels_db.min())
    peaks = find_peaks(padded_db, prominence=margin_db)[0] - 1
    peaks = peaks[above_db[peaks] >= margin_db]
    return [
        Emission(
            float(frequencies_hz[known[n]]), float(levels_db[n]), float(above_db[n]), int(known[n])
        )
        for n in peaks[np.argsort(-levels_db[peaks], kind="stable")][:most]
    ]


def _noise_floor_db(levels_db: FloatArray) -> FloatArray:
    index = np.arange(len(levels_db))
    blocks = np.array_split(index, int(np.clip(len(index) // 50, 1, _FLOOR_BLOCKS)))
    medians = [np.median(levels_db[block]) for block in blocks]
    return np.interp(index, [block.mean() for block in blocks], medians)


def resolution_bandwidth_hz(scan: Scan) -> float | None:
    """Return the RBW that the receiver says it used, if the scan records one."""
    pending = [scan.provenance.instruments]
    for record in pending:
        value = record.get("bandwidth_hz")
        if isinstance(value, int | float) and value > 0:
            return float(value)
        pending += [inner for inner in record.values() if isinstance(inner, dict)]
    return None


def band_values(
    scan: Scan, band: Band, bandwidth_hz: float | None = None, progress: Progress | None = None
) -> FloatArray:
    """Return each reading's amplitude in a band: its peak, or the root of its power.

    Points closer than the resolution bandwidth (by default the scan's own) see the same power
    several times, so each counts with spacing / (1.065 RBW), and never with more than 1.
    """
    progress = progress or Progress()
    first, last = _band_indices(scan, band)
    weights = _power_weights(scan.frequencies_hz, bandwidth_hz or resolution_bandwidth_hz(scan))
    result = np.full(len(scan.readings), np.nan)
    width = max(1, _CHUNK_VALUES // max(len(result), 1))
    for start in range(first, last, width):
        progress.report((start - first) / (last - first), f"Reading {band}")
        stop = min(start + width, last)
        values = np.abs(scan.traces.columns(start, stop))
        if band.measure == "peak":
            result = np.fmax(result, np.fmax.reduce(values, axis=1))
        else:
            known = ~np.isnan(values)
            power = np.square(np.where(known, values, 0), dtype=float) @ weights[start:stop]
            result = np.where(known.any(axis=1), np.nan_to_num(result) + power, result)
    return result if band.measure == "peak" else np.sqrt(result)


def band_map(
    scan: Scan,
    band: Band,
    plane: Plane | None = None,
    bandwidth_hz: float | None = None,
    progress: Progress | None = None,
) -> Field:
    """Return the map of a band's peak or power, labelled with the band's middle frequency."""
    bandwidth_hz = bandwidth_hz or resolution_bandwidth_hz(scan)
    values = band_values(scan, band, bandwidth_hz, progress)
    field = scan.on_grid(values, (band.low_hz + band.high_hz) / 2, plane)
    findings = ()
    if band.measure == "power" and bandwidth_hz is None:
        message = (
            "The resolution bandwidth is not known, so the points' powers are simply added. "
            "That is too much if they lie closer together than the bandwidth."
        )
        findings = (Finding("unknown-bandwidth", message),)
    return replace(field, steps=(f"{band.measure.capitalize()} from {band}",), findings=findings)


def _band_indices(scan: Scan, band: Band) -> tuple[int, int]:
    frequencies_hz = scan.frequencies_hz
    low_hz, high_hz = sorted((band.low_hz, band.high_hz))
    inside = np.flatnonzero((frequencies_hz >= low_hz) & (frequencies_hz <= high_hz))
    if not len(inside):
        raise InputError(f"{scan.name} has no frequency from {band}. Choose a wider band.")
    return int(inside[0]), int(inside[-1]) + 1


def _power_weights(frequencies_hz: FloatArray, bandwidth_hz: float | None) -> FloatArray:
    if bandwidth_hz is None or len(frequencies_hz) < 2:
        return np.ones(len(frequencies_hz))
    return np.minimum(np.gradient(frequencies_hz) / (_NOISE_BANDWIDTH_RATIO * bandwidth_hz), 1.0)


def point_spectrum(
    scan: Scan, x_m: float, y_m: float, plane: Plane | None = None, component: str | None = None
) -> FloatArray:
    """Return the amplitudes over frequency at the measured point nearest to (x, y).

    Components add in power unless one is named. Of several states or repeats at the point,
    the largest reading is taken.
    """
    plane, powers = plane or scan.plane(), []
    places = scan.readings.positions_m[:, :2]
    distances_m = np.hypot(places[:, 0] - x_m, places[:, 1] - y_m)
    usable = scan.usable(plane, component)
    if not usable.any():
        raise InputError(f"{scan.name} has no usable reading on this plane yet.")
    nearest = places[np.where(usable, distances_m, np.inf).argmin()]
    reach_m = 0.25 * max(plane.grid.x.step_m, plane.grid.y.step_m)
    here = usable & (np.hypot(*(places - nearest).T) <= reach_m)
    for name in np.unique(scan.readings.components[here]):
        own = np.flatnonzero(here & (scan.readings.components == name))
        powers.append(np.fmax.reduce([np.abs(scan.traces.row(int(n))) for n in own]) ** 2)
    return np.where(np.isnan(powers).all(axis=0), np.nan, np.sqrt(np.nansum(powers, axis=0)))


def subtract_background(
    field: Field, background: Scan, band: Band | None = None, progress: Progress | None = None
) -> Field:
    """Take the background's power from a map of raw readings; give `band` for a band's map.

    The result has no phase. It is held at 20 dB below the background where little or nothing
    is left, since the difference of two noisy levels says no more than that.
    """
    ambient, findings = _background_like(field, background, band, progress)
    components = {
        name: np.sqrt(
            np.maximum(np.abs(values) ** 2 - ambient[name] ** 2, ambient[name] ** 2 / 100)
        )
        for name, values in field.components.items()
    }
    steps = (*field.steps, f"Background {background.name} subtracted in power")
    return replace(field, components=components, steps=steps, findings=field.findings + findings)


def compare_background(
    field: Field, background: Scan, band: Band | None = None, progress: Progress | None = None
) -> Field:
    """Return how far a map stands above the background, as one ratio of their total levels."""
    ambient, findings = _background_like(field, background, band, progress)
    ratio = field.total() / np.maximum(replace(field, components=ambient).total(), 1e-30)
    name = field.tangential_names[0] if len(field.tangential_names) == 1 else ""
    return replace(
        field,
        components={name: ratio},
        unit=RELATIVE,
        steps=(*field.steps, f"Divided by the background {background.name}"),
        findings=field.findings + findings,
    )


def _background_like(
    field: Field, background: Scan, band: Band | None, progress: Progress | None
) -> tuple[dict[str, FloatArray], tuple[Finding, ...]]:
    """Return the background's magnitudes in the field's unit, components and grid."""
    if background.unit.quantity != field.unit.quantity:
        raise InputError(
            f"The background {background.name} is in {background.unit.level_name} and the scan "
            f"in {field.unit.level_name}. Both need the same kind of unit."
        )
    background.plane()
    plane = min(background.planes, key=lambda plane: abs(plane.height_m - field.height_m))
    ambient = _background_map(background, field.frequency_hz, band, plane, progress)
    levels = {}
    for name in field.components:
        source = "" if "" in ambient.components else name
        if not name and len(ambient.components) == 1:
            (source,) = ambient.components
        if source not in ambient.components:
            raise InputError(
                f"The background {background.name} has no {name or 'single'} component."
            )
        power = _resampled(np.abs(ambient.components[source]) ** 2, plane.grid, field.grid)
        levels[name] = np.sqrt(power) * background.unit.factor_to(field.unit)
    covered = np.isfinite(list(levels.values())).mean()
    if not covered:
        raise InputError(
            f"The background {background.name} covers none of the scan's area. Measure it over "
            "the same area, or at a single point to stand for all."
        )
    findings = []
    if covered < 1:
        message = f"The background covers only {covered:.0%} of the area; the rest is left blank."
        findings.append(Finding("background-partial", message))
    if abs(plane.height_m - field.height_m) > max(5e-4, 0.1 * field.height_m):
        message = (
            f"The background was measured at a height of {format_length(plane.height_m)}, the "
            f"scan at {format_length(field.height_m)}."
        )
        findings.append(Finding("background-height", message))
    return levels, tuple(findings)


def _background_map(
    background: Scan,
    frequency_hz: float,
    band: Band | None,
    plane: Plane,
    progress: Progress | None,
) -> Field:
    known_hz = background.frequencies_hz
    if band is None:
        is_unstated = np.isnan(frequency_hz) and len(known_hz) == 1
        return background.measured(
            0 if is_unstated else background.frequency_index(frequency_hz), plane
        )
    slack_hz = np.diff(known_hz).max(initial=0)
    if band.low_hz < known_hz[0] - slack_hz or band.high_hz > known_hz[-1] + slack_hz:
        raise InputError(
            f"The background {background.name} covers {Band(known_hz[0], known_hz[-1])}, which "
            f"is not all of the band from {band}. Choose a narrower band."
        )
    return band_map(background, band, plane, progress=progress)


def _resampled(values: FloatArray, source: Grid, target: Grid) -> FloatArray:
    """Interpolate linearly, NaN outside `source`. A single point stands for everywhere."""
    if source.size == 1:
        return np.full(target.shape, values[0, 0])
    for axis, (old, new) in enumerate(((source.y, target.y), (source.x, target.x))):
        place = np.round((new.positions_m - old.start_m) / (old.step_m or 1e-3), 7)
        inside = (place >= -0.25) & (place <= old.count - 0.75)
        place = np.clip(place, 0, old.count - 1)
        below, above = (
            np.take(values, end(place).astype(int), axis) for end in (np.floor, np.ceil)
        )
        share = np.expand_dims(np.where(inside, place % 1, np.nan), 1 - axis)
        values = below + share * (above - below)
    return values
