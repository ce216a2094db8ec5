"""Finding the distance at which a field comes into focus."""

from dataclasses import replace

import numpy as np

from ..arrays import FloatArray
from ..errors import InputError
from ..field import Field
from ..grid import Grid
from ..progress import Progress
from ..quantities import wavelength_m
from .propagation import propagator, require_imageable
from .sources import pursue_sources

_MOST_TRIALS = 64


def trial_distances_m(
    grid: Grid, frequency_hz: float, nearest_m: float = 0.0, farthest_m: float = np.inf
) -> FloatArray:
    """Return rising distances, about half a depth of field apart.

    Focus depends on the sag: how much farther a source is from the scan's edge than from its
    middle. The steps are quarter wavelengths of that.
    """
    wavelength = wavelength_m(frequency_hz)
    half_m = max(grid.x.span_m, grid.y.span_m) / 2
    nearest_m = max(nearest_m, wavelength, half_m / 4)
    most_m = half_m**2 / (np.hypot(half_m, nearest_m) + nearest_m)
    least_m = max(half_m**2 / (np.hypot(half_m, farthest_m) + farthest_m), wavelength / 4)
    if most_m <= least_m:
        return np.empty(0)
    count = min(int(4 * (most_m - least_m) / wavelength) + 2, _MOST_TRIALS)
    sags_m = np.linspace(most_m, least_m, count)
    return (half_m**2 - sags_m**2) / (2 * sags_m)


def sharpness(field: Field, distance_m: float) -> float:
    """Return the sum of the image's squared intensity: focusing gathers a fixed power."""
    operator = propagator(field.grid, field.frequency_hz, -float(distance_m))
    values = np.nan_to_num([field.components[name] for name in field.tangential_names])
    values = values / (np.abs(values).max() or 1.0)
    power = np.sum([np.abs(operator.forward(part)) ** 2 for part in values], axis=0, dtype=float)
    return float(np.sum(power**2))


def sharpest_distance_m(field: Field, trials_m: FloatArray, progress: Progress) -> float | None:
    """Return the distance of the best focus among `trials_m`; None if there is no source."""
    scores = []
    for distance_m in trials_m:
        progress.check()
        scores.append(sharpness(field, distance_m))
    distance_m = float(trials_m[np.argmax(scores)])
    # A beam is brightest a little before its source. Fitted points have no such focal shift.
    sources = pursue_sources(replace(field, height_m=distance_m), 0.0, most=4).sources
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
    return distance_m
