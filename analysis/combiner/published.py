"""The published solver: each attenuator setting apart, by the summed error in decibels."""

import numpy as np

from ..arrays import ComplexArray, FloatArray, IntArray
from .circles import TINY, Circles, descend
from .joint import fit_jointly
from .model import NEPERS_PER_DB

_START_PHASES = np.exp(0.5j * np.pi * (np.arange(4) + 0.5))
_STEPS = 30
# Reweighting by 1 / |residual| turns least squares into the least sum; this bounds the weight.
_SMALLEST_RESIDUAL = 1e-4


def fit_setting(centres: ComplexArray, radii: FloatArray) -> ComplexArray:
    """Minimise Σ |calculated - measured| in dB over circles `[state, value]`, from four starts."""
    circles = Circles.of(centres, radii)
    known = circles.weights > 0
    size = (known * circles.radii).sum(axis=0) / np.maximum(known.sum(axis=0), 1)
    fits = [descend(circles, size * phase, _summed_error, _STEPS) for phase in _START_PHASES]
    waves, costs = (np.array(part) for part in zip(*fits, strict=True))
    return _pick(waves, costs.argmin(axis=0))


def fit_as_published(
    centres: ComplexArray, radii: FloatArray, settings: IntArray, reading_error_db: float
) -> tuple[np.ndarray, ...]:
    """Solve each setting, and keep the one whose reference best matches the probe's level.

    Returns the arrays of a `Resolution`. The paper gives no uncertainty: it is that of a least
    squares fit to the kept setting's readings, widened by the distance between the two fits.
    """
    numbers = np.unique(settings)
    members = [settings == number for number in numbers]
    found = np.array([fit_setting(centres[own], radii[own]) for own in members])
    # The probe's level is that of the solution which best explains all the readings.
    circles = Circles.of(centres, radii)
    costs = [_summed_error(circles.residuals(wave)[0], circles.weights)[0] for wave in found]
    level = np.abs(_pick(found, np.argmin(costs, axis=0))) + TINY
    references = np.array([np.abs(centres[own]).mean(axis=0) for own in members]) + TINY
    lacking = np.array([3 - np.isfinite(radii[own]).sum(axis=0) for own in members]).clip(0)
    # An incomplete setting is only kept for want of a complete one.
    best = np.argmin(np.abs(np.log(level / references)) + 1e3 * lacking, axis=0)
    waves, kept = _pick(found, best), numbers[best]
    radii = np.where(settings[:, None] == kept, radii, np.nan)
    nearby, mirror, phase_deg, level_db, misfit_db, used = fit_jointly(
        centres, radii, reading_error_db
    )
    waves[used < 2] = np.nan
    level_gap = np.log((np.abs(waves) + TINY) / (np.abs(nearby) + TINY))
    phase_gap_deg = np.nan_to_num(np.angle(waves * nearby.conj(), deg=True))
    phase_deg = np.minimum(np.hypot(phase_deg, phase_gap_deg), 180.0)
    return waves, mirror, phase_deg, np.hypot(level_db, level_gap / NEPERS_PER_DB), misfit_db, used


def _pick(waves: ComplexArray, rows: IntArray) -> ComplexArray:
    return np.take_along_axis(waves, rows[None], axis=0)[0]


def _summed_error(residuals: FloatArray, weights: FloatArray) -> tuple[FloatArray, FloatArray]:
    known, sizes = weights > 0, np.abs(residuals)
    return (known * sizes).sum(axis=0), known / np.maximum(sizes, _SMALLEST_RESIDUAL)
