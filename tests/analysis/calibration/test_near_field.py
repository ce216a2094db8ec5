"""The spherical wave expansion against arrays of short dipoles, whose near field is exact."""

from dataclasses import replace

import numpy as np
import pytest

from emiscope.analysis.calibration.antenna_range import PairMeasurement, RangeMeasurement
from emiscope.analysis.calibration.near_field import Pattern, correction_from_patterns
from emiscope.analysis.calibration.three_antenna import solve_three_antennas
from emiscope.analysis.errors import InputError
from emiscope.analysis.sparameters import SParameters

LIGHT = 299_792_458.0


def array(columns, rows, step_m, moment=(1, 0, 0), shift_m=(0, 0, 0)):
    x, y = np.meshgrid(*((np.arange(n) - (n - 1) / 2) * step_m for n in (columns, rows)))
    places = np.c_[x.ravel(), y.ravel(), np.zeros(x.size)] + shift_m
    return places, np.array(moment, dtype=complex) / x.size


def pattern(antenna, frequency_hz, step_deg=5.0):
    places, moment = antenna
    theta_deg, phi_deg = np.arange(0, 180.1, step_deg), np.arange(0, 360, step_deg)
    t, p = np.radians(np.meshgrid(theta_deg, phi_deg, indexing="ij"))
    out = np.dstack([np.sin(t) * np.cos(p), np.sin(t) * np.sin(p), np.cos(t)])
    down = np.dstack([np.cos(t) * np.cos(p), np.cos(t) * np.sin(p), -np.sin(t)])
    factor = np.exp(2j * np.pi * frequency_hz / LIGHT * out @ places.T).sum(axis=-1)
    fields = (factor * (unit @ moment) for unit in (down, np.cross(out, down)))
    return Pattern(frequency_hz, theta_deg, phi_deg, *fields)


def exact_field(antenna, point, frequency_hz):
    """Scaled so that the far field is the pattern times exp(-jkr) / r."""
    places, moment = antenna
    r = np.linalg.norm(point - places, axis=1, keepdims=True)
    out, u = (point - places) / r, LIGHT / (2j * np.pi * frequency_hz * r)
    along = out * (out @ moment)[:, None]
    return (((moment - along) + (moment - 3 * along) * (u + u**2)) * np.exp(-1 / u) / r).sum(axis=0)


@pytest.mark.parametrize(
    ("antenna", "distance_m"),
    [
        (array(1, 1, 0), 0.05),
        (array(6, 4, 0.05), 5.323),
        (array(6, 4, 0.05), 0.6),
        (array(3, 7, 0.04, (1, 0.5j, 0.3), (0.03, -0.02, -0.06)), 1.0),
    ],
)
def test_the_expansion_gives_the_exact_field_on_the_axis(antenna, distance_m):
    far = pattern(antenna, 3e9)
    on_axis = np.array([far.e_theta[0, 0], far.e_phi[0, 0]])
    near = exact_field(antenna, np.array([0, 0, distance_m]), 3e9)[:2]
    exact = np.vdot(on_axis, near) / np.vdot(on_axis, on_axis)
    exact *= distance_m * np.exp(2j * np.pi * 3e9 * distance_m / LIGHT)
    found = correction_from_patterns("array", [far], distance_m)
    assert abs(np.angle(exact, deg=True)) > 2
    assert found.phase_deg[0] == pytest.approx(np.angle(exact, deg=True), abs=0.001)
    assert found.level_db[0] == pytest.approx(20 * np.log10(abs(exact)), abs=0.001)
    assert found.findings == ()


def test_noise_in_the_pattern_is_not_amplified():
    clean = pattern(array(6, 4, 0.05), 3e9, 3.0)
    noise = 1e-3 * np.random.default_rng(0).normal(size=(*clean.e_theta.shape, 2)) @ [1, 1j]
    noisy = replace(clean, e_theta=clean.e_theta + noise)
    true, found = (correction_from_patterns("a", [p], 1.0).phase_deg for p in (clean, noisy))
    assert found == pytest.approx(true, abs=0.1)


def test_patterns_remove_the_error_of_the_far_field_formula_between_arrays():
    antennas = {"p": array(2, 1, 0.04), "a": array(6, 4, 0.05), "b": array(5, 5, 0.05)}
    hertz, distance_m = np.linspace(2.5e9, 3.5e9, 11), 3.0

    def pair(sender, receiver):
        places, moment = antennas[receiver]
        s21 = [
            sum(exact_field(antennas[sender], p, f) @ moment for p in places + np.r_[0, 0, 3.0]) / f
            for f in hertz
        ]
        sweep = SParameters.from_named(hertz, {"S21": np.array(s21) * LIGHT / (4 * np.pi)})
        return PairMeasurement((sender, receiver), [sweep], distance_m)

    def error_deg(**how):
        result = solve_three_antennas(RangeMeasurement(pairs, **how))
        return max(np.abs(antenna.phase_deg).max() for antenna in result.antennas)

    pairs = [pair("p", "a"), pair("p", "b"), pair("a", "b")]
    patterns = {name: [pattern(a, f) for f in hertz[::5]] for name, a in antennas.items()}
    assert error_deg() > 5
    assert error_deg(patterns=patterns) < 0.1
    assert error_deg(patterns=patterns, transmitter_only=True) > 1


def test_unusable_patterns_are_refused_or_doubted():
    big = array(8, 8, 0.05)
    fine = pattern(big, 3e9)

    def codes(far, distance_m):
        return [f.code for f in correction_from_patterns("a", [far], distance_m).findings]

    assert codes(pattern(big, 3e9, 15.0), 3.0) == ["coarse-pattern"]
    assert codes(fine, 0.12) == ["too-close"]
    with pytest.raises(InputError, match="θ from 0° to 180°"):
        codes(replace(fine, theta_deg=fine.theta_deg / 2), 3.0)
    with pytest.raises(InputError, match="φ all round"):
        codes(replace(fine, phi_deg=fine.phi_deg / 2), 3.0)
    with pytest.raises(InputError, match="null"):
        codes(pattern(array(1, 1, 0, (0, 0, 1)), 3e9), 3.0)
