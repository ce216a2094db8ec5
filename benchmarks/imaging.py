"""Back-propagation against other libraries, and the twin-free fit's speed, growth and accuracy.

Needs the `benchmarks` extra.
"""

import time
import tracemalloc
import warnings
from collections.abc import Iterator

import numpy as np
from figures import Figure, best_seconds, print_figures
from imaging_scenes import (
    FREQUENCY_HZ,
    HEIGHT_M,
    READING_SECONDS,
    ROUTER_GRID,
    compact_device,
    extended_device,
    hologram_scan,
    image_error_db,
    true_field,
)
from threadpoolctl import threadpool_limits

from emiscope.analysis.field import Field
from emiscope.analysis.grid import Axis, Grid
from emiscope.analysis.imaging.comparison import compare_images
from emiscope.analysis.imaging.image import form_image
from emiscope.analysis.imaging.propagation import forget_kernels, propagate, propagator
from emiscope.analysis.imaging.twin_free import TwinFreeSolver
from emiscope.analysis.quantities import wavelength_m
from emiscope.analysis.recovery import Recovery, recover_field
from emiscope.analysis.scan import Scan
from emiscope.instruments.virtual.devices import DEVICES
from emiscope.scanning.quick_path import quick_rounds

STEP_M = 0.003
ROUTER = DEVICES["router"]


def square_grid(count: int) -> Grid:
    axis = Axis(-STEP_M * (count - 1) / 2, STEP_M, count)
    return Grid(axis, axis)


def full_scan(field: Field, seed: int = 0, **options: float) -> Scan:
    nodes = dict.fromkeys(field.components, np.arange(field.grid.size))
    return hologram_scan(field, nodes, seed, **options)


def against_pyholoscope(count: int) -> Figure:
    import pyholoscope

    grid = square_grid(count)
    values = true_field(compact_device(0), grid).components["Ex"].astype(np.complex64)
    theirs = pyholoscope.propagator(2 * count, wavelength_m(FREQUENCY_HZ), STEP_M, -HEIGHT_M)

    def with_pyholoscope() -> object:
        return pyholoscope.refocus(np.pad(values, (0, count)), theirs, cuda=False)[:count, :count]

    def with_emiscope() -> object:
        return propagator(grid, FREQUENCY_HZ, -HEIGHT_M).forward(values)

    # Taking turns exposes both to the same load on the machine.
    timings = [[best_seconds(w, 3) for w in (with_pyholoscope, with_emiscope)] for _ in range(8)]
    slow, fast = np.min(timings, axis=0)
    what = (
        f"Back-propagation at {count} x {count} against PyHoloscope, both padded twice, in single "
        "precision, with a cached kernel, on one thread"
    )
    return Figure(what, slow / fast, "times as fast", at_least=1.5)


def against_nrefocus() -> Figure:
    with warnings.catch_warnings(action="ignore"):  # about its optional back ends
        import nrefocus

    field = true_field(compact_device(0))
    count, wavelength = ROUTER_GRID.x.count, wavelength_m(FREQUENCY_HZ)
    # nrefocus follows exp(-jωt). Its own padding is not zeros, so the field is padded here.
    padded = np.pad(field.components["Ex"].conj(), (0, 1024 - count))
    theirs = nrefocus.refocus(padded, -HEIGHT_M / STEP_M, 1.0, wavelength / STEP_M, padding=False)
    # It also leaves out the phase that an axial plane wave gains.
    theirs = theirs * np.exp(-2j * np.pi * HEIGHT_M / wavelength)
    ours = propagate(field, 0.0).components["Ex"]
    error = np.abs(theirs[:count, :count].conj() - ours).max() / np.abs(ours).max()
    what = "Largest complex difference from nrefocus (padded to 1024), against the image's peak"
    return Figure(what, 20 * np.log10(error), "dB", at_most=-45)


def live_updates(name: str, path: np.ndarray, per_update: int) -> Iterator[Figure]:
    """Follow the router's scan, timing all that the window's analysis does for each update."""
    field, solver, seconds = true_field(ROUTER.dipoles()[0]), TwinFreeSolver(), []
    for count in range(per_update, 2 * len(path) + 1, per_update):
        scan = hologram_scan(field, {"Ex": path[:count], "Ey": path[: max(count - len(path), 0)]})
        start = time.perf_counter()
        form_image(recover_field(scan, 0, solver=solver))
        seconds.append(time.perf_counter() - start)
    for word, rank in (("median", 50), ("95th percentile", 95)):
        what = (
            f"Live twin-free update with sources and checks, {name}, {per_update} new readings "
            f"each, {word}, over one reading's {READING_SECONDS} s"
        )
        yield Figure(what, np.percentile(seconds, rank) / READING_SECONDS, "readings", at_most=0.5)


