"""The weighted readings that dipoles are fitted to, and the space where dipoles may stand."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import BoolArray, ComplexArray, FloatArray, IntArray, Values
from ..grid import Grid
from .dipoles import Coupling, Dipoles
from .measurements import Measurements

# Errors count in proportion to a reading, down to this share of its plane's peak.
_WEIGHT_FLOOR = 0.1


@dataclass(frozen=True, eq=False)
class Samples:
    """Readings at `points_m` along `directions`, both `[3, sample]`.

    `values` are real where only magnitudes are known. `origins` index `Measurements.points`.
    """

    points_m: FloatArray
    directions: FloatArray
    values: Values
    weights: FloatArray
    origins: IntArray

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, chosen: slice | IntArray | BoolArray) -> "Samples":
        return Samples(
            np.ascontiguousarray(self.points_m[:, chosen]),
            np.ascontiguousarray(self.directions[:, chosen]),
            self.values[chosen],
            self.weights[chosen],
            self.origins[chosen],
        )

    @property
    def has_phase(self) -> bool:
        return bool(np.iscomplexobj(self.values))

    @property
    def energy(self) -> float:
        return float(np.sum(np.abs(self.values * self.weights) ** 2))

    def coupling(self, places_m: FloatArray, crossed: BoolArray, wavenumber: float) -> Coupling:
        # Single precision is ample for a fit, and twice as fast.
        arrays = (array.astype(np.float32) for array in (self.points_m, self.directions, places_m))
        points_m, directions, places_m = arrays
        return Coupling(points_m, directions, places_m, crossed, wavenumber)

    def weighted_responses(
        self, places_m: FloatArray, crossed: BoolArray, wavenumber: float
    ) -> ComplexArray:
        """Return `[dipole, (x, y, z), sample]` for many dipoles, with the largest weight as 1."""
        responses = np.empty((len(places_m), 3, len(self)), np.complex64)
        for start in range(0, len(places_m), 16):
            some = slice(start, start + 16)
            responses[some] = self.coupling(places_m[some], crossed[some], wavenumber).responses
        responses *= (self.weights / self.weights.max()).astype(np.float32)
        return responses

    def readings_of(self, dipoles: Dipoles) -> ComplexArray:
        return (dipoles.field_at(self.points_m.T) * self.directions.T).sum(axis=1)

    def residual(self, readings: ComplexArray) -> ComplexArray:
        """Return the weighted shortfall of `readings`. Magnitudes borrow the readings' phases."""
        wanted = self.values if self.has_phase else self.values * turns_of(readings)
        return (wanted - readings) * self.weights

    def misfit(self, readings: ComplexArray) -> float:
        """Return the RMS weighted error as a share of the RMS weighted value."""
        return float(np.linalg.norm(self.residual(readings)) / np.sqrt(self.energy))

    def with_phases_of(self, readings: ComplexArray) -> "Samples":
        return replace(self, values=np.abs(self.values) * turns_of(readings))


def turns_of(values: ComplexArray) -> ComplexArray:
    """Return exp(j arg(values))."""
    size = np.abs(values)
    return np.where(size > 0, values / np.where(size > 0, size, 1), 1)


def shuffled_samples(measurements: Measurements, random: np.random.Generator) -> Samples:
    """Return all fitted readings in a random order that brings strong ones forward.

    Any leading part is then a fair subsample that spends little on the empty margins.
    """
    points = measurements.points
    sizes = np.abs(points.values)
    peaks = np.zeros(len(measurements.planes))
    np.maximum.at(peaks, points.planes, sizes)
    weights = 1 / np.hypot(
        sizes, _WEIGHT_FLOOR * np.maximum(peaks, 1e-4 * peaks.max())[points.planes]
    )
    axes = np.array(["xyz".index(name[1]) for name in measurements.names])
    directions = np.eye(3)[:, axes[points.names]]
    order = np.argsort(random.exponential(size=len(sizes)) / (sizes * weights + 0.1))
    return Samples(points.positions_m.T, directions, points.values, weights, np.arange(len(sizes)))[
        order
    ]


@dataclass(frozen=True, eq=False)
class Region:
    """The space behind the nearest plane. `depth_m` is a first guess at the sources' distance."""

    grid: Grid
    height_m: float
    depth_m: float
    wavenumber: float

    @classmethod
    def behind(cls, measurements: Measurements) -> "Region":
        grid, height_m = measurements.nearest.grid, measurements.nearest.height_m
        step_m = max(grid.x.step_m, grid.y.step_m)
        depth_m = height_m
        if depth_m < step_m / 2:  # heights count from the nearest plane, not from the device
            depth_m = max(2 * step_m, min(grid.x.span_m, grid.y.span_m) / 8)
        return cls(grid, height_m, depth_m, measurements.wavenumber)

    def clip(self, places_m: FloatArray) -> FloatArray:
        """Keep dipoles near the scan, and so far behind it that none hides between readings."""
        x, y, depth_m = self.grid.x, self.grid.y, self.depth_m
        clearance_m = np.clip(max(x.step_m, y.step_m), 0.2 * depth_m, 0.6 * depth_m)
        # A far dipole can mimic a faint background, and then rules every prediction far out.
        margin_m, deepest_m = 2 * depth_m, max(3 * depth_m, min(x.span_m, y.span_m) / 2)
        lowest = (x.start_m - margin_m, y.start_m - margin_m, self.height_m - deepest_m)
        highest = (x.stop_m + margin_m, y.stop_m + margin_m, self.height_m - clearance_m)
        return np.clip(places_m, lowest, highest)

    def resolution_m(self, depth_m: float) -> float:
        """Return the spacing of sources at `depth_m` that the nearest plane can just tell apart."""
        half_width_m = max(self.grid.x.span_m, self.grid.y.span_m) / 2
        across = self.wavenumber * half_width_m / np.hypot(half_width_m, depth_m)
        return float(np.pi / np.hypot(across, 6 / depth_m))

    def layer(self, depth_m: float, spacing_m: float) -> FloatArray:
        """Return `[place, (x, y, z)]` of a square lattice under the scanned area."""
        lines = []
        for axis in (self.grid.x, self.grid.y):
            steps = np.arange(max(round(axis.span_m / spacing_m), 2) + 1)
            lines.append(axis.start_m + axis.span_m / 2 + spacing_m * (steps - steps.mean()))
        x_m, y_m = np.meshgrid(*lines)
        return np.stack([x_m.ravel(), y_m.ravel(), np.full(x_m.size, self.height_m - depth_m)], 1)
