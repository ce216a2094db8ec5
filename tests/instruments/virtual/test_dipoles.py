import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.constants import c, epsilon_0, mu_0

from emiscope.instruments.virtual.dipoles import Dipoles

IMPEDANCE = mu_0 * c


def field(kind, points, frequency_hz, *, magnetic, moment=(0, 0, 1), at=(0, 0, 0)):
    dipole = Dipoles(np.array([at], float), np.array([moment], complex), np.ones((1, 1)), magnetic)
    return dipole.field(kind, np.array([frequency_hz]), np.atleast_2d(points).astype(float))[:, 0]


@pytest.mark.parametrize("kr", [0.05, 1.0, 40.0])
def test_fields_match_the_spherical_closed_forms(kr):
    frequency_hz, theta, phi = 3e9, 0.9, 2.2
    k = 2 * np.pi * frequency_hz / c
    r, sin, cos = kr / k, np.sin(theta), np.cos(theta)
    outward = np.array([sin * np.cos(phi), sin * np.sin(phi), cos])
    southward = np.array([cos * np.cos(phi), cos * np.sin(phi), -sin])
    eastward = np.array([-np.sin(phi), np.cos(phi), 0])
    wave, near = np.exp(-1j * kr) / (4 * np.pi * r), 1 + 1 / (1j * kr)
    expected = {
        ("E", False): IMPEDANCE * wave * 2 * cos / r * near * outward
        + IMPEDANCE * wave * 1j * k * sin * (near - 1 / kr**2) * southward,
        ("H", False): wave * 1j * k * sin * near * eastward,
        ("H", True): wave * 2j * k * cos / r * near * outward
        - wave * k**2 * sin * (near - 1 / kr**2) * southward,
        ("E", True): IMPEDANCE * wave * k**2 * sin * near * eastward,
    }
    for (kind, magnetic), vector in expected.items():
        found = field(kind, r * outward, frequency_hz, magnetic=magnetic)[0]
        assert np.linalg.norm(found - vector) < 1e-8 * np.linalg.norm(vector)


@given(
    point=st.tuples(st.floats(-0.1, 0.1), st.floats(-0.1, 0.1), st.floats(0.02, 0.1)),
    frequency_hz=st.floats(1e8, 3e10),
    magnetic=st.booleans(),
)
def test_fields_obey_maxwells_curl_equations(point, frequency_hz, magnetic):
    def at(kind, points):
        source = {"moment": (1, 0.5j, -0.3), "at": (0.01, -0.02, 0)}
        return field(kind, points, frequency_hz, magnetic=magnetic, **source)

    def curl(kind):
        steps = 1e-6 * np.eye(3)
        d = (at(kind, point + steps) - at(kind, point - steps)) / 2e-6
        return np.array([d[1, 2] - d[2, 1], d[2, 0] - d[0, 2], d[0, 1] - d[1, 0]])

    jw = 2j * np.pi * frequency_hz
    for left, right in (
        (curl("E"), -jw * mu_0 * at("H", point)[0]),
        (curl("H"), jw * epsilon_0 * at("E", point)[0]),
    ):
        assert np.linalg.norm(left - right) < 1e-4 * np.linalg.norm(right)


def test_a_mains_coil_has_the_magnetostatic_field():
    on_axis, beside = field("B", [(0, 0, 0.1), (0.1, 0, 0)], 50.0, magnetic=True)
    assert on_axis == pytest.approx([0, 0, 2e-4], abs=1e-11)
    assert beside == pytest.approx([0, 0, -1e-4], abs=1e-11)


def test_a_probe_inside_a_dipole_reads_a_finite_field():
    assert np.isfinite(field("E", (0, 0, 0), 1e9, magnetic=False)).all()
