"""Regular grids, and putting readings on them."""

from dataclasses import dataclass

import numpy as np

from .arrays import BoolArray, FloatArray, IntArray, Values
from .lattice import NODE_TOLERANCE, STRAY_SHARE, Lattice, find_lattices
from .scattered import interpolate

# A grid with far more nodes than points is a coincidence of rounding.
_MOST_NODES_PER_POINT = 60
# Misses within this share of a step are a robot's inaccuracy, whatever else would fit.
_SURELY_JITTER = 0.11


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
        return miss <= (NODE_TOLERANCE * self.step_m if self.count > 1 else np.inf)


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

        Repeated points are averaged, and holes stay holes. Points are interpolated only if they
        lie between nodes, or fill a coarser grid of their own, as when Ex and Ey were scanned
        on different ones.
        """
        known = np.isfinite(values)
        x_m, y_m, values = x_m[known], y_m[known], values[known]
        column, row = self.x.nearest(x_m), self.y.nearest(y_m)
        on_node = self.x.holds(x_m) & self.y.holds(y_m)
        is_scattered = np.count_nonzero(~on_node) > STRAY_SHARE * len(values)
        if len(values) > 3 and (is_scattered or _fills_coarser_grid(column, row, self.shape)):
            smooth = interpolate(x_m, y_m, values, self.x.positions_m, self.y.positions_m)
            if smooth is not None:
                return smooth
        # A stray point counts only where its node has nothing better.
        node, weight = row * self.x.count + column, np.where(on_node, 1.0, 2.0**-60)
        total = np.bincount(node, weight * np.real(values), self.size)
        if np.iscomplexobj(values):
            total = total + 1j * np.bincount(node, weight * np.imag(values), self.size)
        with np.errstate(invalid="ignore"):
            return (total / np.bincount(node, weight, self.size)).reshape(self.shape)


def _fills_coarser_grid(column: IntArray, row: IntArray, shape: tuple[int, int]) -> bool:
    """Say whether nodes make up, all but a few, a grid that skips this one's rows or columns."""
    used = [np.flatnonzero(np.bincount(index)) for index in (row, column)]
    strides = [np.diff(indices) for indices in used if len(indices) > 1]
    if any(len(indices) < min(3, count) for indices, count in zip(used, shape, strict=True)):
        return False
    if any(np.ptp(gaps) > 1 for gaps in strides) or all(gaps.mean() < 1.2 for gaps in strides):
        return False
    return len(np.unique(row * shape[1] + column)) >= 0.9 * len(used[0]) * len(used[1])


def infer_grid(x_m: FloatArray, y_m: FloatArray) -> Grid:
    """Find the grid that points were measured on, or one as dense as they are if scattered."""
    points = np.sort(np.round(x_m, 9) + 1j * np.round(y_m, 9))
    points = points[np.r_[True, points[1:] != points[:-1]]]
    x_m, y_m = points.real, points.imag
    x_lattices, y_lattices = find_lattices(x_m), find_lattices(y_m)
    x = _choose_axis(x_m, x_lattices, _lines(y_m, y_lattices))
    y = _choose_axis(y_m, y_lattices, _lines(x_m, x_lattices))
    x, y = _single_line(x_m, x, y_m, y) or x, _single_line(y_m, y, x_m, x) or y
    if x and y and x.count * y.count <= _MOST_NODES_PER_POINT * len(points):
        return Grid(x, y)
    # Rows that were swept on the move have a grid along one axis only.
    if y and not x and 3 * y.count <= len(points):
        return Grid(_even_axis(x_m, len(points) / y.count - 1), y)
    if x and not y and 3 * x.count <= len(points):
        return Grid(x, _even_axis(y_m, len(points) / x.count - 1))
    width, height = float(np.ptp(x_m)), float(np.ptp(y_m))
    step = max(np.sqrt(width * height / len(points)), max(width, height) / len(points))
    return Grid(_even_axis(x_m, width / step), _even_axis(y_m, height / step))


def _even_axis(positions_m: FloatArray, steps: float) -> Axis:
    if not (count := round(steps)):
        return Axis(float(np.median(positions_m)), 0.0, 1)
    return Axis(float(positions_m.min()), float(np.ptp(positions_m)) / count, count + 1)


def _axis(lattice: Lattice) -> Axis:
    return Axis(round(lattice.start_m, 10) + 0.0, round(lattice.step_m, 12), lattice.count)


def _lines(positions_m: FloatArray, lattices: list[Lattice]) -> IntArray:
    """Number the lines that points share, as finely as they can be told apart."""
    if lattices:
        return _axis(lattices[-1]).nearest(positions_m)
    return np.unique(positions_m, return_inverse=True)[1]


def _merges_points(node: IntArray, line: IntArray) -> bool:
    """Say whether nodes take in several points of one line, as jitter alone would not."""
    cells = np.sort(node.astype(np.int64) * (int(line.max()) + 1) + line)
    return len(cells) >= 1.5 * (1 + int(np.count_nonzero(np.diff(cells))))


def _choose_axis(positions_m: FloatArray, lattices: list[Lattice], line: IntArray) -> Axis | None:
    """Prefer a coarse lattice with jitter to a fine one that only rounding makes exact."""
    for lattice in lattices[:-1]:
        is_long = lattice.count >= 4
        if is_long and lattice.miss <= _SURELY_JITTER:
            return _axis(lattice)
        is_likely = is_long or lattice.miss <= 1.5 * _SURELY_JITTER
        if is_likely and not _merges_points(_axis(lattice).nearest(positions_m), line):
            return _axis(lattice)
    return _axis(lattices[-1]) if lattices else None


def _single_line(
    across_m: FloatArray, across: Axis | None, along_m: FloatArray, along: Axis | None
) -> Axis | None:
    """Return an axis of one position if the points only wobble about a line."""
    if along is None or np.ptp(across_m) > 2 * NODE_TOLERANCE * along.step_m:
        return None
    is_wide = np.ptp(across_m) > 0.05 * along.step_m
    if across and is_wide and _merges_points(along.nearest(along_m), np.zeros(len(along_m), int)):
        return None
    return _even_axis(across_m, 0)
