"""The point nearest to a set of circles, in decibels: the geometry that both solvers share."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import ComplexArray, FloatArray

# A reading this far below the reference is as much the network's error and the noise floor
# as it is signal, so a deeper null earns no more trust.
_NULL_DEPTH = 0.1
_LONGEST_STEP = 0.7
TINY = 1e-30

#: From residuals and their weights: each value's cost, and the weights for the next step.
Loss = Callable[[FloatArray, FloatArray], tuple[FloatArray, FloatArray]]


def null_weights(centres: ComplexArray, radii: FloatArray) -> FloatArray:
    """Return the weight of a reading's error in decibels: 1, falling to 0 in a deep null."""
    return radii**2 / (radii**2 + (_NULL_DEPTH * np.abs(centres)) ** 2 + TINY**2)


@dataclass(frozen=True, eq=False)
class Circles:
    """Readings as circles, `[state, value]`. A missing one has no weight and a harmless size."""

    centres: ComplexArray
    radii: FloatArray
    log_radii: FloatArray
    weights: FloatArray

    @classmethod
    def of(cls, centres: ComplexArray, radii: FloatArray) -> "Circles":
        known = np.isfinite(radii) & np.isfinite(centres) & (radii >= 0)
        centres = np.where(known, centres, 0)
        radii = np.where(known, np.maximum(radii, 1e-6 * np.abs(centres) + TINY), 1.0)
        return cls(centres, radii, np.log(radii), known * null_weights(centres, radii))

    def residuals(self, waves: ComplexArray) -> tuple[FloatArray, ComplexArray]:
        """Return ln(|a - c| / radius), and its gradient d/dRe a + j d/dIm a."""
        offsets = waves - self.centres
        squares = offsets.real**2 + offsets.imag**2 + TINY**2
        offsets *= 1 / squares
        return 0.5 * np.log(squares) - self.log_radii, offsets


def information(gradients: ComplexArray, weights: FloatArray) -> tuple[FloatArray, ComplexArray]:
    """Return the normal matrix JᵀWJ as (t, q) = (Σ w |g|², Σ w g²), summed over the first axis.

    The matrix is [[t + Re q, Im q], [Im q, t - Re q]] / 2, and turning the axes only turns q.
    """
    weighted = weights * gradients
    return (weighted * gradients.conj()).real.sum(axis=0), (weighted * gradients).sum(axis=0)


def variances(
    waves: ComplexArray, total: FloatArray, skew: ComplexArray
) -> tuple[FloatArray, FloatArray]:
    """Return the variance of ln|a| and of arg a, for readings of unit variance in nepers."""
    squares = np.abs(waves) ** 2 + TINY**2
    radial = (skew * waves.conj() ** 2).real / squares
    determinant = np.maximum(total**2 - np.abs(skew) ** 2, 1e-12 * total**2) * squares + TINY
    floor = 1e-12 * total + 1e-9 / squares
    return tuple(2 * np.maximum(total + sign * radial, floor) / determinant for sign in (-1, 1))  # type: ignore[return-value]


def descend(
    circles: Circles, start: ComplexArray, loss: Loss, steps: int
) -> tuple[ComplexArray, FloatArray]:
    """Take Gauss-Newton steps from `start`, and return the waves and their costs.

    The steps follow circles round the centre of the smallest one, because that is how the
    cost's valley bends. A step that raises the cost is tried again shorter.
    """
    smallest = np.where(circles.weights > 0, circles.radii, np.inf).argmin(axis=0)
    pivot = np.take_along_axis(circles.centres, smallest[None], axis=0)[0]
    waves, costs = start, np.full(start.shape, np.inf)
    trial, turn = start, np.zeros_like(start)
    for remaining in range(steps, -1, -1):
        residuals, gradients = circles.residuals(trial)
        trial_costs, weights = loss(residuals, circles.weights)
        better = trial_costs <= costs
        waves, costs = np.where(better, trial, waves), np.where(better, trial_costs, costs)
        if remaining:
            arm = waves - pivot + TINY
            turn = np.where(better, _newton_step(residuals, gradients, weights) / arm, 0.3 * turn)
            turn *= _LONGEST_STEP / np.maximum(np.abs(turn), _LONGEST_STEP)
            trial = pivot + arm * np.exp(turn)
    return waves, costs


def _newton_step(
    residuals: FloatArray, gradients: ComplexArray, weights: FloatArray
) -> ComplexArray:
    total, skew = information(gradients, weights)
    # A little damping keeps the step finite where all centres lie in one line with the wave.
    total = total * (1 + 1e-5) + TINY
    slope = (weights * residuals * gradients).sum(axis=0)
    return -2 * (total * slope - skew * slope.conj()) / (total**2 - np.abs(skew) ** 2)
