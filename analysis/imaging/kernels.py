"""The point responses that carry a sampled field from one plane to another."""

from typing import Any

import numpy as np

from ..arrays import ComplexArray, FloatArray

# From this many wavelengths on, evanescent waves no longer alias in the closed form.
_CLOSED_FORM_WAVELENGTHS = 2.0
_PADDING = 4
_LEAST_PADDED_NODES = 512


def point_response(range_m: FloatArray, distance_m: float, k: float) -> ComplexArray:
    """Return Rayleigh and Sommerfeld's kernel, z (jk + 1/r) exp(-jkr) / (2π r²), in 1/m²."""
    inverse = 1 / range_m
    phase = k * range_m
    # Separate sine and cosine are several times as fast as a complex exponential.
    wave = np.cos(phase) - 1j * np.sin(phase)
    return (inverse + 1j * k) * wave * (distance_m / (2 * np.pi) * inverse**2)


def kernel_quadrant(
    reach: tuple[int, int],
    steps_m: tuple[float, float],
    k: float,
    travel_m: float,
    gain: float = 1.0,
    beam_sine: float = np.inf,
) -> ComplexArray:
    """Return the kernel at offsets of 0 to `reach` - 1 nodes, `[y, x]`. It is even in both.

    Its spectrum is exp(-j kz travel) for propagating waves. Evanescent waves decay whichever way
    the field travels, unless `gain` is above 1: then, going back, they grow by up to that factor.
    A finite `beam_sine` makes it a directive element's, 6 dB down where sin θ has that value.
    """
    wavelength = 2 * np.pi / k
    is_sampled = max(steps_m) <= wavelength / 2
    is_plain = gain <= 1 and beam_sine == np.inf
    if is_sampled and is_plain and abs(travel_m) >= _CLOSED_FORM_WAVELENGTHS * wavelength:
        y_m, x_m = (step * np.arange(count) for count, step in zip(reach, steps_m, strict=True))
        range_m = np.sqrt(y_m[:, None] ** 2 + x_m**2 + travel_m**2)
        kernel = point_response(range_m, abs(travel_m), k) * (steps_m[0] * steps_m[1])
    else:
        kernel = _from_spectrum(reach, steps_m, k, abs(travel_m), gain, beam_sine)
    return kernel if travel_m > 0 else kernel.conj()


def _from_spectrum(
    reach: tuple[int, int],
    steps_m: tuple[float, float],
    k: float,
    distance_m: float,
    gain: float,
    beam_sine: float,
) -> ComplexArray:
    """Transform the plane-wave spectrum on a heavily padded grid, of which a quadrant is enough."""
    from scipy import fft

    halves: list[Any] = [
        fft.next_fast_len(max(_PADDING * n, _LEAST_PADDED_NODES) // 2) for n in reach
    ]
    ky, kx = (np.linspace(0, np.pi / d, n + 1) for n, d in zip(halves, steps_m, strict=True))
    ky = ky[:, None]
    kz_squared = k**2 - ky**2 - kx**2
    kz = np.sqrt(np.abs(kz_squared))
    spectrum = evanescent_gain(kz * distance_m, gain).astype(complex)
    propagating = kz_squared > 0
    # Waves that would leave the padded grid sideways would wrap round into it.
    shift = np.maximum(ky / (halves[0] * steps_m[0]), kx / (halves[1] * steps_m[1]))[propagating]
    shift *= distance_m / kz[propagating]
    fade = 0.5 + 0.5 * np.cos(np.pi * np.clip(shift - 0.6, 0, 0.8) / 0.8)
    if k * distance_m < np.pi:
        fade[:] = 1
    spectrum[propagating] = fade * np.exp(-1j * distance_m * kz[propagating])
    spectrum /= 1 + (ky**2 + kx**2) / (k * beam_sine) ** 2
    return np.asarray(fft.idctn(spectrum, type=1))[: reach[0], : reach[1]]


def evanescent_gain(nepers: FloatArray, limit: float) -> FloatArray:
    """Return the gain, on the way back, of waves that have decayed by `nepers`."""
    decay = np.exp(-np.minimum(nepers, 80))
    if limit <= 1:
        return decay
    # Follows 1/decay, peaks at `limit` and then falls smoothly: a sharp cut would ring.
    knee = 3**0.75 / 4 / limit
    return decay**3 / (decay**4 + knee**4) * (1 + knee**4)
