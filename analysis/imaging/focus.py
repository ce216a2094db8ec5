"""Finding the distance at which a field comes into focus."""

from dataclasses import replace

import numpy as np

from ..arrays import FloatArray
from ..errors import InputError
from ..field import Field
from ..grid import Grid
from ..progress import Progress
from ..quantities import wavelength_m
from .propagation import new_propagator, require_imageable, resolution_m
from .sources import pursue_sources

_MOST_TRIALS = 64


def sag_m(grid: Grid, distance_m: float) -> float:
    """Return how much farther a central source is from the scan's edge than from its middle."""
    return float(np.hypot(_half_width_m(grid), distance_m)) - distance_m


def _half_width_m(grid: Grid) -> float:
    return max(grid.x.span_m, grid.y.span_m) / 2


def trial_distances_m(grid: Grid, frequency_hz: float) -> FloatArray:
    """Return rising distances whose sags, which decide focus, are a quarter wavelength apart."""
    wavelength, half_m = wavelength_m(frequency_hz), _half_width_m(grid)
    most_m, least_m = sag_m(grid, max(wavelength, half_m / 4)), wavelength / 4
    if most_m <= least_m:
        return np.empty(0)
    count = min(int(4 * (most_m - least_m) / wavelength) + 2, _MOST_TRIALS)
    sags_m = np.linspace(most_m, least_m, count)
    return (half_m**2 - sags_m**2) / (2 * sags_m)


def sharpness(field: Field, distances_m: FloatArray, progress: Progress) -> FloatArray:
    """Return, at each distance, the sum over resolution cells of the cube of their power.

    Focusing gathers a fixed power into few cells. Counting by cells keeps white noise, more of
    which reaches the nearer images, from deciding.
    """
    grid, frequency_hz = field.grid, field.frequency_hz
    values = np.nan_to_num([field.components[name] for name in field.tangential_names])
    values = values / (np.abs(values).max() or 1.0)
    scores = []
    for distance_m in distances_m:
        progress.check()
        back = new_propagator(grid, frequency_hz, -float(distance_m))
        power = np.sum([np.abs(back.forward(part)) ** 2 for part in values], axis=0, dtype=float)
        cell = [
            resolution_m(a.span_m, distance_m, frequency_hz) / a.step_m for a in (grid.x, grid.y)
        ]
        scores.append(np.sum(power**3) * np.prod(np.maximum(cell, 1)) ** 2)
    return np.array(scores)


def sharpest_distance_m(field: Field, trials_m: FloatArray, progress: Progress) -> float | None:
    """Return the distance of the best focus among `trials_m`; None if there is no source."""
    distance_m = float(trials_m[sharpness(field, trials_m, progress).argmax()])
    # The trials are coarse; fitting points finds the strongest sources' depths exactly.
    sources = pursue_sources(replace(field, height_m=distance_m), 0.0, most=4)
    if not sources:
        return None
    sources = sorted(sources, key=lambda source: source.depth_m)
    weights = np.cumsum([10 ** (source.level_db / 10) for source in sources])
    return distance_m + sources[int(np.searchsorted(weights, weights[-1] / 2))].depth_m


def autofocus(field: Field, progress: Progress | None = None) -> float:
    """Return the distance from a complex field's plane to its strongest sources.

    The field's stated height plays no part, so it may be wrong or unknown. A hologram's field
    will do even with its twin, which never comes into focus on this side.
    """
    if not field.has_phase:
        raise InputError("A map of magnitudes has no phase, so it cannot be focused.")
    require_imageable(field.grid, field.frequency_hz)
    trials_m = trial_distances_m(field.grid, field.frequency_hz)
    if len(trials_m) < 3:
        raise InputError(
            "The scan is too small, in wavelengths, to tell distance by. State the distance."
        )
    distance_m = sharpest_distance_m(field, trials_m, progress or Progress())
    if distance_m is None:
        raise InputError("No source stands out of the noise to focus on. State the distance.")
    if distance_m > trials_m[-1]:
        raise InputError(
            "The field is a collimated beam, or its source is too far for a scan of this size, "
            "so no distance brings it into focus. State the distance."
        )
    return distance_m
