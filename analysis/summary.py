"""A scan in a few numbers."""

from dataclasses import dataclass

import numpy as np

from .scan import Flag, Scan
from .units import to_level_db


@dataclass(frozen=True)
class Peak:
    x_m: float
    y_m: float
    frequency_hz: float
    level_db: float


def readings_done(scan: Scan) -> int:
    """Count the planned readings that are stored; returns to the monitor point are extra."""
    return int(np.count_nonzero((scan.readings.flags & Flag.MONITOR) == 0))


def is_unfinished(scan: Scan) -> bool:
    """Say whether the scan was begun by this program and can be resumed."""
    return bool(scan.provenance.setup) and scan.provenance.outcome != "completed"


def bench_seconds(scan: Scan) -> float | None:
    times_s = scan.readings.times_s
    return float(np.nanmax(times_s)) if np.isfinite(times_s).any() else None


def strongest_reading(scan: Scan, frequency_hz: float | None = None) -> Peak | None:
    """Return the largest single reading, at one frequency if given; None if there is none."""
    index = scan.frequency_index(frequency_hz)
    sizes = np.abs(scan.values(index))
    if not np.isfinite(sizes).any():
        return None
    reading = int(np.nanargmax(sizes))
    x_m, y_m, _ = scan.readings.positions_m[reading].tolist()
    return Peak(x_m, y_m, float(scan.frequencies_hz[index]), float(to_level_db(sizes[reading])))
