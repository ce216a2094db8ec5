"""Carrying a field between parallel planes by its plane-wave spectrum."""

import threading
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import ComplexArray, Values
from ..errors import InputError
from ..field import Field
from ..grid import Grid
from ..quantities import format_length, wavelength_m, wavenumber
from .kernels import kernel_quadrant
from .restoration import Restoration, choose_restoration, extended, fade_margin

#: The most that evanescent waves are amplified when a close scan is taken back.
GAIN_LIMIT_DB = 20.0

_CACHE_BYTES = 128 * 2**20
_LARGEST_CACHE_COUNT = 256
_ROW_SLACK = 8


class Convolution:
    """A linear convolution with an even kernel, free of wrap-around.

    It maps an array that overhangs `shape` by `margin` nodes on every side to one of `shape`.
    Columns that hold only padding are never transformed, which saves a quarter of the work.
    """

    def __init__(
        self, quadrant: Values, shape: tuple[int, int], margin: tuple[int, int] = (0, 0)
    ) -> None:
        from scipy import fft

        self.shape, self.margin = shape, margin
        self.wide_shape = (shape[0] + 2 * margin[0], shape[1] + 2 * margin[1])
        rows, columns = quadrant.shape
        size: list[Any] = [fft.next_fast_len(2 * count - 1, real=True) for count in (rows, columns)]
        # Rows a power of two apart in memory would all compete for one part of the CPU's cache.
        self._spectrum = np.zeros((size[0], size[1] + _ROW_SLACK), np.complex64)
        kernel = self._spectrum[:, :-_ROW_SLACK]
        kernel[:rows, :columns] = quadrant / kernel.size
        kernel[:rows, size[1] - columns + 1 :] = kernel[:rows, columns - 1 : 0 : -1]
        kernel[size[0] - rows + 1 :] = kernel[rows - 1 : 0 : -1]
        for axis in (0, 1):
            _transform(fft.fft, kernel, axis, "backward")

    @property
    def nbytes(self) -> int:
        return self._spectrum.nbytes

    def forward(self, values: Values) -> ComplexArray:
        return self._apply(values, (0, 0), self.margin, self.shape)

    def adjoint(self, values: Values) -> ComplexArray:
        return self._apply(values.conj(), self.margin, (0, 0), self.wide_shape).conj()

    def _apply(
        self, values: Values, at: tuple[int, int], cut: tuple[int, int], shape: tuple[int, int]
    ) -> ComplexArray:
        from scipy import fft

        whole = np.zeros(self._spectrum.shape, np.complex64)
        work = whole[:, :-_ROW_SLACK]
        filled = work[:, at[1] : at[1] + values.shape[1]]
        filled[at[0] : at[0] + values.shape[0]] = values
        _transform(fft.fft, filled, 0, "backward")
        _transform(fft.fft, work, 1, "backward")
        whole *= self._spectrum
        _transform(fft.ifft, work, 1, "forward")
        wanted = work[:, cut[1] : cut[1] + shape[1]]
        _transform(fft.ifft, wanted, 0, "forward")
        return wanted[cut[0] : cut[0] + shape[0]].copy()


def _transform(function: Callable[..., Any], values: ComplexArray, axis: int, norm: str) -> None:
    """Transform in place, unscaled. SciPy usually does so by itself, but does not promise it."""
    result = function(values, axis=axis, norm=norm, overwrite_x=True)
    if not np.may_share_memory(result, values):
        values[:] = result


_cache: OrderedDict[tuple, Convolution] = OrderedDict()
_cache_lock = threading.Lock()


def propagator(
    grid: Grid,
    frequency_hz: float,
    travel_m: float,
    margin: tuple[int, int] = (0, 0),
    gain_limit_db: float = 0.0,
) -> Convolution:
    """Return the operator that moves a field `travel_m` away from the device (back if negative).

    It works in single precision, good to about -130 dB. Recently used ones are kept.
    """
    gain = 10 ** (gain_limit_db / 20) if travel_m < 0 else 1.0
    key = (grid.shape, grid.y.step_m, grid.x.step_m, frequency_hz, travel_m, margin, gain)
    with _cache_lock:
        if key in _cache:
            _cache.move_to_end(key)
            return _cache[key]
    made = new_propagator(grid, frequency_hz, travel_m, margin, gain)
    with _cache_lock:
        _cache[key] = made
        while len(_cache) > _LARGEST_CACHE_COUNT or (
            len(_cache) > 1 and sum(kept.nbytes for kept in _cache.values()) > _CACHE_BYTES
        ):
            _cache.popitem(last=False)
    return made