def cold_seconds(scan: Scan, repeats: int) -> float:
    def solve() -> None:
        forget_kernels()
        recover_field(scan, 0)

    return best_seconds(solve, repeats)


def cold_processor_seconds(scan: Scan) -> float:
    """Unlike the wall clock, this does not favour a run too short to be interrupted."""
    forget_kernels()
    with threadpool_limits(1):
        start = time.process_time()
        recover_field(scan, 0)
        return time.process_time() - start


def cold_bytes(scan: Scan) -> int:
    forget_kernels()
    tracemalloc.start()
    recover_field(scan, 0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def cold_solves() -> Iterator[Figure]:
    for name, device in (("router", ROUTER.dipoles()[0]), ("extended device", extended_device(0))):
        seconds = cold_seconds(full_scan(true_field(device)), 3) / 2
        what = f"Cold twin-free solve of one component, {name}, over one reading's time"
        yield Figure(what, seconds / READING_SECONDS, "readings", at_most=2)


def growth() -> Iterator[Figure]:
    counts = (71, 225)
    small, large = (
        full_scan(true_field(ROUTER.dipoles()[0], square_grid(n), HEIGHT_M * n / 71))
        for n in counts
    )
    points = (counts[1] / counts[0]) ** 2
    limit = round(points * np.log(counts[1]) / np.log(counts[0]), 1)
    sizes = "at 225 x 225 over that at 71 x 71, same step and angles"
    timings = [[cold_processor_seconds(scan) for scan in (large, small)] for _ in range(4)]
    ratio = float(np.divide(*np.min(timings, axis=0)))
    yield Figure(f"Cold twin-free CPU time {sizes} (limit: N log N)", ratio, "times", at_most=limit)
    ratio = cold_bytes(large) / cold_bytes(small)
    yield Figure(f"Peak memory {sizes} (limit: N)", ratio, "times", at_most=round(points, 2))


def accuracy() -> Iterator[Figure]:
    cases = (
        ("compact sources", compact_device, {}),
        ("extended sources", extended_device, {}),
        ("extended sources, reference 3 dB up", extended_device, {"margin_db": 3.0}),
        ("compact sources, 1 dB of noise", compact_device, {"noise_db": 1.0}),
    )
    for name, make, options in cases:
        fields = [true_field(make(seed)) for seed in range(5)]
        scans = [full_scan(field, seed, **options) for seed, field in enumerate(fields)]
        for recovery in (Recovery.HOLOGRAPHY, Recovery.TWIN_FREE):
            pairs = zip(scans, fields, strict=True)
            worst = max(image_error_db(recover_field(s, 0, recovery), f) for s, f in pairs)
            yield Figure(
                f"Image error, {recovery}, worst of five random devices: {name}", worst, "dB"
            )


def shielding() -> Figure:
    fields = [true_field(ROUTER.dipoles(variant)[0]) for variant in ROUTER.variants]
    scans = (full_scan(field, seed) for seed, field in enumerate(fields))
    true = compare_images([form_image(field) for field in fields])
    found = compare_images([form_image(recover_field(scan, 0)) for scan in scans])
    misses = [
        (a.peak_reduction_db - b.peak_reduction_db, a.power_reduction_db - b.power_reduction_db)
        for a, b in zip(found.overall, true.overall, strict=True)
    ]
    what = "Worst error of the reductions, router's three shielding states, computed holograms"
    return Figure(what, float(np.abs(misses).max()), "dB", at_most=0.5)


def measure() -> Iterator[Figure]:
    yield from map(against_pyholoscope, (256, 720))
    yield against_nrefocus()
    serpentine = np.arange(ROUTER_GRID.size).reshape(ROUTER_GRID.shape)
    serpentine[1::2] = serpentine[1::2, ::-1]
    yield from live_updates("full router scan", serpentine.ravel(), 71)
    yield from live_updates("quick router scan", np.concatenate(quick_rounds(ROUTER_GRID)[:3]), 12)
    yield from cold_solves()
    yield from growth()
    yield from accuracy()
    yield shielding()


if __name__ == "__main__":
    print_figures(measure())
