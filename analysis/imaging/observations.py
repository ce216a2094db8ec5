"""What a hologram's amplitudes, or a VNA's complex readings, say about a field."""

from collections.abc import Mapping

import numpy as np

from ..arrays import ComplexArray, FloatArray
from .gain import gain_basis
from .hologram import Hologram

_MOST_LEVELS, _LEAST_READINGS_A_LEVEL = 8, 12


class HologramObservations:
    """Amplitudes g(t) |R·factor + field|, in units of the amplitudes' mean.

    About a fit, a change of the field shows only along the total wave's own phase. The changes
    that the reference's level R or the gain g could also make are projected out, and those
    two are then fitted to what the field leaves over. So is the level of each reference
    state: cables differ in loss, and tenths of a decibel would pass for a strong plane wave.
    """

    def __init__(self, hologram: Hologram, scale: float) -> None:
        self.hologram, self.count, self.mask = hologram, len(hologram), hologram.mask
        self._amplitudes = hologram.amplitudes / scale
        self._has_repeats = self.mask.sum() < self.count
        self.reference = float(self._amplitudes.mean() / np.abs(hologram.factors).mean())
        #: The receiver's gain at each reading.
        self.gain = np.ones(self.count)
        self._phase = np.ones(self.count, np.complex64)
        self._basis = np.empty((0, self.count), np.float32)
        self._factors = hologram.factors
        #: What each state's factor is to be multiplied by. Empty unless that is fitted.
        self.levels: dict[complex, float] = {}
        if (hologram.factors != hologram.factors[0]).any():
            states, counts = np.unique(hologram.factors, return_counts=True)
            if len(states) <= _MOST_LEVELS and counts.min() >= _LEAST_READINGS_A_LEVEL:
                self._set_levels(dict.fromkeys(states.tolist(), 1.0))

    def _set_levels(self, levels: Mapping[complex, float]) -> None:
        self.levels, self._factors = dict(levels), self.hologram.levelled_factors(levels)

    def resume(self, reference: float, gain: FloatArray, levels: Mapping[complex, float]) -> None:
        """Start from a fit to the earlier readings."""
        self.reference = reference
        self.gain = np.pad(gain, (0, self.count - len(gain)), mode="edge")
        self._set_levels(levels)

    def linearise(self, field: ComplexArray) -> FloatArray:
        # The gain is sought from the very first pass, or sources would be made up to explain it.
        log_gain = np.log(self.gain, dtype=np.float32)
        level = np.abs(self._total(field)).mean()
        time_basis = gain_basis(self.shortfall(field) / level + log_gain)
        self.gain = np.exp(time_basis @ log_gain @ time_basis)
        # A second step linearises about the corrected reference and gain.
        self._refit_levels(field, time_basis)
        return self._projected(self._refit_levels(field, time_basis))

    def _refit_levels(self, field: ComplexArray, time_basis: FloatArray) -> FloatArray:
        """Take a Gauss-Newton step in the reference and the gain; return the residual before it."""
        total = self._total(field).astype(np.complex64)
        size = np.abs(total) + 1e-12
        self._phase = total / size
        residual = (self._amplitudes / self.gain - size).astype(np.float32)
        effects = time_basis * size
        # The gain's constant term would only repeat the reference's level.
        effects[0] = (self._factors * self._phase.conj()).real
        others = list(self.levels)[1:]
        if others:
            is_own = np.equal.outer(others, self.hologram.factors)
            effects = np.vstack([effects, effects[0] * is_own])
        gram = effects @ effects.T
        if others:
            # Where the states follow one another in time, a level looks just like a jump.
            gram[np.diag_indices_from(gram)] *= 1 + 1e-5
        whitening = np.linalg.inv(np.linalg.cholesky(gram))
        self._basis = whitening @ effects
        changes = whitening.T @ (self._basis @ residual)
        self.reference += float(changes[0])
        in_time, by_state = np.split(changes, [len(time_basis)])
        self.gain = self.gain * np.exp(np.clip(in_time[1:] @ time_basis[1:], -1, 1))
        if others:
            steps = np.exp(np.clip(by_state / self.reference, -1, 1)).tolist()
            moved = {one: self.levels[one] * step for one, step in zip(others, steps, strict=True)}
            self._set_levels(self.levels | moved)
        return residual

    def observe(self, field: ComplexArray) -> FloatArray:
        return self._projected((field.ravel()[self.hologram.nodes] * self._phase.conj()).real)

    def spread(self, readings: FloatArray) -> ComplexArray:
        field = np.zeros(self.mask.size, np.complex64)
        if self._has_repeats:
            np.add.at(field, self.hologram.nodes, readings * self._phase)
        else:
            field[self.hologram.nodes] = readings * self._phase
        return field.reshape(self.mask.shape)

    def _projected(self, readings: FloatArray) -> FloatArray:
        return readings - (self._basis @ readings) @ self._basis

    def shortfall(self, field: ComplexArray) -> FloatArray:
        """Return the measured amplitudes less those that a field would give."""
        return self._amplitudes / self.gain - np.abs(self._total(field))

    def completed(self, field: ComplexArray) -> ComplexArray:
        """Return the fitted field, corrected at each measured node to the measured amplitude."""
        phase = np.exp(1j * np.angle(self._total(field)))
        return field + self.hologram.on_grid(self.shortfall(field) * phase)

    def _total(self, field: ComplexArray) -> ComplexArray:
        return self.reference * self._factors + field.ravel()[self.hologram.nodes]


class ComplexObservations:
    """The finite values of a complex field, as pairs of real numbers."""

    def __init__(self, values: ComplexArray) -> None:
        self.mask = np.isfinite(values)
        self.count = 2 * int(self.mask.sum())
        self._readings = self.observe(values)

    def linearise(self, field: ComplexArray) -> FloatArray:
        return self._readings - self.observe(field)

    def observe(self, field: ComplexArray) -> FloatArray:
        return field[self.mask].astype(np.complex64).view(np.float32)

    def spread(self, readings: FloatArray) -> ComplexArray:
        field = np.zeros(self.mask.shape, np.complex64)
        field[self.mask] = readings.view(np.complex64)
        return field
