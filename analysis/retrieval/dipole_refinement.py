"""Levenberg-Marquardt on the places and strengths of a few dipoles."""

from dataclasses import replace

import numpy as np

from ..arrays import ComplexArray, FloatArray
from .dipoles import Coupling, Dipoles
from .samples import Region, Samples, turns_of

# Each dipole pays this share of the energy that it would put on the planes alone, times the
# misfit: enough to stop pairs from growing huge and cancelling, and nothing for an exact fit.
_RIDGE = 2e-4
_MOST_RETRIES = 6


def refine(
    dipoles: Dipoles, samples: Samples, region: Region, iterations: int, tolerance: float = 5e-3
) -> tuple[Dipoles, float]:
    """Improve dipoles until an iteration gains under `tolerance`. Return them and the misfit."""
    coupling, readings, error = _evaluate(dipoles, samples)
    damping = 1e-3
    for _ in range(iterations):
        normal, downhill = _linearise(dipoles, samples, coupling, readings)
        ridge = _RIDGE * np.sqrt(error / samples.energy) * _sensitivities(normal, moving=False)
        normal[np.diag_indices_from(normal)] += ridge
        downhill -= ridge * _packed(dipoles)
        cost = error + ridge @ _packed(dipoles) ** 2
        stiffness = np.diag(_sensitivities(normal, moving=True))
        for _ in range(_MOST_RETRIES):
            trial = _stepped(
                dipoles, np.linalg.solve(normal + damping * stiffness, downhill), region
            )
            outcome = _evaluate(trial, samples)
            gain = cost - outcome[2] - ridge @ _packed(trial) ** 2
            if gain > 0:
                dipoles, (coupling, readings, error) = trial, outcome
                damping = max(damping / 5, 1e-10)
                break
            damping *= 6
        else:
            break
        if gain < tolerance * cost:
            break
    return dipoles, float(np.sqrt(error / samples.energy))


def _evaluate(dipoles: Dipoles, samples: Samples) -> tuple[Coupling, ComplexArray, float]:
    coupling = samples.coupling(dipoles.positions_m, dipoles.crossed, dipoles.wavenumber)
    readings = coupling.readings(dipoles.strengths)
    return coupling, readings, float(np.linalg.norm(samples.residual(readings)) ** 2)


def _linearise(
    dipoles: Dipoles, samples: Samples, coupling: Coupling, readings: ComplexArray
) -> tuple[FloatArray, FloatArray]:
    """Return JᵀJ and Jᵀr, for the strengths' real parts, their imaginary parts and the places."""
    # A magnitude changes by the part of the field's change that is in phase with the field.
    frame = np.ones(1) if samples.has_phase else turns_of(readings).conj()
    gains = (frame * samples.weights).astype(np.complex64)
    by_strength = (coupling.responses * gains).reshape(-1, len(samples))
    by_place = (coupling.slopes(dipoles.strengths) * gains).reshape(-1, len(samples))
    residual = samples.residual(readings) * frame
    jacobian = np.concatenate([by_strength.real, -by_strength.imag, by_place.real], dtype=float)
    normal, downhill = jacobian @ jacobian.T, jacobian @ residual.real
    if samples.has_phase:
        jacobian = np.concatenate([by_strength.imag, by_strength.real, by_place.imag], dtype=float)
        normal, downhill = normal + jacobian @ jacobian.T, downhill + jacobian @ residual.imag
    return normal, downhill


def _sensitivities(normal: FloatArray, moving: bool) -> FloatArray:
    """Return the diagonal averaged over each dipole's strength, and if `moving` over its place.

    The average also restrains a direction that the readings cannot see.
    """
    real, imaginary, place = np.diag(normal).reshape(3, -1, 3).mean(axis=2)
    strength = (real + imaginary) / 2
    place = (place + 1e-9 * place.max() + 1e-300) * moving
    return np.repeat(np.r_[strength, strength, place], 3)


def _packed(dipoles: Dipoles) -> FloatArray:
    return np.ravel([dipoles.strengths.real, dipoles.strengths.imag, dipoles.positions_m])


def _stepped(dipoles: Dipoles, step: FloatArray, region: Region) -> Dipoles:
    real, imaginary, places_m = (_packed(dipoles) + step).reshape(3, -1, 3)
    return replace(dipoles, positions_m=region.clip(places_m), strengths=real + 1j * imaginary)
