"""Checks of receiver settings that hold for every model."""

import math
from typing import get_args

import numpy as np

from ...analysis.arrays import FloatArray
from ...analysis.errors import InputError
from ..roles import Detector, ReceiverSettings, Sweep

_MOST_POINTS = 1_000_001


def check_settings(settings: ReceiverSettings) -> None:
    """Raise `InputError` for settings that no instrument could use."""
    if bool(settings.frequencies_hz) == (settings.sweep is not None):
        raise InputError("Give the receiver either frequencies or a sweep.")
    if settings.sweep is not None:
        check_sweep(settings.sweep)
    positive = [("frequency", frequency) for frequency in settings.frequencies_hz]
    positive += [("bandwidth", settings.bandwidth_hz), ("sweep time", settings.sweep_time_s)]
    for name, value in [*positive, ("number of sweeps", settings.sweeps)]:
        if value is not None and not 0 < value < math.inf:
            raise InputError(f"The {name} must be above zero, not {value:g}.")
    for name, value in (
        ("span to follow", settings.follow_hz),
        ("attenuation", settings.attenuation_db),
    ):
        if value is not None and not 0 <= value < math.inf:
            raise InputError(f"The {name} must be zero or more, not {value:g}.")
    for name, value in (
        ("reference level", settings.reference_level_dbm),
        ("source level", settings.source_dbm),
    ):
        if value is not None and not math.isfinite(value):
            raise InputError(f"The {name} must be a number of dBm.")
    if settings.detector not in get_args(Detector):
        raise InputError(
            f"'{settings.detector}' is no detector. Use one of {', '.join(get_args(Detector))}."
        )


def check_sweep(sweep: Sweep) -> None:
    if not 0 <= sweep.start_hz < sweep.stop_hz < math.inf:
        raise InputError("A sweep must stop at a higher frequency than it starts at.")
    if not 2 <= sweep.points <= _MOST_POINTS:
        raise InputError(f"A sweep has 2 to {_MOST_POINTS:,} points, not {sweep.points:,}.")


def extent_hz(settings: ReceiverSettings) -> tuple[float, float]:
    """Return the lowest and highest frequency that the instrument must tune to."""
    if settings.sweep is not None:
        return settings.sweep.start_hz, settings.sweep.stop_hz
    margin_hz = settings.follow_hz / 2
    return min(settings.frequencies_hz) - margin_hz, max(settings.frequencies_hz) + margin_hz


def requested_frequencies(settings: ReceiverSettings) -> FloatArray:
    if settings.sweep is not None:
        return np.linspace(settings.sweep.start_hz, settings.sweep.stop_hz, settings.sweep.points)
    return np.array(settings.frequencies_hz, float)
