"""How far a close scan's evanescent waves can be restored before its errors rule the image."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import FloatArray, Values
from ..field import Field
from ..grid import Grid
from ..quantities import wavenumber
from .kernels import evanescent_gain

_EDGE_FADE_DISTANCES = 4
# Few gains are tried, so that their kernels can be kept.
_GAIN_STEP_DB = 4.0
# Clutter under this share of the peak is too faint to be taken for a source.
_HARMLESS_CLUTTER = 0.05
# Where every gain leaves more, sharpness is worth this much more than the least.
_CLUTTER_ALLOWANCE = 1.1
_NOISE_PEAK_PER_RMS = 3.0


@dataclass(frozen=True)
class Restoration:
    """A gain limit, and the false detail that it leaves as a share of the image's peak.

    The image holds transverse wavenumbers up to about `band_per_m`. `full_clutter` is what
    the highest gain would have left.
    """

    gain_db: float
    clutter: float
    band_per_m: float
    full_clutter: float


def choose_restoration(field: Field, distance_m: float, most_db: float) -> Restoration:
    """Return the highest gain, up to `most_db`, that the field's noise and edges allow.

    The field beyond the scan is a guess. Imaging the difference between two guesses shows how
    much that matters at each gain, and the noise is taken from the finest differences.
    """
    from scipy import fft

    grid, k = field.grid, wavenumber(field.frequency_hz)
    values = np.nan_to_num([field.components[name] for name in field.tangential_names])
    values = (values / (np.abs(values).max() or 1.0)).astype(np.complex64)
    margin = fade_margin(grid, distance_m)
    guess = np.array([extended(part, margin) for part in values])
    other = np.array([extended(part, margin, keeps_slope=False) for part in values])
    size: list[Any] = [fft.next_fast_len(count) for count in guess.shape[1:]]
    spectra = np.asarray(fft.fft2(np.array([guess, guess - other], np.complex64), size))
    ky, kx = (
        2 * np.pi * np.fft.fftfreq(count, axis.step_m)
        for count, axis in zip(size, (grid.y, grid.x), strict=True)
    )
    kz_squared = k**2 - ky[:, None] ** 2 - kx**2
    turns = np.sqrt(np.abs(kz_squared)) * distance_m
    waves, noise = np.exp(1j * turns), _noise(values)
    inside = np.s_[..., margin[0] : -margin[0], margin[1] : -margin[1]]
    tried: list[Restoration] = []
    for gain_db in (*np.arange(most_db, 0, -_GAIN_STEP_DB).tolist(), 0.0):
        gain = 10 ** (gain_db / 20)
        transfer = np.where(kz_squared > 0, waves, evanescent_gain(turns, gain))
        images = np.asarray(fft.ifft2(spectra * transfer.astype(np.complex64)))[inside]
        peak, from_edges = np.linalg.norm(images, axis=1).max(axis=(1, 2))
        from_noise = _NOISE_PEAK_PER_RMS * noise * np.sqrt(np.mean(np.abs(transfer) ** 2))
        clutter = float(np.hypot(from_edges, from_noise) / (peak or 1.0))
        band_per_m = float(np.hypot(k, np.log(1.75 * gain) / distance_m))
        full_clutter = tried[0].clutter if tried else clutter
        tried.append(Restoration(gain_db, clutter, band_per_m, full_clutter))
        if clutter <= _HARMLESS_CLUTTER:
            return tried[-1]
    least = min(one.clutter for one in tried)
    return next(one for one in tried if one.clutter <= _CLUTTER_ALLOWANCE * least)


def _noise(values: Values) -> float:
    """Return the RMS white noise of `[component, y, x]`. The median overlooks sharp sources."""
    finest = np.diff(np.diff(values, 2, axis=1), 2, axis=2) / 6
    if not finest.size:
        return 0.0
    return float(np.sqrt(np.median(np.abs(finest) ** 2, axis=(1, 2)).sum() / np.log(2)))


def fade_margin(grid: Grid, distance_m: float) -> tuple[int, int]:
    """Return the rows and columns over which a field is faded out beyond each edge."""
    rows, columns = (
        min(int(np.ceil(_EDGE_FADE_DISTANCES * distance_m / axis.step_m)) + 2, axis.count)
        for axis in (grid.y, grid.x)
    )
    return rows, columns


def extended(values: Values, margin: tuple[int, int], keeps_slope: bool = True) -> Values:
    """Fade the field out beyond the scan: amplified, a cliff at the edge would look a source."""
    known = np.isfinite(values)
    if not known.all():
        values = np.where(known, values, 0)
    if margin == (0, 0):
        return values
    fades = np.outer(*map(_fade, values.shape, margin))
    widths = [(extra, extra) for extra in margin]
    if keeps_slope:
        return np.pad(values, widths, mode="reflect", reflect_type="odd") * fades
    return np.pad(values, widths, mode="edge") * fades


def _fade(count: int, extra: int) -> FloatArray:
    rise = np.sin(np.linspace(0, np.pi / 2, extra + 2)[1:-1]) ** 2
    return np.r_[rise, np.ones(count), rise[::-1]]
