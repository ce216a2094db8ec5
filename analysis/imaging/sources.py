"""Listing sources by matching pursuit: fit the brightest, subtract all of it, look again.

A point source's first side lobe (-13 dB) outranks many a real source, so local maxima will not
do. Subtracting a source's whole wave from the scan plane takes its side lobes with it.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import BoolArray, ComplexArray, FloatArray
from ..field import Field
from ..quantities import wavenumber
from ..units import to_level_db
from .hologram import RecoveredField, measured_extent
from .kernels import point_response
from .propagation import propagator, resolution_m

#: Sources further than this below the strongest are not listed.
SOURCE_RANGE_DB = 25.0
MOST_SOURCES = 16

# Noise alone passes the threshold in about one image in e to this power.
_FALSE_ALARM_NEPERS = 7.0
# A source is sought within this share of the distance from the image plane.
_DEPTH_RANGE = 0.45
# A real source's pattern is not quite a point's. What that leaves behind lies within so many
# resolution cells, and below so large a share of its amplitude.
_HALOS = ((0.7, 1.0), (1.6, 0.3), (3.0, 0.1))
# With both components a pattern has no deep nulls, and leaves less.
_HALOS_OF_BOTH = ((0.7, 1.0), (1.2, 0.3), (1.6, 0.17), (3.0, 0.1))
# Points this near, and no more than this much stronger, are parts of one extended source.
_OVERLAP_CELLS, _OVERLAP_RATIO = 2.5, 3.0


@dataclass(frozen=True)
class Source:
    """A source's position, and its level in the image.

    `depth_m` is how far it lies behind the device's plane z = 0; NaN where that is unknown.
    `size_m` is an extended source's width in x and in y; None for a point.
    """

    x_m: float
    y_m: float
    level_db: float
    depth_m: float = float("nan")
    size_m: tuple[float, float] | None = None


@dataclass(eq=False)
class _Point:
    position_m: FloatArray  # x, y, and the distance from the scan plane
    wave: ComplexArray  # of unit norm, over the scan's nodes
    amplitudes: ComplexArray  # one for each component
    norm: float = 0.0  # turns an amplitude into its peak in the image
    level: float = 0.0


class _Fitter:
    """Fits point sources to a field, and holds what they leave unexplained."""

    def __init__(self, field: Field, distance_m: float) -> None:
        grid = self.grid = field.grid
        names, visited = _well_covered(field)
        self.visited = visited.ravel()
        self.noise_share = field.noise_share if isinstance(field, RecoveredField) else 0.0
        values = np.nan_to_num([field.components[name].ravel() for name in names]) * self.visited
        self.scale = float(np.sqrt(np.mean(np.abs(values) ** 2))) or 1.0
        self.residual = (values / self.scale).astype(np.complex64)
        self.k, self.distance_m = wavenumber(field.frequency_hz), distance_m
        self.x_m, self.y_m = (part.ravel().astype(np.float32) for part in grid.mesh())
        self.back = propagator(grid, field.frequency_hz, -distance_m)
        spans_m = np.multiply(measured_extent(visited)[::-1], (grid.x.step_m, grid.y.step_m))
        self.cell_m = np.array([resolution_m(s, distance_m, field.frequency_hz) for s in spans_m])
        self.longest_step_m = 0.4 * np.r_[self.cell_m, self.k / np.pi * self.cell_m.min() ** 2]
        self.low_m = np.r_[grid.x.start_m, grid.y.start_m, distance_m * (1 - _DEPTH_RANGE)]
        self.high_m = np.r_[grid.x.stop_m, grid.y.stop_m, distance_m * (1 + _DEPTH_RANGE)]

    def brightest(self, is_first: bool) -> _Point | None:
        """Return a point at the residual image's peak, unless noise could have made that peak."""
        images = [self.back.forward(part.reshape(self.grid.shape)) for part in self.residual]
        power = (np.abs(images) ** 2).reshape(len(images), -1)
        node = int(power.sum(axis=0).argmax())
        position_m = np.array([self.x_m[node], self.y_m[node], self.distance_m], float)
        wave, norm = self._wave(position_m)
        white = np.maximum(self._unexplained(), self.noise_share) * norm**2
        # A twin image or clutter is not white, and the image's median measures it. The first
        # source is spared that, since a wide beam may fill the image.
        clutter = 0.0 if is_first else np.median(power, axis=1) / np.log(2)
        floor = np.maximum(white, clutter) + 1e-20
        threshold = np.log(self.grid.size) + _FALSE_ALARM_NEPERS + 2 * (len(images) - 1)
        if (power[:, node] / floor).sum() < threshold:
            return None
        return _Point(position_m, wave, np.zeros(len(images), np.complex64))

    def _unexplained(self) -> FloatArray:
        return np.mean(np.abs(self.residual) ** 2, axis=1) / self.visited.mean()

    def refit(self, point: _Point, steps: int) -> None:
        """Move a point by Gauss-Newton steps to where it explains most, and subtract it."""
        target = self.residual + point.amplitudes[:, None] * point.wave
        for _ in range(steps):
            step_m = self._step(point, target)
            point.position_m = np.clip(point.position_m + step_m, self.low_m, self.high_m)
            point.wave, point.norm = self._wave(point.position_m)
            if np.abs(step_m / self.longest_step_m).max() < 0.01:
                break
        point.amplitudes = target @ point.wave.conj()
        point.level = float(np.linalg.norm(point.amplitudes)) * point.norm * self.scale
        self.residual = target - point.amplitudes[:, None] * point.wave

    def _wave(self, position_m: FloatArray) -> tuple[ComplexArray, float]:
        """Return a point's unit wave, and the norm that it had."""
        x_m, y_m, distance_m = position_m.tolist()
        range_m = np.sqrt((self.x_m - x_m) ** 2 + (self.y_m - y_m) ** 2 + distance_m**2)
        wave = point_response(range_m, distance_m, self.k) * self.visited
        norm = math.sqrt(np.vdot(wave, wave).real)
        return wave * (1 / norm), norm * self.grid.cell_area_m2

    def _phase_slopes(self, position_m: FloatArray) -> FloatArray:
        """Return the gradient of a point's phase at each node, `[(x, y, distance), node]`."""
        x_m, y_m, distance_m = position_m.tolist()
        offsets = np.empty((3, len(self.x_m)), np.float32)
        offsets[0], offsets[1], offsets[2] = self.x_m - x_m, self.y_m - y_m, -distance_m
        return offsets * (self.k / np.sqrt(offsets[0] ** 2 + offsets[1] ** 2 + distance_m**2))

    def _step(self, point: _Point, target: ComplexArray) -> FloatArray:
        wave, slopes = point.wave, self._phase_slopes(point.position_m)
        weights = np.abs(wave) ** 2
        slopes -= (slopes @ weights)[:, None]
        amplitudes = target @ wave.conj()
        gradient = slopes @ ((amplitudes.conj() @ target) * wave.conj()).imag
        curvature = (slopes * weights) @ slopes.T * np.vdot(amplitudes, amplitudes).real
        step_m = np.linalg.lstsq(curvature.astype(float), gradient, rcond=1e-6)[0]
        return step_m / max(1.0, np.abs(step_m / self.longest_step_m).max())

    def _cells_apart(self, one: _Point, other: _Point) -> float:
        return math.hypot(*((one.position_m - other.position_m)[:2] / self.cell_m).tolist())

    def is_halo(self, point: _Point, stronger: _Point) -> bool:
        cells = self._cells_apart(point, stronger)
        halos = _HALOS_OF_BOTH if len(self.residual) > 1 else _HALOS
        return any(cells < far and point.level <= share * stronger.level for far, share in halos)

    def source(self, point: _Point, points: list[_Point], height_m: float) -> Source:
        """Describe a point. The points of an extended source overlap, and count together."""
        amplitudes = sum(
            other.amplitudes * np.vdot(point.wave, other.wave)
            for other in points
            if self._cells_apart(point, other) < _OVERLAP_CELLS
            and other.level <= _OVERLAP_RATIO * point.level
        )
        level = float(np.linalg.norm(amplitudes)) * point.norm * self.scale
        x_m, y_m, distance_m = (float(part) for part in point.position_m)
        return Source(x_m, y_m, float(to_level_db(level)), distance_m - height_m)


