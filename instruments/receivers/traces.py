"""From the numbers that an instrument sends to checked, flagged amplitudes."""

import math
from collections.abc import Iterable

import numpy as np

from ...analysis.arrays import FloatArray, Values
from ...analysis.scan import Flag
from ..errors import LinkError
from ..roles import Detector, ReceiverSettings, Trace
from ..scpi import without_no_data

_LOWEST_DBM, _HIGHEST_DBM = -300.0, 80.0
# Keysight analyzers fill a cleared trace with this level.
_CLEARED_DBM = -1000.0


def amplitudes_from_dbm(levels_dbm: FloatArray, count: int) -> FloatArray:
    """Return amplitudes in √mW, NaN for no data. What cannot be `count` levels is a `LinkError`."""
    if levels_dbm.size != count:
        raise LinkError(f"The analyzer sent {levels_dbm.size} values instead of {count}.")
    if not (levels_dbm.min() > _LOWEST_DBM and levels_dbm.max() < -1e-9):
        levels_dbm = np.where(levels_dbm == _CLEARED_DBM, np.nan, without_no_data(levels_dbm))
        # Floats in the wrong byte order are mostly huge or vanishingly small.
        vanishing = (levels_dbm != 0) & (np.abs(levels_dbm) < 1e-9)
        wrong = vanishing | (levels_dbm <= _LOWEST_DBM) | (levels_dbm > _HIGHEST_DBM)
        if wrong.any():
            raise LinkError(f"The analyzer sent {levels_dbm[wrong][0]:.4g} dBm, which cannot be.")
    return 10 ** (levels_dbm / 20)


def detected(amplitudes: FloatArray, detector: Detector) -> float:
    """Return the one value that `detector` would give over a whole zero-span trace."""
    if detector == "sample" or amplitudes.size == 1:
        return float(amplitudes[-1])
    if detector == "average":
        return float(amplitudes.mean())
    if detector == "rms":
        return math.sqrt(np.mean(amplitudes**2))
    return float(amplitudes.max())


def flagged(values: Values, overloaded: bool = False) -> Trace:
    flags = Flag.OVERLOAD if overloaded else Flag(0)
    return Trace(values, flags | Flag.NO_DATA if np.isnan(values).any() else flags)


def combined(traces: Iterable[Trace], settings: ReceiverSettings) -> Trace:
    """Return the maximum or the mean of repeated sweeps, as `settings` ask.

    The mean is of power for the RMS detector, and otherwise of (complex) amplitude. Doing this
    here, not in the instrument, means that no trace can hold anything from the last position.
    """
    traces = iter(traces)
    first = next(traces)
    if settings.sweeps == 1:
        return first
    by_power = settings.detector == "rms" and not np.iscomplexobj(first.values)
    exponent = 2 if by_power and not settings.max_hold else 1
    total, flags = first.values**exponent, first.flags
    for trace in traces:
        flags |= trace.flags
        if settings.max_hold:
            replaces = (np.abs(trace.values) > np.abs(total)) | np.isnan(trace.values)
            total = np.where(replaces, trace.values, total)
        else:
            total = total + trace.values**exponent
    if not settings.max_hold:
        total = total / settings.sweeps
    return Trace(np.sqrt(total) if exponent == 2 else total, flags)
