"""Speed, memory and accuracy of retrieval from magnitudes on several planes."""

import multiprocessing
import sys
import time
from collections.abc import Callable, Iterator

import numpy as np
from figures import Figure, best_seconds, print_figures
from threadpoolctl import threadpool_limits

from emiscope.analysis.arrays import ComplexArray, FloatArray
from emiscope.analysis.grid import Axis, Grid
from emiscope.analysis.retrieval.gradient_method import Functional
from emiscope.analysis.retrieval.measurements import Measurements, gather
from emiscope.analysis.retrieval.result import Retrieval
from emiscope.analysis.retrieval.retrieve import retrieve
from emiscope.analysis.retrieval.settings import RetrievalSettings
from emiscope.analysis.scan import Method, Plane, Readings, Scan
from emiscope.analysis.traces import ArrayTraces
from emiscope.analysis.units import AMPERE_PER_METRE

Device = Callable[[FloatArray], ComplexArray]
NAMES = ("Hx", "Hy", "Hz")
DEVICES = 20
MISS = 0.03
DEVICES_A_FAULT = 2


def plane(shape: tuple[int, int], step_m: float, height_m: float) -> Plane:
    return Plane(height_m, Grid(*(Axis(-step_m * (n - 1) / 2, step_m, n) for n in shape)))


def three_planes(near: tuple[int, int], far: tuple[int, int], step_m: float) -> list[Plane]:
    return [plane(near, step_m, 0.05), plane(far, step_m, 0.1), plane(far, step_m, 0.125)]


def points_of(where: Plane) -> FloatArray:
    x_m, y_m = where.grid.mesh()
    return np.column_stack([x_m.ravel(), y_m.ravel(), np.full(x_m.size, where.height_m)])


def random_coils(random: np.random.Generator, count: int, spread: float = 1.0) -> Device:
    """Return H, by Biot and Savart, of rings 16 to 50 mm wide at any tilt and phase."""
    places, elements = [], []
    angles = np.linspace(0, 2 * np.pi, 24, endpoint=False)[:, None]
    for _ in range(count):
        u, v, _ = np.linalg.qr(random.normal(size=(3, 3)))[0].T
        centre = random.uniform([-0.1, -0.07, -0.02], [0.1, 0.07, 0]) * [spread, spread, 1]
        radius_m = random.uniform(0.008, 0.025)
        drive = random.uniform(0.3, 1) * np.exp(2j * np.pi * random.random()) / radius_m
        places.extend(centre + radius_m * (np.cos(angles) * u + np.sin(angles) * v))
        elements.extend(drive * (np.cos(angles) * v - np.sin(angles) * u))

    def field(points_m: FloatArray) -> ComplexArray:
        total = np.zeros(points_m.shape, complex)
        for place, element in zip(places, elements, strict=True):
            offsets = points_m - place
            total += np.cross(element, offsets / np.linalg.norm(offsets, axis=1)[:, None] ** 3)
        return total

    return field


def scan_of(device: Device, planes: list[Plane], random: np.random.Generator) -> Scan:
    """Return the magnitudes at 50 Hz, each with 2 % of noise."""
    points_m = np.concatenate([points_of(one) for one in planes])
    values = np.abs(device(points_m)).T.reshape(-1, 1)
    traces = ArrayTraces(values * random.normal(1, 0.02, values.shape))
    readings = Readings.at(np.tile(points_m, (3, 1)), np.repeat(NAMES, len(points_m)))
    return Scan("coils", Method.MULTI_PLANE, np.array([50.0]), readings, traces, AMPERE_PER_METRE)


def direct_gradient(measurements: Measurements, phases: FloatArray) -> FloatArray:
    """Return the functional's gradient by the paper's sums, forming each kernel only once."""
    first, *others = measurements.planes
    source = np.array([first.field.components[n].ravel() for n in NAMES[:2]]) * np.exp(1j * phases)
    points_m = np.concatenate([points_of(one.plane) for one in others])
    wanted = np.hstack([[one.field.components[n].ravel() for n in NAMES] for one in others])
    source_m, pull = points_of(first.plane).T, np.zeros_like(source)
    weight = first.field.grid.cell_area_m2 / (2 * np.pi)
    for start in range(0, len(points_m), 4):
        offsets = points_m[start : start + 4].T[:, :, None] - source_m[:, None]
        r = np.sqrt((offsets**2).sum(axis=0))
        jkr = 1j * measurements.wavenumber * r
        dx, dy, dz = offsets * ((1 + jkr) * np.exp(-jkr) * (-weight / (r * r * r)))
        field = np.array([-(dz @ source[0]), -(dz @ source[1]), dx @ source[0] + dy @ source[1]])
        back = (field * (1 - wanted[:, start : start + 4] / np.abs(field))).conj()
        pull += [back[2] @ dx - back[0] @ dz, back[2] @ dy - back[1] @ dz]
    return -2 * (pull * source).imag.ravel() / (wanted**2).sum()


