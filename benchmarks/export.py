"""How fast, and in how much memory, a large scan is exported."""

import tempfile
import tracemalloc
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from figures import Figure, best_seconds, print_figures

from emiscope.analysis.scan import Method, Readings, Scan
from emiscope.analysis.traces import ArrayTraces
from emiscope.analysis.units import DBM
from emiscope.files.exporters.export import export_scan


def swept_scan(side: int, tones: int) -> Scan:
    x_m, y_m = (axis.ravel() for axis in np.meshgrid(*[np.arange(side) / 1e3] * 2))
    readings = Readings.at(np.column_stack([x_m, y_m, np.full(len(x_m), 0.01)]), "Hx")
    values = np.random.default_rng(0).random((len(x_m), tones), np.float32)
    tones_hz = np.linspace(1e8, 1e9, tones)
    return Scan("sweep", Method.MAGNITUDE, tones_hz, readings, ArrayTraces(values), DBM)


def measure() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as name:
        folder, scan = Path(name), swept_scan(100, 100)
        ours_s = best_seconds(lambda: export_scan(scan, folder / "a.csv"), 2)
        numbers = np.loadtxt(folder / "a.csv", delimiter=",", skiprows=1, usecols=(0, 1, 2, 3, 5))
        theirs_s = best_seconds(lambda: np.savetxt(folder / "b.csv", numbers, "%.10g", ","), 2)
        yield Figure(
            "Plain table of a million rows, time over numpy.savetxt's", ours_s / theirs_s, "×"
        )
        for tones in (1000, 4000):
            scan = swept_scan(100, tones)
            tracemalloc.start()
            export_scan(scan, folder / "a.nc")
            peak_bytes = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            what = f"netCDF of {tones // 100} million values, extra memory by tracemalloc"
            yield Figure(what, peak_bytes / 1e6, "MB")


if __name__ == "__main__":
    print_figures(measure())
