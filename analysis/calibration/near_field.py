"""An antenna's field on its axis at a finite distance, from its far-field pattern.

The pattern is expanded in spherical waves, of which only those with m = ±1 reach the axis.
For the part polarised along x, with the Mie functions π_n = P_n¹/sin θ and τ_n = dP_n¹/dθ,

    F_θ = cos φ Σ (a_n π_n + b_n τ_n),    F_φ = -sin φ Σ (a_n τ_n + b_n π_n).

At a distance r each TE wave a_n and TM wave b_n differs from its far field by a known factor.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import ComplexArray, FloatArray
from ..errors import InputError
from ..field import Finding
from ..quantities import format_frequency, format_length, wavenumber

# Waves that grow more than this on their way in would bring mostly the pattern's noise.
_LARGEST_GROWTH = 30.0
# The share of power that may lie in waves which the samples or the distance cut off.
_NEGLIGIBLE_POWER = 1e-4


@dataclass(frozen=True, eq=False)
class Pattern:
    """A far field `[theta, phi]` under exp(+jωt), about the aperture's centre, looking along z."""

    frequency_hz: float
    theta_deg: FloatArray
    phi_deg: FloatArray
    e_theta: ComplexArray
    e_phi: ComplexArray


@dataclass(frozen=True, eq=False)
class NearFieldCorrection:
    """The true transmission over that of the far-field formula, at a few frequencies."""

    name: str
    frequencies_hz: FloatArray
    phase_deg: FloatArray
    level_db: FloatArray
    findings: tuple[Finding, ...] = ()

    def at(self, frequencies_hz: FloatArray) -> ComplexArray:
        """Interpolate the ratio, which varies slowly where the phase itself does not."""
        first, last = self.frequencies_hz[[0, -1]]
        if frequencies_hz[0] < first * (1 - 1e-6) or frequencies_hz[-1] > last * (1 + 1e-6):
            raise InputError(
                f"{self.name} covers {format_frequency(first)} to {format_frequency(last)}, but "
                f"the sweep runs from {format_frequency(frequencies_hz[0])} to "
                f"{format_frequency(frequencies_hz[-1])}. Extend it, or narrow the sweep."
            )
        phase_deg, level_db = (
            np.interp(frequencies_hz, self.frequencies_hz, values)
            for values in (np.unwrap(self.phase_deg, period=360), self.level_db)
        )
        return np.multiply(10 ** (level_db / 20), np.exp(1j * np.radians(phase_deg)))


def correction_from_patterns(
    name: str, patterns: Sequence[Pattern], distance_m: float
) -> NearFieldCorrection:
    """Return the field at `distance_m` on the axis over the far field, for each pattern."""
    patterns = sorted(patterns, key=lambda pattern: pattern.frequency_hz)
    ratios, doubts = zip(*(_ratio(name, pattern, distance_m) for pattern in patterns), strict=True)
    return NearFieldCorrection(
        f"The pattern of {name}",
        np.array([pattern.frequency_hz for pattern in patterns]),
        np.degrees(np.angle(ratios)),
        20 * np.log10(np.abs(ratios)),
        tuple(dict.fromkeys(finding for findings in doubts for finding in findings)),
    )


def short_dipole_ratio(frequencies_hz: FloatArray, distance_m: float) -> ComplexArray:
    """Return a short dipole's broadside field over its far field."""
    inverse = 1 / (1j * wavenumber(1.0) * frequencies_hz * distance_m)
    return 1 + inverse + inverse**2


def _ratio(name: str, pattern: Pattern, distance_m: float) -> tuple[complex, list[Finding]]:
    _require_whole_sphere(name, pattern)
    on_axis, power = _wave_amplitudes(pattern)
    growth = _radial_factors(on_axis.shape[1], wavenumber(pattern.frequency_hz) * distance_m)
    kept = (growth != 0).all(axis=0)
    far = on_axis[:, kept].sum(axis=(0, 1))
    near = (on_axis * growth[..., None]).sum(axis=(0, 1))
    peak = np.hypot(np.abs(pattern.e_theta), np.abs(pattern.e_phi)).max()
    if not np.linalg.norm(on_axis.sum(axis=(0, 1))) > 0.03 * peak:
        raise InputError(f"The pattern of {name} has a null at θ = 0. Point its beam along +z.")
    findings = []
    if power[-2:].sum() > _NEGLIGIBLE_POWER or _aliased_in_phi(pattern):
        message = f"The pattern of {name} is too coarse or noisy to expand. Use finer angles."
        findings.append(Finding("coarse-pattern", message))
    elif power[~kept].sum() > _NEGLIGIBLE_POWER:
        message = (
            f"{format_length(distance_m)} is too close to {name} for its spherical waves to "
            "hold. Move the antennas apart."
        )
        findings.append(Finding("too-close", message))
    # The other antenna is taken to match the far field's polarisation.
    return complex(np.vdot(far, near) / np.vdot(far, far)), findings


