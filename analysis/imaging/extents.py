"""Making a list of fitted points agree with the picture: in its levels, and in what is one source.

An aperture or a seam is fitted by many points that partly cancel, and none of them is a thing
on the device.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..arrays import BoolArray, FloatArray
from ..field import Field
from ..grid import Axis, Grid
from ..units import to_level_db
from .sources import Source
from .views import resampled

# Two points that blur together are still two points.
_LEAST_POINTS = 3
# Points above this share of a hill's top show that it is extended; side lobes stay below.
_BODY_SHARE = 0.3
# A point is part of a hill unless the picture dips below this share of it on the way up.
_SADDLE_SHARE, _SKIRT_SADDLE_SHARE = 0.75, 0.95
# An extent is measured 10 dB below the top.
_OUTLINE_SHARE = 10**-0.5


def as_pictured(focused: Field, points: Sequence[Source]) -> tuple[Source, ...]:
    """Return the points, none of them louder than the image shows it, strongest first."""
    total, grid = focused.total(), focused.grid
    sources = []
    for point in points:
        row, column = _node(grid, point)
        shown = total[max(row - 1, 0) : row + 2, max(column - 1, 0) : column + 2].max()
        if to_level_db(shown) < point.level_db:
            place = Grid(Axis(point.x_m, 0.0, 1), Axis(point.y_m, 0.0, 1))
            shown = min(max(shown, resampled(focused, place).total().item()), total.max())
        sources.append(replace(point, level_db=min(point.level_db, float(to_level_db(shown)))))
    return _strongest_first(sources)


def join_extended(focused: Field, points: Sequence[Source]) -> tuple[Source, ...]:
    """Replace points that share one hill of the image by a single source with a size."""
    total, grid = focused.total(), focused.grid
    waiting = sorted(points, key=lambda point: -total[_node(grid, point)])
    sources = []
    while waiting:
        first, *waiting = waiting
        top = _node(grid, first)
        body = [one for one in waiting if total[_node(grid, one)] >= _BODY_SHARE * total[top]]
        if 1 + len(body) >= _LEAST_POINTS:
            body = [one for one in body if _hill(total, _node(grid, one), _SADDLE_SHARE)[top]]
        if 1 + len(body) < _LEAST_POINTS:
            sources.append(first)
            continue
        waiting = [
            one
            for one in waiting
            if one not in body and not _hill(total, _node(grid, one), _SKIRT_SADDLE_SHARE)[top]
        ]
        sources.append(_outlined(grid, total, top))
    return _strongest_first(sources)


def _node(grid: Grid, source: Source) -> tuple[int, int]:
    return int(grid.y.nearest(source.y_m)), int(grid.x.nearest(source.x_m))


def _hill(total: FloatArray, node: tuple[int, int], share: float) -> BoolArray:
    """Mark what can be reached from a node without falling below a share of its level."""
    from scipy import ndimage

    labels = np.zeros(total.shape, int)
    ndimage.label(total >= share * total[node], output=labels)
    return labels == labels[node]


def _outlined(grid: Grid, total: FloatArray, top: tuple[int, int]) -> Source:
    """Return a hill as a source at its centre of power, or on its top if the centre is dark."""
    inside = _hill(total, top, _OUTLINE_SHARE)
    x_m, y_m = (part[inside] for part in grid.mesh())
    levels = total[inside]
    weights = (levels / levels.max()) ** 2
    source = Source(
        float(np.average(x_m, weights=weights)),
        float(np.average(y_m, weights=weights)),
        float(to_level_db(total[_hill(total, top, 1.0)].max())),
        size_m=(float(np.ptp(x_m)) + grid.x.step_m, float(np.ptp(y_m)) + grid.y.step_m),
    )
    if inside[_node(grid, source)]:
        return source
    return replace(source, x_m=float(x_m[levels.argmax()]), y_m=float(y_m[levels.argmax()]))


def _strongest_first(sources: Sequence[Source]) -> tuple[Source, ...]:
    return tuple(sorted(sources, key=lambda source: -source.level_db))
