"""Watching the device's emission through readings that return to one point."""

from typing import NamedTuple

import numpy as np

from .arrays import BoolArray, IntArray
from .field import Finding
from .quantities import format_duration
from .scan import Flag, Scan
from .units import to_level_db

_DRIFT_DB = 1.0
_DIED_DB = -10.0
# A scan often begins in a quiet corner, where noise or an ambient signal is the strongest thing.
# So a point this much stronger takes over, and what a far weaker one saw is forgotten.
_TAKE_OVER_DB = 6.0
_FORGOTTEN_DB = 12.0
# Noise alone can mimic a death or a drift of a line that stands less far above a spectrum's floor.
_CLEAR_FOR_DEATH_DB = 20.0
_CLEAR_FOR_DRIFT_DB = 30.0
_FEWEST_IN_A_SPECTRUM = 100


class _Change(NamedTuple):
    """One return to a monitor point, against the first reading there."""

    change_db: float
    time_s: float
    first_db: float
    above_floor_db: float


def monitor_reading(scan: Scan, component: str) -> int | None:
    """Return the reading to repeat: the one chosen before, unless another is much stronger."""
    usable = scan.usable(component=component)
    if not usable.any():
        return None
    levels = np.where(usable, np.nan_to_num(np.abs(scan.values(scan.frequency_index()))), -1.0)
    strongest = int(np.argmax(levels))
    if len(repeats := _repeats(scan, component)):
        chosen = int(np.argmax(_same_place(scan, int(repeats[-1]))))
        if levels[strongest] <= levels[chosen] * 10 ** (_TAKE_OVER_DB / 20):
            return chosen
    return strongest


def monitor_findings(scan: Scan) -> tuple[Finding, ...]:
    """Say whether the level at the monitor point has drifted or died."""
    changes = [change for name in scan.component_names for change in _changes(scan, name)]
    for change in changes:
        if change.change_db < _DIED_DB and change.above_floor_db >= _CLEAR_FOR_DEATH_DB:
            message = (
                f"The emission at the monitor point had fallen by {-change.change_db:.0f} dB after "
                f"{format_duration(change.time_s)}. Check that the device still runs, and scan "
                "again."
            )
            return (Finding("emission-died", message),)
    steady = [change for change in changes if change.above_floor_db >= _CLEAR_FOR_DRIFT_DB]
    worst = max(steady, key=lambda change: abs(change.change_db), default=None)
    if worst and abs(worst.change_db) > _DRIFT_DB:
        message = (
            f"The emission at the monitor point had drifted by {worst.change_db:+.1f} dB after "
            f"{format_duration(worst.time_s)}. Let the device warm up, or shorten the scan."
        )
        return (Finding("emission-drift", message),)
    return ()


def _repeats(scan: Scan, component: str) -> IntArray:
    readings = scan.readings
    return np.flatnonzero((readings.flags == Flag.MONITOR) & (readings.components == component))


def _same_place(scan: Scan, reading: int) -> BoolArray:
    readings = scan.readings
    same = (readings.positions_m == readings.positions_m[reading]).all(axis=1)
    same &= readings.components == readings.components[reading]
    return same & (readings.states == readings.states[reading])


def _changes(scan: Scan, component: str) -> list[_Change]:
    """Return each repeat's change, at the strongest frequency of its point."""
    changes: list[_Change] = []
    left = _repeats(scan, component)
    while len(left):
        same = _same_place(scan, int(left[0]))
        repeats, left = left[same[left]], left[~same[left]]
        first_db = to_level_db(np.nan_to_num(np.abs(scan.traces.row(int(np.argmax(same))))))
        line = int(np.argmax(first_db))
        level_db, is_spectrum = float(first_db[line]), len(first_db) >= _FEWEST_IN_A_SPECTRUM
        above_floor_db = level_db - float(np.median(first_db)) if is_spectrum else np.inf
        changes_db = np.nan_to_num(to_level_db(scan.values(line)[repeats]) - level_db)
        changes += [
            _Change(change_db, time_s, level_db, above_floor_db)
            for change_db, time_s in zip(changes_db, scan.readings.times_s[repeats], strict=True)
        ]
    strongest_db = max((change.first_db for change in changes), default=0.0)
    return [change for change in changes if change.first_db >= strongest_db - _FORGOTTEN_DB]
