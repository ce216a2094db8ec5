"""The peaks of a map: magnitudes, or a close scan's image."""

import numpy as np

from ..arrays import FloatArray
from ..field import Field
from ..grid import Grid
from ..units import to_level_db
from .restoration import Restoration
from .sources import MOST_SOURCES, SOURCE_RANGE_DB, Source

# A peak is its own if the map dips by 2 dB on the way to any higher one.
_SADDLE_SHARE = 0.8
_MOST_CANDIDATES = 100
_SIGMA_PER_MEDIAN_DEVIATION = 1.4826
# A blur of this many radians at the band's edge keeps a seventh of a ripple there, and
# about a third of a point's peak.
_BLUR_RADIANS, _KEPT_SHARE = 2.0, 0.24
# Rings stay below the first share of the peak. Below the second, the blur cannot tell them.
_LOBE_SHARE, _RIPPLE_SHARE = 0.7, 0.12
_CLUTTER_MARGIN = 1.5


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


def find_restored_spots(focused: Field, restoration: Restoration) -> tuple[Source, ...]:
    """Return the peaks of a close scan's image that are neither clutter nor ringing.

    The image rings at the edge of its band, so a ring fades or changes sign under a slight blur.
    """
    from scipy.ndimage import gaussian_filter

    grid, total = focused.grid, focused.total()
    sigmas = [_BLUR_RADIANS / (restoration.band_per_m * a.step_m) for a in (grid.y, grid.x)]
    parts = [focused.components[name] for name in focused.tangential_names]
    kept = np.real([gaussian_filter(part, sigmas) * part.conj() for part in parts]).sum(axis=0)
    lowest = max(_CLUTTER_MARGIN * restoration.clutter, _RIPPLE_SHARE) * total.max()
    is_sound = (kept > _KEPT_SHARE * total**2) & (total > lowest)
    is_sound[[0, -1]] = is_sound[:, [0, -1]] = False
    is_sound |= total >= _LOBE_SHARE * total.max()
    spots = find_hot_spots(grid, total)
    return tuple(one for one in spots if is_sound[grid.y.nearest(one.y_m), grid.x.nearest(one.x_m)])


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
