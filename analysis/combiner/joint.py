"""The joint solver: one weighted fit to all the states that were measured."""

import numpy as np

from ..arrays import ComplexArray, FloatArray
from .circles import TINY, Circles, descend, information, variances
from .model import COVERAGE, NEPERS_PER_DB

_STEPS = 5
# A second solution is dismissed once its χ² is this much worse: it is 400 times less likely.
MIRROR_CHI_SQUARE = 12.0
# The stated reading error counts as much as this many residuals.
_PRIOR_RESIDUALS = 2.0
# With a level this uncertain, the wave is only about three standard deviations from zero.
_INDISTINCT_NEPERS = 0.6


def fit_jointly(
    centres: ComplexArray, radii: FloatArray, reading_error_db: float
) -> tuple[np.ndarray, ...]:
    """Minimise Σ w ln²(|a - c| / radius) for circles `[state, value]`; NaN radii are skipped.

    Returns the arrays of a `Resolution`, each `[value]`.
    """
    circles = Circles.of(centres, radii)
    (one, one_cost), (other, other_cost) = (
        descend(circles, start, _squares, _STEPS) for start in _starts(circles)
    )
    swap = other_cost < one_cost
    best, rival = np.where(swap, other, one), np.where(swap, one, other)
    cost, used = np.minimum(one_cost, other_cost), np.count_nonzero(circles.weights, axis=0)

    # Residuals can show that the readings are worse than stated. They cannot show that they
    # are better, since the network's own errors partly hide in the fit.
    spare, stated = np.maximum(used - 2, 0), (reading_error_db * NEPERS_PER_DB) ** 2
    noise = np.maximum(stated, (_PRIOR_RESIDUALS * stated + cost) / (_PRIOR_RESIDUALS + spare))
    gradients = circles.residuals(best)[1]
    level, phase = (
        COVERAGE * np.sqrt(noise * variance)
        for variance in variances(best, *information(gradients, circles.weights))
    )
    # A wave that might be zero might as well point the other way.
    phase = np.where(level > _INDISTINCT_NEPERS, np.pi, phase)
    gap = np.log((rival + TINY) / (best + TINY))
    plausible = np.abs(one_cost - other_cost) < MIRROR_CHI_SQUARE * noise
    mirrored = plausible & ((np.abs(np.imag(gap)) > phase) | (np.abs(np.real(gap)) > level))
    level = np.maximum(level, mirrored * np.abs(np.real(gap)))
    phase = np.maximum(phase, mirrored * np.abs(np.imag(gap)))
    return (
        np.where(used > 1, best, np.nan),
        np.where(mirrored & (used > 1), rival, np.nan),
        np.where(used > 1, np.minimum(np.degrees(phase), 180.0), np.where(used, 180.0, np.nan)),
        np.where(used > 1, level / NEPERS_PER_DB, np.nan),
        np.where(spare, np.sqrt(cost / np.maximum(spare, 1)) / NEPERS_PER_DB, np.nan),
        used,
    )


def _squares(residuals: FloatArray, weights: FloatArray) -> tuple[FloatArray, FloatArray]:
    return (weights * residuals**2).sum(axis=0), weights


def _starts(circles: Circles) -> tuple[ComplexArray, ComplexArray]:
    """Solve the equations that are linear in (|a|², Re a, Im a), for both mirror images.

    Counted from the centres' weighted mean, with z the wave and e a centre, they read
    |z|² - 2 Re(z e*) = radius² - |e|². Their mean gives |z|², and their trend along the
    centres' main axis gives z's part along it. Which side of that axis z lies on is what
    nearly collinear centres leave open, so both sides are tried.
    """
    weights = (circles.weights / circles.radii**2) ** 2
    weights /= weights.sum(axis=0) + TINY
    mean = (weights * circles.centres).sum(axis=0)
    offsets = circles.centres - mean
    axis = np.exp(0.5j * np.angle((weights * offsets**2).sum(axis=0)))
    along = (offsets * axis.conj()).real
    sides = weights * (circles.radii**2 - np.abs(offsets) ** 2)
    size = np.abs(sides.sum(axis=0))
    part = -(sides * along).sum(axis=0) / (2 * (weights * along**2).sum(axis=0) + TINY**2)
    reach = np.sqrt((weights * circles.radii**2).sum(axis=0) + size)
    part = np.clip(part, -reach, reach)
    across = np.sqrt(np.maximum(size - part**2, 0.01 * size))
    return mean + axis * (part + 1j * across), mean + axis * (part - 1j * across)
