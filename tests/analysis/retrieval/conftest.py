"""Textbook fields, written without the retrieval's own kernels."""

import numpy as np
import pytest

from emiscope.analysis.grid import Axis, Grid
from emiscope.analysis.scan import Method, Plane, Readings, Scan
from emiscope.analysis.traces import ArrayTraces
from emiscope.analysis.units import field_unit

ETA, C = 376.730313, 299_792_458.0


class Textbook:
    @staticmethod
    def plane(count, step_m, height_m, shift_m=0.0):
        axis = Axis(shift_m - step_m * (count - 1) / 2, step_m, count)
        return Plane(height_m, Grid(axis, axis))

    @staticmethod
    def points(plane):
        x, y = plane.grid.mesh()
        return np.c_[x.ravel(), y.ravel(), np.full(x.size, plane.height_m)]

    @staticmethod
    def current_element(points, place, moment, frequency_hz):
        """E and H of a Hertzian dipole, from their spherical components."""
        k, offsets = 2 * np.pi * frequency_hz / C, points - place
        r = np.linalg.norm(offsets, axis=1, keepdims=True)
        out, x, moment = offsets / r, 1j * k * r, np.asarray(moment)
        radial, wave = (out @ moment)[:, None] * out, np.exp(-x) / (4 * np.pi * r)
        e = 2 / r * (1 + 1 / x) * radial + 1j * k * (1 + 1 / x + 1 / x**2) * (radial - moment)
        return ETA * wave * e, 1j * k * (1 + 1 / x) * wave * np.cross(moment, out)

    @classmethod
    def loop(cls, points, centre, normal, radius_m, amperes, frequency_hz=50.0):
        """E and H of a ring of current elements."""
        u = np.cross(normal, [0.3, 0.5, 0.8])
        u /= np.linalg.norm(u)
        v = np.cross(normal, u) / np.linalg.norm(normal)
        fields = [
            cls.current_element(
                points,
                centre + radius_m * (np.cos(t) * u + np.sin(t) * v),
                amperes * radius_m * np.pi / 8 * (np.cos(t) * v - np.sin(t) * u),
                frequency_hz,
            )
            for t in np.arange(16) * np.pi / 8
        ]
        return np.sum(fields, axis=0)

    @classmethod
    def scan(cls, source, planes, names, frequency_hz=50.0, phase=False, noise=0.0):
        points = np.concatenate([cls.points(plane) for plane in planes])
        field = source(points)
        values = np.concatenate([field[:, "xyz".index(name[1])] for name in names])
        values = values * (1 + noise * np.random.default_rng(1).normal(size=len(values)))
        readings = Readings.at(np.tile(points, (len(names), 1)), np.repeat(names, len(points)))
        traces = ArrayTraces((values if phase else abs(values))[:, None])
        method = Method.ESM if phase else Method.MULTI_PLANE
        return Scan(
            "test", method, np.array([frequency_hz]), readings, traces, field_unit(names[0])
        )

    @classmethod
    def errors(cls, result, source, plane):
        """The paper's phase error (9) and largest error (11) on a plane, against `source`."""
        field = result.predict(plane.height_m, plane.grid)
        got = np.array([values.ravel() for values in field.components.values()])
        true = source(cls.points(plane)).T[["xyz".index(name[1]) for name in field.components]]
        weights, phase_errors = abs(true) ** 2, []
        for version in (got, got.conj()) if field.frequency_hz < 1e6 else (got,):
            turns = np.exp(1j * np.angle(version * true.conj()))
            angles = np.angle(turns * (weights * turns).sum().conj())
            phase_errors.append(np.sqrt(np.average(angles**2, weights=weights)))
        return min(phase_errors), abs(abs(got) - abs(true)).max() / abs(true).max()


@pytest.fixture(scope="session")
def book():
    return Textbook


@pytest.fixture(scope="session")
def wire():
    """The paper's source: E of a y-directed dipole at 50 Hz."""
    return lambda points: Textbook.current_element(points, [0, 0, 0], [0, 1e-12, 0], 50.0)[0]


@pytest.fixture(scope="session")
def planes():
    """The paper's planes, with steps four times as long."""
    return [Textbook.plane(count, 0.02, z) for count, z in ((26, 0.05), (16, 0.1), (16, 0.125))]


@pytest.fixture(scope="session")
def wire_scan(wire, planes):
    return Textbook.scan(wire, planes, ["Ex", "Ey", "Ez"])