def new_propagator(
    grid: Grid,
    frequency_hz: float,
    travel_m: float,
    margin: tuple[int, int] = (0, 0),
    gain: float = 1.0,
) -> Convolution:
    """Make an operator that is needed only once, and so is not worth keeping."""
    reach = (grid.shape[0] + margin[0], grid.shape[1] + margin[1])
    steps_m = (grid.y.step_m, grid.x.step_m)
    quadrant = kernel_quadrant(reach, steps_m, wavenumber(frequency_hz), travel_m, gain)
    return Convolution(quadrant, grid.shape, margin)


def forget_kernels() -> None:
    """Free the memory of the kept operators."""
    with _cache_lock:
        _cache.clear()


def require_imageable(grid: Grid, frequency_hz: float) -> None:
    """Raise `InputError` unless waves can be followed from this grid."""
    if not frequency_hz > 0:
        raise InputError("The frequency is not known. State it (--frequency 2.4GHz) to focus.")
    if min(grid.shape) < 2:
        raise InputError(
            "The readings lie on a single line, and focusing needs an area. Scan more rows, "
            "or view the readings as a magnitude map."
        )


def is_close(height_m: float, frequency_hz: float) -> bool:
    """Say whether a plane is near enough to the device for evanescent waves to reach it."""
    return height_m < wavelength_m(frequency_hz)


def resolution_m(span_m: float, distance_m: float, frequency_hz: float) -> float:
    """Return λ / (2 sin θ), where θ is half the angle that the scan subtends at the source."""
    return wavelength_m(frequency_hz) * float(np.hypot(span_m / 2, distance_m)) / span_m


def propagate(field: Field, height_m: float, gain_limit_db: float = GAIN_LIMIT_DB) -> Field:
    """Return a complex field on the plane `height_m` above the device, on the same grid.

    Under exp(+jωt) each plane wave is multiplied by exp(-j kz Δz). Towards the device,
    evanescent waves are restored if the field was taken within a wavelength of it: as far as
    its noise and its edges allow, and by `gain_limit_db` at most. From farther away they are
    only noise, and are left to die out. Unknown points count as zero.
    """
    return propagate_and_restore(field, height_m, gain_limit_db)[0]


def propagate_and_restore(
    field: Field, height_m: float, gain_limit_db: float = GAIN_LIMIT_DB
) -> tuple[Field, Restoration | None]:
    """Like `propagate`, and also say how evanescent waves were restored, if they were."""
    travel_m = height_m - field.height_m
    if not field.has_phase:
        raise InputError("A map of magnitudes has no phase, so it cannot be moved to a new plane.")
    if not np.isfinite(travel_m):
        raise InputError("The scan's height is not known. State it (--distance 180mm) to focus.")
    if travel_m == 0:
        return field, None
    require_imageable(field.grid, field.frequency_hz)
    step = f"Propagated from {format_length(field.height_m)} to {format_length(height_m)}"
    restoration, margin, gain_db = None, (0, 0), 0.0
    if travel_m < 0 and gain_limit_db > 0 and is_close(field.height_m, field.frequency_hz):
        restoration = choose_restoration(field, -travel_m, gain_limit_db)
        margin, gain_db = fade_margin(field.grid, -travel_m), restoration.gain_db
        step += f", restoring evanescent waves by up to {gain_db:g} dB" * (gain_db > 0)
    operator = propagator(field.grid, field.frequency_hz, travel_m, margin, gain_db)
    components = {
        name: operator.forward(extended(values, margin)).astype(complex)
        for name, values in field.components.items()
    }
    moved = replace(field, height_m=height_m, components=components, steps=(*field.steps, step))
    return moved, restoration
