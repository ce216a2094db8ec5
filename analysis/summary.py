"""A scan in a few numbers."""

from dataclasses import dataclass

import numpy as np

from .scan import Flag, Method, Scan
from .traces import ArrayTraces
from .units import Unit, component_unit, to_level_db


@dataclass(frozen=True)
class Peak:
    x_m: float
    y_m: float
    frequency_hz: float
    level_db: float
    unit: Unit


@dataclass(frozen=True)
class Latest:
    x_m: float
    y_m: float
    level_db: float | None


def readings_done(scan: Scan) -> int:
    """Count the planned readings that are stored; returns to the monitor point are extra."""
    return int(np.count_nonzero((scan.readings.flags & Flag.MONITOR) == 0))


def is_unfinished(scan: Scan) -> bool:
    """Say whether the scan was begun by this program and can be resumed."""
    return bool(scan.provenance.setup) and scan.provenance.outcome != "completed"


def nearest_frequency_index(scan: Scan, frequency_hz: float) -> int:
    return int(np.argmin(np.abs(scan.frequencies_hz - frequency_hz)))


def bench_seconds(scan: Scan) -> float | None:
    times_s = scan.readings.times_s
    return float(np.nanmax(times_s)) if np.isfinite(times_s).any() else None


def seconds_left(scan: Scan) -> float | None:
    """Return the bench time that the planned readings still need, at the pace so far."""
    done, planned = readings_done(scan), scan.provenance.readings_planned
    if planned is None or done < 3:
        return None
    share = done / planned
    if scan.method is Method.PHASE_RESOLVED:
        # An adaptive scan takes fewer readings than planned, but visits every point.
        readings = scan.readings
        moved = (np.diff(readings.positions_m, axis=0) != 0).any(axis=1).sum() + 1
        components = len(scan.provenance.setup["signal"]["components"])
        share = min(moved / (components * scan.plane().grid.size), 1.0)
    times_s = scan.readings.times_s
    return float(times_s[-1] - times_s[0]) * (1 / share - 1)


def latest_reading(scan: Scan) -> Latest | None:
    """Return the last reading; its level only if that can be had without reading the disk."""
    if not len(scan.readings):
        return None
    x_m, y_m, _ = scan.readings.positions_m[-1].tolist()
    if not isinstance(scan.traces, ArrayTraces):
        return Latest(x_m, y_m, None)
    return Latest(x_m, y_m, float(to_level_db(np.fmax.reduce(np.abs(scan.traces.row(-1))))))


def strongest_reading(scan: Scan, frequency_hz: float | None = None) -> Peak | None:
    """Return the largest single reading, at one frequency if given; None if there is none."""
    index = scan.frequency_index(frequency_hz)
    sizes = np.abs(scan.values(index))
    if not np.isfinite(sizes).any():
        return None
    reading = int(np.nanargmax(sizes))
    x_m, y_m, _ = scan.readings.positions_m[reading].tolist()
    level_db = float(to_level_db(sizes[reading]))
    unit = component_unit(scan.unit, str(scan.readings.components[reading]))
    return Peak(x_m, y_m, float(scan.frequencies_hz[index]), level_db, unit)
