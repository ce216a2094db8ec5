"""The holography and phase retrieval papers' own cases, by their methods and by the defaults."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from figures import Figure, print_figures
from imaging_scenes import hologram_scan, image_error_db, true_field
from retrieval import points_of, three_planes

from emiscope.analysis import Method, Recovery, Scan, form_image, propagate, recover_field, retrieve
from emiscope.analysis.arrays import ComplexArray
from emiscope.analysis.field import Field
from emiscope.analysis.grid import Axis, Grid
from emiscope.analysis.scan import Readings
from emiscope.analysis.summary import bench_seconds
from emiscope.analysis.traces import ArrayTraces
from emiscope.analysis.units import DBUV_PER_METRE, VOLT_PER_METRE
from emiscope.instruments.virtual.devices import DEVICES
from emiscope.instruments.virtual.dipoles import Dipoles
from emiscope.scanning import read_preset, run_scan


def measure() -> Iterator[Figure]:
    yield twin_of_a_dipole()
    with tempfile.TemporaryDirectory() as folder:
        yield from router(Path(folder))
    yield from dipole_at_50_hz("centred", 0.0, 0.048)
    yield from dipole_at_50_hz("7 cm off centre", -0.07, 0.095)


def electric_dipole(y_m: float, direction: tuple[int, int, int]) -> Dipoles:
    return Dipoles(
        np.array([[0, y_m, 0.0]]), np.array([direction], complex), np.ones((1, 1)), False
    )


def twin_of_a_dipole() -> Figure:
    grid = Grid(Axis(-1.0, 0.025, 81), Axis(-1.0, 0.025, 81))
    field = true_field(electric_dipole(0, (1, 0, 0)), grid, 0.5, 5e9)
    scan = hologram_scan(field, {"Ex": np.arange(grid.size)}, margin_db=40, noise_db=0)
    published = recover_field(scan, 0, Recovery.HOLOGRAPHY)
    image, true = (propagate(each, 0).components["Ex"] for each in (published, field))
    # The reference's own phase is arbitrary.
    true = true * np.exp(1j * np.angle(np.vdot(true, image)))
    twin_db = 20 * np.log10(np.abs(image - true).max() / np.abs(true).max())
    return Figure("Holography as published, the 5 GHz dipole: the twin's peak", twin_db, "dB", -25)


def router(folder: Path) -> Iterator[Figure]:
    def scanned(preset: str) -> Scan:
        return run_scan(read_preset(preset).changed({"signal.probe": "virtual"}), folder / preset)

    start = time.perf_counter()
    full = scanned("router")
    each_ms = 1e3 * (time.perf_counter() - start) / len(full.readings)
    what = "Router scan without the window: all time a reading, twins and storage included"
    yield Figure(f"{what} (the paper's bench: 480 ms)", each_ms, "ms", 5)
    quick = scanned("router-quick")
    full_s, quick_s = bench_seconds(full) or 0, bench_seconds(quick) or 0
    yield Figure("Router, every point: bench time a component (the paper: 40)", full_s / 120, "min")
    yield Figure("Router, quick scan: share of that bench time", quick_s / full_s, "", 0.125)

    plane, device = full.plane(), DEVICES["router"]
    exact = 1e6 * device.field("E", points_of(plane)).reshape(*plane.grid.shape, 3)
    components = {"Ex": exact[..., 0], "Ey": exact[..., 1]}
    truth = Field(plane.grid, plane.height_m, device.main_frequency_hz, components, DBUV_PER_METRE)
    for name, scan, recovery in (
        ("as published", full, Recovery.HOLOGRAPHY),
        ("twin-free", full, Recovery.TWIN_FREE),
        ("twin-free, quick scan", quick, Recovery.TWIN_FREE),
    ):
        field = recover_field(scan, 0, recovery)
        what = f"Router against its exact field, {name}"
        yield Figure(f"{what}: largest image error", image_error_db(field, truth), "dB")
        excess_db = form_image(field).power_db - form_image(truth).power_db
        yield Figure(f"{what}: power error", round(excess_db, 3) + 0.0, "dB")


def dipole_at_50_hz(name: str, y_m: float, published_rad: float) -> Iterator[Figure]:
    dipole, planes = electric_dipole(y_m, (0, 1, 0)), three_planes((100, 100), (60, 60), 0.005)
    points_m, frequencies_hz = np.concatenate([points_of(p) for p in planes]), np.array([50.0])
    exact = dipole.field("E", frequencies_hz, points_m)[:, 0]
    readings = Readings.at(np.tile(points_m, (3, 1)), np.repeat(("Ex", "Ey", "Ez"), len(points_m)))
    traces = ArrayTraces(np.abs(exact).T.reshape(-1, 1))
    scan = Scan(name, Method.MULTI_PLANE, frequencies_hz, readings, traces, VOLT_PER_METRE)
    for method in ("pagm", "dipoles"):
        result = retrieve(scan, 0, method)
        fields = [result.predict(plane.height_m, plane.grid).components for plane in planes]
        found = np.concatenate(
            [np.column_stack([f["Ex"].ravel(), f["Ey"].ravel()]) for f in fields]
        )
        title = f"gradient method (the paper: {published_rad})" if method == "pagm" else method
        first = planes[0].grid.size
        for where, rows in (
            ("nearest plane", slice(first)),
            ("further planes", slice(first, None)),
        ):
            error = round(phase_error_rad(found[rows].ravel(), exact[rows, :2].ravel()), 5)
            what = f"50 Hz dipole, {name}, {title}: weighted RMS phase error, {where}"
            yield Figure(what, error, "rad", 0.01 if method == "dipoles" else None)


def phase_error_rad(found: ComplexArray, true: ComplexArray) -> float:
    weight, turn = np.abs(true) ** 2, np.exp(1j * np.angle(found * true.conj()))
    return float(np.sqrt(np.average(np.angle(turn * np.conj(weight @ turn)) ** 2, weights=weight)))


if __name__ == "__main__":
    print_figures(measure())
