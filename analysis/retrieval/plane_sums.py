"""The paper's sums (2) to (4), from one plane to those in front of it, as FFT convolutions."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import ComplexArray, FloatArray, IntArray
from ..grid import Axis, Grid
from ..scan import Plane
from .green import green_ladder

# The sums sample a kernel that is about as wide as the gap, with an error of 4 exp(-2π gap/step).
# Across fewer steps than this they alias, and the band-limited kernel is used instead.
_LEAST_GAP_STEPS = 1.5
_INTERPOLATION_NODES = 12


@dataclass(frozen=True, eq=False)
class _Lattice:
    """Positions at the source's step that cover a target axis, and how to read that off them."""

    offset_m: float
    count: int
    #: `[target, lattice]`, or None where the two are the same.
    weights: FloatArray | None


class PlaneSums:
    """The linear map from components on `source` to components on each of `targets`.

    Every component is carried forward on its own by the kernel -(ΔS/2π) ∂G/∂z. With
    `derive_normal`, the two inputs are the x and y components, and z is added as a third output
    by (ΔS/2π) (Ex ∂G/∂x + Ey ∂G/∂y). Targets may have any size, step and offset.
    """

    def __init__(
        self, source: Plane, targets: Sequence[Plane], wavenumber: float, derive_normal: bool
    ) -> None:
        from scipy import fft

        grid = source.grid
        self._fft, self._grid, self._derive_normal = fft, grid, derive_normal
        self._lattices = [
            (_lattice(grid.y, target.grid.y), _lattice(grid.x, target.grid.x)) for target in targets
        ]
        reach = np.max([(y.count, x.count) for y, x in self._lattices], axis=0) + grid.shape - 1
        self._shape = [fft.next_fast_len(int(size)) or 0 for size in reach]
        self._spectra = [
            np.fft.fft2(self._kernels(y, x, target.height_m - source.height_m, wavenumber))
            for (y, x), target in zip(self._lattices, targets, strict=True)
        ]

    def forward(self, values: ComplexArray) -> list[ComplexArray]:
        """Return `[component, y, x]` on each target for `[component, y, x]` on the source."""
        spectrum = self._transform(values)
        fields = []
        for (y, x), kernel in zip(self._lattices, self._spectra, strict=True):
            product = spectrum * kernel[0]
            if self._derive_normal:
                normal = spectrum[0] * kernel[1] + spectrum[1] * kernel[2]
                product = np.concatenate([product, normal[None]])
            field = self._invert(product, y.count, x.count)
            field = field if y.weights is None else y.weights @ field
            fields.append(field if x.weights is None else field @ x.weights.T)
        return fields

    def adjoint(self, fields: Sequence[ComplexArray]) -> ComplexArray:
        """Apply the conjugate transpose of `forward`."""
        parts = []
        for (y, x), kernel, field in zip(self._lattices, self._spectra, fields, strict=True):
            field = field if y.weights is None else y.weights.T @ field
            spectrum = self._transform(field if x.weights is None else field @ x.weights)
            if self._derive_normal:
                parts.append(spectrum[:2] * kernel[0].conj() + spectrum[2] * kernel[1:].conj())
            else:
                parts.append(spectrum * kernel[0].conj())
        return self._invert(sum(parts[1:], parts[0]), *self._grid.shape)

    def _transform(self, values: ComplexArray) -> ComplexArray:
        # One axis at a time, so that the rows that are all padding are skipped.
        rows = self._fft.fft(values, self._shape[1], axis=-1)
        return np.asarray(self._fft.fft(rows, self._shape[0], axis=-2))

    def _invert(self, spectrum: ComplexArray, rows: int, columns: int) -> ComplexArray:
        kept = np.asarray(self._fft.ifft(spectrum, axis=-2, overwrite_x=True))[:, :rows]
        return np.asarray(self._fft.ifft(kept, axis=-1))[..., :columns]

    def _kernels(self, y: _Lattice, x: _Lattice, gap_m: float, wavenumber: float) -> ComplexArray:
        """Return the kernels along, from x and from y, `[3, y, x]`, in circular order."""
        grid = self._grid
        rows, columns = _lags(self._shape[0], y.count), _lags(self._shape[1], x.count)
        dy_m = (y.offset_m + rows * grid.y.step_m)[:, None]
        dx_m = (x.offset_m + columns * grid.x.step_m)[None, :]
        safe_gap_m = max(gap_m, _LEAST_GAP_STEPS * max(grid.x.step_m, grid.y.step_m))
        distance_m = np.sqrt(dx_m**2 + dy_m**2 + safe_gap_m**2)
        slope = 2 * grid.cell_area_m2 * green_ladder(distance_m, wavenumber, 2)[1]
        kernels = np.array([-slope * safe_gap_m, slope * dx_m, slope * dy_m])
        if gap_m < safe_gap_m:
            size = (2 * self._shape[0] + 1, 2 * self._shape[1] + 1)
            change = _kernel_change(grid, size, y, x, (safe_gap_m, gap_m), wavenumber)
            kernels += change[:, rows][:, :, columns]
        return kernels


def _lags(size: int, ahead: int) -> IntArray:
    index = np.arange(size)
    return np.where(index < ahead, index, index - size)


def _kernel_change(
    grid: Grid,
    size: tuple[int, int],
    y: _Lattice,
    x: _Lattice,
    gaps_m: tuple[float, float],
    wavenumber: float,
) -> ComplexArray:
    """Return how the band-limited kernels change from the first gap to the second.

    Unlike the kernels' own spectra, their difference has no pole at grazing incidence.
    """
    ky = 2 * np.pi * np.fft.fftfreq(size[0], grid.y.step_m)[:, None]
    kx = 2 * np.pi * np.fft.fftfreq(size[1], grid.x.step_m)[None, :]
    kz = np.sqrt(wavenumber**2 - kx**2 - ky**2 + 0j).conj() + 1e-9
    change = np.exp(-1j * kz * gaps_m[1]) - np.exp(-1j * kz * gaps_m[0])
    change *= np.exp(1j * kx * x.offset_m) * np.exp(1j * ky * y.offset_m)
    return np.fft.ifft2([change, change * kx / kz, change * ky / kz])


def _lattice(source: Axis, target: Axis) -> _Lattice:
    steps = (target.positions_m - target.start_m) / source.step_m
    offset_m = target.start_m - source.start_m
    if np.allclose(steps, np.arange(target.count), rtol=0, atol=1e-4):
        return _Lattice(offset_m, target.count, None)
    margin = _INTERPOLATION_NODES // 2 - 1
    below = np.floor(steps).astype(int)
    weights = np.zeros((target.count, below[-1] + _INTERPOLATION_NODES))
    nodes = np.arange(_INTERPOLATION_NODES)
    for node in nodes:  # Lagrange's polynomial through the nearest nodes
        others = nodes[nodes != node]
        factors = ((steps - below + margin)[:, None] - others) / (node - others)
        weights[np.arange(target.count), below + node] = factors.prod(axis=1)
    return _Lattice(offset_m - margin * source.step_m, weights.shape[1], weights)
