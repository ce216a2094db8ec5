"""Closed-form scenes. Nothing here uses the propagation under test."""

from types import SimpleNamespace

import numpy as np
import pytest

from emiscope.analysis.field import Field
from emiscope.analysis.grid import Axis, Grid
from emiscope.analysis.scan import Method, Plane, Readings, Scan
from emiscope.analysis.traces import ArrayTraces
from emiscope.analysis.units import VOLT_PER_METRE

FREQUENCY_HZ = 20e9
HEIGHT_M = 0.15
GRID = Grid(Axis(-0.11, 0.005, 45), Axis(-0.09, 0.006, 33))
#: x, y, z and the complex strength: 0, -7 and -16 dB.
SOURCES = ((0.021, 0.012, 0, 1), (-0.047, 0.033, 0, 0.45j), (0.04, -0.044, 0, -0.16))


def dipoles(sources=SOURCES, grid=GRID, height_m=HEIGHT_M, frequency_hz=FREQUENCY_HZ):
    """The exact Ex and Ey of electric dipoles that lie 30° from the x axis."""
    k = 2 * np.pi * frequency_hz / 299_792_458
    points = np.stack([*grid.mesh(), np.full(grid.shape, height_m)], axis=-1)
    moment, total = np.array([0.866, 0.5, 0]), 0
    for *place, strength in sources:
        r = np.linalg.norm(points - place, axis=-1, keepdims=True)
        along = (points - place) / r * ((points - place) / r @ moment)[..., None]
        near = (3 * along - moment) * (1 / (k * r) ** 2 + 1j / (k * r))
        total = total + strength * np.exp(-1j * k * r) / r * (moment - along + near)
    components = {"Ex": total[..., 0], "Ey": total[..., 1]}
    return Field(grid, height_m, frequency_hz, components, VOLT_PER_METRE)


def beam(waist_m=0.045, height_m=HEIGHT_M):
    """A collimated Gaussian beam from the device's plane, in the paraxial closed form."""
    k = 2 * np.pi * FREQUENCY_HZ / 299_792_458
    x_m, y_m = GRID.mesh()
    q = 1 - 2j * height_m / (k * waist_m**2)
    values = np.exp(-((x_m - 0.01) ** 2 + y_m**2) / (waist_m**2 * q) - 1j * k * height_m) / q
    return Field(GRID, height_m, FREQUENCY_HZ, {"Ex": values}, VOLT_PER_METRE)


def hologram(
    field, nodes=None, *, names=("Ex",), margin_db=10, noise_db=0.05, gain_db=None, stepped=False
):
    """The readings at `nodes`, for each component in turn. `gain_db` is a function of time 0..1."""
    grid = field.grid
    nodes = np.arange(grid.size) if nodes is None else np.asarray(nodes)
    reference = np.abs(field.components["Ex"]).max() * 10 ** (margin_db / 20)
    steps = np.add(*np.divmod(nodes, grid.x.count)) % 3 * stepped
    factors = np.exp(2j * np.pi * np.arange(3) / 3)
    amplitudes = np.concatenate(
        [np.abs(reference * factors[steps] + field.components[n].ravel()[nodes]) for n in names]
    )
    levels_db = np.random.default_rng(0).normal(0, noise_db, len(amplitudes))
    if gain_db:
        levels_db += gain_db(np.linspace(0, 1, len(amplitudes)))
    places = np.stack([*grid.mesh(), np.full(grid.shape, field.height_m)], -1).reshape(-1, 3)
    states = np.tile(steps, len(names)).astype(str) if stepped else ""
    return Scan(
        "scene",
        Method.STEPPED if stepped else Method.HOLOGRAPHY,
        np.array([field.frequency_hz]),
        Readings.at(np.tile(places[nodes], (len(names), 1)), np.repeat(names, len(nodes)), states),
        ArrayTraces((amplitudes * 10 ** (levels_db / 20))[:, None]),
        field.unit,
        (Plane(field.height_m, grid),),
        {str(n): factors[n : n + 1] for n in range(3)} if stepped else {},
    )


def error_db(found, true, name="Ex"):
    """The RMS complex error on the scan plane, against the true field's RMS."""
    miss = np.linalg.norm(found.components[name] - true.components[name])
    return 20 * np.log10(miss / np.linalg.norm(true.components[name]))


def codes(result):
    return {finding.code for finding in result.findings}


@pytest.fixture(scope="session")
def scene():
    return SimpleNamespace(
        grid=GRID,
        sources=SOURCES,
        dipoles=dipoles,
        beam=beam,
        hologram=hologram,
        error_db=error_db,
        codes=codes,
    )
