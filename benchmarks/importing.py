"""How fast tables are imported, against `numpy.loadtxt` on the same numbers."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from figures import Figure, best_seconds, print_figures

from emiscope.files.loading import load_scan

ROWS = 1_000_000
REPEATS = 3


def _plain_table(tones: int) -> str:
    """Return a million rows of two components on a square grid, each point's tones together."""
    points, rest = np.divmod(np.arange(ROWS), 2 * tones)
    y, x = np.divmod(points, round((ROWS / tones / 2) ** 0.5))
    random = np.random.default_rng(1)
    columns = (
        0.5 * x, 0.5 * y, 10**9 + 10**7 * (rest % tones), np.where(rest < tones, "Ex", "Ey"),
        random.uniform(-90, -30, ROWS), random.uniform(-180, 180, ROWS),
    )  # fmt: skip
    rows = zip(*(column.tolist() for column in columns), strict=True)
    header = "x_mm,y_mm,z_mm,frequency_hz,component,level_dbm,phase_deg\n"
    return header + "".join(map("%g,%g,10,%d,%s,%.4f,%.2f\n".__mod__, rows))


def _savings(clean: str) -> Iterator[tuple[str, bytes]]:
    yield "clean", clean.encode()
    german = clean.replace(",", ";").replace(".", ",").replace("\n", "\r\n")
    yield (
        "title, semicolons, decimal commas, CRLF",
        f"Messung 7\r\n\r\n{german}".encode("utf-8-sig"),
    )
    yield "one cell n/a", f"{clean}0,0,10,1000000000,Ez,n/a,0\n".encode()


def measure() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "scan.csv")
        for tones, layout in ((1, "one frequency"), (50, "50 frequencies")):
            clean = _plain_table(tones)
            path.write_text(clean)
            numbers = (0, 1, 2, 3, 5, 6)
            load = partial(np.loadtxt, path, delimiter=",", skiprows=1, usecols=numbers)
            reference = best_seconds(load, REPEATS)
            for saving, data in _savings(clean) if tones == 1 else [("clean", clean.encode())]:
                path.write_bytes(data)
                yield Figure(
                    f"Importing a million rows ({layout}; {saving}), against numpy.loadtxt on "
                    "the clean file's number columns",
                    best_seconds(partial(load_scan, path), REPEATS) / reference,
                    "×",
                    at_most=3,
                )


if __name__ == "__main__":
    print_figures(measure())