def speed() -> Iterator[Figure]:
    random = np.random.default_rng(0)
    scan = scan_of(random_coils(random, 1), three_planes((100, 100), (60, 60), 0.005), random)
    measurements, phases = gather(scan, 0, RetrievalSettings()), random.uniform(-3, 3, (2, 10_000))
    with threadpool_limits(1):
        began = time.perf_counter()
        direct = direct_gradient(measurements, phases)
        direct_s = time.perf_counter() - began
    fast = Functional(measurements)(phases.ravel())[1]
    assert np.abs(fast - direct).max() < 1e-6 * np.abs(direct).max()
    settings = RetrievalSettings(iterations=50)
    fast_s = best_seconds(lambda: retrieve(scan, 0, "pagm", settings), 3) / settings.iterations
    case = "100 x 100 and two of 60 x 60"
    yield Figure(
        f"Gradient method, {case}: an L-BFGS iteration, set-up included", 1e3 * fast_s, "ms"
    )
    yield Figure(
        "The same against one gradient by direct sums in numpy, on one thread each",
        direct_s / fast_s,
        "times",
        at_least=30,
    )


def measured_size(method: str) -> tuple[float, float]:
    """Return this process's peak in MB, and the seconds. So many coils need a layer of dipoles."""
    import resource

    random = np.random.default_rng(0)
    scan = scan_of(random_coils(random, 25, 4), three_planes((161, 90), (151, 80), 0.01), random)
    began = time.perf_counter()
    retrieve(scan, 0, method).predict(0.15)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (1e6 if sys.platform == "darwin" else 1e3), time.perf_counter() - began


def memory() -> Iterator[Figure]:
    for method in ("pagm", "dipoles"):
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            megabytes, seconds = pool.apply(measured_size, [method])
        case = f"Retrieval by {method}, 25 coils, 161 x 90 and two of 151 x 80"
        yield Figure(
            f"{case}: peak resident memory of a new process", megabytes, "MB", at_most=1000
        )
        yield Figure(f"{case}: time", seconds, "s")


def unseen_error(result: Retrieval, device: Device) -> float:
    """Return equation 11 for the worst component, on a plane beyond those measured."""
    unseen = plane((31, 23), 0.01, 0.15)
    field, true = result.predict(unseen.height_m, unseen.grid), np.abs(device(points_of(unseen)))
    got = np.abs([field.components[name].ravel() for name in NAMES]).T
    return float((np.abs(got - true).max(axis=0) / true.max(axis=0)).max())


def accuracy() -> Iterator[Figure]:
    planes = three_planes((41, 33), (31, 23), 0.01)
    errors, flags, seconds = [], [], []
    for seed in range(DEVICES):
        random = np.random.default_rng([7, seed])
        device = random_coils(random, int(random.integers(3, 6)))
        scan, began = scan_of(device, planes, random), time.perf_counter()
        result = retrieve(scan)
        seconds.append(time.perf_counter() - began)
        errors.append(unseen_error(result, device))
        flags.append(result.is_poor)
    missed, flagged = np.array(errors) >= MISS, np.array(flags)
    yield Figure(
        f"Default retrieval, {DEVICES} random devices of 3 to 5 coils with 2 % noise: those whose "
        "worst component is within 3 % (equation 11) on an unseen plane",
        int((~missed).sum()),
        at_least=18,
    )
    yield Figure(
        "The same: misses not flagged as a poor fit", int((missed & ~flagged).sum()), at_most=0
    )
    yield Figure("The same: good fits flagged as poor", int((~missed & flagged).sum()))
    yield Figure("The same: median error", 100 * float(np.median(errors)), "%")
    yield Figure("The same: worst error", 100 * max(errors), "%")
    yield Figure("The same: median time", float(np.median(seconds)), "s")


def with_fault(device: Device, fault: str) -> Device:
    """Return what a probe reads of a device when something is wrong with the scan."""

    def field(points_m: FloatArray) -> ComplexArray:
        is_further = points_m[:, 2:] > 0.075
        if fault == "level":
            return device(points_m) * np.where(is_further, 0.9, 1)
        return device(
            points_m + is_further * ([0, 0, 0.006] if fault == "height" else [0.01, 0, 0])
        )

    return field


def flagging() -> Iterator[Figure]:
    """Good scans are hardly ever missed, so spoil some to see whether a miss is flagged."""
    planes, missed, flagged = three_planes((21, 17), (16, 12), 0.02), [], []
    for number, fault in enumerate(("level", "height", "shift", "method") * DEVICES_A_FAULT):
        random = np.random.default_rng([8, number])
        device = random_coils(random, int(random.integers(3, 6)))
        if fault == "method":
            result = retrieve(scan_of(device, planes, random), 0, "pagm")
        else:
            result = retrieve(scan_of(with_fault(device, fault), planes, random))
        missed.append(unseen_error(result, device) >= MISS)
        flagged.append(result.is_poor)
    yield Figure(
        f"{len(missed)} spoilt retrievals (further planes 10 % weaker, 6 mm higher or 10 mm aside, "
        "or the gradient method on a small plane): those that miss by 3 % or more",
        sum(missed),
        at_least=1,
    )
    unflagged = int(np.sum(np.array(missed) & ~np.array(flagged)))
    yield Figure("The same: misses not flagged as a poor fit", unflagged, at_most=0)


def measure() -> Iterator[Figure]:
    yield from memory()
    yield from speed()
    yield from accuracy()
    yield from flagging()


if __name__ == "__main__":
    print_figures(measure())
