"""Fitting a mostly empty source plane to readings, by sparse Bayesian learning.

Each node of the source plane s has a variance γ, and the readings a noise σ². Each pass takes a
few conjugate-gradient steps on |readings - A s|² / σ² + 2 Σ |s|² / γ, and then re-estimates γ
and σ² by MacKay's rules. γ is smoothed over part of a resolution cell, so a source may be
off the grid, extended, directive or a little out of focus. A twin, which is spread thinly over
the whole plane, gets no variance and so has no place in the fit.

MacKay's rules need the share q of each node that the readings determine. A mean-field
estimate stands in for the inverse of a matrix, so that a pass costs only FFTs.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..arrays import BoolArray, ComplexArray, FloatArray
from ..grid import Grid
from ..progress import Progress
from ..quantities import wavenumber
from .hologram import measured_extent, sampling_density
from .kernels import kernel_quadrant
from .propagation import Convolution, resolution_m

_COLD_PASSES = 14
_WARM_PASSES = 4
_STEPS_PER_PASS = 8
# Variances are pooled over this share of a resolution cell.
_POOL_CELLS = 0.2
# A cell survives if its power is this many times the noise's. The first passes are lenient,
# since the noise then still includes the sources that have not been found.
_EARLY_THRESHOLD, _THRESHOLD, _EARLY_PASSES = 3.0, 8.0, 6
# Every cell keeps this share of the noise as variance, so that a lost source can grow back.
_VARIANCE_FLOOR = 0.01
# Choosing where the sources are uses up readings too, beyond finding their amplitudes.
_FREEDOM_PER_CELL = 3.2
# Single precision sets a floor to the noise power.
_LEAST_NOISE = 1e-12


class Observations(Protocol):
    """Readings of a field, linear or linearised about the present fit."""

    #: How many real numbers were measured, and at which nodes.
    count: int
    mask: BoolArray

    def linearise(self, field: ComplexArray) -> FloatArray:
        """Adapt to the fitted field on the grid, and return the readings less the fit."""
        ...

    def observe(self, field: ComplexArray) -> FloatArray:
        """Return how a change of the field changes the readings."""
        ...

    def spread(self, readings: FloatArray) -> ComplexArray:
        """Apply the adjoint of `observe`."""
        ...


@dataclass(frozen=True)
class SourcePlane:
    """Where sources may be: `distance_m` from the scan, and beyond its sides by `overhang`.

    The overhang is a share of the scan's width. A finite `beam_sine` makes each node directive.
    """

    distance_m: float
    overhang: float = 0.12
    beam_sine: float = np.inf

    def margin(self, grid: Grid) -> tuple[int, int]:
        return round(self.overhang * grid.shape[0]), round(self.overhang * grid.shape[1])


@dataclass(frozen=True, eq=False)
class SparseFit:
    """The sources on a plane, their variances, and their field on the scan's grid.

    `noise` is the standard deviation of a reading, and `freedom` the number of real parameters
    that the readings determined.
    """

    plane: SourcePlane
    sources: ComplexArray
    variances: FloatArray
    field: ComplexArray
    noise: float
    freedom: float


class _Geometry:
    """How strongly and how sharply the measured nodes see each node of the source plane."""

    def __init__(
        self, grid: Grid, frequency_hz: float, plane: SourcePlane, data: Observations
    ) -> None:
        distance_m, margin = plane.distance_m, plane.margin(grid)
        steps_m = (grid.y.step_m, grid.x.step_m)
        reach = (grid.shape[0] + margin[0], grid.shape[1] + margin[1])
        arguments = (reach, steps_m, wavenumber(frequency_hz), distance_m)
        quadrant = plain = kernel_quadrant(*arguments)
        if plane.beam_sine < np.inf:
            quadrant = kernel_quadrant(*arguments, beam_sine=plane.beam_sine)
        self.operator = Convolution(quadrant, grid.shape, margin)
        per_node = data.count / data.mask.sum()
        seen = (
            Convolution(np.abs(quadrant) ** 2, grid.shape, margin)
            .adjoint(data.mask * per_node)
            .real
        )
        self.sensitivity = np.maximum(seen, 1e-4 * seen.max())
        passed = float(np.linalg.norm(quadrant) / np.linalg.norm(plain))
        self.density = sampling_density(data.mask) * per_node * passed
        self.cell = np.array([
            min(resolution_m(count * step_m, distance_m, frequency_hz), np.pi * distance_m) / step_m
            for count, step_m in zip(measured_extent(data.mask), steps_m, strict=True)
        ])  # fmt: skip
        #: The variance at which a cell of sources just matches a noise of one.
        self.unit_variance = 1 / (self.sensitivity * float(self.cell.prod()))

    def blur(self, values: FloatArray, cells: float) -> FloatArray:
        from scipy.ndimage import gaussian_filter

        return gaussian_filter(values, np.minimum(cells * self.cell, 8), truncate=3.0)

    def determined(self, variances: FloatArray, interference: float) -> FloatArray:
        """Return q: a node shares what the readings determine with the rest of its cell."""
        rivals = self.density * self.blur(variances, 0.4)
        return variances * self.sensitivity / (4 * interference + rivals)


def fit_sources(
    grid: Grid,
    frequency_hz: float,
    plane: SourcePlane,
    data: Observations,
    start: SparseFit | None = None,
    progress: Progress | None = None,
) -> SparseFit:
    """Fit sources on a plane to readings whose size is about one."""
    geometry = _Geometry(grid, frequency_hz, plane, data)
    operator = geometry.operator
    if start is None:
        sources = np.zeros(operator.wide_shape, np.complex64)
        field = np.zeros(grid.shape, np.complex64)
        residual = data.linearise(field)
        noise = float(residual @ residual) / data.count + _LEAST_NOISE
        variances = _first_variances(geometry, data, residual)
        freedom = 0.0
    else:
        sources, variances, field = start.sources.copy(), start.variances, start.field.copy()
        residual = data.linearise(field)
        noise, freedom = max(start.noise**2, float(residual @ residual) / data.count), start.freedom
    first = 0 if start is None else _COLD_PASSES - _WARM_PASSES
    for number in range(first, _COLD_PASSES):
        if progress:
            progress.check()
        interference = noise / (1 - freedom / data.count)
        variances = np.maximum(variances, _VARIANCE_FLOOR * interference * geometry.unit_variance)
        determined = geometry.determined(variances, interference)
        freedom = min(_FREEDOM_PER_CELL * float(determined.sum()), 0.8 * data.count)
        # The posterior variance is the preconditioner: it evens out strong and weak sources.
        scaling = determined / geometry.sensitivity
        _descend(operator, data, sources, field, residual, 2 * noise / variances, scaling)
        residual = data.linearise(field)
        noise = float(residual @ residual) / (data.count - freedom) + _LEAST_NOISE
        threshold = _EARLY_THRESHOLD if number < _EARLY_PASSES else _THRESHOLD
        power = geometry.blur(np.abs(sources) ** 2, _POOL_CELLS)
        variances = power / (threshold * geometry.blur(determined, _POOL_CELLS))
    return SparseFit(plane, sources, variances, field, noise**0.5, freedom)


def _first_variances(geometry: _Geometry, data: Observations, residual: FloatArray) -> FloatArray:
    """Share the readings' power out over the plane, favouring the plain image's bright parts."""
    image = np.abs(geometry.operator.adjoint(data.spread(residual))) ** 2 / geometry.sensitivity
    shares = (image / (image.max() + 1e-30)) ** 2 + 1e-9
    return shares * (2 * float(residual @ residual) / (shares * geometry.sensitivity).sum())


def _descend(
    operator: Convolution,
    data: Observations,
    sources: ComplexArray,
    field: ComplexArray,
    residual: FloatArray,
    penalty: FloatArray,
    scaling: FloatArray,
) -> None:
    """Take preconditioned conjugate-gradient steps, updating `sources` and `field` in place."""
    direction, previous = np.zeros_like(sources), np.inf
    scaling = scaling / scaling.max()
    for _ in range(_STEPS_PER_PASS):
        gradient = operator.adjoint(data.spread(residual)) - penalty * sources
        scaled = scaling * gradient
        size = float(np.vdot(gradient, scaled).real)
        direction = scaled + (size / previous) * direction
        field_change = operator.forward(direction)
        change = data.observe(field_change)
        curvature = float(change @ change + np.vdot(direction, penalty * direction).real)
        if not min(size, curvature) > 1e-30:
            return
        sources += (size / curvature) * direction
        field += (size / curvature) * field_change
        residual = residual - (size / curvature) * change
        previous = size
