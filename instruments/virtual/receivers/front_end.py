"""What a spectrum analyzer's filter, noise and detector make of the lines at its input."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ....analysis.arrays import ComplexArray, FloatArray
from ..signal import Signal

Detection = Literal["peak", "quasi-peak", "minimum", "sample", "rms", "voltage", "log"]

#: The spread of a reading's gain from one sweep to the next.
JITTER_DB = 0.03
_PREAMPLIFIER_GAIN_DB = 20.0
_PREAMPLIFIER_BENEFIT_DB = 15.0
_COMPRESSION_MW = 1.0
# A Gaussian filter passes exp(-_GAUSS (offset / RBW)²) of the power: half at RBW / 2.
_GAUSS = 4 * math.log(2)
_FILTER_REACH = 4.0
# What each average makes of noise, against its true power: -1.05 dB and -2.51 dB.
_NOISE_SHARE = {"rms": 1.0, "voltage": math.pi / 4, "log": math.exp(-np.euler_gamma)}
# A quasi-peak detector forgets, so it reaches only the highest of a few noise samples.
_QUASI_PEAK_SAMPLES = 10.0

_erf = np.vectorize(math.erf, otypes=[float])


def filter_gain(offsets: FloatArray) -> FloatArray:
    """Return the share of a line's power that passes, at offsets in units of the bandwidth."""
    return np.exp(-_GAUSS * np.minimum(offsets**2, 100))


def complex_noise(signal: Signal, power: float, size: int) -> ComplexArray:
    """Return Gaussian noise of a mean power, or zeros on a noiseless bench."""
    if signal.noise is None:
        return np.zeros(size, complex)
    return signal.noise.normal(0, math.sqrt(power / 2), 2 * size).view(complex)


@dataclass(frozen=True)
class FrontEnd:
    """`noise_dbm_per_hz` holds with no attenuation and no preamplifier."""

    noise_dbm_per_hz: float
    bandwidth_hz: float
    attenuation_db: float
    preamplifier: bool
    detection: Detection

    def levels_dbm(
        self, signal: Signal, centres_hz: FloatArray, bucket_hz: float, dwell_s: float
    ) -> tuple[FloatArray, bool]:
        """Return the level at each point, and whether the mixer is overloaded.

        A point sweeps `bucket_hz` round its centre in `dwell_s`; the centres ascend if it does.
        """
        lines_hz, waves = signal.lines()
        powers_mw = np.abs(waves) ** 2
        power_mw = self._filtered(lines_hz, powers_mw, centres_hz, bucket_hz)
        gain_db = _PREAMPLIFIER_GAIN_DB * self.preamplifier - self.attenuation_db
        drive = float(powers_mw.sum()) * 10 ** (gain_db / 10) / _COMPRESSION_MW
        # The mixer sees every line, in the span or not, and loses 1 dB at its compression point.
        power_mw = power_mw / math.sqrt(1 + 0.585 * drive**2)
        levels = 10 * np.log10(self._with_noise(power_mw, dwell_s, signal.noise))
        if signal.noise is not None:
            levels += signal.noise.normal(0, JITTER_DB)
        return levels, drive > 1

    def _filtered(
        self, lines_hz: FloatArray, powers_mw: FloatArray, centres_hz: FloatArray, bucket_hz: float
    ) -> FloatArray:
        if not bucket_hz:
            offsets = (centres_hz[:, None] - lines_hz) / self.bandwidth_hz
            return filter_gain(offsets) @ powers_mw
        power_mw = np.zeros(centres_hz.size)
        reach_hz = bucket_hz / 2 + _FILTER_REACH * self.bandwidth_hz
        firsts, lasts = np.searchsorted(centres_hz, [lines_hz - reach_hz, lines_hz + reach_hz])
        for line in np.flatnonzero(lasts > firsts):
            near = slice(firsts[line], lasts[line])
            offsets = np.abs(centres_hz[near] - lines_hz[line]) / self.bandwidth_hz
            power_mw[near] += powers_mw[line] * self._passed(offsets, bucket_hz / self.bandwidth_hz)
        return power_mw

    def _passed(self, offsets: FloatArray, width: float) -> FloatArray:
        """Return the share of a line's power that a bucket shows. Both are in units of the RBW."""
        if self.detection in ("peak", "quasi-peak"):
            return np.exp(-_GAUSS * np.maximum(offsets - width / 2, 0) ** 2)
        if self.detection == "minimum":
            return np.exp(-_GAUSS * (offsets + width / 2) ** 2)
        if self.detection == "log":
            return np.exp(-_GAUSS * (offsets**2 + width**2 / 12))
        if self.detection == "sample" or width < 0.05:
            return np.exp(-_GAUSS * offsets**2)
        root = math.sqrt(_GAUSS if self.detection == "rms" else _GAUSS / 2)
        area = _erf(root * (offsets + width / 2)) - _erf(root * (offsets - width / 2))
        mean = area * math.sqrt(math.pi) / (2 * root * width)
        return mean if self.detection == "rms" else mean**2

    def _with_noise(
        self, power_mw: FloatArray, dwell_s: float, noise: np.random.Generator | None
    ) -> FloatArray:
        """Add noise as a complex voltage, and detect over the dwell's independent samples."""
        density_db = self.noise_dbm_per_hz + self.attenuation_db
        density_db -= _PREAMPLIFIER_BENEFIT_DB * self.preamplifier
        floor_mw = 10 ** (density_db / 10) * self.bandwidth_hz
        if noise is None:
            return power_mw + floor_mw * _NOISE_SHARE.get(self.detection, 1.0)
        size, voltage = power_mw.size, np.sqrt(power_mw)
        samples = 1.0 if self.detection == "sample" else max(dwell_s * self.bandwidth_hz, 1.0)
        if self.detection in ("peak", "quasi-peak"):
            if self.detection == "quasi-peak":
                samples = min(samples, _QUASI_PEAK_SAMPLES)
            # The largest of so many Rayleigh samples; among many, one is nearly in phase.
            largest = -np.log(-np.expm1(-noise.exponential(size=size) / samples))
            angle = noise.uniform(-math.pi, math.pi, size) / math.sqrt(samples)
            return np.abs(voltage + np.sqrt(floor_mw * largest) * np.exp(1j * angle)) ** 2
        # Mean power splits into that of the mean voltage, and the scatter round it.
        real, imaginary = noise.normal(0, math.sqrt(floor_mw / samples / 2), (2, size))
        scatter_mw = noise.gamma(samples - 1, floor_mw / samples, size)
        share = _NOISE_SHARE.get(self.detection, 0.0)
        return (voltage + real) ** 2 + imaginary**2 + share * scatter_mw
