"""Watching the device's emission through readings that return to one point."""

import numpy as np

from .arrays import IntArray
from .field import Finding
from .quantities import format_duration
from .scan import Flag, Scan
from .units import to_level_db

_DRIFT_DB = 1.0
_DIED_DB = -10.0


def monitor_reading(scan: Scan, component: str) -> int | None:
    """Return the reading to repeat: the one chosen before, or else the strongest so far."""
    if len(repeats := _repeats(scan, component)):
        return _original(scan, int(repeats[0]))
    levels = np.nan_to_num(np.abs(scan.values(scan.frequency_index())))
    usable = scan.usable(component=component)
    return int(np.argmax(levels * usable)) if usable.any() else None


def monitor_findings(scan: Scan) -> tuple[Finding, ...]:
    """Say whether the level at the monitor point has drifted or died."""
    changes = [change for name in scan.component_names for change in _changes(scan, name)]
    for change_db, time_s in changes:
        if change_db < _DIED_DB:
            message = (
                f"The emission at the monitor point had fallen by {-change_db:.0f} dB after "
                f"{format_duration(time_s)}. Check that the device still runs, and scan again."
            )
            return (Finding("emission-died", message),)
    change_db, time_s = max(changes, key=lambda change: abs(change[0]), default=(0.0, 0.0))
    if abs(change_db) > _DRIFT_DB:
        message = (
            f"The emission at the monitor point had drifted by {change_db:+.1f} dB after "
            f"{format_duration(time_s)}. Let the device warm up, or shorten the scan."
        )
        return (Finding("emission-drift", message),)
    return ()


def _repeats(scan: Scan, component: str) -> IntArray:
    readings = scan.readings
    return np.flatnonzero((readings.flags == Flag.MONITOR) & (readings.components == component))


def _original(scan: Scan, repeat: int) -> int:
    readings = scan.readings
    same = (readings.positions_m == readings.positions_m[repeat]).all(axis=1)
    same &= readings.components == readings.components[repeat]
    return int(np.argmax(same & (readings.states == readings.states[repeat])))


def _changes(scan: Scan, component: str) -> list[tuple[float, float]]:
    """Return each repeat's change in dB, at the strongest frequency, and its time."""
    repeats = _repeats(scan, component)
    if not len(repeats):
        return []
    first = np.abs(scan.traces.row(_original(scan, int(repeats[0]))))
    strongest = int(np.argmax(np.nan_to_num(first)))
    changes_db = to_level_db(scan.values(strongest)[repeats]) - to_level_db(first[strongest])
    return list(zip(np.nan_to_num(changes_db), scan.readings.times_s[repeats], strict=True))
