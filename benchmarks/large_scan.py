"""A scan of 101 x 101 points by 30,000 frequencies (1.2 GB), recorded and opened in the window."""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

import numpy as np
from figures import Figure, print_figures
from window import wait_until

SIDE, FREQUENCIES = 101, 30_000


def measure() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "large.emiscan")
        yield Figure("Storing a reading of 30,000 frequencies", 1e3 * record(path), "ms", 5)
        environment = os.environ | {"EMISCOPE_HOME": folder, "QT_QPA_PLATFORM": "offscreen"}
        # In a process of its own, so that the peak memory is the window's alone.
        output = subprocess.check_output([sys.executable, __file__, path], env=environment)
        what = f"Scan file of {path.stat().st_size / 1e9:.2f} GB, in the system's file cache"
    open_s, change_s, spectrum_s, megabytes = json.loads(output)
    yield Figure(f"{what}: from Open to map and spectrum on screen", open_s, "s", 2)
    yield Figure(f"{what}: to another frequency's map, worst of 20", change_s, "s", 0.2)
    yield Figure(f"{what}: to another point's spectrum, worst of 20", spectrum_s, "s")
    yield Figure(f"{what}: the program's peak memory", megabytes, "MB", 600)


def record(path: Path) -> float:
    """Write the scan a reading at a time, as the bench does; return the mean seconds for one."""
    from emiscope.analysis.grid import Axis, Grid
    from emiscope.analysis.scan import Method, Plane, Readings, Scan
    from emiscope.analysis.traces import ArrayTraces
    from emiscope.analysis.units import DBM
    from emiscope.files.scan_file.recorder import ScanRecorder
    from emiscope.files.scan_file.writer import write_scan

    grid = Grid(Axis(0, 1e-3, SIDE), Axis(0, 1e-3, SIDE))
    nothing = Readings.at([], ""), ArrayTraces(np.empty((0, FREQUENCIES), np.float32))
    frequencies_hz = np.linspace(30e6, 6e9, FREQUENCIES)
    planes = (Plane(3e-3, grid),)
    write_scan(Scan("large", Method.MAGNITUDE, frequencies_hz, *nothing, DBM, planes), path)
    noise = np.random.default_rng(0).rayleigh(1e-5, FREQUENCIES + grid.size).astype(np.float32)
    start = time.perf_counter()
    with closing(ScanRecorder(path)) as recorder:
        for index, (x_m, y_m) in enumerate(zip(*map(np.ravel, grid.mesh()), strict=True)):
            trace = noise[index : index + FREQUENCIES].copy()
            trace[::500] += 1e-2 / (1 + np.hypot(x_m - 0.03, y_m - 0.06) ** 2 / 1e-4)
            recorder.add((x_m, y_m, 3e-3), "Hx", "", index, 0, trace)
    return (time.perf_counter() - start) / grid.size


def explore(path: Path) -> None:
    from emiscope.app.launch import leave, start_application

    _application, window = start_application()
    wait_until(lambda: window.pages.scan_tab.widget(1).built)
    page = window.pages.scan
    start = time.perf_counter()
    window.files.open([path])
    wait_until(lambda: page.measured.shown and page.spectrum.plot.curves, 2)
    window.repaint()
    open_s, changes_s, spectra_s = time.perf_counter() - start, [], []
    for index in range(0, FREQUENCIES, 1500):
        wait_until(lambda: not page.is_busy)
        start = time.perf_counter()
        page.select(frequency_index=index + 1)
        wait_until(lambda index=index: page.frequency_index == index + 1, 2)
        changes_s.append(time.perf_counter() - start)
        wait_until(lambda: not page.is_busy)
        start = time.perf_counter()
        page.set_cursor(index / FREQUENCIES / 10, 0.05)
        wait_until(lambda: not page.worker.spectrum.busy, 2)
        window.repaint()
        spectra_s.append(time.perf_counter() - start)
    window.close()
    wait_until(lambda: not window.isVisible())
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6
    print(json.dumps([open_s, max(changes_s), max(spectra_s), megabytes]))
    leave(0)


if __name__ == "__main__":
    if sys.argv[1:]:
        explore(Path(sys.argv[1]))
    else:
        print_figures(measure())
