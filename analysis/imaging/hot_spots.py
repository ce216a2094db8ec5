"""The peaks of a map that has no side lobes: magnitudes, or a close scan's image."""

import numpy as np

from ..arrays import FloatArray
from ..grid import Grid
from ..units import to_level_db
from .sources import MOST_SOURCES, SOURCE_RANGE_DB, Source

# A peak is its own if the map dips by 2 dB on the way to any higher one.
_SADDLE_SHARE = 0.8
_MOST_CANDIDATES = 100
_SIGMA_PER_MEDIAN_DEVIATION = 1.4826


def find_hot_spots(grid: Grid, total: FloatArray) -> tuple[Source, ...]:
    """Return the distinct peaks of `total` that stand out of its noise, strongest first."""
    from scipy import ndimage

    known = np.isfinite(total)
    if not known.any():
        return ()
    nearest = ndimage.distance_transform_edt(~known, return_distances=False, return_indices=True)
    filled = total[tuple(np.asarray(nearest))]
    if not _has_structure(total):
        return ()
    noise = min(_roughness(total), 0.1 * filled.max())
    lowest = max(filled.max() * 10 ** (-SOURCE_RANGE_DB / 20), np.nanmedian(total) + 5 * noise)
    is_peak = known & (filled == ndimage.maximum_filter(filled, size=3))
    peaks = np.flatnonzero(is_peak & (filled >= min(lowest, filled.max())))
    peaks = peaks[np.argsort(-filled.flat[peaks], kind="stable")][:_MOST_CANDIDATES]
    x_m, y_m = grid.mesh()
    spots = []
    for rank, node in enumerate(peaks):
        level = filled.flat[node]
        hills = np.zeros(grid.shape, int)
        ndimage.label(
            filled >= min(_SADDLE_SHARE * level, level - 4 * noise), np.ones((3, 3)), hills
        )
        if hills.flat[node] not in hills.flat[peaks[:rank]]:
            spots.append(
                Source(float(x_m.flat[node]), float(y_m.flat[node]), float(to_level_db(level)))
            )
    return tuple(spots[:MOST_SOURCES])


def _roughness(total: FloatArray) -> float:
    """Estimate the noise's standard deviation from second differences."""
    curvature = np.concatenate([np.diff(total, 2, axis=axis).ravel() for axis in (0, 1)])
    curvature = np.abs(curvature[np.isfinite(curvature)])
    return (
        _SIGMA_PER_MEDIAN_DEVIATION * float(np.median(curvature)) / 6**0.5 if len(curvature) else 0
    )


def _has_structure(total: FloatArray) -> bool:
    """Say whether neighbours are alike, or one point stands far out: noise does neither."""
    deviation = np.abs(total - np.nanmedian(total))
    if np.nanmax(total) - np.nanmedian(total) > 8 * _SIGMA_PER_MEDIAN_DEVIATION * np.nanmedian(
        deviation
    ):
        return True
    centred = total - np.nanmean(total)
    pairs = np.r_[(centred[1:] * centred[:-1]).ravel(), (centred[:, 1:] * centred[:, :-1]).ravel()]
    pairs = pairs[np.isfinite(pairs)]
    if len(pairs) < 30:
        # Too few neighbours to tell.
        return bool(np.nanmax(deviation) > 0 or total.size == 1)
    return bool(pairs.mean() > 3.5 * np.nanmean(centred**2) / np.sqrt(len(pairs)))
