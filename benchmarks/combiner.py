"""Phase from a spectrum analyzer: the adaptive mode's sweeps, and the joint solver's speed."""

import time
from collections.abc import Iterator

import numpy as np
from figures import Figure, best_seconds, print_figures
from scipy.optimize import minimize

from emiscope.analysis.arrays import ComplexArray, FloatArray
from emiscope.analysis.combiner.model import Combiner, Resolution
from emiscope.analysis.combiner.planner import AdaptivePlanner
from emiscope.analysis.combiner.solve import SolveOptions, Solver, solve
from emiscope.analysis.network import Network
from emiscope.instruments.virtual.networks import virtual_network

COMB_HZ = np.arange(5e9, 12.01e9, 0.2e9)
SIDE = 15
TOLERANCE_DEG = 5.0


def comb_network(wiring: str, random: np.random.Generator) -> Network:
    """The virtual bench's network, with a comb of -39 to -27 dBm as in the paper."""
    return Network(virtual_network(wiring).states, COMB_HZ, random.uniform(-39, -27, len(COMB_HZ)))


def probe_waves(network: Network, random: np.random.Generator) -> ComplexArray:
    """Return `[y, x, tone]`: a hot spot that spans 24 dB, its tones within 10 dB of each other."""
    y, x = np.mgrid[0 : 1 : SIDE * 1j, 0 : 1 : SIDE * 1j]
    distance = np.hypot(x - 0.4, y - 0.55)
    level_db = -24 * (distance - distance.min()) / np.ptp(distance)
    tone_db = random.uniform(-5, 5, (SIDE, SIDE, len(COMB_HZ)))
    phase = random.uniform(0, 2 * np.pi, tone_db.shape)
    typical = np.exp(np.log(network.reference_amplitudes(COMB_HZ)).mean())
    return typical * 10 ** ((level_db[..., None] + tone_db) / 20) * np.exp(1j * phase)


def noisy_readings(
    network: Network, waves: ComplexArray, random: np.random.Generator
) -> FloatArray:
    """Return |S31 a1 + S32 a2| as `[y, x, state, tone]`, each off by up to 0.5 dB."""
    s31, s32 = network.transmissions(COMB_HZ)
    exact = np.abs(s31 * network.reference_amplitudes(COMB_HZ) + s32 * waves[..., None, :])
    return exact * 10 ** (random.uniform(-0.5, 0.5, exact.shape) / 20)


def error_95_deg(found: ComplexArray, true: ComplexArray) -> float:
    """An unresolved value counts as an error of 180°."""
    return float(np.percentile(np.nan_to_num(abs(np.angle(found / true, deg=True)), nan=180), 95))


def adaptive(wiring: str) -> Iterator[Figure]:
    random = np.random.default_rng(1)
    network = comb_network(wiring, random)
    waves = probe_waves(network, random)
    readings = noisy_readings(network, waves, random)
    planner, names = AdaptivePlanner(network, COMB_HZ, TOLERANCE_DEG), list(network.states)
    done: dict[tuple[int, ...], Resolution] = {}
    sweeps, start = 0, time.perf_counter()
    for y, x in np.ndindex(SIDE, SIDE):
        neighbours = [done[place] for place in ((y - 1, x), (y, x - 1)) if place in done]
        measured: dict[str, FloatArray] = {}
        while (state := planner.next_state(measured, neighbours)) is not None:
            measured[state] = readings[y, x, names.index(state)]
        done[y, x] = planner.result(measured)
        sweeps += len(measured)
    decision_ms = 1e3 * (time.perf_counter() - start) / (sweeps + len(done))
    found = np.array([result.wave for result in done.values()]).reshape(waves.shape)
    what = f"Adaptive mode, {len(names)} states, 36-tone comb, ±0.5 dB, 24 dB over the area"
    yield Figure(f"{what}: mean sweeps a point", sweeps / len(done), at_most=6)
    yield Figure(f"{what}: phase error, 95th percentile", error_95_deg(found, waves), "°", 5)
    worst_deg = float(np.nanmax(abs(np.angle(found / waves, deg=True))))
    yield Figure(f"{what}: worst error of a resolved phase", worst_deg, "°")
    yield Figure(f"{what}: unresolved values", 100 * float(np.isnan(found).mean()), "%")
    yield Figure(f"{what}: time for one decision", decision_ms, "ms")


def nelder_mead(reference: ComplexArray, s32: ComplexArray, measured: FloatArray) -> complex:
    """Minimise the summed error in dB over all states, from four phases."""
    measured_db = 20 * np.log10(measured)

    def wave(unknowns: FloatArray) -> complex:
        return 10 ** (unknowns[0] / 20) * np.exp(1j * unknowns[1])

    def error_db(unknowns: FloatArray) -> float:
        return abs(20 * np.log10(abs(reference + s32 * wave(unknowns))) - measured_db).sum()

    level_db = 20 * np.log10(np.median(measured / abs(s32)))
    starts = [(level_db, phase) for phase in np.radians([45, 135, 225, 315])]
    fits = [minimize(error_db, start, method="Nelder-Mead") for start in starts]
    return wave(min(fits, key=lambda fit: fit.fun).x)


def solvers() -> Iterator[Figure]:
    random = np.random.default_rng(2)
    network = comb_network("three-cables", random)
    waves = probe_waves(network, random)
    readings, combiner = noisy_readings(network, waves, random), Combiner.of(network, COMB_HZ)
    for solver in Solver:
        found = solve(combiner, readings, SolveOptions(solver)).wave
        what = f"All 18 states, {solver} solver: phase error, 95th percentile"
        yield Figure(what, error_95_deg(found, waves), "°")
    s31, s32 = network.transmissions(COMB_HZ)
    reference = s31 * network.reference_amplitudes(COMB_HZ)
    sample = [(n % SIDE, (7 * n) % SIDE, n) for n in range(len(COMB_HZ))]

    def point_by_point() -> None:
        for y, x, tone in sample:
            nelder_mead(reference[:, tone], s32[:, tone], readings[y, x, :, tone])

    joint_s = best_seconds(lambda: solve(combiner, readings)) / waves.size
    simplex_s = best_seconds(point_by_point, 3) / len(sample)
    yield Figure(
        "Joint solver with uncertainty, 18 states: time for one value", joint_s * 1e6, "µs"
    )
    what = "Joint solver against scipy's Nelder-Mead, point by point from four starts"
    yield Figure(what, simplex_s / joint_s, "times as fast", at_least=300)


def measure() -> Iterator[Figure]:
    yield from adaptive("three-cables")
    yield from adaptive("sum-difference")
    yield from solvers()


if __name__ == "__main__":
    print_figures(measure())
