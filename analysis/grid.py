"""Regular grids, and putting readings on them."""

from dataclasses import dataclass

import numpy as np

from .arrays import BoolArray, FloatArray, IntArray, Values

# A point counts as on a node when it lies within this share of a step.
_NODE_TOLERANCE = 0.25
# A lattice with far more nodes than distinct positions is a coincidence of rounding.
_MOST_NODES_PER_POSITION = 4


@dataclass(frozen=True)
class Axis:
    """`count` evenly spaced positions. An axis of one position has a step of zero."""

    start_m: float
    step_m: float
    count: int

    @property
    def positions_m(self) -> FloatArray:
        return self.start_m + self.step_m * np.arange(self.count)

    @property
    def stop_m(self) -> float:
        return self.start_m + self.span_m

    @property
    def span_m(self) -> float:
        return self.step_m * (self.count - 1)

    def nearest(self, position_m: FloatArray | float) -> IntArray:
        """Return the index of the nearest position."""
        steps = (np.asarray(position_m) - self.start_m) / (self.step_m or 1.0)
        return np.clip(np.rint(steps), 0, self.count - 1).astype(int)

    def holds(self, position_m: FloatArray) -> BoolArray:
        """Say which positions lie on a node, give or take a robot's inaccuracy."""
        miss = np.abs(position_m - self.positions_m[self.nearest(position_m)])
        return miss <= (_NODE_TOLERANCE * self.step_m if self.count > 1 else np.inf)


@dataclass(frozen=True)
class Grid:
    """A rectangle of nodes. Arrays on it are indexed `[y, x]`, both rising."""

    x: Axis
    y: Axis

    @property
    def shape(self) -> tuple[int, int]:
        return self.y.count, self.x.count

    @property
    def size(self) -> int:
        return self.y.count * self.x.count

    @property
    def cell_area_m2(self) -> float:
        return self.x.step_m * self.y.step_m

    def mesh(self) -> tuple[FloatArray, FloatArray]:
        """Return the x and the y of every node, each `[y, x]`."""
        x_m, y_m = np.meshgrid(self.x.positions_m, self.y.positions_m)
        return x_m, y_m

    def holds(self, x_m: FloatArray, y_m: FloatArray) -> bool:
        """Say whether every point lies on a node."""
        return bool(self.x.holds(x_m).all() and self.y.holds(y_m).all())

    def place(self, x_m: FloatArray, y_m: FloatArray, values: Values) -> Values:
        """Return `values` as an array on this grid, NaN where there is none.

        Repeated points are averaged. Points that lie between nodes are interpolated.
        """
        known = np.isfinite(values)
        x_m, y_m, values = x_m[known], y_m[known], values[known]
        if min(self.shape) > 1 and len(values) > 3 and not self.holds(x_m, y_m):
            from scipy.interpolate import griddata

            return griddata((x_m, y_m), values, self.mesh(), method="cubic", rescale=True)
        node = self.y.nearest(y_m) * self.x.count + self.x.nearest(x_m)
        total = np.bincount(node, np.real(values), self.size)
        if np.iscomplexobj(values):
            total = total + 1j * np.bincount(node, np.imag(values), self.size)
        with np.errstate(invalid="ignore"):
            return (total / np.bincount(node, minlength=self.size)).reshape(self.shape)


def infer_grid(x_m: FloatArray, y_m: FloatArray) -> Grid:
    """Find the grid that points were measured on, or one as dense as they are if scattered."""
    x, y = _infer_axis(x_m), _infer_axis(y_m)
    points = len(np.unique(x_m + 1j * y_m))
    if x and y and x.count * y.count <= 200 * points:
        return Grid(x, y)
    width, height = float(np.ptp(x_m)), float(np.ptp(y_m))
    step = max(np.sqrt(width * height / points), max(width, height) / points)
    return Grid(_even_axis(x_m, step), _even_axis(y_m, step))


def _even_axis(positions_m: FloatArray, step_m: float) -> Axis:
    span = float(np.ptp(positions_m))
    steps = round(span / step_m)
    return Axis(float(positions_m.min()), span / steps if steps else 0.0, steps + 1)


def _infer_axis(positions_m: FloatArray) -> Axis | None:
    distinct = np.unique(np.round(positions_m, 9))
    if len(distinct) == 1:
        return Axis(float(distinct[0]), 0.0, 1)
    gaps = np.diff(distinct)
    ordered = np.sort(gaps)
    # Weighting gaps by their length ignores the many tiny ones that jitter makes.
    typical_gap = ordered[np.searchsorted(np.cumsum(ordered), ordered.sum() / 2)]
    for jitter in (0.0, 0.3 * typical_gap):
        starts = np.flatnonzero(np.r_[True, gaps > jitter])
        centres = np.add.reduceat(distinct, starts) / np.diff(np.r_[starts, len(distinct)])
        axis = _lattice_through(centres)
        if axis and axis.holds(distinct).all():
            return axis
    return None


def _lattice_through(centres: FloatArray) -> Axis | None:
    gaps = np.diff(centres)
    step = np.median(gaps[gaps < 1.5 * gaps.min()])
    index = np.r_[0, np.cumsum(np.rint(gaps / step))]
    if index[-1] >= _MOST_NODES_PER_POSITION * len(centres):
        return None
    step, start = np.polyfit(index, centres, 1)
    return Axis(round(float(start), 10), round(float(step), 12), int(index[-1]) + 1)
