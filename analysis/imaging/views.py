"""Quick looks at a field: focused at any depth, from the side, and finer than it was scanned."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..arrays import FloatArray, Values
from ..field import Field
from ..grid import Axis, Grid
from ..progress import Progress
from .propagation import propagate

#: An image is refined until it has about this many points along its longer side.
DISPLAY_POINTS = 280

_LANCZOS_LOBES = 6
_SIDE_VIEW_PLANES = 61


@dataclass(frozen=True, eq=False)
class SideView:
    """A cut through the focused field. `grid.x` runs along the cut and `grid.y` is the height.

    `total` is `[height, position]`, in the field's unit.
    """

    grid: Grid
    total: FloatArray
    along: Literal["x", "y"]


def focused_view(field: Field, plane_m: float, points: int = DISPLAY_POINTS) -> Field:
    """Return the field on the plane `plane_m`, refined for display, with no search for sources.

    This is the focus slider's path. Unknown points count as zero, so pass a field that has been
    through `fill_holes`. A field without phase stays where it is.
    """
    return refined(propagate(field, plane_m) if field.has_phase else field, points)


def refined(field: Field, points: int = DISPLAY_POINTS) -> Field:
    """Return a field on a grid that divides each step evenly, with up to `points` a side.

    A complex field is band-limited, so windowed sinc interpolation finds its true peaks between
    the nodes. A magnitude is not, and is interpolated linearly. Neither adds resolution.
    """
    factor = (points - 1) // max(max(field.grid.shape) - 1, 1)
    if factor <= 1:
        return field
    x, y = (
        Axis(axis.start_m, axis.step_m / factor, (axis.count - 1) * factor + 1)
        for axis in (field.grid.x, field.grid.y)
    )
    return resampled(field, Grid(x, y))


def resampled(field: Field, grid: Grid) -> Field:
    """Return a field interpolated onto a grid within its own. Unknown points stay unknown."""
    if grid == field.grid:
        return field
    pairs = ((field.grid.y, grid.y), (field.grid.x, grid.x))
    rows, columns = (_weights(old, new.positions_m, field.has_phase) for old, new in pairs)
    near_rows, near_columns = (_weights(old, new.positions_m, False) for old, new in pairs)

    def interpolate(values: Values) -> Values:
        known = np.isfinite(values)
        if known.all():
            return rows @ values @ columns.T
        # Beside a hole, only the nearest known nodes are used.
        weight = near_rows @ known @ near_columns.T
        total = near_rows @ np.where(known, values, 0) @ near_columns.T
        return np.where(weight >= 0.5, total / np.maximum(weight, 0.5), np.nan)

    components = {name: interpolate(values) for name, values in field.components.items()}
    about = (field.unit, field.steps, field.findings)
    return Field(grid, field.height_m, field.frequency_hz, components, *about)


def _weights(axis: Axis, positions_m: FloatArray, is_band_limited: bool) -> FloatArray:
    """Return the matrix `[position, node]` that interpolates along an axis."""
    if axis.count == 1:
        return np.ones((len(positions_m), 1))
    positions_m = np.clip(positions_m, axis.start_m, axis.stop_m)
    steps = (positions_m[:, None] - axis.positions_m) / axis.step_m
    if is_band_limited:
        weights = np.sinc(steps) * np.sinc(steps / _LANCZOS_LOBES) * (abs(steps) < _LANCZOS_LOBES)
    else:
        weights = np.maximum(1 - abs(steps), 0)
    return weights / weights.sum(axis=1, keepdims=True)


def side_view(
    field: Field,
    x_m: float,
    y_m: float,
    along: Literal["x", "y"] = "x",
    heights: Axis | None = None,
    progress: Progress | None = None,
) -> SideView:
    """Return the total field in the upright plane through (`x_m`, `y_m`), parallel to an axis.

    By default the heights reach half the scan's distance before and behind the device.
    """
    if heights is None:
        reach_m = field.height_m / 2 or max(field.grid.x.span_m, field.grid.y.span_m) / 2
        heights = Axis(-reach_m, 2 * reach_m / (_SIDE_VIEW_PLANES - 1), _SIDE_VIEW_PLANES)
    axis = field.grid.x if along == "x" else field.grid.y
    factor = max((DISPLAY_POINTS - 1) // max(axis.count - 1, 1), 1)
    fine = Axis(axis.start_m, axis.step_m / factor, (axis.count - 1) * factor + 1)
    other, other_m = (field.grid.y, y_m) if along == "x" else (field.grid.x, x_m)
    across = _weights(other, np.array([other_m]), is_band_limited=True)[0]
    cuts = []
    for number, height_m in enumerate(heights.positions_m):
        if progress:
            progress.report(number / heights.count, "Focusing through the device")
        focused = propagate(field, float(height_m)).components
        planes = np.array([focused[name] for name in field.tangential_names])
        cuts.append(across @ planes if along == "x" else planes @ across)
    lines = np.array(cuts) @ _weights(axis, fine.positions_m, is_band_limited=True).T
    return SideView(Grid(fine, heights), np.linalg.norm(lines, axis=1), along)