def _well_covered(field: Field) -> tuple[list[str], BoolArray]:
    """Return the components to search, and the nodes that count.

    Beyond an unfinished scan the field fades out, which would split each source into several.
    """
    names = list(field.tangential_names)
    if not isinstance(field, RecoveredField) or field.visited is None:
        return names, np.ones(field.grid.shape, bool)
    visited = field.visited
    widest = max((visited[name] for name in names), key=np.count_nonzero)
    return [name for name in names if visited[name].sum() >= 0.85 * widest.sum()], widest


def pursue_sources(field: Field, plane_m: float, most: int = MOST_SOURCES) -> tuple[Source, ...]:
    """Return the point sources near the plane `plane_m` that make a field, strongest first.

    Each has the level that it would have in focus.
    """
    fitter = _Fitter(field, field.height_m - plane_m)
    weakest = 10 ** (-SOURCE_RANGE_DB / 20)
    points: list[_Point] = []
    while len(points) < most and (point := fitter.brightest(is_first=not points)):
        fitter.refit(point, steps=8)
        points.append(point)
        if point.level < weakest * points[0].level:
            break
        # Earlier points were fitted with this one's side lobes on them.
        for other in points[:-1]:
            if np.abs(np.vdot(other.wave, point.wave)) * point.level > 0.02 * other.level:
                fitter.refit(other, steps=1)
    for point in points:
        fitter.refit(point, steps=2)
    points.sort(key=lambda point: -point.level)
    listed: list[_Point] = []
    for point in points:
        is_halo = any(fitter.is_halo(point, stronger) for stronger in listed)
        if point.level >= weakest * points[0].level and not is_halo:
            listed.append(point)
    sources = (fitter.source(point, points, field.height_m) for point in listed)
    return tuple(sorted(sources, key=lambda source: -source.level_db))
