"""Taking a source out of a complex field, to see what removing it would gain.

Cutting a disc out of the image would leave the source's side lobes behind, and with them much
of its radiation. So the scan is first explained by sources that are as compact as they can be,
and the whole wave of those within the disc is subtracted from the scan.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .arrays import ComplexArray, FloatArray
from .errors import InputError
from .field import Field
from .grid import Axis, Grid
from .imaging.propagation import Convolution, propagator, resolution_m
from .progress import Progress
from .quantities import format_length, wavelength_m, wavenumber

# A mask fades out between its radius and this many times its radius.
_FADE = 1.5
_REWEIGHTINGS, _GRADIENT_STEPS, _SHARPENING = 3, 20, 0.75
# Against the brightest point's weight of 1: what stays unexplained, and the dark parts' weight.
_DAMPING, _FLOOR = 1e-4, 1e-5


@dataclass(frozen=True)
class Mask:
    """A disc on the device's plane whose source is taken out."""

    x_m: float
    y_m: float
    radius_m: float


def mask_round(
    field: Field, x_m: float, y_m: float, others_m: Sequence[tuple[float, float]] = ()
) -> Mask:
    """Return a mask that takes in a point source's blur, but fades before any of `others_m`."""
    grid, height_m = field.grid, field.height_m if field.height_m > 0 else 0.0
    span_m = max(min(grid.x.span_m, grid.y.span_m), 1e-6)
    blur_m = min(resolution_m(span_m, height_m, field.frequency_hz), height_m)
    radius_m = 2.5 * max(blur_m, grid.x.step_m, grid.y.step_m)
    gaps_m = [gap for x, y in others_m if (gap := float(np.hypot(x - x_m, y - y_m))) > 0]
    return Mask(x_m, y_m, min([radius_m, *(gap / (1 + _FADE) for gap in gaps_m)]))


def without_sources(field: Field, masks: Sequence[Mask], progress: Progress | None = None) -> Field:
    """Return a complex field on its own plane, less the waves of the masked sources."""
    values = np.nan_to_num(np.array(list(field.components.values()), dtype=complex))
    if field.height_m > 0:
        fine = replace(field, grid=_refined(field.grid, field.frequency_hz))
        window = _window(fine.grid, masks)
        values -= _masked_waves(_radiators(fine), values, window, progress or Progress())
    else:
        values *= 1 - _window(field.grid, masks)
    components = dict(zip(field.components, values, strict=True))
    return replace(field, components=components, steps=(*field.steps, "Masked sources subtracted"))


def _refined(grid: Grid, frequency_hz: float) -> Grid:
    """Halve steps near λ/2: on those, a source between two nodes would spread far to each side."""
    x, y = (
        Axis(axis.start_m, axis.step_m / 2, 2 * axis.count - 1)
        if axis.step_m > wavelength_m(frequency_hz) / 4
        else axis
        for axis in (grid.x, grid.y)
    )
    return Grid(x, y)


def _window(grid: Grid, masks: Sequence[Mask]) -> FloatArray:
    x_m, y_m = grid.mesh()
    window = np.zeros(grid.shape)
    for mask in masks:
        radii = np.hypot(x_m - mask.x_m, y_m - mask.y_m) / mask.radius_m
        if radii.min() >= _FADE:
            raise InputError(
                f"The mask at x = {format_length(mask.x_m)}, y = {format_length(mask.y_m)} covers "
                "no point of the image. Move it into the scan's area, or widen it."
            )
        fade = np.clip((radii - 1) / (_FADE - 1), 0, 1)
        window = np.maximum(window, np.cos(np.pi / 2 * fade) ** 2)
    return window


def _radiators(field: Field) -> tuple[Convolution, Convolution]:
    """Return the maps from sheets of openings, and of currents, on the device to the scan.

    Either sheet alone could explain the scan, but a slot is only compact as the one and a trace
    as the other. Both have a gain of 1 for a wave along the axis.
    """
    grid, k = field.grid, wavenumber(field.frequency_hz)
    x_m, y_m = grid.mesh()
    range_m = np.hypot(np.hypot(x_m - grid.x.start_m, y_m - grid.y.start_m), field.height_m)
    spherical = k * grid.cell_area_m2 * np.exp(-1j * k * range_m) / (2 * np.pi * range_m)
    return propagator(grid, field.frequency_hz, field.height_m), Convolution(spherical, grid.shape)


def _masked_waves(
    radiators: Sequence[Convolution], values: ComplexArray, window: FloatArray, progress: Progress
) -> ComplexArray:
    """Return the part of `values`, `[component, y, x]`, that comes from within the window.

    Each round solves A s = values as s = W Aᴴ (A W Aᴴ + λ)⁻¹ values, by conjugate gradients,
    with weights W that favour the places where the last round's sources were strong.
    """
    from scipy.sparse.linalg import LinearOperator, cg

    scale = np.abs(values).max()
    duals, weights = values / scale, np.ones((len(radiators), *window.shape))
    shape = values.shape[1:]
    nodes = tuple(slice(None, None, 1 + (m < n)) for m, n in zip(shape, window.shape, strict=True))

    def sources(dual: ComplexArray) -> ComplexArray:
        spread = np.zeros(window.shape, np.complex64)
        spread[nodes] = dual.reshape(shape)
        return weights * np.array([way.adjoint(spread) for way in radiators])

    def radiated(sheets: ComplexArray) -> ComplexArray:
        pairs = zip(radiators, sheets, strict=True)
        return np.sum([way.forward(sheet)[nodes] for way, sheet in pairs], axis=0)

    def normal(dual: ComplexArray) -> ComplexArray:
        progress.check()
        return radiated(sources(dual)).ravel() + _DAMPING * dual.ravel()

    system = LinearOperator(shape=(values[0].size,) * 2, matvec=normal, dtype=complex)  # type: ignore[call-arg]
    for done in range(_REWEIGHTINGS):
        progress.report(done / _REWEIGHTINGS, "Masking")
        power = np.sum([np.abs(sources(dual)) ** 2 for dual in duals], axis=0)
        weights = (power / power.max()) ** _SHARPENING + _FLOOR
        duals = [cg(system, part.ravel() / scale, maxiter=_GRADIENT_STEPS)[0] for part in values]
    return scale * np.array([radiated(window * sources(dual)) for dual in duals])