def _require_whole_sphere(name: str, pattern: Pattern) -> None:
    theta, phi = pattern.theta_deg, pattern.phi_deg
    reach = np.diff(theta).max() if len(theta) > 4 else -1.0
    if not (0 <= theta[0] <= reach and 180 - reach <= theta[-1] <= 180):
        raise InputError(
            f"The pattern of {name} must cover θ from 0° to 180°, in five steps or more."
        )
    if len(phi) < 4 or not np.allclose(np.diff(phi), 360 / len(phi), atol=0.02):
        raise InputError(
            f"The pattern of {name} must cover φ all round, in four even steps or more."
        )


def _wave_amplitudes(pattern: Pattern) -> tuple[ComplexArray, FloatArray]:
    """Return each wave's far field on the axis, `[TE or TM, n, x or y]`, and each n's power."""
    phi = np.radians(pattern.phi_deg)
    cos, sin = 2 * np.cos(phi) / len(phi), 2 * np.sin(phi) / len(phi)
    along_x = np.r_[pattern.e_theta @ cos, -pattern.e_phi @ sin]
    along_y = np.r_[pattern.e_theta @ sin, pattern.e_phi @ cos]
    # The widest gap in θ bounds the degree that the samples resolve.
    degrees = max(int(180 / np.diff(pattern.theta_deg).max() + 1e-6) - 1, 2)
    pi, tau = _mie_functions(degrees, np.radians(pattern.theta_deg))
    basis = np.block([[pi, tau], [tau, pi]])
    amplitudes = np.linalg.lstsq(basis, np.c_[along_x, along_y])[0].reshape(2, degrees, 2)
    power = (np.abs(amplitudes) ** 2).sum(axis=(0, 2)) / (2 * np.arange(1, degrees + 1) + 1)
    return amplitudes, power / max(power.sum(), 1e-300)


def _mie_functions(degrees: int, theta: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return π_n and τ_n as `[theta, n]` for n from 1, scaled to be 1 on the axis."""
    cos = np.cos(theta)
    pi = np.zeros((degrees + 1, len(theta)))
    pi[1] = 1
    for n in range(2, degrees + 1):
        pi[n] = ((2 * n - 1) * cos * pi[n - 1] - n * pi[n - 2]) / (n - 1)
    n = np.arange(1, degrees + 1)[:, None]
    tau = n * cos * pi[1:] - (n + 1) * pi[:-1]
    on_axis = n * (n + 1) / 2
    return (pi[1:] / on_axis).T, (tau / on_axis).T


def _radial_factors(degrees: int, kr: float) -> ComplexArray:
    """Return `[TE or TM, n]`: each wave at kr over its far field; 0 once it grows too much.

    With ζ_n = kr·h_n⁽²⁾(kr)·exp(jkr) / j^(n+1), the TE factor is ζ_n and the TM factor is
    ζ_(n-1) + n ζ_n / (jkr). Hankel functions are stable under upward recurrence.
    """
    factors = np.zeros((2, degrees), dtype=complex)
    before, zeta = 1.0 + 0j, 1 + 1 / (1j * kr)
    for n in range(1, degrees + 1):
        factors[:, n - 1] = zeta, before + n * zeta / (1j * kr)
        before, zeta = zeta, before + (2 * n + 1) * zeta / (1j * kr)
        if abs(zeta) > _LARGEST_GROWTH:
            break
    return factors


def _aliased_in_phi(pattern: Pattern) -> bool:
    """Whether power reaches the highest harmonics in φ, so that more may fold onto m = ±1."""
    power = (np.abs(np.fft.fft([pattern.e_theta, pattern.e_phi])) ** 2).sum(axis=(0, 1))
    order = np.abs(np.fft.fftfreq(len(power), 1 / len(power)))
    return power[order >= order.max() - 1].sum() > 100 * _NEGLIGIBLE_POWER * power.sum()
