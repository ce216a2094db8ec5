"""The phase angle gradient method (Johansson, Lui, Bolomey and Persson).

The unknowns are the phases on the nearest plane. With its measured magnitudes they give the
field on the other planes, whose magnitudes are brought to the measured ones.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import ComplexArray, FloatArray
from ..errors import InputError
from ..grid import Grid
from ..quantities import format_length
from ..scan import Plane
from .measurements import Measurements
from .optimisers import lbfgs, steepest_descent
from .plane_sums import PlaneSums
from .settings import Optimiser

# How firmly a missing magnitude on the nearest plane is tied to its neighbours' estimate.
_GAP_STIFFNESS = 0.02


@dataclass(frozen=True, eq=False)
class Aperture:
    """The complex components `names`, `[component, y, x]`, on the nearest plane.

    If `normal_name` is given they are the x and y components, and z follows from them.
    """

    plane: Plane
    wavenumber: float
    names: tuple[str, ...]
    normal_name: str | None
    values: ComplexArray

    def components_on(self, plane: Plane) -> dict[str, ComplexArray]:
        sums = PlaneSums(self.plane, [plane], self.wavenumber, self.normal_name is not None)
        names = self.names if self.normal_name is None else (*self.names, self.normal_name)
        return dict(zip(names, sums.forward(self.values)[0], strict=True))


class Functional:
    """The paper's J (equation 6), over its value for no field at all, with its gradient.

    A point holds every phase on the nearest plane, and then a correction for each magnitude that
    is missing there. Magnitudes missing on the other planes are left out of the sum.
    """

    def __init__(self, measurements: Measurements) -> None:
        first, *others = measurements.fitted_planes
        if not others:
            raise InputError(
                "The phase angle gradient method needs two planes or more. "
                "Equivalent dipoles can fit one plane with phase."
            )
        self._plane, self._wavenumber = first.plane, measurements.wavenumber
        self.names, self._normal_name = _unknown_components(measurements)
        outputs = self.names if self._normal_name is None else (*self.names, self._normal_name)
        targets = [np.array([plane.fitted_magnitudes(n) for n in outputs]) for plane in others]
        self._scale = float(np.sqrt(sum(np.nansum(target**2) for target in targets)))
        if not self._scale > 0:
            raise InputError("No further plane has readings of the nearest plane's components.")
        self._known = [np.isfinite(target) for target in targets]
        self._targets = [np.nan_to_num(target) / self._scale for target in targets]
        magnitudes = np.array([first.fitted_magnitudes(name) for name in self.names])
        self._gaps = np.isnan(magnitudes)
        self.magnitudes = np.array([_filled(m, first.field.grid) for m in magnitudes]) / self._scale
        self._sums = PlaneSums(
            self._plane,
            [plane.plane for plane in others],
            self._wavenumber,
            self._normal_name is not None,
        )

    def point(self, phases: FloatArray, magnitudes: FloatArray | None = None) -> FloatArray:
        """Return the point for `[component, y, x]` phases, and magnitudes for the gaps."""
        corrections = np.zeros(np.count_nonzero(self._gaps))
        if magnitudes is not None:
            guess = np.maximum(self.magnitudes[self._gaps], 1e-30)
            corrections = magnitudes[self._gaps] / self._scale / guess - 1
        return np.r_[phases.ravel(), corrections]

    def aperture(self, point: FloatArray) -> Aperture:
        magnitudes, turns = self._unpack(point)
        values = magnitudes * turns * self._scale
        return Aperture(self._plane, self._wavenumber, self.names, self._normal_name, values)

    def __call__(self, point: FloatArray) -> tuple[float, FloatArray]:
        """Return J and ∂J/∂φ = Im(conj(E) Aᴴ r), where r = (|AE| - measured) AE / |AE|."""
        magnitudes, turns = self._unpack(point)
        value, residuals = 0.0, []
        fields = self._sums.forward(magnitudes * turns)
        for field, target, known in zip(fields, self._targets, self._known, strict=True):
            size = np.abs(field)
            miss = (size - target) * known
            value += float(np.vdot(miss, miss))
            residuals.append(field * (miss / np.maximum(size, 1e-30)))
        pull = 2 * self._sums.adjoint(residuals) * turns.conj()
        guess = self.magnitudes[self._gaps]
        strain = guess * point[magnitudes.size :]
        value += _GAP_STIFFNESS * float(strain @ strain)
        gap_gradient = guess * (pull.real[self._gaps] + 2 * _GAP_STIFFNESS * strain)
        return value, np.r_[(magnitudes * pull.imag).ravel(), gap_gradient]

    def _unpack(self, point: FloatArray) -> tuple[FloatArray, ComplexArray]:
        magnitudes = self.magnitudes.copy()
        magnitudes[self._gaps] *= 1 + point[magnitudes.size :]
        return magnitudes, np.exp(1j * point[: magnitudes.size]).reshape(magnitudes.shape)


def descend(
    functional: Functional,
    start: FloatArray,
    optimiser: Optimiser,
    iterations: int,
    watch: Callable[[FloatArray, float], None],
) -> FloatArray:
    """Lower the functional from the point `start`, showing `watch` every iteration."""
    if optimiser is Optimiser.STEEPEST:
        return steepest_descent(functional, start, iterations, watch)
    # J bends along a phase as its magnitude squared. Evening that out saves most iterations.
    relative = functional.magnitudes / functional.magnitudes.max()
    scale = functional.point((relative + 0.03) ** -0.75)
    scale[relative.size :] = 1

    def scaled(point: FloatArray) -> tuple[float, FloatArray]:
        value, gradient = functional(point * scale)
        return value, gradient * scale

    def watch_scaled(point: FloatArray, value: float) -> None:
        watch(point * scale, value)

    return lbfgs(scaled, start / scale, iterations, watch_scaled) * scale


def _unknown_components(measurements: Measurements) -> tuple[tuple[str, ...], str | None]:
    """Choose the components whose phases are sought, and the one that follows from them.

    Only a measured normal component ties the phases of x and y together. Without all three,
    each component is retrieved on its own, since each obeys the wave equation.
    """
    first, *others = measurements.fitted_planes
    further = {name for plane in others for name in plane.field.components}
    x, y, z = (measurements.letter + axis for axis in "xyz")
    if {x, y} <= set(first.field.components) and z in further:
        return (x, y), z
    names = tuple(name for name in first.field.components if name in further)
    if not names:
        raise InputError(
            f"The plane at {format_length(first.field.height_m)} shares no component with the "
            "others. Measure the same components on every plane."
        )
    return names, None


def _filled(magnitudes: FloatArray, grid: Grid) -> FloatArray:
    """Estimate missing magnitudes by the smoothest surface through their logarithms."""
    gaps = np.isnan(magnitudes).ravel()
    if not gaps.any():
        return magnitudes
    from scipy import sparse
    from scipy.sparse.linalg import spsolve

    def curvature(count: int, step_m: float) -> sparse.csr_array:
        slope = sparse.csr_array(np.diff(np.eye(count), axis=0) / step_m)
        return slope.T @ slope

    laplacian = sparse.kronsum(
        curvature(grid.x.count, grid.x.step_m), curvature(grid.y.count, grid.y.step_m)
    )
    bending = sparse.csr_array(laplacian @ laplacian)[gaps]
    peak = max(float(np.nanmax(magnitudes)), 1e-30)
    floor = 0.05 * peak
    levels = np.log(magnitudes.ravel() + floor)
    levels[gaps] = spsolve(bending[:, gaps].tocsc(), -(bending[:, ~gaps] @ levels[~gaps]))
    estimate = np.clip(np.exp(levels) - floor, 1e-4 * peak, 2 * peak)
    return np.where(np.isnan(magnitudes), estimate.reshape(magnitudes.shape), magnitudes)
