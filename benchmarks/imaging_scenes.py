"""Random devices made of exact dipoles, and holograms of them, for the imaging benchmarks."""

from dataclasses import replace

import numpy as np

from emiscope.analysis.arrays import FloatArray, IntArray
from emiscope.analysis.field import Field
from emiscope.analysis.grid import Axis, Grid
from emiscope.analysis.imaging.propagation import propagate
from emiscope.analysis.scan import Method, Plane, Readings, Scan
from emiscope.analysis.traces import ArrayTraces
from emiscope.analysis.units import VOLT_PER_METRE
from emiscope.instruments.virtual.device import field_of
from emiscope.instruments.virtual.dipoles import Dipoles

FREQUENCY_HZ = 25.78e9
HEIGHT_M = 0.18
ROUTER_GRID = Grid(Axis(-0.105, 0.003, 71), Axis(-0.105, 0.003, 71))
#: One reading of the holography paper's scan, with its move.
READING_SECONDS = 0.48


def compact_device(seed: int, count: int = 5, depth_m: float = 0.0) -> Dipoles:
    """Return small sources down to -16 dB, up to `depth_m` before or behind the device's plane."""
    random = np.random.default_rng(seed)
    positions_m = random.uniform(-1, 1, (count, 3)) * [0.065, 0.065, depth_m]
    moments = np.array([_moment(random) for _ in range(count)])
    moments *= 10 ** (np.linspace(0, -16, count)[:, None] / 20)
    return Dipoles(positions_m, moments, np.ones((1, count), complex), magnetic=bool(seed % 2))


def extended_device(seed: int) -> Dipoles:
    """Return two seams 40 to 100 mm long that carry travelling waves, and a patch of leaks."""
    random = np.random.default_rng(seed)
    places, moments = [], []
    for _ in range(2):
        along_m = np.arange(0, random.uniform(0.04, 0.1), 0.003)
        along_m -= along_m.mean()
        centre = complex(*random.uniform(-0.04, 0.04, 2))
        places += [centre + along_m * np.exp(1j * random.uniform(0, np.pi))]
        wave = np.exp(1j * random.uniform(-150, 150) * along_m)
        moments += [np.outer(wave, _moment(random))]
    patch = 0.005 * np.add.outer(np.arange(-3, 4), 1j * np.arange(-2, 3)).ravel()
    places += [complex(*random.uniform(-0.05, 0.05, 2)) + patch]
    moments += [np.outer(np.exp(2j * np.pi * random.random(len(patch))), _moment(random))]
    place = np.concatenate(places)
    positions_m = np.column_stack([place.real, place.imag, np.zeros(len(place))])
    weights = np.ones((1, len(place)), complex)
    return Dipoles(positions_m, np.concatenate(moments), weights, magnetic=bool(seed % 2))


def _moment(random: np.random.Generator) -> np.ndarray:
    turn, phase = random.uniform(0, 2 * np.pi, 2)
    return 1e-9 * np.exp(1j * phase) * np.array([np.cos(turn), np.sin(turn), 0])


def true_field(
    device: Dipoles,
    grid: Grid = ROUTER_GRID,
    height_m: float = HEIGHT_M,
    frequency_hz: float = FREQUENCY_HZ,
) -> Field:
    points_m = np.stack([*grid.mesh(), np.full(grid.shape, height_m)], axis=-1).reshape(-1, 3)
    values = field_of([device], "E", np.array([frequency_hz]), points_m).reshape(*grid.shape, 3)
    components = {"Ex": values[..., 0], "Ey": values[..., 1]}
    return Field(grid, height_m, frequency_hz, components, VOLT_PER_METRE)


def hologram_scan(
    field: Field,
    nodes: dict[str, IntArray],
    seed: int = 0,
    margin_db: float = 10.0,
    noise_db: float = 0.05,
) -> Scan:
    """Return the readings at each component's `nodes`. A node's noise depends only on `seed`."""
    random = np.random.default_rng(seed)
    peak = max(np.abs(values).max() for values in field.components.values())
    reference = peak * 10 ** (margin_db / 20) * np.exp(2j * np.pi * random.random())
    positions_m = np.stack([*field.grid.mesh(), np.full(field.grid.shape, field.height_m)], -1)
    levels = {
        name: np.abs(reference + values) * 10 ** (random.normal(0, noise_db, values.shape) / 20)
        for name, values in field.components.items()
    }
    amplitudes = np.concatenate([levels[name].ravel()[path] for name, path in nodes.items()])
    readings = Readings.at(
        positions_m.reshape(-1, 3)[np.concatenate(list(nodes.values()))],
        np.repeat(list(nodes), [len(path) for path in nodes.values()]),
    )
    return Scan(
        "scene",
        Method.HOLOGRAPHY,
        np.array([field.frequency_hz]),
        readings,
        ArrayTraces(amplitudes[:, None]),
        field.unit,
        (Plane(field.height_m, field.grid),),
    )


def image_error_db(found: Field, truth: Field) -> float:
    """Return the largest difference between two fields' images, against the true one's peak."""
    image, expected = (
        propagate(replace(field, height_m=truth.height_m), 0.0).total() for field in (found, truth)
    )
    return float(20 * np.log10(np.abs(image - expected).max() / expected.max()))


def bench_seconds(grid: Grid, path: IntArray) -> float:
    """Return a path's time at 0.32 s a reading, moving at 50 mm/s and 500 mm/s²."""
    x_m, y_m = (part.ravel()[path] for part in grid.mesh())
    hops_m: FloatArray = np.hypot(np.diff(x_m), np.diff(y_m))
    moves_s = np.where(hops_m < 0.005, 2 * np.sqrt(hops_m / 0.5), hops_m / 0.05 + 0.1)
    return float(0.32 * len(path) + moves_s.sum())
